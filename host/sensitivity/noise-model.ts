// The noise model: how much stronger than in clear noise an echo must be at each range, read from the conditioned samples.
import { clamp, decibels, mean, quantile } from '../base/numbers.js';
import { CARRIER_TOLERANCE_TURNS, PULSE_COLUMNS } from '../detect/intake/pulses.js';
import { kernel, type KernelStream, type Transmission } from '../detect/kernel.js';
import { metresPerSample } from '../detect/search/planner.js';
import type { Scheme } from '../detect/types.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import type { Bins } from '../radar/detection-level.js';
import { GOLDEN, pulseTableOf } from './sampled-pulses.js';

/** `count` delays in samples, from `first` on. */
interface Delays {
  readonly first: number;
  readonly step: number;
  readonly count: number;
}

interface Level {
  /** Over the nominal noise. */
  readonly power: number;
  /** The pulses that it rests on; its relative variance is one over that. */
  readonly count: number;
}

const GAIN_BLOCK = 32;
/** Enough for a third of a dB in one block, since neighbouring probes are averaged. */
const PROBED = { samples: 12_000, pulses: [24, 64], spacingKm: [20, 30] } as const;
/** Readings this many standard errors apart are taken to be of the same noise. */
const SAME_SIGMAS = 2.8;
/** Clutter is not Gaussian, and the vetting asks this much more of an echo in it. */
const CLUTTER_MARGIN = 0.7;
const NOISE_DOUBT = 1.15;

/** Counts the cells after a pulse that hold an echo sample, and adds up the adaptive gain in them. */
function fold(
  { echo, gains, capacity }: KernelStream,
  firstSample: number,
  step: number,
  heard: Float32Array,
  gain: Float32Array,
): void {
  for (let cell = 1, slot = (firstSample % capacity) | 0; cell < heard.length; cell++, slot += step) {
    if (slot >= capacity) slot -= capacity;
    if (echo[slot] === 0) continue;
    const knot = 2 * ((slot / GAIN_BLOCK) | 0);
    heard[cell]++;
    gain[cell] += (gains[knot] + gains[knot + 1]) / 2;
  }
}

/** Adds to each delay the sum over the cells that an echo there covers. */
function addCovered(cells: Float32Array, step: number, length: number, delays: Delays, into: Float64Array): void {
  for (let cell = 1; cell < cells.length; cell++) cells[cell] += cells[cell - 1];
  for (let n = 0; n < delays.count; n++) {
    const from = (n * delays.step) / step;
    const to = from + length / step;
    const a = from | 0;
    const b = to | 0;
    into[n] +=
      step * (cells[b] + (to - b) * (cells[b + 1] - cells[b]) - cells[a] - (from - a) * (cells[a + 1] - cells[a]));
  }
}

/** For each delay, the share of the echo that is heard, and the share of its amplitude that the adaptive gain leaves. */
function passed(
  stream: KernelStream,
  pulses: Float64Array,
  delays: Delays,
): { heard: Float64Array; gain: Float64Array } {
  const byLength = new Map<number, number[]>();
  let sentSamples = 0;
  for (let at = 0; at < pulses.length; at += PULSE_COLUMNS) {
    const kind = Math.round(8 * Math.log(pulses[at + 1]));
    (byLength.get(kind) ?? byLength.set(kind, []).get(kind)!).push(at);
    sentSamples += pulses[at + 1];
  }
  const [heard, gain] = [new Float64Array(delays.count), new Float64Array(delays.count)];
  const width = delays.count * delays.step;
  for (const alike of byLength.values()) {
    const length = mean(alike.map((at) => pulses[at + 1]));
    const step = Math.ceil(Math.max(length / 12, width / 400));
    const cells = Math.ceil((width + length) / step) + 2;
    const [heardCells, gainCells] = [new Float32Array(cells), new Float32Array(cells)];
    // Each pulse reads another sample of the cells, so that edges come out finer than a cell.
    alike.forEach((at, n) =>
      fold(stream, Math.floor(pulses[at] + delays.first + ((n * GOLDEN) % 1) * step), step, heardCells, gainCells),
    );
    addCovered(heardCells, step, length, delays, heard);
    addCovered(gainCells, step, length, delays, gain);
  }
  for (let n = 0; n < delays.count; n++) {
    heard[n] /= sentSamples;
    gain[n] /= sentSamples;
  }
  return { heard, gain };
}

const agrees = (a: Level, b: Level): boolean =>
  Math.log(a.power / b.power) ** 2 < SAME_SIGMAS ** 2 * (1 / a.count + 1 / b.count);

function pooled(levels: readonly Level[]): Level {
  let energy = 0;
  let count = 0;
  for (const level of levels) {
    energy += level.power * level.count;
    count += level.count;
  }
  return { power: energy / count, count };
}

