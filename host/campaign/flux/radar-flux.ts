// One radar's flux in windows of altitude, beside a population's.
import { sum } from '../../base/numbers.js';
import { CELL_KM, LEVELS } from './cells.js';
import { DIAMETERS_CM, fluxCurves, type FluxCurve } from './curves.js';
import { Sizes, YEAR_S, type SizeModel } from './estimate.js';
import type { OrbitClass } from './population.js';
import { predictCounts, predictedFlux, type Predicted } from './predict.js';
import type { Survey } from './survey.js';

const SIZE_BINS_PER_DECADE = 8;

/** A population's events beside the campaign's own, in bins. */
export interface Comparison {
  readonly edges: number[];
  readonly counted: number[];
  readonly predicted: number[];
}

export interface ComparedCurve extends FluxCurve {
  /** The population's flux in the same window, for each m² and year. Null without one. */
  readonly model: readonly { readonly diameterCm: number; readonly value: number }[] | null;
}

export interface RadarFlux {
  readonly survey: Survey;
  readonly model: SizeModel;
  readonly curves: readonly ComparedCurve[];
  readonly population: { readonly diameter_cm: Comparison; readonly altitude_km: Comparison } | null;
}

type Counts = ArrayLike<number | undefined>;

/** From the first to the last bin in which anything was counted, or more than a trace predicted. */
function compared(
  counted: Counts,
  predicted: Counts,
  binOf: (index: number) => number,
  edgeOf: (bin: number) => number,
): Comparison {
  const bins = new Map<number, [number, number]>();
  for (let index = 0; index < Math.max(counted.length, predicted.length); index++) {
    const [own, model] = bins.get(binOf(index)) ?? [0, 0];
    bins.set(binOf(index), [own + (counted[index] ?? 0), model + (predicted[index] ?? 0)]);
  }
  const trace = Math.min(0.05, 1e-3 * sum([...bins.values()].map(([, model]) => model)));
  const used = [...bins].flatMap(([bin, [own, model]]) => (own > 0 || model > trace ? [bin] : []));
  const shown = Array.from({ length: used.length && used.at(-1)! - used[0] + 1 }, (_, n) => used[0] + n);
  const column = (which: number): number[] => shown.map((bin) => bins.get(bin)?.[which] ?? 0);
  return { edges: [...shown, (used.at(-1) ?? 0) + 1].map(edgeOf), counted: column(0), predicted: column(1) };
}

/** At the sizes of the measured curve, and at the usual ones on either side of it. */
function modelCurve(sizes: Sizes, predicted: Predicted, { fromKm, toKm, points }: FluxCurve): ComparedCurve['model'] {
  const diametersCm = new Set([...DIAMETERS_CM, ...points.map((point) => point.diameterCm)]);
  return [...diametersCm]
    .sort((a, b) => a - b)
    .flatMap((diameterCm) => {
      const perM2S = predictedFlux(predicted, fromKm, toKm, sizes.levelOf(diameterCm));
      return perM2S === null ? [] : { diameterCm, value: YEAR_S * perM2S };
    });
}

export function radarFlux(
  survey: Survey,
  model: SizeModel,
  population: readonly OrbitClass[] | null,
  windowKm?: number,
): RadarFlux {
  const sizes = new Sizes(survey, model);
  const curves = fluxCurves(sizes, windowKm);
  if (!population || survey.aims.length === 0)
    return { survey, model, curves: curves.map((curve) => ({ ...curve, model: null })), population: null };
  const predicted = predictCounts(sizes, population);
  const { byLevel, byAltitude } = predicted;
  const sizeBins = Array.from({ length: LEVELS }, (_, level) =>
    Math.floor(SIZE_BINS_PER_DECADE * Math.log10(sizes.diameterCmAt(level + 0.5))),
  );
  const cells = Math.max(2, 2 * Math.ceil((survey.byAltitude.toKm - survey.byAltitude.fromKm) / CELL_KM / 80));
  return {
    survey,
    model,
    curves: curves.map((curve) => ({ ...curve, model: modelCurve(sizes, predicted, curve) })),
    population: {
      diameter_cm: compared(
        survey.aimedByLevel,
        byLevel,
        (level) => sizeBins[level],
        (bin) => 10 ** (bin / SIZE_BINS_PER_DECADE),
      ),
      altitude_km: compared(
        survey.aimedByAltitude,
        byAltitude,
        (index) => Math.floor(index / cells),
        (bin) => bin * cells * CELL_KM,
      ),
    },
  };
}
