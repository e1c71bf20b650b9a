import { sum } from '../../base/numbers.js';
import type { ComparedCurve, Comparison, RadarFlux } from '../../campaign/flux/radar-flux.js';
import { poissonInterval } from '../../campaign/tally.js';
import type { Axis, Layer, Panel } from '../plots/types.js';
import type { ReportFigure } from './frame.js';
import { duration, significant } from './words.js';

export const FLUX_DEFINITION =
  'Flux is the number of objects of at least a true size whose path goes through the one-way half-power beam in a year, over the area of that cone’s side between two altitudes.';

const MODEL_NAMES = { sphere: 'as a sphere', sem: "by NASA's model" } as const;

const modelLine = (model: NonNullable<ComparedCurve['model']>, labelled: boolean): Layer => ({
  type: 'line',
  colour: 'red',
  label: labelled ? 'population' : undefined,
  x: model.map((point) => point.diameterCm),
  y: model.map((point) => point.value),
});

function curvePanel(
  { fromKm, toKm, visible, limitCm, points, model }: ComparedCurve,
  x: Axis,
  y: Axis,
  labelled: boolean,
): Panel {
  const [seen, bounds] = [points.filter(({ value }) => value > 0), points.filter(({ value }) => value === 0)];
  const column = (some: typeof points, key: 'diameterCm' | 'value' | 'low' | 'high'): number[] =>
    some.map((point) => point[key]);
  const blind = visible < 0.95 ? `, ${Math.round(100 - 100 * visible)} % blind` : '';
  const layers: Layer[] = [
    { type: 'zones', axis: 'x', intervals: [[x.min!, limitCm ?? x.max!]] },
    ...(model ? [modelLine(model, labelled)] : []),
    {
      type: 'points',
      colour: 'blue',
      label: model && labelled ? 'measured' : undefined,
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

/** `suffix` keeps the files of several surveys apart. */
export function fluxFigures({ survey, model, curves: windows, population }: RadarFlux, suffix: string): ReportFigure[] {
  const curves = windows.filter(({ points }) => points.length > 0);
  const where = `${duration(survey.watchedS)} watched, beam ${significant(survey.widthDeg)}° wide.`;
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
    // A model that is far too high must still show. One that dwindles away must not stretch the axis.
    const modelled = curves.flatMap(({ model }) => model?.find(({ diameterCm }) => diameterCm >= x.min)?.value || []);
    const modelTop = modelled.length > 0 ? [Math.max(...modelled)] : [];
    const y = {
      label: 'Flux (1/m²/year)',
      scale: 'log',
      min: Math.min(...fluxes, ...modelTop.map((top) => top / 10)) / 1.5,
      max: 1.5 * Math.max(...fluxes, ...modelTop),
    } as const;
    figures.push({
      name: `debris-flux${suffix}`,
      caption: 'Cumulative flux against true size, in windows of altitude.',
      figure: {
        title: 'cumulative flux against true size',
        notes: [
          `${where} ${FLUX_DEFINITION}`,
          'Bars are 68 % intervals, and a ring is an upper limit. Shaded sizes are below what the data supports.',
        ],
        panels: curves.map((curve, n) => curvePanel(curve, x, y, n === 0)),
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
        title: 'a population against the counts',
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
    beamwidth_deg: survey.widthDeg,
    watched_s: survey.watchedS,
    side_lobe_events: survey.sideLobeEvents,
    windows: curves.map(({ fromKm, toKm, visible, limitCm, points, model: modelled }) => ({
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
      model: modelled && modelled.map(({ diameterCm, value }) => ({ diameter_cm: diameterCm, per_m2_year: value })),
    })),
    population,
  };
}
