// The slots of the stream, each an integration long: what was sent in them, and what the search found.
import { clamp, decibels, joined, mean, median, sum } from '../../base/numbers.js';
import { blankedIn } from '../intake/blanked.js';
import type { Intake } from '../intake/intake.js';
import { CARRIER_TOLERANCE_TURNS, type Pulse, txToNoiseDb } from '../intake/pulses.js';
import type { Found } from '../kernel.js';
import { learnPattern, type Pattern } from '../learn/pattern.js';
import { blindZonesOf, schemeOf } from '../learn/scheme.js';
import type { SearchSettings } from '../settings.js';
import type { Coverage, Limits, Scheme, Snapshot } from '../types.js';
import { type Again, DebrisSearch, type Searched } from './debris-search.js';
import type { Geometry } from './geometry.js';
import { MeteorSearch, type MeteorHit, type SlotLabel } from './meteor-search.js';
import { metresPerSample, wavelengthOf } from './planner.js';
import { thresholdAt } from './threshold.js';

/** A peak that the kernel found, with what is needed to look at it again. */
export interface Trace extends Found {
  /** The centre of its slot. */
  readonly slotSample: number;
  readonly pattern: Pattern;
  readonly experiment: string;
  readonly geometry: Geometry;
  /** The MF/σ by the method's own measure, and what that had to reach. */
  readonly ratio: number;
  readonly threshold: number;
}

export interface Hits<Item = Trace> {
  readonly hits: readonly Item[];
  /** Whether there were more than the search could follow. */
  readonly capped: boolean;
}

/** The search of a few slots as one stretch. It has read the pulses between these samples. */
export interface Run extends Hits {
  readonly pattern: Pattern;
  readonly fromSample: number;
  readonly toSample: number;
  /** Absent while load is being shed. */
  readonly searchAgain?: (again: Again) => Promise<Hits>;
}

/** What a sifting makes of each hit. */
export interface Sifted {
  readonly hit: Trace;
}

export interface Slot<Item extends Sifted> {
  readonly coverage: Coverage;
  readonly debris: readonly Item[];
  readonly meteors: readonly MeteorHit[];
  readonly snapshot: Snapshot | null;
}

/** A slot before its search. Its coverage is final if it has nothing to search. */
interface Heard {
  readonly coverage: Coverage;
  readonly sent?: Sent;
}

interface Sent {
  readonly centreSample: number;
  readonly pattern: Pattern;
  readonly scheme: Omit<Scheme, 'blindZonesKm'>;
  readonly firstPulse: Pulse;
}

const PAUSE_S = 0.05;
const PROFILE_BINS = 512;

const labelOf = ({ centreSample, pattern, scheme }: Sent): SlotLabel => ({
  slotSample: centreSample,
  pattern,
  experiment: scheme.name,
});

/** The time that the pulses cover, without the pauses. */
function transmittingSamples(pulses: readonly Pulse[], from: number, to: number, sampleRateHz: number): number {
  const spacings = pulses.map((pulse, n) => pulse.start - (n > 0 ? pulses[n - 1].start : from));
  spacings.push(to - pulses[pulses.length - 1].start);
  const usual = median(spacings);
  return sum(spacings.map((spacing) => (spacing > Math.max(PAUSE_S * sampleRateHz, 3 * usual) ? usual : spacing)));
}

/** Whether the pulses of both fit the same trains and the same grid. */
function continues(a: Pattern, b: Pattern, sampleRateHz: number): boolean {
  return (
    Math.abs(a.slotSamples / b.slotSamples - 1) < 0.002 &&
    Math.abs(a.pulseSamples / b.pulseSamples - 1) < 0.08 &&
    a.trains.length === b.trains.length &&
    a.trains.every(
      (train, n) => Math.abs(train.carrierHz - b.trains[n].carrierHz) < (CARRIER_TOLERANCE_TURNS / 2) * sampleRateHz,
    )
  );
}

function joinPatterns(patterns: readonly Pattern[]): Pattern {
  const trains = patterns[0].trains.map((train, n) => ({
    ...train,
    pulses: joined(patterns.map((pattern) => pattern.trains[n].pulses)),
  }));
  return { ...patterns[0], trains, slotSamples: mean(patterns.map((pattern) => pattern.slotSamples)) };
}

