// The native addon, and the shapes that it takes and gives. native/kernel's headers say what each field means.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { InputError } from '../base/errors.js';
import { packagePath } from '../base/paths.js';

export interface KernelStream {
  readonly raw: Int32Array;
  readonly rawCapacity: number;
  readonly sent: Int32Array;
  readonly echo: Uint16Array;
  readonly gains: Float32Array;
  readonly capacity: number;
  readonly segment: number;
  readonly sampleRateHz: number;
  readonly centreFrequencyHz: number;
  /** Given if `echo` and `gains` are a copy of so many samples. Both are whole segments. */
  readonly copyFromSample?: number;
  readonly copyLength?: number;
}

export interface SegmentReport {
  readonly noisePower: number;
  readonly offsetI: number;
  readonly offsetQ: number;
  readonly recordedSamples: number;
  readonly clippedSamples: number;
  readonly spikeSamples: number;
  readonly interferenceSamples: number;
  readonly tonesHz: Float64Array;
  readonly windowEdges: Float64Array;
}

export interface Transmission {
  readonly pulses: Float64Array;
  readonly carriersHz: Float64Array;
  readonly carrierToleranceHz: number;
  readonly pulseSamples: number;
  readonly baudSamples: number;
  readonly slotSamples: number;
}

/** Half the echo's path, as a polynomial in the time of transmission about `sample`. */
export interface Track {
  readonly sample: number;
  readonly rangeM: number;
  readonly velocityMS: number;
  readonly accelerationMS2: number;
  readonly jerkMS3: number;
  readonly mirrored: boolean;
}

/** Pulses within `halfS` of the centre: weighted equally, or by a Gaussian beam if `widthS` is above zero. */
export interface Span {
  readonly centreSample: number;
  readonly halfS: number;
  readonly widthS: number;
}

export interface Probe {
  readonly dopplerHz?: number;
  readonly slopeMS?: number;
  readonly plain?: boolean;
  /** A third of the work where the bauds are long, for up to 0.7 dB of an echo. Noise reads the same. */
  readonly rough?: boolean;
  /** Only one pulse in so many is matched. */
  readonly every?: number;
}

export interface Box {
  readonly velocityMS: number;
  readonly lowMS2: number;
  readonly highMS2: number;
}

export interface Sums {
  readonly coherent: number;
  readonly perTrain: number;
  readonly perPulse: number;
  readonly pulses: number;
  readonly trains: number;
  readonly visible: number;
  readonly phaseFreedom: number;
}

export const TRANSFORMS = { concatenated: 0, split: 1, noncoherent: 2 } as const;

export interface Gates {
  readonly firstDelay: number;
  readonly step: number;
  readonly count: number;
  readonly accelerationMS2: Float32Array;
  readonly spacingMS2: Float32Array;
}

export interface OrbitPrior {
  readonly integrations: number;
  readonly integrationSamples: number;
  readonly rateMS: Float32Array;
  readonly steadyS: Float32Array;
  readonly extraRateMS: number;
  readonly leastRateMS: number;
  readonly below: number;
  readonly above: number;
  readonly thrift: number;
}

export interface CoarseSearch {
  readonly transform: number;
  readonly blocks: Float64Array;
  readonly centreSample: number;
  readonly gates: Gates;
  readonly accelerationTolerance: number;
  readonly maxOrbitRateMS: number;
  readonly minVisible: number;
  readonly maxDopplerHz: number;
  readonly sumBy: number;
  readonly fftSize: number;
  readonly slowSize: number;
  readonly slotSamples: number;
  readonly meanCarrierHz: number;
  readonly prior?: OrbitPrior;
  readonly maySign?: boolean;
  readonly wanted?: Int32Array;
}

export interface Crossings {
  readonly firstM: number;
  readonly stepM: number;
  readonly stepMS: number;
  readonly ranges: number;
  readonly speeds: number;
  readonly widthS: Float32Array;
  readonly jerkPerS2: Float32Array;
}

export interface Effort {
  readonly integrationS: number;
  readonly maxCandidates: number;
  readonly maxWidened: number;
  readonly maxHits: number;
  readonly cellFloor: number;
  readonly windowFloor: number;
  readonly hitFloor: number;
  readonly crossings: Crossings;
}

export interface Found {
  readonly track: Track;
  readonly span: Span;
  readonly coherent: boolean;
  readonly power: number;
  readonly score: number;
  readonly strength: number;
  /** The velocities of the echo's further spectral lines, less the track's, and the significance that each forfeits. */
  readonly linesMS: Float64Array;
  readonly lineCost: number;
}

