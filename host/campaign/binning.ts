import type { Kind } from '../detect/types.js';
import { beamPoint } from '../radar/beam-point.js';
import { beamOf, RADIANS_PER_DEGREE } from '../radar/geodesy.js';
import { altitudeM } from '../radar/orbit.js';
import type { Exposure } from './exposure.js';
import type { Binning, Quantity } from './group.js';
import type { Interval } from './sky.js';
import { Bins } from './tally.js';

const TIME_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];
const CELLS = 110;

/** The least and greatest value of each quantity that any event has. */
export type Extents = Partial<Record<Quantity, Interval>>;

export const joined = (...intervals: (Interval | undefined)[]): Interval | undefined =>
  intervals.reduce((a, b) => (a && b ? [Math.min(a[0], b[0]), Math.max(a[1], b[1])] : (a ?? b)), undefined);

const widened = (limits: Interval | undefined, by: number): Interval | undefined =>
  limits && [limits[0] - by, limits[1] + by];

export function timeBinning([fromMs, toMs]: Interval, eventsInAPanel: number): { coarse: Bins; fine: Bins } {
  // With fewer than about ten events in a bin, a plot of rate shows only chance.
  const wantedS = (toMs - fromMs) / 1000 / Math.max(12, Math.min(180, eventsInAPanel / 10));
  const stepS = TIME_STEPS_S.find((step) => step >= wantedS) ?? 86_400 * Math.ceil(wantedS / 86_400);
  return { coarse: new Bins(fromMs, toMs, 1000 * stepS), fine: Bins.round(fromMs, toMs, 1.5 * CELLS, 10) };
}

/** No orbit reaches a latitude beyond its inclination. */
function inclinationBins({ outlooks }: Exposure): Bins | undefined {
  let leastDeg = Infinity;
  for (const { site, sky } of outlooks) {
    const beam = beamOf(site);
    if (!beam) continue;
    const [near, far] = sky.searchedKm.map(
      (km) => Math.asin(beamPoint(beam, 1000 * km).sinLatitude) / RADIANS_PER_DEGREE,
    );
    leastDeg = Math.min(leastDeg, near * far < 0 ? 0 : Math.min(Math.abs(near), Math.abs(far)));
  }
  return leastDeg < Infinity
    ? Bins.round(Math.max(0, leastDeg - 1), Math.min(180, 181 - leastDeg), CELLS, 0.25)
    : undefined;
}

/** The same bins serve every pointing, so that panels can be compared. */
export function chooseBinning(kind: Kind, extents: Extents, exposure: Exposure, eventsInAPanel: number): Binning {
  const count = eventsInAPanel < 300 ? 25 : 50;
  const linear = (limits: Interval | undefined, leastStep: number): Binning[Quantity] =>
    limits && { coarse: Bins.round(...limits, count, leastStep), fine: Bins.round(...limits, CELLS, leastStep / 4) };
  const log = (limits: Interval | undefined): Binning[Quantity] => {
    if (!limits) return undefined;
    const [least, greatest] = [Math.max(limits[0], 1e-9) / 1.2, Math.max(limits[1], 1e-9) * 1.2];
    const decades = Math.log10(greatest / least);
    const perDecade = [20, 10, 5, 2].find((bins) => bins * decades <= 1.4 * count) ?? 1;
    return {
      coarse: new Bins(least, greatest, 1 / perDecade, true),
      fine: new Bins(least, greatest, decades / CELLS, true),
    };
  };

  // All that was searched is shown, as to have seen nothing there is a result too. Bins leave out their upper edge.
  let [rangeKm, altitudeKm] = [extents.range_km, extents.altitude_km].map((km) =>
    widened(km, kind === 'meteor' ? 5 : 0),
  );
  for (const { sky, site } of kind === 'debris' ? exposure.outlooks : []) {
    const searchedKm: Interval = [sky.searchedKm[0], sky.searchedKm[1] - 1e-6];
    const [lowM, highM] = searchedKm.map((km) => altitudeM(site, km * 1000));
    rangeKm = joined(rangeKm, searchedKm);
    if (lowM !== null && highM !== null) altitudeKm = joined(altitudeKm, [lowM / 1000, highM / 1000]);
  }
  const velocity = linear(widened(extents.doppler_km_s, 0.2), 0.02);
  // A meteor's echo comes from its plasma, and says nothing of the grain's size.
  const diameter = kind === 'meteor' ? undefined : log(joined(extents.diameter_cm, extents.diameter_sem_cm));
  return {
    range_km: linear(rangeKm, 1),
    altitude_km: linear(altitudeKm, 1),
    doppler_km_s: velocity,
    // The slope of a faint, short track can be anything, and must not stretch the axis.
    range_rate_km_s: extents.range_rate_km_s && velocity,
    diameter_cm: diameter,
    diameter_sem_cm: diameter,
    rcs_min_cm2: log(extents.rcs_min_cm2),
    inclination_deg: kind === 'debris' ? inclinationBins(exposure) : undefined,
  };
}
