import { InputError } from '../../base/errors.js';
import type { ReaderOptions } from '../recording.js';
import type { Channel, PulseTiming, StoredRecording } from '../stored.js';
import { measureGuards, type Guards } from './guards.js';
import { countSize, levelsOf, takeProbe, txBitEdges, type Levels, type Probe } from './probe.js';
import {
  samplePulses,
  timingFits,
  windowsByPower,
  windowsByTiming,
  type PulseSample,
  type WindowFinder,
} from './windows.js';

/** How stored samples become int16 with a TX bit. It is decided once, so every span of a recording is read alike. */
export interface ReadingRules {
  readonly txTiming: 'bit' | 'metadata' | 'power';
  /** Counts for one stored unit, outside and inside the protection windows. */
  readonly echoScale: number;
  readonly txScale: number;
  /** Left out where the stream has its own TX bit. */
  readonly windows?: WindowFinder;
}

const PROBE_S = 0.25;
/** Probes stay this near the head while they find pulses, since a compressed archive is slow to seek in. */
const HEAD_S = 10;
const HEAD_PROBES = 5;
const FURTHER_PROBES = 16;
const TIMING_PROBES = 8;

/** Counts of noise in each of I and Q. At the least, rounding and the TX bit add 0.3 % to its power. */
const LEAST_NOISE = 8;
const USUAL_NOISE = 32;
const HIGHEST_AMPLITUDE = 16384;

const keepBit = (count: number): ReadingRules => ({ txTiming: 'bit', echoScale: 1 / count, txScale: 1 / count });
const powerOfTwoBelow = (value: number): number => 2 ** Math.floor(Math.log2(value));
const median = (values: number[]): number => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/** Probes of the head, then of the rest for as long as `more` says so. */
async function* probesOf(
  channel: Channel,
  lengthSamples: number,
  rateHz: number,
  more: () => boolean,
): AsyncGenerator<Probe> {
  const samples = Math.min(1 << 20, Math.max(1 << 16, Math.round(PROBE_S * rateHz)));
  const head = Math.min(lengthSamples, HEAD_S * rateHz);
  let end = 0;
  for (let k = 0; k < HEAD_PROBES + FURTHER_PROBES; k++) {
    if (k >= HEAD_PROBES && !more()) return;
    const start =
      k < HEAD_PROBES
        ? (k * (head - samples)) / (HEAD_PROBES - 1)
        : head + ((k - HEAD_PROBES + 1) * (lengthSamples - head - samples)) / FURTHER_PROBES;
    const probe = await takeProbe(channel, Math.max(end, Math.floor(start)), samples);
    if (!probe) return;
    end = probe.firstSample + samples;
    yield probe;
  }
}

/** Echoes and interference add bursts and raise the top level, so the plainest sample is the best. */
function plainest(samples: readonly PulseSample[]): PulseSample {
  const pulsed = samples.filter(({ pulses }) => pulses.length > 0);
  if (pulsed.length === 0) return samples.reduce((a, b) => (b.threshold > a.threshold ? b : a));
  const longest = Math.max(...pulsed.map(({ probe }) => probe.values.length));
  const full = pulsed.filter(({ probe }) => probe.values.length === longest);
  const usual = median(full.map(({ levels }) => levels.top));
  const typical = full.filter(({ levels }) => levels.top < 1.5 * usual && levels.top > usual / 1.5);
  const density = ({ pulses }: PulseSample): number =>
    (pulses.length - 1) / (pulses[pulses.length - 1].from - pulses[0].from);
  return typical.toSorted((a, b) => density(a) - density(b))[(typical.length - 1) >> 2];
}

function echoScaleFor(levels: readonly Levels[], count: number | undefined): number {
  const recorded = levels.filter(({ noise }) => noise > 0);
  if (recorded.length === 0) return 1;
  const noise = Math.sqrt(median(recorded.map(({ noise }) => noise)) / 2);
  if (count !== undefined) return Math.max(1, powerOfTwoBelow((2 * LEAST_NOISE * count) / noise)) / count;
  const unclipped = HIGHEST_AMPLITUDE / Math.sqrt(Math.max(...recorded.map(({ peak }) => peak)));
  return powerOfTwoBelow(Math.max((2 * LEAST_NOISE) / noise, Math.min((2 * USUAL_NOISE) / noise, unclipped)));
}

const lsbIsConstant = (values: Float32Array): boolean =>
  values.every((value, n) => n % 2 === 0 || (value & 1) === (values[1] & 1));

function checkChoice({ name, timing, transmission }: StoredRecording, { txTiming }: ReaderOptions): void {
  if (txTiming === 'metadata' && !timing) {
    throw new InputError(`${name} has no pulse timing in its metadata`, 'Use --tx-timing power.');
  }
  if (txTiming === 'bit' && transmission) {
    throw new InputError(`${name} has its transmission in another channel`, 'Use --tx-timing metadata or power.');
  }
}