/** Averages each reading with those neighbours that agree with it, and gives all the clear ranges one power. */
function smoothed(readings: readonly Level[], reach: number): number[] {
  const near = readings.map((own, n) =>
    pooled(readings.slice(Math.max(0, n - reach), n + reach + 1).filter((other) => agrees(own, other))),
  );
  const powers = near.map((level) => level.power);
  const low = { power: quantile(powers, 0.3), count: Infinity };
  const floor = pooled(readings.filter((_, n) => agrees(near[n], low)));
  const least = Math.min(1, floor.power);
  // Where a layer was projected out, the echo lost as much as the noise did.
  return near.map((own) => (agrees(own, floor) ? floor.power : Math.max(own.power, least ** 2 / own.power)));
}

/** The noise in a pulse's match. Clutter has the spectrum of the code, so the samples' power would understate it. */
function matchedNoise(
  stream: KernelStream,
  sent: Transmission,
  delays: Delays,
  usualHz: number,
): { places: number[]; powers: number[] } {
  const sampleM = metresPerSample(stream);
  const [from, to] = [sent.pulses[0], sent.pulses[sent.pulses.length - PULSE_COLUMNS]];
  const span = { centreSample: (from + to) / 2, halfS: (to - from + 2) / 2 / stream.sampleRateHz, widthS: 0 };
  const spacing = (1000 * clamp((sent.pulseSamples * sampleM) / 2000, ...PROBED.spacingKm)) / sampleM;
  const width = delays.count * delays.step;
  const probes = clamp(Math.ceil(width / spacing), 4, 120);
  const [places, readings]: [number[], Level[]] = [[], []];
  for (let n = 0; n <= probes; n++) {
    const place = (n * (delays.count - 1)) / probes;
    const rangeM = (delays.first + place * delays.step) * sampleM;
    const track = { sample: span.centreSample, rangeM, velocityMS: 0, accelerationMS2: 0, jerkMS3: 0, mirrored: false };
    const dopplerHz = usualHz * (2 * ((n * GOLDEN + from / 7919) % 1) - 1);
    const { visible, perPulse, pulses } = kernel().measure(stream, sent, track, span, { dopplerHz });
    if (!(visible > 0.03 && perPulse > 0)) continue;
    places.push(place);
    readings.push({ power: perPulse, count: pulses });
  }
  if (places.length === 0) return { places: [0], powers: [1] };
  return { places, powers: smoothed(readings, clamp(Math.round((sent.pulseSamples * probes) / width / 3), 1, 8)) };
}

/**
 * `heard` is the share of an echo that falls outside the protection windows and gaps. The noise is read at Doppler
 * velocities up to `usualMS`.
 */
export function lossesAt(
  stream: KernelStream,
  { trains }: Scheme,
  table: Float64Array,
  bins: Bins,
  usualMS: number,
): { heard: Float64Array; lossesDb: Float64Array } {
  const { sampleRateHz, centreFrequencyHz } = stream;
  const perKm = 1000 / metresPerSample(stream);
  const delays = { first: (bins.fromKm + bins.stepKm / 2) * perKm, step: bins.stepKm * perKm, count: bins.count };
  const pulseSamples = Math.max(...trains.map((train) => train.pulseS)) * sampleRateHz;
  const sent = {
    pulses: pulseTableOf(table, clamp(PROBED.samples / pulseSamples, ...PROBED.pulses)),
    carriersHz: Float64Array.from(trains, (train) => train.carrierHz),
    carrierToleranceHz: CARRIER_TOLERANCE_TURNS * sampleRateHz,
    pulseSamples,
    baudSamples: Math.max(1, trains[0].baudS * sampleRateHz),
    slotSamples: trains[0].periodS * sampleRateHz,
  };
  const { heard, gain } = passed(stream, sent.pulses, delays);
  const usualHz = Math.min((2 * usualMS * centreFrequencyHz) / LIGHT_SPEED_M_S, sampleRateHz / 2);
  const { places, powers } = matchedNoise(stream, sent, delays, usualHz);
  const lossesDb = new Float64Array(bins.count).fill(Infinity);
  for (let bin = 0, next = 0; bin < bins.count; bin++) {
    if (!(gain[bin] > 0)) continue;
    while (next < places.length - 1 && places[next] < bin) next++;
    const last = Math.max(0, next - 1);
    const part = last === next ? 0 : Math.min(1, (bin - places[last]) / (places[next] - places[last]));
    const noise = (powers[last] + part * (powers[next] - powers[last])) * (heard[bin] / gain[bin]) ** 2;
    const margin = 1 + CLUTTER_MARGIN * Math.max(0, 1 - NOISE_DOUBT / noise);
    lossesDb[bin] = decibels((noise * margin) / heard[bin]);
  }
  return { heard, lossesDb };
}
