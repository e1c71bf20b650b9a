// Moves a stream's slots along. Each is searched once its samples are in, vetted once its neighbours have been searched,
// and reported once it is known whether its events are the side lobes of later ones.
import { isDeepStrictEqual } from 'node:util';
import { BlankingWatch } from '../detect/intake/blanked.js';
import { Intake } from '../detect/intake/intake.js';
import { describeSlip } from '../detect/intake/slips.js';
import type { TxLevel } from '../detect/intake/tx-level.js';
import { describeScheme, sameTransmission } from '../detect/learn/scheme.js';
import { maxJoined, worthJoining } from '../detect/search/prior.js';
import { fineReachS } from '../detect/search/debris-search.js';
import { type Geometry, geometryOf, MAX_WIDTH_S } from '../detect/search/geometry.js';
import { Integrator, type Slot as SlotOf } from '../detect/search/integration.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Coverage, Scheme } from '../detect/types.js';
import type { Finding, ScanOptions } from '../findings/types.js';
import { MeteorAnalyst } from '../meteors/analyst.js';
import { METEOR_REACH_S } from '../meteors/vet.js';
import { UNKNOWN_SITE } from '../radar/site.js';
import type { Rereadable } from '../stream/rereadable.js';
import type { StreamInfo } from '../stream/source.js';
import { sift, type SiftedHit } from '../vet/sift.js';
import { Analyst } from './analyst.js';
import { aheadS, type Schedule } from './schedule.js';

const MIRRORED = {
  type: 'warning',
  code: 'mirrored',
  message:
    'Doppler shift and range slope disagree in sign, so the spectrum is mirrored. Strong events are corrected, but ' +
    'faint ones are lost. Scan with --mirror, or correct the front end’s frequency plan.',
} as const;

type Slot = SlotOf<SiftedHit>;

export class Scanner {
  readonly intake: Intake;
  /** Samples after a slot's start that must be in before it is reported on. */
  readonly latencySamples: number;
  /** Nothing at or after this is reported. */
  endSample: number;
  private readonly integrator: Integrator<SiftedHit>;
  private readonly analyst: Analyst;
  private readonly meteorAnalyst: MeteorAnalyst;
  private readonly info: StreamInfo;

  private readonly inFlight: Promise<Slot>[] = [];
  private readonly ended = new WeakSet<Promise<Slot>>();
  private readonly searched = new Map<number, Slot>();
  private nextToSearch = 0;
  private nextToReport: number;
  private announced: Scheme | null = null;
  private warnedMirrored = false;
  private readonly blankingWatch = new BlankingWatch();

  constructor(
    source: Rereadable,
    private readonly schedule: Schedule,
    private readonly settings: SearchSettings,
    private readonly options: ScanOptions,
    private readonly txLevel: TxLevel,
  ) {
    const { info } = source;
    const { threads, latencyS, keepS } = schedule;
    this.info = info;
    this.intake = new Intake(info, keepS);
    this.latencySamples = Math.ceil(latencyS * info.sampleRateHz) + 2 * this.intake.stream.segment;
    this.integrator = new Integrator(this.intake, settings, options.snapshots ?? false, threads, (run) =>
      sift(this.intake, run, settings),
    );
    this.analyst = new Analyst(this.intake, source, settings, () => txLevel.usualDb());
    this.meteorAnalyst = new MeteorAnalyst(this.intake, source, settings, () => txLevel.usualDb());
    this.nextToReport = Math.ceil((options.fromSample ?? 0) / this.integrator.slotSamples);
    this.endSample = Math.min(Math.ceil(options.toSample ?? Infinity), info.lengthSamples ?? Infinity);
  }

  get finished(): boolean {
    return this.nextToReport * this.integrator.slotSamples >= this.endSample;
  }

  /** How many slots to either side can bear on a slot's findings. */
  private get contextSlots(): number {
    return this.schedule.linkSlots + this.schedule.neighbourSlots;
  }