/** After a restart of sampling or a change of experiment, the timing of a recording's head holds no more. */
async function timingLasts(
  timing: PulseTiming,
  { transmission, lengthSamples }: StoredRecording,
  echo: Channel,
  rateHz: number,
): Promise<boolean> {
  const samples = Math.min(1 << 20, Math.ceil(6 * timing.periodS * rateHz));
  const last = (lengthSamples ?? 0) - samples;
  const count = Math.min(TIMING_PROBES, Math.ceil(last / rateHz));
  for (let k = 1; k <= count; k++) {
    const probe = await takeProbe(transmission ?? echo, Math.floor((k * last) / count), samples);
    if (probe && !timingFits(timing, rateHz, samplePulses(probe, levelsOf(probe.values), rateHz, !!transmission)))
      return false;
  }
  return true;
}

/** A wrong sample rate scales every range and velocity, and shows only in the period. */
function periodDoubt({ periodS }: PulseTiming, rateHz: number, { pulses }: PulseSample): string {
  const seenS = median(pulses.slice(1).map(({ from }, k) => from - pulses[k].from)) / rateHz;
  if (!(Math.abs(seenS / periodS - 1) > 0.01)) return '';
  const [seenUs, statedUs] = [seenS, periodS].map((seconds) => Math.round(1e6 * seconds));
  return ` They come every ${seenUs} µs and not ${statedUs}, so either that period or the sample rate is wrong.`;
}

export async function chooseReadingRules(
  stored: StoredRecording,
  echo: Channel,
  rateHz: number,
  options: ReaderOptions,
): Promise<ReadingRules> {
  checkChoice(stored, options);
  const { transmission, timing } = stored;
  const mayHaveBit = !transmission && (options.txTiming ?? 'bit') === 'bit';
  if (mayHaveBit && stored.hasTxBit) return keepBit(1);

  const lengthSamples = stored.lengthSamples ?? echo.repeatableSamples ?? 0;
  const samples: PulseSample[] = [];
  const noPulses = (): boolean => samples.every(({ pulses }) => pulses.length === 0);
  const [echoLevels, counts]: [Levels[], (number | undefined)[]] = [[], []];
  const guardsOf = new Map<PulseSample, Guards>();
  let idleBit = mayHaveBit && !timing;
  for await (const probe of probesOf(echo, lengthSamples, rateHz, noPulses)) {
    const count = countSize(probe.values);
    if (mayHaveBit && count !== undefined && txBitEdges(probe.values, count).length > 0) return keepBit(count);
    const levels = levelsOf(probe.values);
    echoLevels.push(levels);
    if (levels.noise > 0) counts.push(count);
    idleBit &&= (count === 1 || levels.noise === 0) && lsbIsConstant(probe.values);
    const txProbe = transmission ? await takeProbe(transmission, probe.firstSample, probe.values.length / 2) : probe;
    if (!txProbe) continue;
    const sample = samplePulses(txProbe, transmission ? levelsOf(txProbe.values) : levels, rateHz, !!transmission);
    const kept = sample.pulses.length > 0 ? sample : { ...sample, probe: { ...txProbe, values: new Float32Array() } };
    const spans = sample.pulses.map(({ from, to }) => [txProbe.firstSample + from, txProbe.firstSample + to] as const);
    samples.push(kept);
    guardsOf.set(kept, measureGuards(probe, levels.noise, spans, rateHz));
    if (timing && !options.txTiming && !noPulses() && timingFits(timing, rateHz, sample)) break;
  }
  if (samples.length === 0) {
    const where = transmission && echoLevels.length > 0 ? ' in its transmission channel' : '';
    throw new InputError(`${stored.name} is empty: it holds no samples${where}`, 'Check the recording.');
  }
  const count = counts.every((each) => each === counts[0]) ? counts[0] : undefined;
  if (options.txTiming === 'bit') {
    if (count === undefined)
      throw new InputError(`${stored.name} is not in 16-bit counts, so it has no TX bit`, 'Use --tx-timing power.');
    return keepBit(count);
  }
  // With the radar off, a TX bit is constant. It may yet come on.
  if (idleBit && noPulses()) return keepBit(1);

  const sample = plainest(samples);
  const guards = guardsOf.get(sample) as Guards;
  const echoScale = echoScaleFor(echoLevels, count);
  const unclipped = sample.levels.top > 0 ? powerOfTwoBelow(HIGHEST_AMPLITUDE / Math.sqrt(sample.levels.top)) : 1;
  const txScale = transmission ? unclipped / 4 : Math.max(count ? 1 / count : 0, Math.min(echoScale, unclipped));
  if (timing && options.txTiming !== 'power') {
    const fits = async (): Promise<boolean> =>
      timingFits(timing, rateHz, sample) && timingLasts(timing, stored, echo, rateHz);
    if (options.txTiming === 'metadata' || (await fits())) {
      return { txTiming: 'metadata', echoScale, txScale, windows: windowsByTiming(timing, rateHz, guards) };
    }
    options.warn(
      `The pulses of ${stored.name} are not where its metadata says, so they are found by their power.${periodDoubt(timing, rateHz, sample)}`,
    );
  }
  return { txTiming: 'power', echoScale, txScale, windows: windowsByPower(sample, rateHz, guards) };
}
