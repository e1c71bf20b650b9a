// Turns the settings and the learnt pattern into the kernel's coarse searches.
import { InputError } from '../../base/errors.js';
import { clamp, joined, median, powerOfTwoFrom, sum } from '../../base/numbers.js';
import { EARTH_GM_M3_S2, EARTH_RADIUS_M, LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { circularAccelerationMS2, fastestCircularRateMS } from '../../radar/orbit.js';
import { ACCELERATION_TOLERANCE } from '../../radar/orbit-spread.js';
import { TRANSFORMS, type OrbitPrior, type Gates, type KernelStream, type CoarseSearch } from '../kernel.js';
import { placeOnGrid, pulsesOf, type Pattern } from '../learn/pattern.js';
import { PULSE_COLUMNS, writePulseRow, type Pulse } from '../intake/pulses.js';
import type { SearchSettings } from '../settings.js';
import { priorBreadth, priorOf, priorRateMS, steadyS } from './prior.js';
import { crossingWidthS, type Geometry } from './geometry.js';

/** An antenna that keeps turning would otherwise leave a set behind for every degree. */
const MAX_GATE_SETS = 12;
/** In samples. A shorter baud needs a gate at every sample. */
const SHORTEST_STEPPED_BAUD = 2.25;
/** Gates times coarse Doppler bins times pulses. A larger search follows up a smaller share of its peaks. */
const LARGE_SEARCH_PER_S = 50e6;
const MAX_THRIFT = 1.6;
const MAX_SUM_BY = 32;
const MAX_FFT_POINTS = 1 << 19;

/** A pulse, with the extent and carrier that a coarse search takes it to have. */
interface Block extends Pick<Pulse, 'start' | 'length' | 'carrierHz'> {
  readonly pulse: Pulse;
  readonly train: number;
  readonly slot: number;
  readonly lateSamples: number;
}

/** The time that one coarse search covers. */
export interface Stretch {
  readonly centreSample: number;
  readonly integrations: number;
  /** To save work. */
  readonly likeliestAcceleration: boolean;
}

type GateTables = Gates & Pick<OrbitPrior, 'rateMS' | 'steadyS'>;

export const metresPerSample = (stream: KernelStream): number => LIGHT_SPEED_M_S / 2 / stream.sampleRateHz;

export const wavelengthOf = (stream: KernelStream, pattern: Pattern): number =>
  LIGHT_SPEED_M_S / (stream.centreFrequencyHz + pattern.meanCarrierHz);

function blockOf(pulse: Pulse, start: number, length: number, slot: number): Block {
  return { pulse, start, length, carrierHz: pulse.carrierHz, train: 0, slot, lateSamples: 0 };
}

/** The blocks must be in order of time. */
function tableOf(blocks: readonly Block[]): Float64Array {
  const columns = PULSE_COLUMNS + 3;
  const table = new Float64Array(blocks.length * columns);
  blocks.forEach((block, n) => {
    const at = n * columns;
    writePulseRow(table, at, block.pulse);
    table[at] = block.start;
    table[at + 1] = block.length;
    table[at + 2] = block.carrierHz;
    table[at + PULSE_COLUMNS] = block.train;
    table[at + PULSE_COLUMNS + 1] = block.slot;
    table[at + PULSE_COLUMNS + 2] = block.lateSamples;
  });
  return table;
}

/** Each protection window's pulses as one, with equal lengths for windows of a kind: the FMF's phase depends on that. */
function windowsOf(pattern: Pattern, sumBy: number): { firsts: Pulse[]; lengths: number[] } {
  const firsts: Pulse[] = [];
  const lengths: number[] = [];
  for (const pulse of pulsesOf(pattern)) {
    if (firsts.at(-1)?.windowStart !== pulse.windowStart) firsts.push(pulse);
    lengths[firsts.length - 1] = pulse.start + pulse.length - firsts[firsts.length - 1].start;
  }
  const usual = new Map<number, number>();
  for (const own of new Set(lengths)) {
    const kind = median(lengths.filter((length) => Math.abs(length - own) <= 4 + 0.04 * length));
    usual.set(own, Math.max(1, Math.round(kind / sumBy)) * sumBy);
  }
  return { firsts, lengths: lengths.map((length) => usual.get(length) ?? length) };
}

export class SearchPlanner {
  private readonly gateSets = new Map<string, GateTables>();

  constructor(
    private readonly stream: KernelStream,
    private readonly settings: SearchSettings,
  ) {}

  debris(
    pattern: Pattern,
    geometry: Geometry,
    { centreSample, integrations, likeliestAcceleration }: Stretch,
  ): CoarseSearch {
    const { settings, stream } = this;
    const { method } = settings;
    const step = settings.gate_step ?? (method === 'refined' ? this.baudStep(pattern) : 1);
    const gates = this.gates(
      geometry,
      geometry.minRangeKm * 1000,
      geometry.maxRangeKm * 1000,
      step,
      likeliestAcceleration,
    );
    const coarse = this.common(pattern, geometry, centreSample, gates, geometry.maxVelocityKmS * 1000);
    // With uneven periods no gate is clear of every window.
    const clear = pattern.slotSamples > 2 * pattern.pulseSamples ? 0.985 : 0.6;
    if (method === 'refined') {
      const integrationSamples = Math.round(settings.integration_s * stream.sampleRateHz);
      const split = this.split(pattern, geometry, coarse.maxDopplerHz, integrations);
      const bins = (2 * coarse.maxDopplerHz * split.sumBy * split.fftSize) / stream.sampleRateHz;
      const pulsesPerS =
        sum(pattern.trains.map(({ pulses }) => pulses.length)) / (integrations * settings.integration_s);
      const prior = {
        ...priorOf(geometry),
        rateMS: gates.rateMS,
        steadyS: gates.steadyS,
        integrations,
        integrationSamples,
        thrift: clamp(2 * Math.log((gates.count * bins * pulsesPerS) / LARGE_SEARCH_PER_S), 0, MAX_THRIFT),
      };
      return { ...coarse, minVisible: 0.1, prior, maySign: true, ...split };
    }
    if (method === 'noncoherent') {
      return {
        ...coarse,
        minVisible: clear,
        ...this.noncoherent(pattern, pulsesOf(pattern), coarse.maxDopplerHz, 2.5),
      };
    }
    // Summing products dims the highest velocities by 0.9 dB in the FMF; half as much summing costs the MF 0.2 dB.
    const sumBy = Math.min(
      this.maxSumBy(coarse.maxDopplerHz * (method === 'mf' ? 2 : 1)),
      Math.ceil(pattern.pulseSamples / 4),
    );
    const { firsts, lengths } = windowsOf(pattern, sumBy);
    let points = 0;
    const blocks = firsts.map((pulse, n) => {
      const early = method === 'mf' ? (pulse.start - firsts[0].start) % sumBy : 0;
      const slot = method === 'mf' ? Math.max(points, (pulse.start - early - firsts[0].start) / sumBy) : points;
      const length = Math.min(lengths[n] + early, stream.segment / 2);
      points = slot + Math.ceil(length / sumBy);
      return blockOf(pulse, pulse.start - early, length, slot);
    });
    if (points > MAX_FFT_POINTS) {
      throw new InputError(
        `The ${method} method would need a transform of ${points} points`,
        'Shorten the integration, or lower the velocity limit.',
      );
    }
    const fftSize = powerOfTwoFrom(Math.max(16, points));
    return {
      ...coarse,
      minVisible: clear,
      transform: TRANSFORMS.concatenated,
      blocks: tableOf(blocks),
      sumBy,
      fftSize,
      maySign: method === 'fmf',
    };
  }

  /**
   * Half a baud, since peaks are interpolated between the gates. Uncoded pulses still need enough gates for a noise
   * estimate. A long step is whole grains of the kernel's signs.
   */
  private baudStep({ baudSamples, pulseSamples }: Pattern): number {
    const byBaud = Math.max(baudSamples < SHORTEST_STEPPED_BAUD ? 1 : 2, Math.floor(baudSamples / 2 + 0.3));
    const step = clamp(Math.min(byBaud, Math.round(pulseSamples / 24)), 1, 256);
    const grain = [8, 4, 2].find((samples) => 12 * samples <= baudSamples && 2 * samples <= step) ?? 1;
    return grain * Math.round(step / grain);
  }

  private maxSumBy(maxDopplerHz: number): number {
    return clamp(Math.floor(this.stream.sampleRateHz / (4 * maxDopplerHz)), 1, MAX_SUM_BY);
  }

  private common(
    pattern: Pattern,
    geometry: Geometry,
    centreSample: number,
    gates: Gates,
    maxVelocityMS: number,
  ): Omit<CoarseSearch, 'transform' | 'blocks' | 'sumBy' | 'fftSize' | 'minVisible'> {
    const { stream } = this;
    return {
      centreSample,
      gates,
      accelerationTolerance: ACCELERATION_TOLERANCE,
      maxOrbitRateMS:
        Math.sqrt(EARTH_GM_M3_S2 / EARTH_RADIUS_M) * Math.cos((geometry.elevationDeg * Math.PI) / 180) * 0.9,
      maxDopplerHz: Math.min(stream.sampleRateHz / 2, (2 * maxVelocityMS) / wavelengthOf(stream, pattern)),
      slowSize: 16,
      slotSamples: pattern.slotSamples,
      meanCarrierHz: pattern.meanCarrierHz,
    };
  }

  /** The smallest FFT within a pulse whose bins are this much finer than the pulse resolves. */
  private withinPulse(
    pattern: Pattern,
    maxDopplerHz: number,
    fineness: number,
  ): Pick<CoarseSearch, 'sumBy' | 'fftSize'> {
    const samples = fineness * pattern.pulseSamples;
    const fftSize = powerOfTwoFrom(Math.max(16, samples / this.maxSumBy(maxDopplerHz)));
    return { fftSize, sumBy: Math.ceil(samples / fftSize) };
  }

  private noncoherent(
    pattern: Pattern,
    pulses: readonly Pulse[],
    maxDopplerHz: number,
    fineness: number,
  ): Pick<CoarseSearch, 'transform' | 'blocks' | 'sumBy' | 'fftSize'> {
    const { sumBy, fftSize } = this.withinPulse(pattern, maxDopplerHz, fineness);
    const blocks = pulses.map((pulse) => blockOf(pulse, pulse.start, Math.min(pulse.length, sumBy * fftSize), 0));
    return { transform: TRANSFORMS.noncoherent, blocks: tableOf(blocks), sumBy, fftSize };
  }

  /** Summing products dims echoes by 0.9 dB at most within the orbit prior, and those at the velocity limit by 2.4 dB. */
  private cheapestWithinPulse(
    pattern: Pattern,
    geometry: Geometry,
    maxDopplerHz: number,
  ): Pick<CoarseSearch, 'sumBy' | 'fftSize'> {
    const priorHz = Math.min(maxDopplerHz, (2 * priorRateMS(geometry)) / wavelengthOf(this.stream, pattern));
    // Coarse bins save little at a low frequency, or where a broad prior's acceleration changes across each.
    const fineness = this.stream.centreFrequencyHz < 300e6 ? 1.45 : priorBreadth(geometry) > 2 ? 1.3 : 1.19;
    const options = Array.from({ length: this.maxSumBy(Math.max(priorHz, maxDopplerHz / 1.6)) }, (_, n) => {
      const sumBy = n + 1;
      const fftSize = powerOfTwoFrom(Math.max(16, (fineness * pattern.pulseSamples) / sumBy));
      const quads = Math.ceil(pattern.pulseSamples / sumBy) * Math.ceil(sumBy / 4);
      const bins = 2 * Math.ceil((maxDopplerHz * sumBy * fftSize) / this.stream.sampleRateHz);
      // The weights are from profiles. The kernel multiplies four samples at a time.
      return { sumBy, fftSize, cost: 0.5 * quads + 0.4 * fftSize + 2.3 * bins };
    });
    const { sumBy, fftSize } = options.reduce((best, option) => (option.cost < best.cost ? option : best));
    return { sumBy, fftSize };
  }

  private split(
    pattern: Pattern,
    geometry: Geometry,
    maxDopplerHz: number,
    integrations: number,
  ): Pick<CoarseSearch, 'transform' | 'blocks' | 'sumBy' | 'fftSize' | 'slowSize'> {
    const { sumBy, fftSize } = this.cheapestWithinPulse(pattern, geometry, maxDopplerHz);
    const trains = pattern.trains.map(({ pulses, carrierHz }, train) =>
      placeOnGrid(pulses, pattern.slotSamples)
        .map(({ slot, lateSamples }, n, places): Block => {
          const pulse = pulses[n];
          const length = Math.min(pulse.length, sumBy * fftSize);
          return { pulse, start: pulse.start, length, carrierHz, train, slot: slot - places[0].slot, lateSamples };
        })
        .filter((block, n, all) => block.slot < integrations << 15 && (n === 0 || block.slot !== all[n - 1].slot)),
    );
    const blocks = joined(trains).sort((a, b) => a.start - b.start);
    const slots = blocks.reduce((most, block) => Math.max(most, block.slot + 1), 0);
    const slowSize = clamp(powerOfTwoFrom((1.15 * slots) / integrations), 16, 1 << 15);
    return { transform: TRANSFORMS.split, blocks: tableOf(blocks), sumBy, fftSize, slowSize };
  }

  private gates(
    geometry: Geometry,
    fromM: number,
    toM: number,
    step: number,
    likeliestAcceleration: boolean,
  ): GateTables {
    const key = [geometry.elevationDeg, geometry.beamRad, fromM, toM, step, likeliestAcceleration].join();
    const known = this.gateSets.get(key);
    if (known) return known;
    const { stream, settings } = this;
    const sampleM = metresPerSample(stream);
    const firstDelay = Math.floor(fromM / sampleM);
    const count = Math.ceil((toM / sampleM - firstDelay) / step) + 1;
    const rangesM = Float64Array.from({ length: count }, (_, gate) => (firstDelay + gate * step) * sampleM);
    // Midway between two accelerations this far apart, an integration loses 1 dB; a brief crossing forgives more.
    const spacingAt = (rangeM: number): number => {
      const seconds = Math.min(settings.integration_s, 1.1 * crossingWidthS(geometry, { rangeM, velocityMS: 0 }));
      return likeliestAcceleration ? 1e6 : (2.06 * LIGHT_SPEED_M_S) / stream.centreFrequencyHz / seconds ** 2;
    };
    const accelerationMS2 = Float32Array.from(rangesM, (rangeM) =>
      circularAccelerationMS2(rangeM, geometry.elevationDeg),
    );
    const gates = {
      firstDelay,
      step,
      count,
      accelerationMS2,
      spacingMS2: Float32Array.from(rangesM, spacingAt),
      rateMS: Float32Array.from(rangesM, (rangeM) => fastestCircularRateMS(rangeM, geometry.elevationDeg)),
      steadyS: Float32Array.from(rangesM, (rangeM) => steadyS(geometry, rangeM)),
    };
    if (this.gateSets.size >= MAX_GATE_SETS) this.gateSets.clear();
    this.gateSets.set(key, gates);
    return gates;
  }
}
