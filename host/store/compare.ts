import { rounded } from '../base/numbers.js';
import type { Measurement } from '../measure/types.js';
import { missOf, motionOf } from '../radar/radial-motion.js';
import { timeMsOf } from './event-keys.js';

/** Wide enough for the FMF's velocity bias and for a non-coherent search's coarse Doppler bins. */
const TOLERANCE = {
  debris: { rangeKm: 5, dopplerKmS: 1, timeS: 0.5 },
  meteor: { rangeKm: 3, dopplerKmS: 10, timeS: 0.05 },
};

/** The second measurement less the first. Range and velocity are compared at the second one's time. */
export interface Difference {
  readonly time_s: number;
  readonly range_km: number;
  readonly doppler_km_s: number;
  /** Of the ratios squared. */
  readonly ratio_db: number;
}

export function differenceOf(first: Measurement, second: Measurement): Difference {
  const timeS = (timeMsOf(second) - timeMsOf(first)) / 1000;
  const miss = missOf(motionOf(first), motionOf(second), timeS);
  return {
    time_s: rounded(timeS, 6),
    range_km: rounded(miss.rangeM / 1000, 6),
    doppler_km_s: rounded(miss.velocityMS / 1000, 6),
    ratio_db: rounded(20 * Math.log10(second.ratio / first.ratio), 6),
  };
}

/** The candidate that is the same crossing as the event, or null. */
export function sameCrossing<Other extends Measurement>(
  event: Measurement,
  candidates: readonly Other[],
): Other | null {
  const tolerance = TOLERANCE[event.kind];
  const distances = candidates.map((other) => {
    if (other.kind !== event.kind) return Infinity;
    const { time_s, range_km, doppler_km_s } = differenceOf(event, other);
    const reachS = tolerance.timeS + (event.duration_s + other.duration_s) / 2;
    return Math.hypot(time_s / reachS, range_km / tolerance.rangeKm, doppler_km_s / tolerance.dopplerKmS);
  });
  const least = Math.min(...distances);
  return least <= 1 ? candidates[distances.indexOf(least)] : null;
}
