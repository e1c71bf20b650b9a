// One pass over a recording, through the detector's own intake, so that it is described as a scan would see it.
import { decibels, median, quantile } from '../../base/numbers.js';
import { Intake, type Segment } from '../../detect/intake/intake.js';
import type { Pulse } from '../../detect/intake/pulses.js';
import { SLIP_WAIT_S, type Slip } from '../../detect/intake/slips.js';
import { learnPattern } from '../../detect/learn/pattern.js';
import { describeScheme, sameTransmission, schemeOf } from '../../detect/learn/scheme.js';
import type { Scheme } from '../../detect/types.js';
import type { SampleSource, StreamInfo } from '../../stream/source.js';
import type { Channel, Span } from '../../stream/stored.js';
import { RangeTime } from './range-time.js';

const MOST_LISTED = 100;
const LEARN_S = 0.4;

/** Counts what is stored, and lists the first gaps. */
export class Gaps {
  readonly listed: Span[] = [];
  count = 0;
  storedSamples = 0;

  constructor(public nextSample: number) {}

  note(firstSample: number, samples: number): void {
    if (firstSample > this.nextSample && this.count++ < MOST_LISTED) this.listed.push([this.nextSample, firstSample]);
    this.storedSamples += samples;
    this.nextSample = Math.max(this.nextSample, firstSample + samples);
  }
}

/** Keeps an even share of ever more values, in bounded memory. */
class Thinned {
  values: number[] = [];
  private seen = 0;
  private step = 1;

  add(value: number): void {
    if (this.seen++ % this.step !== 0 || this.values.push(value) < 8192) return;
    this.values = this.values.filter((_, k) => k % 2 === 0);
    this.step *= 2;
  }

  spread(): { median: number; low: number; high: number } | null {
    const at = (share: number): number => +quantile(this.values, share).toFixed(1);
    return this.values.length === 0 ? null : { median: at(0.5), low: at(0.05), high: at(0.95) };
  }
}

export class Inspection {
  readonly gaps: Gaps;
  readonly schemes: { sample: number; scheme: Scheme; description: string }[] = [];
  /** The first few; `counts` has them all. */
  readonly slips: Slip[] = [];
  readonly noiseDb = new Thinned();
  readonly txToNoiseDb = new Thinned();
  readonly offsetCounts = new Thinned();
  readonly counts = { pulses: 0, windows: 0, recorded: 0, clipped: 0, spikes: 0, interference: 0, slips: 0 };
  picture?: RangeTime;
  private readonly intake: Intake;
  /** Pulses and segments before these have been looked at. */
  private pulsesDone: number;
  private segmentsDone: number;
  private lastSlipSample = -1;
  private candidate?: Inspection['schemes'][number];

  constructor(
    private readonly info: StreamInfo,
    private readonly fromSample: number,
  ) {
    this.gaps = new Gaps(fromSample);
    this.intake = new Intake(info, 2 * LEARN_S + (4 * 8192) / info.sampleRateHz + 0.5, true);
    this.intake.jumpTo(fromSample);
    this.pulsesDone = this.segmentsDone = this.intake.nextSample;
  }

  async read(source: SampleSource, toSample: number): Promise<void> {
    const { intake } = this;
    for await (const { firstSample, iq } of source.blocks(this.fromSample, toSample)) {
      this.gaps.note(firstSample, iq.length / 2);
      if (firstSample - intake.nextSample > 3 * intake.stream.segment) {
        this.flush();
        intake.jumpTo(firstSample);
        this.pulsesDone = this.segmentsDone = intake.nextSample;
      }
      this.feed(null, firstSample - intake.nextSample);
      this.feed(iq, iq.length / 2);
    }
    this.flush();
    if (this.schemes.length === 0 && this.candidate) this.schemes.push(this.candidate);
    if (source.info.lengthSamples !== null) this.gaps.note(toSample, 0);
  }

  private feed(iq: Int16Array | null, count: number): void {
    const { intake } = this;
    for (let done = 0; done < count;) {
      done += intake.take(iq && iq.subarray(2 * done), count - done);
      const ready = intake.readySample - intake.stream.segment / 2;
      if (ready - this.pulsesDone >= LEARN_S * this.info.sampleRateHz) this.look(ready);
    }
  }