  /** The first sample that can matter to the part that is reported on. */
  get firstNeededSample(): number {
    const { slotSamples } = this.integrator;
    const before = (fineReachS(MAX_WIDTH_S) + 0.05) * this.info.sampleRateHz + 2 * this.intake.stream.segment;
    return Math.max(0, Math.floor(this.runStart(this.nextToReport - this.contextSlots) * slotSamples - before));
  }

  /** Searches and reports as far as the intake allows. */
  async *advance(): AsyncGenerator<Finding> {
    const { slotSamples } = this.integrator;
    const { sampleRateHz } = this.info;
    const most = maxJoined(this.settings);
    while (!this.finished && (this.nextToSearch + most) * slotSamples <= this.intake.readySample) {
      const startSample = this.nextToSearch * slotSamples;
      const { geometry, joinable } = this.runFrom(this.nextToSearch);
      if (startSample + aheadS(this.settings, joinable, geometry.maxWidthS) * sampleRateHz > this.intake.readySample)
        break;
      const shedStep = this.options.shedStep?.() ?? 0;
      for (const slot of this.integrator.search(this.nextToSearch, shedStep > 0 ? 1 : joinable, geometry, shedStep)) {
        // A failure is thrown when the slot's turn comes.
        slot.then(
          () => this.ended.add(slot),
          () => null,
        );
        this.inFlight.push(slot);
        this.nextToSearch++;
      }
      while (this.inFlight.length >= this.schedule.maxInFlight) yield* this.collect();
    }
    while (this.ended.has(this.inFlight[0])) yield* this.collect();
  }

  async *drain(): AsyncGenerator<Finding> {
    while (this.inFlight.length > 0) yield* this.collect();
  }

  /** Waits until no thread reads the rings. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.inFlight);
  }

  /** Passes over a stretch with no samples. Everything before it must have been drained. */
  *jumpTo(sample: number): Generator<Finding> {
    const { slotSamples } = this.integrator;
    this.intake.jumpTo(sample);
    this.searched.clear();
    this.nextToSearch = this.runStart(
      Math.max(Math.floor(this.intake.nextSample / slotSamples), this.nextToReport - this.contextSlots),
    );
    const upTo = Math.min(this.nextToSearch, Math.ceil(this.endSample / slotSamples));
    if (upTo <= this.nextToReport) return;
    const [fromSample, toSample] = [this.nextToReport * slotSamples, upTo * slotSamples];
    const nothing = { threshold: null, scheme: null, noiseDb: null, txToNoiseDb: null };
    this.nextToReport = upTo;
    yield* this.conclude({ fromSample, toSample, state: 'no-data', liveS: 0, shedStep: 0, ...nothing });
  }

  private async *collect(): AsyncGenerator<Finding> {
    const index = this.nextToSearch - this.inFlight.length;
    const slot = await this.inFlight.shift();
    if (!slot) return;
    this.searched.set(index, slot);
    this.searched.delete(index - 2 * this.contextSlots - 1);
    if (slot.coverage.txToNoiseDb !== null) this.txLevel.note(slot.coverage.txToNoiseDb);
    const owned = index >= this.nextToReport && slot.coverage.fromSample < this.endSample;
    if (slot.snapshot && owned) yield { type: 'snapshot', snapshot: slot.snapshot };
    if (this.finished) return;
    const { linkSlots, neighbourSlots } = this.schedule;
    const vetted = index - neighbourSlots;
    if (vetted >= this.nextToReport - linkSlots)
      this.analyst.vet(vetted, this.hitsAround(vetted, 0), this.hitsAround(vetted, neighbourSlots));
    while (!this.finished && this.nextToReport + linkSlots <= index) {
      const unvetted = this.hitsBetween(vetted + 1, this.nextToReport + linkSlots);
      if (this.analyst.awaits(this.nextToReport, unvetted)) return;
      yield* this.report(this.nextToReport++);
    }
  }

