// Holds an orbit's fit against a beam.
import type { Measurement } from '../measure/types.js';
import { dot, RADIANS_PER_DEGREE, type Beam } from '../radar/geodesy.js';
import type { BeamPath } from '../radar/lobe-fit.js';
import { fitOf, type Fit } from './fit.js';
import type { Orbit } from './orbit.js';
import { angleDeg } from './sight.js';

/** Of range and Doppler together, within `NEAR_WIDTHS` beam widths of the axis. */
const MAX_CHI_SQUARED = 16;
export const NEAR_WIDTHS = 1.5;
export const FAR_WIDTHS = 10;

export interface PlaceInBeam {
  readonly beamOffsetDeg: number;
  readonly path: BeamPath;
}

export type Match = Fit & PlaceInBeam;

export function placeInBeam(
  { sight, heading, rateDegS }: Pick<Fit, 'sight' | 'heading' | 'rateDegS'>,
  { axis }: Beam,
): PlaceInBeam {
  const beamOffsetDeg = angleDeg(sight, axis);
  const aheadDeg = Math.asin(dot(axis, heading)) / RADIANS_PER_DEGREE;
  const missDeg = Math.sqrt(Math.max(0, beamOffsetDeg ** 2 - aheadDeg ** 2));
  return { beamOffsetDeg, path: { missDeg, nearestS: aheadDeg / rateDegS, rateDegS } };
}

/** Whether an event is that of an object which is known to have crossed. Further off the axis it must fit better. */
export function matchOf(orbit: Orbit, measurement: Measurement, beam: Beam, widthDeg: number): Match | null {
  const fit = fitOf(orbit, { measurement, originM: beam.originM, timeMs: Date.parse(measurement.time) });
  if (!fit) return null;
  const match = { ...fit, ...placeInBeam(fit, beam) };
  const widths = match.beamOffsetDeg / widthDeg;
  const chiSquared = fit.left ** 2 + (fit.shiftS / fit.shiftDoubtS) ** 2;
  return widths <= FAR_WIDTHS && chiSquared * Math.max(1, widths / NEAR_WIDTHS) ** 2 <= MAX_CHI_SQUARED ? match : null;
}