  private flush(): void {
    const { segment } = this.intake.stream;
    const segments = 1 + Math.ceil((SLIP_WAIT_S * this.info.sampleRateHz) / segment);
    this.feed(null, segments * segment - (this.intake.nextSample % segment));
    this.look(this.intake.nextSample);
  }

  private look(toSample: number): void {
    const { intake, counts } = this;
    const segments = intake.segmentsBetween(this.segmentsDone, Infinity);
    for (const segment of segments) this.noteLevels(segment);
    this.segmentsDone = intake.nextSample - (intake.nextSample % intake.stream.segment);

    for (const slip of intake.slips.between(this.lastSlipSample + 1, Infinity)) {
      if (counts.slips++ < MOST_LISTED) this.slips.push(slip);
      this.lastSlipSample = slip.sample;
    }

    const pulses = intake.pulses.between(this.pulsesDone, toSample);
    const following = intake.pulses.between(toSample, Infinity).slice(0, 1);
    this.pulsesDone = toSample;
    if (pulses.length === 0) return;
    counts.pulses += pulses.length;
    this.txToNoiseDb.add(decibels(median(pulses.map(({ power, noisePower }) => power / noisePower))));
    this.noteScheme(pulses);
    const firsts = [...pulses, ...following].filter((pulse, k, all) => pulse.windowStart !== all[k - 1]?.windowStart);
    const periods = firsts.slice(1).map((pulse, k) => pulse.start - firsts[k].start);
    if (periods.length === 0) return;
    this.picture ??= new RangeTime(
      this.info.sampleRateHz,
      this.fromSample,
      Math.min(quantile(periods, 0.9), intake.stream.segment),
    );
    for (let k = 0; k < periods.length; k++) this.picture.add(intake, firsts[k], firsts[k + 1].windowStart);
  }

  private noteLevels(segment: Segment): void {
    this.counts.recorded += segment.recordedSamples;
    this.counts.clipped += segment.clippedSamples;
    this.counts.spikes += segment.spikeSamples;
    this.counts.interference += segment.interferenceSamples;
    if (segment.noisePower === 0) return;
    this.counts.windows += segment.windowEdges.length / 2;
    this.noiseDb.add(decibels(segment.noisePower));
    this.offsetCounts.add(Math.hypot(segment.offsetI, segment.offsetQ));
  }

  /** A scheme counts once it is seen twice running, since the stretch in which it changes is a mixture. */
  private noteScheme(pulses: readonly Pulse[]): void {
    const { sampleRateHz } = this.info;
    const pattern = learnPattern(this.intake.stream, pulses);
    if (!pattern) return;
    const sample = pulses[0].start;
    const inverted = this.intake.segmentsBetween(sample, sample + 1)[0].txBitInverted;
    const scheme = { ...schemeOf(pattern, sampleRateHz, LEARN_S, inverted), blindZonesKm: [] };
    const like = (other?: { scheme: Scheme }): boolean =>
      !!other && sameTransmission(scheme, other.scheme, sampleRateHz);
    if (!this.candidate || !like(this.candidate))
      this.candidate = { sample, scheme, description: describeScheme(scheme) };
    else if (!like(this.schemes.at(-1)) && this.schemes.length < MOST_LISTED) this.schemes.push(this.candidate);
  }
}

/** For samples that cannot be scanned: their gaps, and their RMS amplitude as they are stored. */
export async function inspectStored(
  channel: Channel,
  fromSample: number,
  toSample: number,
): Promise<{ gaps: Gaps; recorded: number; rms: number | null }> {
  const gaps = new Gaps(fromSample);
  let [recorded, energy] = [0, 0];
  for await (const { firstSample, values } of channel.pieces(fromSample, toSample)) {
    gaps.note(firstSample, values.length / 2);
    for (let n = 0; n < values.length; n += 2) {
      const power = values[n] ** 2 + values[n + 1] ** 2;
      if (!(power > 0 && power < Infinity)) continue;
      recorded++;
      energy += power;
    }
  }
  return { gaps, recorded, rms: recorded > 0 ? +Math.sqrt(energy / recorded).toPrecision(4) : null };
}