  /** The geometry of a slot, and how many slots from there on can be searched as one. */
  private runFrom(index: number): { geometry: Geometry; joinable: number } {
    const geometry = this.geometryOf(index);
    const worth = worthJoining(this.settings, geometry);
    let alike = 1;
    while (alike < worth && isDeepStrictEqual(this.geometryOf(index + alike), geometry)) alike++;
    // Runs start on a fixed grid, so that every shard makes the same ones.
    let joinable = worth;
    while (joinable > alike || index % joinable !== 0) joinable /= 2;
    return { geometry, joinable };
  }

  private geometryOf(index: number): Geometry {
    const sample = Math.min((index + 0.5) * this.integrator.slotSamples, (this.info.lengthSamples ?? Infinity) - 1);
    return geometryOf(this.settings, this.options.siteAt?.(sample) ?? UNKNOWN_SITE, this.info.centreFrequencyHz);
  }

  /** The slot, at or before this one, at which a run starts whatever came before. */
  private runStart(index: number): number {
    const most = maxJoined(this.settings);
    return most * Math.floor(index / most);
  }

  private between(firstIndex: number, lastIndex: number): Slot[] {
    const slots: Slot[] = [];
    for (let index = firstIndex; index <= lastIndex; index++) {
      const slot = this.searched.get(index);
      if (slot) slots.push(slot);
    }
    return slots;
  }

  private hitsBetween(firstIndex: number, lastIndex: number): SiftedHit[] {
    return this.between(firstIndex, lastIndex).flatMap(({ debris }) => debris);
  }

  private hitsAround(index: number, reachSlots: number): SiftedHit[] {
    return this.hitsBetween(index - reachSlots, index + reachSlots);
  }

  private *report(index: number): Generator<Finding> {
    const [slot] = this.between(index, index);
    yield* this.announce(index, slot.coverage);
    for (const slip of this.intake.slips.between(slot.coverage.fromSample, slot.coverage.toSample))
      yield { type: 'warning', code: 'slip', message: describeSlip(slip, this.info.sampleRateHz) };
    yield* this.blankingWatch.warnings(slot.coverage, this.info.sampleRateHz);
    const meteorSlots = Math.ceil(METEOR_REACH_S / this.settings.integration_s);
    const findings = [
      ...this.analyst.report(index, this.schedule.linkSlots),
      ...this.meteorAnalyst.findings(
        slot.meteors,
        this.between(index - meteorSlots, index + meteorSlots).flatMap(({ meteors }) => meteors),
      ),
    ];
    for (const finding of findings) {
      if (
        finding.type === 'crossing' &&
        finding.crossing.measurement.flags.includes('mirrored') &&
        !this.warnedMirrored
      ) {
        this.warnedMirrored = true;
        yield MIRRORED;
      }
      yield finding;
    }
    yield* this.conclude(slot.coverage);
  }

  private *conclude(coverage: Coverage): Generator<Finding> {
    const { fromSample } = coverage;
    // A shard's last slot runs past the shard's end, but no slot runs past the stream's.
    const toSample = Math.min(
      coverage.toSample,
      this.endSample === this.options.toSample ? (this.info.lengthSamples ?? Infinity) : this.endSample,
    );
    const liveS = Math.min(
      coverage.liveS,
      this.settings.skip_pulses > 0 ? Infinity : (toSample - fromSample) / this.info.sampleRateHz,
    );
    yield { type: 'coverage', coverage: { ...coverage, toSample, liveS } };
    yield { type: 'checkpoint', sample: toSample };
  }

  /** A slot in which the experiment changes is like neither, so a change counts once the next slot bears it out. */
  private *announce(index: number, { scheme, fromSample }: Coverage): Generator<Finding> {
    const { sampleRateHz } = this.info;
    if (!scheme || (this.announced && sameTransmission(this.announced, scheme, sampleRateHz))) return;
    const next = [1, 2, 3, 4].map((ahead) => this.searched.get(index + ahead)?.coverage.scheme).find(Boolean);
    if (next ? !sameTransmission(next, scheme, sampleRateHz) : this.announced) return;
    this.announced = scheme;
    yield { type: 'scheme', sample: fromSample, scheme, description: describeScheme(scheme) };
  }
}