export class Integrator<Item extends Sifted> {
  readonly slotSamples: number;
  private readonly debrisSearch: DebrisSearch;
  private readonly meteorSearch: MeteorSearch;

  constructor(
    private readonly intake: Intake,
    private readonly settings: SearchSettings,
    private readonly snapshots: boolean,
    threads: number,
    private readonly sift: (run: Run) => Promise<Hits<Item>>,
  ) {
    this.slotSamples = Math.round(settings.integration_s * intake.stream.sampleRateHz);
    this.debrisSearch = new DebrisSearch(intake, settings, threads);
    this.meteorSearch = new MeteorSearch(intake, this.slotSamples, threads);
  }

  /** Searches so many slots, a power of two, as one stretch as far as the same transmission goes on through them. */
  search(firstIndex: number, count: number, geometry: Geometry, shedStep: number): Promise<Slot<Item>>[] {
    return this.searchRun(
      Array.from({ length: count }, (_, n) => this.hear(firstIndex + n, shedStep)),
      geometry,
    );
  }

  private searchRun(run: readonly Heard[], geometry: Geometry): Promise<Slot<Item>>[] {
    const [{ coverage, sent: first }] = run;
    const { sampleRateHz } = this.intake.stream;
    const sents = run.flatMap(({ sent }) =>
      sent && first && continues(first.pattern, sent.pattern, sampleRateHz) ? [sent] : [],
    );
    const slipped =
      run.length > 1 &&
      this.intake.slips.between(coverage.fromSample, run[run.length - 1].coverage.toSample).length > 0;
    if (sents.length < run.length || slipped) {
      if (run.length === 1) return [Promise.resolve({ coverage, debris: [], meteors: [], snapshot: null })];
      return [run.slice(0, run.length / 2), run.slice(run.length / 2)].flatMap((half) =>
        this.searchRun(half, geometry),
      );
    }
    const searching = this.searchAndSift(sents, geometry, coverage.shedStep > 0);
    return sents.map(async (sent, place) => {
      const { searched, hits, capped } = await searching;
      const debris = hits.filter(({ hit }) => hit.slotSample === sent.centreSample);
      return this.complete({ ...run[place].coverage, ...(capped && { capped }) }, sent, geometry, searched, debris);
    });
  }

  private async searchAndSift(
    sents: readonly Sent[],
    geometry: Geometry,
    shedding: boolean,
  ): Promise<Hits<Item> & { searched: Searched }> {
    const { settings, debrisSearch } = this;
    const centreSample = mean(sents.map((sent) => sent.centreSample));
    const stretch = { centreSample, integrations: sents.length, likeliestAcceleration: shedding };
    const pattern = joinPatterns(sents.map((sent) => sent.pattern));
    const search = (again?: Again): Promise<Searched> =>
      debrisSearch.search(pattern, sents[0].scheme.dutyCycle, geometry, stretch, again);
    const searched = await search();
    const traceOf = (found: Found): Trace => {
      const place = Math.floor((found.span.centreSample - centreSample) / this.slotSamples + sents.length / 2);
      return {
        ...found,
        ...labelOf(sents[clamp(place, 0, sents.length - 1)]),
        geometry,
        ratio: Math.sqrt(Math.max(0, found.score)),
        threshold: thresholdAt(settings, searched.threshold, found.track.rangeM),
      };
    };
    const hitsOf = ({ found, capped }: Searched): Hits => ({
      hits: found.map(traceOf).filter((hit) => settings.method === 'refined' || hit.ratio >= hit.threshold),
      capped,
    });
    const [fromSample, toSample] = debrisSearch.reachOf(geometry, stretch);
    const searchAgain = shedding ? undefined : (again: Again): Promise<Hits> => search(again).then(hitsOf);
    return { searched, ...(await this.sift({ ...hitsOf(searched), pattern, fromSample, toSample, searchAgain })) };
  }

