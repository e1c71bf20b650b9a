import type { Site } from '../radar/site.js';
import type { Timing } from '../radar/timing.js';
import type { Body, BodyDraw } from './body.js';
import type { Path } from './path.js';
import type { OrbitShape } from './population.js';

/** All one way. The echo keeps its mean power. */
export interface Scintillation {
  /** The deviation of the power over its mean. */
  readonly s4: number;
  /** RMS. Default: the value of `s4`. */
  readonly phaseRad?: number;
  /** Faster changes of power than this are rare. Default 3. */
  readonly cornerHz?: number;
}

/** One beam crossing. Give one of the five strengths. */
export interface Target {
  readonly kind?: 'debris' | 'meteor' | 'aircraft';
  /** When it is nearest to the beam's axis: the time at the target, from the first sample. */
  readonly timeS: number;
  readonly rangeKm: number;
  /** Positive away. Default 0. */
  readonly dopplerKmS?: number;
  /** Default: a circular orbit's at the zenith, or 0 for a meteor. */
  readonly accelerationMS2?: number;
  readonly jerkMS3?: number;
  /** Between the half-power points of the echo. Default: 0.8 s for each 1000 km, or 0.04 s for a meteor. */
  readonly widthS?: number;
  /** The ENR of 0.3 s of pulses at the peak amplitude, as sampled, before any echo is lost to a protection window. */
  readonly enrDb?: number;
  /** The same for one pulse, which suits meteors. */
  readonly pulseEnrDb?: number;
  /** The whole crossing's energy over the noise density: `enrDb` times 1.064 half-power widths over 0.3 s. */
  readonly energyDb?: number;
  /** These two need the scene's `site`. The echo is weaker off the axis. */
  readonly rcsCm2?: number;
  readonly diameterCm?: number;
  /** With a path, the motion is the path's, and the width follows from the scene's antenna and pointing. */
  readonly path?: Path;
  /** Default: a steady point. */
  readonly body?: Body;
  readonly scintillation?: Scintillation;
  readonly noradId?: number;
}

/** Targets that arrive at random, for as long as the stream lasts. */
export interface Traffic {
  readonly debrisPerHour?: number;
  readonly meteorsPerHour?: number;
  /** Limits of the debris' `enrDb`. Default 22 to 36. */
  readonly enrDb?: readonly [number, number];
  /** Limits of its `energyDb`, in place of that. Only with `orbits`. */
  readonly energyDb?: readonly [number, number];
  /** Whether debris may lie in a blind zone. */
  readonly anyRange?: boolean;
  /** With this, debris is in orbit and crosses the antenna's pattern. */
  readonly orbits?: CrossingDraw;
}

/** How the crossings of objects in orbit are drawn. */
export interface CrossingDraw {
  /** Default 200 to 5000. */
  readonly rangeKm?: readonly [number, number];
  /** Whether the whole echo must clear the protection windows. Where no range allows that, the best of many is taken. */
  readonly clear?: boolean;
  /** Paths pass the axis evenly within this angle. Default: the edge of the one-way half-power beam. */
  readonly maxMissDeg?: number;
  /** Default: steady points. */
  readonly body?: BodyDraw;
  readonly scintillation?: Scintillation;
  /** Default: a generated population, like the catalogue's. */
  readonly population?: readonly OrbitShape[];
}

/** A stretch of time, which comes again `everyS` if that is given. */
export interface Span {
  readonly fromS: number;
  readonly lengthS: number;
  readonly everyS?: number;
}

export interface Step extends Span {
  readonly db: number;
}

/** Scatterers spread over range: the ionosphere, the ground or a meteor's trail. */
export interface Layer {
  readonly fromKm: number;
  readonly toKm: number;
  /** The power of one pulse's echo at its strongest, over the noise. */
  readonly snrDb: number;
  /** How long the scatterers keep their phases; 0 for no longer than a pulse. */
  readonly coherenceS: number;
  /** RMS velocity. */
  readonly spreadMS: number;
  /** For a layer of a few kilometres, whose echo must be exact to be of use. */
  readonly thin?: boolean;
  /** A thin layer's drift, positive away. It shifts the spectrum, and the layer stays where it is. */
  readonly velocityMS?: number;
  /** Default: always. */
  readonly during?: Span;
}

export interface OtherRadar {
  readonly periodUs: number;
  readonly pulseUs: number;
  /** Of a sample within a pulse, before the receiver's boxcar. */
  readonly snrDb: number;
  /** Default 0. */
  readonly carrierHz?: number;
  /** A random binary code of so many bauds, or a chirp this wide. Default: neither. */
  readonly bauds?: number;
  readonly chirpHz?: number;
  /** Each pulse is late by up to this. */
  readonly jitterUs?: number;
  /** Default: always. */
  readonly during?: Span;
}

