// From a false alarm time to a threshold.
import { mean } from '../../base/numbers.js';
import { circularAccelerationMS2 } from '../../radar/orbit.js';
import { ACCELERATION_TOLERANCE } from '../../radar/orbit-spread.js';
import { thresholdFor, type SearchExtent } from '../../radar/statistics.js';
import type { SearchSettings } from '../settings.js';
import { usualWidthS } from './prior.js';
import type { Geometry } from './geometry.js';

/**
 * `refined` finds the top of each peak, so it meets more of them than the cells of Eq. 2.27 (with one gate for each baud).
 * By Rice's formula, each parameter of the fine search multiplies the peaks above a power P by a constant and √P. Those are
 * range, Doppler shift, velocity, time and acceleration. The scale is that formula's for the cells
 * that are searched, with what further spectral lines add.
 */
const PEAKS_PER_CELL = 0.6;

/** Most low peaks are not among the coarse cells that get a fine search. Fitted to rates measured in noise. */
const finelySearchedShare = (falseAlarmS: number): number => Math.exp(-2.3 * Math.max(1, falseAlarmS) ** -0.2);

/** The accelerations that a crossing tells apart, for each √P, as a mean over the ranges. */
function accelerationsOf(geometry: Geometry, wavelengthM: number): number {
  const { minRangeKm, maxRangeKm, elevationDeg } = geometry;
  const rangesM = [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => 1000 * (minRangeKm + share * (maxRangeKm - minRangeKm)));
  return mean(
    rangesM.map((rangeM) => {
      const spreadMS2 = 2 * ACCELERATION_TOLERANCE * circularAccelerationMS2(rangeM, elevationDeg);
      return (0.9 * spreadMS2 * usualWidthS(geometry, rangeM) ** 2) / wavelengthM;
    }),
  );
}

/** For `refined`, `extent.gates` counts bauds. */
export function searchThreshold(settings: SearchSettings, geometry: Geometry, extent: SearchExtent): number {
  if (settings.threshold !== undefined) return settings.threshold;
  const falseAlarmS = settings.false_alarm_h * 3600;
  if (settings.method !== 'refined') return thresholdFor({ ...extent, falseAlarmS });
  const accelerations = accelerationsOf(geometry, extent.wavelengthM);
  let threshold = 6;
  for (let round = 0; round < 10; round++) {
    const peaks = PEAKS_PER_CELL * finelySearchedShare(falseAlarmS) * threshold ** 4 * (1 + accelerations * threshold);
    threshold = Math.max(3, thresholdFor({ ...extent, falseAlarmS: falseAlarmS * peaks }));
  }
  return threshold;
}

export function thresholdAt(settings: SearchSettings, usual: number, rangeM: number): number {
  const zone = settings.range_thresholds.findLast(
    ({ from_km, to_km }) => rangeM >= from_km * 1000 && rangeM <= to_km * 1000,
  );
  return zone?.threshold ?? usual;
}
