import { scaledBy, Window, YEAR_S, type Estimate, type Sizes } from './estimate.js';

/** By default there are no more windows than this, each a multiple of that wide. */
const [MAX_WINDOWS, WINDOW_KM] = [12, 200];
export const DIAMETERS_CM = [0.1, 1, 10, 100].flatMap((decade) =>
  [1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8].map((cm) => Number((cm * decade).toPrecision(3))),
);

export interface FluxCurve {
  readonly fromKm: number;
  readonly toKm: number;
  readonly visible: number;
  readonly limitCm: number | null;
  /** For each m² and year. They run from the limit to the first size with no event. */
  readonly points: readonly (Estimate & { readonly diameterCm: number })[];
}

/** Cumulative flux against size, in each window of altitude that was searched. */
export function fluxCurves(sizes: Sizes, windowKm?: number): FluxCurve[] {
  const { fromKm, toKm } = sizes.survey.byAltitude;
  const stepKm = windowKm ?? WINDOW_KM * Math.ceil((toKm - fromKm) / WINDOW_KM / MAX_WINDOWS);
  const curves: FluxCurve[] = [];
  for (let lowKm = stepKm * Math.floor(fromKm / stepKm); lowKm < toKm; lowKm += stepKm) {
    const window = new Window(sizes, 'altitude', lowKm, lowKm + stepKm);
    if (window.toKm - window.fromKm < Math.min(stepKm, toKm - fromKm) / 5) continue;
    const { visible, limitCm } = window;
    const points: FluxCurve['points'][number][] = [];
    for (const diameterCm of limitCm === null ? [] : [limitCm, ...DIAMETERS_CM.filter((cm) => cm > 1.05 * limitCm)]) {
      points.push({ diameterCm, ...scaledBy(window.over(diameterCm), YEAR_S)! });
      if (points.at(-1)!.value === 0) break;
    }
    curves.push({ fromKm: window.fromKm, toKm: window.toKm, visible, limitCm, points });
  }
  return curves;
}
