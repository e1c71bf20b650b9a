// What a few tenths of a second of pulses say of the experiment: carriers, bauds, and the grid that the pulses lie on.
import { clamp, joined, mean, median, quantile, sum } from '../../base/numbers.js';
import type { KernelStream, Transmission } from '../kernel.js';
import { CARRIER_TOLERANCE_TURNS, type Pulse } from '../intake/pulses.js';

export interface Train {
  readonly carrierHz: number;
  readonly pulses: readonly Pulse[];
  /** Of the train's longest kind of pulse. */
  readonly pulseSamples: number;
  readonly baudSamples: number;
}

export interface Pattern {
  readonly trains: readonly Train[];
  readonly pulseSamples: number;
  readonly baudSamples: number;
  readonly meanCarrierHz: number;
  /** Each train's pulses lie near multiples of this, counted from an origin of its own. */
  readonly slotSamples: number;
}

const MAX_TRAINS = 32;
/** Pulses and carriers with less than this share of the largest one's energy would add more noise cells than signal. */
const MINOR_SHARE = 0.15;
const BAUD_SAMPLES_READ = 4000;

export const pulsesOf = (pattern: Pattern): Pulse[] =>
  joined(pattern.trains.map((train) => train.pulses)).sort((a, b) => a.start - b.start);

/** The samples from one protection window's pulses to the next's; the longer, where periods are uneven. */
export function periodOf(pattern: Pattern): number {
  const starts = [...new Set(pulsesOf(pattern).map((pulse) => pulse.windowStart))];
  return starts.length > 1
    ? quantile(
        starts.slice(1).map((start, n) => start - starts[n]),
        0.75,
      )
    : pattern.slotSamples;
}

const centreOf = (pulse: Pulse): number => pulse.start + (pulse.length - 1) / 2;

const energyOf = (pulses: readonly Pulse[]): number => sum(pulses.map((pulse) => pulse.length * pulse.power));

function longLength(pulses: readonly Pulse[]): number {
  const lengths = pulses.map((pulse) => pulse.length);
  const longest = quantile(lengths, 0.95);
  return median(lengths.filter((length) => length > 0.85 * longest));
}

function byCarrier(pulses: readonly Pulse[], sampleRateHz: number): Pulse[][] {
  const toleranceHz = CARRIER_TOLERANCE_TURNS * sampleRateHz;
  const groups: { carrierHz: number; pulses: Pulse[] }[] = [];
  for (const pulse of pulses) {
    let group;
    for (let n = 0; n < groups.length && !group; n++) {
      const apartHz = Math.abs(pulse.carrierHz - groups[n].carrierHz);
      if (Math.min(apartHz, sampleRateHz - apartHz) < toleranceHz) group = groups[n];
    }
    if (!group) groups.push({ carrierHz: pulse.carrierHz, pulses: [pulse] });
    else if (group.pulses.push(pulse) < 16 && Math.abs(pulse.carrierHz - group.carrierHz) < toleranceHz) {
      group.carrierHz += (pulse.carrierHz - group.carrierHz) / group.pulses.length;
    }
  }
  return groups.map((group) => group.pulses);
}

/**
 * A burst of interference makes false pulses that far outweigh the true ones, but only for a moment. So no pulse counts
 * for more than those of the strongest carrier that lasts.
 */
function cappedEnergies(groups: readonly (readonly Pulse[])[], all: readonly Pulse[]): number[] {
  const spanOf = (pulses: readonly Pulse[]): number => pulses[pulses.length - 1].start - pulses[0].start;
  const lasting = groups.filter((pulses) => pulses.length >= 5 && spanOf(pulses) > 0.6 * spanOf(all));
  const powers = lasting.map((pulses) =>
    quantile(
      pulses.map((pulse) => pulse.power),
      0.4,
    ),
  );
  const cap = powers.length > 0 ? Math.max(...powers) : Infinity;
  return groups.map((pulses) => sum(pulses.map((pulse) => pulse.length * Math.min(pulse.power, cap))));
}

/** The magnitude of the pulses' mean autocorrelation. */
function correlationAt({ sent }: KernelStream, pulses: readonly Pulse[], lag: number): number {
  let [re, im] = [0, 0];
  for (const { start, length, offsetI, offsetQ, sentOrigin } of pulses) {
    for (let n = (start - sentOrigin) | 0, end = n + length - lag; n < end; n++) {
      const i = ((sent[n] << 16) >> 16) - offsetI;
      const q = (sent[n] >> 16) - offsetQ;
      const laterI = ((sent[n + lag] << 16) >> 16) - offsetI;
      const laterQ = (sent[n + lag] >> 16) - offsetQ;
      re += laterI * i + laterQ * q;
      im += laterQ * i - laterI * q;
    }
  }
  return Math.hypot(re, im);
}

/** A random code's autocorrelation falls in a straight line to zero at one baud; the boxcar rounds its top. */
function baudOf(stream: KernelStream, all: readonly Pulse[], pulseSamples: number): number {
  const pulses = all.slice(0, Math.max(8, Math.ceil(BAUD_SAMPLES_READ / pulseSamples)));
  const first = correlationAt(stream, pulses, 1);
  const noise = sum(pulses.map((pulse) => pulse.length * pulse.noisePower));
  const share = first / Math.max(first, energyOf(pulses) - noise / 2);
  if (share < 0.75) return Math.max(1, (1 - share / 3) / (1 - share));
  let lag = 2;
  let fallen = 1 - correlationAt(stream, pulses, lag) / first;
  while (fallen < 0.2 && lag < pulseSamples / 2) {
    lag = Math.max(lag + 1, Math.floor(lag * Math.min(4, 0.5 / Math.max(fallen, 1e-3))));
    fallen = 1 - correlationAt(stream, pulses, lag) / first;
  }
  return clamp(1 + (lag - 1) / fallen, 1, pulseSamples);
}