export interface Outcome {
  readonly found: Found[];
  readonly profile: Float32Array;
  readonly visible: Float32Array;
  readonly searchedGates: number;
  readonly capped: boolean;
}

export interface SearchRequest {
  readonly stream: KernelStream;
  readonly sent: Transmission;
  readonly coarseSearches: readonly CoarseSearch[];
  readonly effort: Effort;
}

export interface MeteorPlan {
  readonly fromSample: number;
  readonly toSample: number;
  readonly stride: number;
  readonly firstDelay: number;
  readonly step: number;
  readonly gates: number;
  readonly sumBy: number;
  readonly fftSize: number;
  readonly followS: number;
  readonly minSpeedMS: number;
  readonly maxSpeedMS: number;
}

export interface Plane {
  readonly lags: Float64Array;
  readonly gates: number;
  readonly step: number;
  readonly sumBy: number;
  readonly fftSize: number;
}

interface Kernel {
  widestVectors(): string;
  /** Before the rings are first written. */
  prepareRings(stream: KernelStream): void;
  condition(stream: KernelStream, segment: number, txBitInverted: boolean, maxSpikeSamples: number): SegmentReport;
  /** From the segment that was conditioned last. Gives rows of native/kernel/condition.h's Layer. */
  removeLayers(stream: KernelStream, sent: Pick<Transmission, 'pulses'>, toleranceTurns: number): Float64Array;
  /** Takes the starts and ends of protection windows, and gives rows of native/kernel/pulses.h's SentPulse. */
  findPulses(
    stream: KernelStream,
    windows: { edges: Float64Array },
    around: SegmentReport,
    toleranceTurns: number,
  ): Float64Array;
  /** Queues for one of so many threads. The rings must not change within its reach until it has ended. */
  search(request: SearchRequest, threads: number): Promise<Outcome[]>;
  /** Queues likewise, and gives rows of native/kernel/meteors.h's MeteorHit. */
  findMeteors(
    request: { stream: KernelStream; sent: Transmission; plan: MeteorPlan },
    threads: number,
  ): Promise<Float64Array>;
  measure(stream: KernelStream, sent: Transmission, track: Track, span: Span, probe: Probe): Sums;
  series(stream: KernelStream, sent: Transmission, track: Track, span: Span, probe: Probe): Float64Array;
  settle(
    stream: KernelStream,
    sent: Transmission,
    track: Track,
    span: Span,
    probe: Probe,
    box: Box,
    zooms: number,
  ): Track;
  /** Changes the stream, which must be a copy. */
  cancel(stream: KernelStream, sent: Transmission, track: Track, span: Span, thorough: boolean): void;
  /** Gives rows of native/kernel/points.h's PlanePeak. */
  strongestPoints(stream: KernelStream, sent: Transmission, track: Track, span: Span, plane: Plane): Float64Array;
}

const SETS = process.arch === 'arm64' ? ['base', 'dotprod'] : ['base', 'ssse3', 'avx2', 'avx512'];
const NARROWEST: Readonly<Record<string, string>> = { arm64: 'neon', x64: 'sse2' };

function loadSet(set: string): Kernel {
  const path = packagePath(`native/build/${process.arch}/${set}.node`);
  if (!existsSync(path)) throw new Error(`The native kernel is not built (${path} is missing). Run: npm run build`);
  return createRequire(import.meta.url)(path) as Kernel;
}

/** The instruction sets that this processor runs, narrowest first. */
export function instructionSets(): string[] {
  const widest = SETS.indexOf(loadSet('base').widestVectors());
  return [NARROWEST[process.arch] ?? 'generic', ...SETS.slice(1, widest + 1)];
}

/** The widest, unless SHARDWATCH_SIMD names another. */
export function instructionSet(): string {
  const sets = instructionSets();
  const asked = process.env.SHARDWATCH_SIMD || sets[sets.length - 1];
  if (sets.includes(asked)) return asked;
  throw new InputError(
    `This processor cannot run SHARDWATCH_SIMD=${asked}`,
    `Unset it, or choose from ${sets.join(', ')}.`,
  );
}

let loaded: Kernel | undefined;

export function kernel(): Kernel {
  return (loaded ??= loadSet(SETS[instructionSets().indexOf(instructionSet())]));
}