export interface Disturbances {
  readonly layers?: readonly Layer[];
  /** Meteors that slow down as they cross the antenna's pattern. They are in the truth. */
  readonly headEchoesPerHour?: number;
  /** They are not in the truth. */
  readonly aircraftPerHour?: number;
  /** Of all debris that has none of its own. */
  readonly scintillation?: Scintillation;
  /** Noise injected just before each protection window; `db` is the total over the usual noise. */
  readonly calibration?: { readonly lengthUs: number; readonly db: number };
  /** Single samples, of 1000 to 30 000 counts. */
  readonly spikesPerS?: number;
  readonly carriers?: readonly { readonly frequencyHz: number; readonly snrDb: number }[];
  readonly otherRadars?: readonly OtherRadar[];
  /** I and Q, in counts. */
  readonly dcOffset?: readonly [number, number];
  /** Of the whole receiver. A step of 60 dB drives the noise itself into clipping. */
  readonly gainSteps?: readonly Step[];
  /** I and Q saturate here. Default 32767. */
  readonly clipCounts?: number;
  /** Of the transmitter, and so of its sample and its echoes. At −Infinity it is off, but the TX bit goes on. */
  readonly powerSteps?: readonly Step[];
  /** No pulses and no TX bit. */
  readonly stops?: readonly Span[];
  /** Samples that never arrive. */
  readonly gaps?: readonly Span[];
}

export interface Scene {
  /** From `loadExperiment`, or a changed copy of one: other carriers, uneven periods, fewer codes. */
  readonly experiment: Timing;
  /** Later experiments. They keep the first one's sample rate and centre frequency. */
  readonly changes?: readonly { readonly atS: number; readonly experiment: Timing }[];
  /** Without it the stream is live, and has no end. */
  readonly durationS?: number;
  /** A whole number. Default 1. */
  readonly seed?: number;
  /** Default: 2025-01-01. */
  readonly startUtcNs?: bigint;
  readonly site?: Site;
  /** In time order. From `atS` the antenna turns evenly for `slewS`, by default 0, to a new pointing. */
  readonly pointings?: readonly {
    readonly atS: number;
    readonly azimuthDeg: number;
    readonly elevationDeg: number;
    readonly slewS?: number;
  }[];
  /** What targets with a path cross. Default: a dish with the site's beam width, or else with its gain. */
  readonly antenna?: {
    /** One way, between the half-power points. */
    readonly widthDeg?: number;
    /** The same in elevation, for an oval beam. */
    readonly heightDeg?: number;
    /** A measured pattern in place of a dish's: degrees off the axis, and one-way dB from the gain there. */
    readonly pattern?: readonly (readonly [number, number])[];
  };
  /** The ionosphere's vertical content, which delays echoes. */
  readonly tecTecu?: number;
  /** Faults of the radar. The truth is free of them. */
  readonly biases?: {
    /** The antenna points this much further than the radar says. */
    readonly azimuthDeg?: number;
    readonly elevationDeg?: number;
    /** Echoes seem this much further away. */
    readonly rangeM?: number;
    /** The stream's clock, which the truth also goes by, is this far ahead. Only catalogued objects show it. */
    readonly clockS?: number;
  };
  readonly targets?: readonly Target[];
  readonly traffic?: Traffic;
  readonly disturbances?: Disturbances;
  /** For targets with no path: a beam whose first side lobe is 35 dB down both ways, in place of a Gaussian one. */
  readonly sideLobes?: boolean;
  /** Each cycle of pulses starts late by a random time up to this. */
  readonly jitterUs?: number;
  /** The transmission sample's power over the noise, before the boxcar. Default 30. */
  readonly txToNoiseDb?: number;
  readonly mirrored?: boolean;
  readonly invertedBit?: boolean;
  /** Leaves the noise out; every other level stays as it was. */
  readonly noiseless?: boolean;
}

/** RMS noise of I, and of Q, in counts. */
export const NOISE_COUNTS = 24;

/** The complex amplitude, in counts, of a signal at this power over the noise. */
export const countsAt = (snrDb: number): number => NOISE_COUNTS * Math.SQRT2 * 10 ** (snrDb / 20);

export const startOf = (scene: Scene): bigint => scene.startUtcNs ?? 1_735_689_600_000_000_000n;

const DRAWS = [
  'noise',
  'code',
  'timing',
  'spikes',
  'layer',
  'drift',
  'debris',
  'meteor',
  'spread',
  'scintillation',
  'head-echo',
  'aircraft',
  'body',
  'profile',
  'other-radar',
] as const;

/** The first keys of a `Random`, which keep each use of chance apart from the others. */
export const drawKeys = (scene: Scene, use: (typeof DRAWS)[number]): number[] => [scene.seed ?? 1, DRAWS.indexOf(use)];

/** The times that a span comes, as far as they touch an interval. */
export function occurrences(span: Span, fromS: number, toS: number): [number, number][] {
  const { everyS, lengthS } = span;
  const found: [number, number][] = [];
  for (let n = everyS ? Math.max(0, Math.floor((fromS - span.fromS - lengthS) / everyS)) : 0; ; n++) {
    const startS = span.fromS + n * (everyS ?? 0);
    if (startS > toS) break;
    if (startS + lengthS > fromS) found.push([startS, startS + lengthS]);
    if (!everyS) break;
  }
  return found;
}

export const covers = (span: Span, timeS: number): boolean => occurrences(span, timeS, timeS).length > 0;

/** The amplitude factor of all the steps in force. */
export function levelAt(steps: readonly Step[] | undefined, timeS: number): number {
  return steps?.reduce((level, step) => (covers(step, timeS) ? level * 10 ** (step.db / 20) : level), 1) ?? 1;
}

export function experimentAt(scene: Scene, timeS: number): Timing {
  const past = (scene.changes ?? []).filter((change) => change.atS <= timeS).sort((a, b) => b.atS - a.atS);
  const { sample_rate_hz, centre_frequency_hz } = scene.experiment;
  return { ...(past[0] ?? scene).experiment, sample_rate_hz, centre_frequency_hz };
}