/** Slots of a train's pulses, and how far each pulse's centre lies after its slot. */
export function placeOnGrid(pulses: readonly Pulse[], slotSamples: number): { slot: number; lateSamples: number }[] {
  // The circular mean is the origin that leaves the pulses nearest to their slots.
  const turns = pulses.map((pulse) => (centreOf(pulse) - centreOf(pulses[0])) / slotSamples);
  const origin =
    Math.atan2(sum(turns.map((t) => Math.sin(2 * Math.PI * t))), sum(turns.map((t) => Math.cos(2 * Math.PI * t)))) /
    (2 * Math.PI);
  return turns.map((t) => ({
    slot: Math.round(t - origin),
    lateSamples: (t - origin - Math.round(t - origin)) * slotSamples,
  }));
}

/** Refits a trial spacing to the pulses, and gives it if they then lie close enough. */
function fitGrid(trains: readonly (readonly number[])[], trial: number, toleranceSamples: number): number | null {
  let [covariance, variance, squares, count] = [0, 0, 0, 0];
  for (const centres of trains) {
    let slot = 0;
    const slots = centres.map((centre, n) => (n > 0 ? (slot += Math.round((centre - centres[n - 1]) / trial)) : 0));
    // What is left over the trial spacing is small, so that its squares lose no digits.
    const lates = centres.map((centre, n) => centre - centres[0] - slots[n] * trial);
    const [midSlot, midLate] = [mean(slots), mean(lates)];
    for (let n = 0; n < slots.length; n++, count++) {
      covariance += (slots[n] - midSlot) * (lates[n] - midLate);
      variance += (slots[n] - midSlot) ** 2;
      squares += (lates[n] - midLate) ** 2;
    }
  }
  const meanSquare = (squares - covariance ** 2 / variance) / count;
  return meanSquare <= toleranceSamples ** 2 ? trial + covariance / variance : null;
}

/**
 * The coarsest grid that the pulses lie on: the period if it is even, a common divisor of staggered periods, and
 * otherwise a grid finer than a pulse, which any pulse times fit.
 */
function gridOf(trains: readonly Train[], pulseSamples: number): number {
  const centres = trains.map((train) => train.pulses.map(centreOf));
  const spacings = joined(centres.map((own) => own.slice(1).map((centre, n) => centre - own[n])));
  const finest = 0.75 * pulseSamples;
  if (spacings.length === 0) return finest;
  const least = quantile(spacings, 0.1);
  const usual = spacings.filter((spacing) => spacing < 1.1 * least + 2);
  for (const base of new Set([mean(usual), median(spacings), quantile(spacings, 0.9)])) {
    for (let parts = 1; base / parts > finest && parts <= 24; parts++) {
      const spacing =
        base / parts > 1.5 * least ? null : fitGrid(centres, base / parts, Math.max(1, 0.17 * pulseSamples));
      if (spacing) return spacing;
    }
  }
  return finest;
}

/** Null if there are too few pulses to integrate. */
export function learnPattern(stream: KernelStream, all: readonly Pulse[]): Pattern | null {
  if (all.length < 2) return null;
  const longest = longLength(all);
  const long = all.filter((pulse) => pulse.length > MINOR_SHARE * longest);
  const carriers = byCarrier(long, stream.sampleRateHz);
  const groups = (carriers.length > 1 ? cappedEnergies(carriers, long) : [1])
    .map((energy, n) => ({ pulses: carriers[n], energy }))
    .sort((a, b) => b.energy - a.energy);
  const trains = groups
    .filter(({ energy }, n) => n < MAX_TRAINS && energy > MINOR_SHARE * groups[0].energy)
    .map(({ pulses }) => {
      const pulseSamples = longLength(pulses);
      const carrierHz = median(pulses.map((pulse) => pulse.carrierHz));
      return { carrierHz, pulses, pulseSamples, baudSamples: baudOf(stream, pulses, pulseSamples) };
    })
    .sort((a, b) => a.carrierHz - b.carrierHz);
  const pulseSamples = Math.max(...trains.map((train) => train.pulseSamples));
  // Range resolution comes from the code's edges, so the bauds average by their inverse.
  const energies = trains.map((train) => energyOf(train.pulses));
  const baudSamples = sum(energies) / sum(trains.map((train, n) => energies[n] / train.baudSamples));
  const meanCarrierHz = mean(trains.map((train) => train.carrierHz));
  return { trains, pulseSamples, baudSamples, meanCarrierHz, slotSamples: gridOf(trains, pulseSamples) };
}

/** A table of pulses, for the kernel to sort into the pattern's trains. */
export function transmissionOf(stream: KernelStream, pattern: Pattern, pulses: Float64Array): Transmission {
  return {
    pulses,
    carriersHz: Float64Array.from(pattern.trains, (train) => train.carrierHz),
    carrierToleranceHz: CARRIER_TOLERANCE_TURNS * stream.sampleRateHz,
    pulseSamples: pattern.pulseSamples,
    baudSamples: pattern.baudSamples,
    slotSamples: pattern.slotSamples,
  };
}