  private hear(index: number, shedStep: number): Heard {
    const { intake, slotSamples } = this;
    const { sampleRateHz } = intake.stream;
    const [fromSample, toSample] = [index * slotSamples, (index + 1) * slotSamples];
    const own = intake.pulses.between(fromSample, toSample);
    const segments = intake.segmentsBetween(fromSample, toSample);
    const noisePowers = segments.map((segment) => segment.noisePower).filter((power) => power > 0);
    const noiseDb = noisePowers.length > 0 ? decibels(mean(noisePowers)) : null;
    const levels = { noiseDb, txToNoiseDb: own.length > 0 ? txToNoiseDb(own) : null };
    const blanked = blankedIn(segments);
    const common = { fromSample, toSample, shedStep, threshold: null, scheme: null, ...levels, ...blanked };
    const idle = (state: Coverage['state']): Heard => ({ coverage: { ...common, state, liveS: 0 } });
    if (own.length < 2)
      return idle(segments.some((segment) => segment.recordedSamples > 0) ? 'no-transmission' : 'no-data');
    const start = this.startIn(fromSample, own);
    if (start === null || shedStep >= 4 || (shedStep >= 2 && index % (2 * shedStep - 2) !== 0)) return idle('shed');
    // What lies beyond a slip is not searched, and is no live time.
    const [from, to] = intake.slips.unbroken(start + slotSamples / 2, start, start + slotSamples);
    const pulses = from === fromSample && to === toSample ? own : intake.pulses.between(from, to);
    const pattern = learnPattern(intake.stream, pulses);
    if (!pattern) return idle('no-transmission');

    const txBitInverted = segments.some((segment) => segment.txBitInverted && segment.noisePower > 0);
    const scheme = schemeOf(pattern, sampleRateHz, this.settings.integration_s, txBitInverted);
    const liveS = transmittingSamples(pulses, from, to, sampleRateHz) / sampleRateHz;
    return {
      coverage: { ...common, state: 'searched', liveS },
      sent: { centreSample: start + slotSamples / 2, pattern, scheme, firstPulse: pulses[0] },
    };
  }

  /** With skipped pulses, integrations start on a grid of their own, and some slots hold no start. */
  private startIn(fromSample: number, pulses: readonly Pulse[]): number | null {
    if (this.settings.skip_pulses === 0) return fromSample;
    const starts = [...new Set(pulses.map((pulse) => pulse.windowStart))];
    const spacing = (starts[starts.length - 1] - starts[0]) / Math.max(1, starts.length - 1);
    // Rounded, so that every slot of an experiment works out the same grid.
    const hop = this.slotSamples + Math.round(Number((this.settings.skip_pulses * spacing).toPrecision(2)));
    const start = Math.ceil(fromSample / hop) * hop;
    return start < fromSample + this.slotSamples ? start : null;
  }

  private async complete(
    coverage: Coverage,
    sent: Sent,
    geometry: Geometry,
    searched: Searched,
    debris: readonly Item[],
  ): Promise<Slot<Item>> {
    const { settings } = this;
    const { stream } = this.intake;
    const { threshold } = searched;
    const meteors =
      settings.meteors && coverage.shedStep === 0 ? await this.meteorSearch.search(labelOf(sent), geometry) : [];
    // A slow stream holds fewer velocities than were asked for.
    const heldKmS = Math.floor((stream.sampleRateHz * wavelengthOf(stream, sent.pattern)) / 40) / 100;
    const { minRangeKm, maxRangeKm, maxVelocityKmS } = geometry;
    const scheme = {
      ...sent.scheme,
      blindZonesKm: blindZonesOf(searched.visible, searched.gates, metresPerSample(stream) / 1000),
      searched: { minRangeKm, maxRangeKm, maxVelocityKmS: Math.min(maxVelocityKmS, heldKmS) },
    };
    const snapshot = this.snapshots ? this.snapshot(geometry, sent, searched.profile) : null;
    return { coverage: { ...coverage, threshold, scheme }, debris, meteors, snapshot };
  }

  private snapshot(
    { minRangeKm, maxRangeKm }: Limits,
    { centreSample, firstPulse }: Sent,
    powers: Float32Array,
  ): Snapshot {
    const profile = new Float32Array(Math.min(PROFILE_BINS, powers.length));
    powers.forEach((power, gate) => {
      const bin = Math.floor((gate * profile.length) / powers.length);
      profile[bin] = Math.max(profile[bin], Math.sqrt(power));
    });
    const { windowStart, windowEnd, sentOrigin } = firstPulse;
    const pulseIq = new Int16Array(
      this.intake.stream.sent.slice(windowStart - sentOrigin, windowEnd - sentOrigin).buffer,
    );
    return { sample: centreSample, minRangeKm, maxRangeKm, profile, pulseIq };
  }
}
