// Whether two echoes are one object, seen through two lobes of the antenna or fitted twice.
import { clamp } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import type { Geometry } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import type { Fit } from '../measure/fit.js';
import { ACCELERATION_DOUBT } from '../radar/orbit-spread.js';
import { orbitAt, orbitScaleAt } from '../measure/orbit-prior.js';
import { trackAbout, type Stretch, type View } from '../measure/view.js';
import { missOf } from '../radar/radial-motion.js';

/** Longer than a satellite takes from one lobe of a UHF antenna to the next stronger one. */
export const LINK_S = 6;
/** Lower frequencies have wider beams. Every event waits this long, so it grows only to twice as much. */
export const linkSAt = (frequencyHz: number): number => LINK_S * clamp(Math.sqrt(900e6 / frequencyHz), 1, 2);

/** Of up to three degrees of freedom. The errors have heavier tails than a Gaussian's, which would pass it once in 10⁷. */
export const MOST_CHI_SQUARED = 36;
/** A hit that agrees less well than this is worth a fit, which may tell it apart. */
export const MOST_ROUGH_CHI_SQUARED = 12;
/** As unlikely as a fit that is sure of a wrong velocity alias, and what each further alias adds to that. */
const SLIP_CHI_SQUARED = { first: 18, further: 6 } as const;
/** A slipped fit meets the true track about this far from its own centre. */
const SLIP_MEETS_S = 0.25;
/** A faint fit follows one spectral line of a spinning body, which may be this far from the centre's. */
const LINE_M_S = 20;

/** Shares of an acceleration. A fit that is less sure of it may be far off, and two lobes of a tumbler differ by the floor. */
const ACCELERATION = { sure: 0.01, floor: 0.015 } as const;

/** A track and its standard errors. */
export interface Sighting {
  readonly track: Track;
  readonly rangeErrorM: number;
  readonly velocityErrorMS: number;
  readonly accelerationErrorMS2: number;
  /** RMS, of the velocities of its parts. */
  readonly spreadMS: number;
  /** The offsets in range, zero among them, at which it matches as well. */
  readonly aliasesM: readonly number[];
  /** The velocity by which a fit may have slipped, since the pulses' phases repeat with it. */
  readonly aliasMS: number;
}

export function sightingOf({ aliasMS }: View, fit: Fit, geometry: Geometry, aliasesM: readonly number[]): Sighting {
  const { track, rangeErrorM, velocityErrorMS } = fit;
  const accelerationErrorMS2 = fit.accelerationErrorMS2 ?? ACCELERATION_DOUBT * orbitScaleAt(geometry, track);
  const spreadMS = fit.fluctuation ? Math.max(fit.fluctuation.spreadMS, fit.coherent ? LINE_M_S : 0) : 0;
  return { track, rangeErrorM, velocityErrorMS, accelerationErrorMS2, spreadMS, aliasesM, aliasMS };
}

/** What the search alone knows of an echo.  */
export function roughSightingOf(view: View, { track, span, power, geometry }: Trace, path = track): Sighting {
  const cells = 0.5 / Math.sqrt(Math.max(1, power)) + 0.02;
  const there = view.about(path, span.centreSample);
  return {
    track: { ...there, accelerationMS2: orbitAt(geometry, there), jerkMS3: 0 },
    rangeErrorM: cells * view.baudM,
    velocityErrorMS: (cells * view.resolutionMS) / 2,
    accelerationErrorMS2: ACCELERATION_DOUBT * orbitScaleAt(geometry, there),
    spreadMS: LINE_M_S / 2,
    aliasesM: [0],
    aliasMS: view.aliasMS,
  };
}

/** Whether a hit lies in the same cell as a track, at one of these offsets in range, within that track's span. */
export function liesOn(view: View, { track, span }: Stretch, hit: Trace, aliasesM: readonly number[] = [0]): boolean {
  const [own, there] = [hit.track, track].map((one) => view.about(one, hit.span.centreSample));
  return (
    Math.abs(hit.span.centreSample - span.centreSample) < span.halfS * view.stream.sampleRateHz &&
    aliasesM.some((byM) => Math.abs(own.rangeM - there.rangeM - byM) < (view.baudM + view.sampleM) / 2) &&
    Math.abs(own.velocityMS * view.hzPerMS(own) - there.velocityMS * view.hzPerMS(there)) < view.resolutionHz / 2
  );
}

/** χ² of the difference in acceleration, or zero unless both are sure of theirs. */
export function inAcceleration(a: Sighting, b: Sighting, sampleRateHz: number): number {
  const thereMS2 = trackAbout(a.track, b.track.sample, sampleRateHz).accelerationMS2;
  if (!(Math.max(a.accelerationErrorMS2, b.accelerationErrorMS2) < ACCELERATION.sure * Math.abs(thereMS2))) return 0;
  return ((b.track.accelerationMS2 - thereMS2) / (ACCELERATION.floor * thereMS2)) ** 2;
}

/** χ² of the difference in range, velocity and acceleration, if both are on one path. `couplingS` is a chirp's, or zero. */
export function chiSquaredOf(a: Sighting, b: Sighting, sampleRateHz: number, couplingS = 0): number {
  const [surer, other] = a.accelerationErrorMS2 <= b.accelerationErrorMS2 ? [a, b] : [b, a];
  const apartS = (other.track.sample - surer.track.sample) / sampleRateHz;
  // A faint echo in a mirrored stream does not know that it is mirrored.
  const velocityMS = (other.track.mirrored === surer.track.mirrored ? 1 : -1) * other.track.velocityMS;
  const miss = missOf(surer.track, { ...other.track, velocityMS }, apartS);
  const driftMS = surer.accelerationErrorMS2 * apartS;
  const errorMS = Math.hypot(a.velocityErrorMS, b.velocityErrorMS, a.spreadMS, b.spreadMS, driftMS);
  const walkM = Math.hypot(surer.velocityErrorMS, driftMS / 2) * apartS;
  const errorM = Math.hypot(a.rangeErrorM, b.rangeErrorM, walkM, couplingS * errorMS);
  const offsetsM = [...surer.aliasesM, ...other.aliasesM.map((byM) => -byM)];
  const inRange = (offM: number, doubtM = 0): number =>
    Math.min(...offsetsM.map((byM) => ((offM - byM) / Math.hypot(errorM, doubtM)) ** 2));
  const slips = Math.max(1, Math.round(Math.abs(miss.velocityMS) / a.aliasMS));
  const slipped =
    SLIP_CHI_SQUARED.first +
    SLIP_CHI_SQUARED.further * (slips - 1) +
    ((Math.abs(miss.velocityMS) - slips * a.aliasMS) / errorMS) ** 2;
  // Either of the two may have slipped, and the range has followed the other's velocity.
  const rangeIfSlipped = Math.min(
    ...[0, apartS].map((s) => inRange(miss.rangeM - miss.velocityMS * s, miss.velocityMS * SLIP_MEETS_S)),
  );
  const inStep = (miss.velocityMS / errorMS) ** 2 + inRange(miss.rangeM);
  return Math.min(inStep, slipped + rangeIfSlipped) + inAcceleration(surer, other, sampleRateHz);
}
