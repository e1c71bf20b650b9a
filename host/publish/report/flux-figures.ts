import { sum } from '../../base/numbers.js';
import { CELL_KM, LEVELS } from '../../campaign/flux/cells.js';
import { fluxCurves, Sizes, type FluxCurve, type SizeModel } from '../../campaign/flux/estimate.js';
import type { OrbitClass } from '../../campaign/flux/population.js';
import { predictCounts } from '../../campaign/flux/predict.js';
import type { Survey } from '../../campaign/flux/survey.js';
import { poissonInterval } from '../../campaign/tally.js';
import type { Axis, Layer, Panel } from '../plots/types.js';
import type { ReportFigure } from './figures.js';
import { duration, significant } from './words.js';

export const FLUX_DEFINITION =
  'Flux is the number of objects of at least a true size whose path goes through the one-way half-power beam in a year, over the area of that cone’s side between two altitudes.';

const MODEL_NAMES = { sphere: 'as a sphere', sem: "by NASA's model" } as const;
const SIZE_BINS_PER_DECADE = 8;

/** A population's events beside the campaign's own, in bins. */
interface Comparison {
  readonly edges: number[];
  readonly counted: number[];
  readonly predicted: number[];
}

export interface RadarFlux {
  readonly survey: Survey;
  readonly model: SizeModel;
  readonly curves: readonly FluxCurve[];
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

export function radarFlux(survey: Survey, model: SizeModel, population: readonly OrbitClass[] | null): RadarFlux {
  const sizes = new Sizes(survey, model);
  const flux = { survey, model, curves: fluxCurves(sizes), population: null };
  if (!population || survey.aims.length === 0) return flux;
  const { byLevel, byAltitude } = predictCounts(sizes, population);
  const sizeBins = Array.from({ length: LEVELS }, (_, level) =>
    Math.floor(SIZE_BINS_PER_DECADE * Math.log10(sizes.diameterCmAt(level + 0.5))),
  );
  const cells = Math.max(2, 2 * Math.ceil((survey.byAltitude.toKm - survey.byAltitude.fromKm) / CELL_KM / 80));
  return {
    ...flux,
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

function curvePanel({ fromKm, toKm, visible, limitCm, points }: FluxCurve, x: Axis, y: Axis): Panel {
  const [seen, bounds] = [points.filter(({ value }) => value > 0), points.filter(({ value }) => value === 0)];
  const column = (some: typeof points, key: 'diameterCm' | 'value' | 'low' | 'high'): number[] =>
    some.map((point) => point[key]);
  const blind = visible < 0.95 ? `, ${Math.round(100 - 100 * visible)} % blind` : '';
  const layers: Layer[] = [
    { type: 'zones', axis: 'x', intervals: [[x.min!, limitCm ?? x.max!]] },
    {
      type: 'points',
      colour: 'blue',
      x: column(seen, 'diameterCm'),
      y: column(seen, 'value'),
      low: column(seen, 'low'),
      high: column(seen, 'high'),
    },
    { type: 'points', colour: 'grey', rings: true, x: column(bounds, 'diameterCm'), y: column(bounds, 'high') },
  ];
  return { title: `${Math.round(fromKm)} to ${Math.round(toKm)} km${blind}`, x, y, layers };
}

function comparisonPanel({ edges, counted, predicted }: Comparison, x: Axis): Panel {
  const log = x.scale === 'log';
  const middles = counted.map((_, n) => (log ? Math.sqrt(edges[n] * edges[n + 1]) : (edges[n] + edges[n + 1]) / 2));
  const [low, high] = [0, 1].map((end) => counted.map((count) => poissonInterval(count)[end]));
  return {
    x,
    y: log ? { label: 'Events', scale: 'log' } : { label: 'Events', min: 0 },
    layers: [
      {
        type: 'histogram',
        outline: true,
        colour: 'red',
        label: 'predicted',
        edges,
        y: predicted.map((count) => (log && count < 0.01 ? null : count)),
      },
      { type: 'points', colour: 'blue', label: 'counted', x: middles, y: counted, low, high },
    ],
  };
}

/** `suffix` keeps the files of several radars apart. */
export function fluxFigures({ survey, model, curves, population }: RadarFlux, suffix: string): ReportFigure[] {
  const where = `${survey.site ?? 'Unnamed site'}, ${duration(survey.watchedS)} watched, beam ${significant(survey.pattern.widthDeg)}° wide.`;
  const figures: ReportFigure[] = [];
  const points = curves.flatMap((curve) => curve.points);
  if (points.length > 0) {
    const [diametersCm, fluxes] = [
      points.map((point) => point.diameterCm),
      points.flatMap(({ low, high }) => (low > 0 ? [low, high] : [high])),
    ];
    const x = {
      label: `True diameter, ${MODEL_NAMES[model]} (cm)`,
      scale: 'log',
      min: Math.min(...diametersCm) / 1.3,
      max: 1.3 * Math.max(...diametersCm),
    } as const;
    const y = {
      label: 'Flux (1/m²/year)',
      scale: 'log',
      min: Math.min(...fluxes) / 1.5,
      max: 1.5 * Math.max(...fluxes),
    } as const;
    figures.push({
      name: `debris-flux${suffix}`,
      caption: 'Cumulative flux against true size, in windows of altitude.',
      figure: {
        title: 'Debris: cumulative flux against true size',
        notes: [
          `${where} ${FLUX_DEFINITION}`,
          'Bars are 68 % intervals, and a ring is an upper limit. Shaded sizes are below what the data supports.',
        ],
        panels: curves.map((curve) => curvePanel(curve, x, y)),
        columns: curves.length > 4 ? 3 : 2,
        widthPx: curves.length > 1 ? 1080 : 560,
      },
    });
  }
  if (population) {
    const { diameter_cm: bySize, altitude_km: byAltitude } = population;
    figures.push({
      name: `debris-population${suffix}`,
      caption: 'What the given population should have given, over what was counted. Side lobes are in both.',
      figure: {
        title: 'Debris: a population against the counts',
        notes: [
          `${where} Predicted ${significant(sum(bySize.predicted))} events; counted ${sum(bySize.counted).toLocaleString('en')}. Bars are 68 % Poisson intervals.`,
        ],
        panels: [
          comparisonPanel(bySize, { label: `Apparent diameter, ${MODEL_NAMES[model]} (cm)`, scale: 'log' }),
          comparisonPanel(byAltitude, { label: 'Altitude (km)' }),
        ],
        columns: 2,
        widthPx: 1080,
      },
    });
  }
  return figures;
}

export function fluxNumbers({ survey, model, curves, population }: RadarFlux): object {
  return {
    site: survey.site,
    size_model: model,
    beamwidth_deg: survey.pattern.widthDeg,
    watched_s: survey.watchedS,
    side_lobe_events: survey.sideLobeEvents,
    windows: curves.map(({ fromKm, toKm, visible, limitCm, points }) => ({
      from_km: fromKm,
      to_km: toKm,
      visible_share: visible,
      limit_diameter_cm: limitCm,
      sizes: points.map(({ diameterCm, value, low, high, events }) => ({
        diameter_cm: diameterCm,
        per_m2_year: value,
        low,
        high,
        events,
      })),
    })),
    population,
  };
}
