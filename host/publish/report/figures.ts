import type { Distribution, Quantity } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import type { PowerSeries } from '../../campaign/timeline.js';
import type { Axis, Layer, Panel } from '../plots/types.js';
import { frame, groupsOf, zones, type ReportFigure } from './frame.js';
import { inclinationFigure, scatterFigure } from './scatter-figures.js';
import { counted, duration, pointingName, QUANTITY_NAMES, significant } from './words.js';

function rateSeries({ rates }: Distribution): {
  y: (number | null)[];
  low: (number | null)[];
  high: (number | null)[];
} {
  const column = (key: 'per_hour' | 'low' | 'high'): (number | null)[] => rates.map((rate) => rate && rate[key]);
  return { y: column('per_hour'), low: column('low'), high: column('high') };
}

const highest = (values: readonly (number | null)[]): number => values.reduce<number>((a, b) => Math.max(a, b ?? 0), 0);

const corrections = ({ kind }: KindStatistics): string =>
  `Corrected for live time${kind === 'debris' ? ' and blind zones' : ''}; bars are 68 % Poisson intervals.`;

/** The samples' level has no calibration of its own, so it is scaled to the mean of the reported power. */
function powerPanel(power: readonly PowerSeries[], edges: readonly number[], x: Axis): Panel {
  const reported = power.filter((series) => highest(series.reported_mw) > 0);
  const layers = (reported.length > 0 ? reported : power).flatMap(({ reported_mw: reportedMw, sampled }): Layer[] => {
    const both = sampled.flatMap((level, bin) =>
      level === null || reportedMw[bin] === null ? [] : [[level, reportedMw[bin]]],
    );
    const sum = (column: number): number => both.reduce((total, pair) => total + pair[column], 0);
    const scale = reported.length > 0 ? sum(1) / sum(0) : 1 / highest(sampled);
    const centres = sampled.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2);
    const steps = {
      x: reportedMw.flatMap((_, bin) => [edges[bin], edges[bin + 1]]),
      y: reportedMw.flatMap((mw) => [mw, mw]),
    };
    const told: Layer = { type: 'line', ...steps, label: 'as given' };
    const measured: Layer = {
      type: 'points',
      x: centres,
      y: sampled.map((level) => level && level * scale),
      label: 'from its samples',
    };
    return reported.length > 0 ? [told, measured] : [measured];
  });
  return {
    title: 'Transmitter',
    heightPx: 90,
    x,
    y: { label: reported.length > 0 ? 'Power (MW)' : 'Relative power', min: 0 },
    layers,
  };
}

/** Figs. 23(a), 25(a), 29 and 38(a). */
function rateFigure(statistics: KindStatistics): ReportFigure {
  const { edges, live_s: liveS } = statistics.all.distribution('time_ms') as Distribution;
  const x = { ...QUANTITY_NAMES.time_ms, min: edges[0], max: edges.at(-1) };
  const stepS = (edges[1] - edges[0]) / 1000;
  const centres = liveS.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2);
  const groups = groupsOf(statistics);
  const panels = groups.map((group, i): Panel => {
    const series = group.distribution('time_ms') as Distribution;
    const rates = rateSeries(series);
    const uncorrected = series.seen.map((seen) => (3600 * seen) / stepS);
    // A bin with a moment of live time has a huge error, which must not flatten all the others.
    const wellSeen = rates.high.filter((_, bin) => series.live_s[bin] >= 0.2 * highest(series.live_s));
    return {
      title: pointingName(group.pointing),
      heightPx: groups.length > 1 ? 110 : 220,
      x,
      y: { label: 'Events an hour', min: 0, max: 1.08 * Math.max(highest(wellSeen), highest(uncorrected)) },
      layers: [
        { type: 'histogram', edges, y: uncorrected, colour: 'grey', label: i === 0 ? 'as counted' : undefined },
        { type: 'points', x: centres, ...rates, colour: 'blue', label: i === 0 ? 'corrected' : undefined },
      ],
    };
  });
  const livePanel: Panel = {
    title: 'Live time',
    heightPx: 70,
    x,
    y: { label: 'Per cent' },
    layers: [{ type: 'histogram', edges, y: liveS.map((seconds) => (100 * seconds) / stepS), colour: 'green' }],
  };
  const all = [...panels, livePanel, powerPanel(statistics.power, edges, x)];
  const figure = frame(statistics, 'rate against time', `Bins of ${duration(stepS)}. ${corrections(statistics)}`, all);
  return {
    name: `${statistics.kind}-rate`,
    caption:
      'Grey bars are the plain count for each hour of the clock. Points are what a search with no pauses would have counted. ' +
      'Rates are not corrected for sensitivity, so they follow the power of the transmitter.',
    figure: { ...figure, columns: 1, sharedX: true },
  };
}

const DISTRIBUTIONS: Partial<Record<Quantity, string>> = {
  altitude_km:
    'Each bin is divided by the time for which it was in view. Bins that were almost wholly blind are left empty.',
  range_km: 'As for altitude, but it needs no knowledge of the pointing.',
  diameter_cm:
    "Sizes are lower limits, as an object may have passed off the beam's axis; a named object's is corrected for that. The sphere model piles events up where its " +
    "two branches meet, near 6 cm at 930 MHz; NASA's size estimation model does not.",
  rcs_min_cm2:
    "The cross section that the object would have if it passed through the beam's axis. A named object's is corrected for its place in the beam.",
  doppler_km_s: 'Positive is away from the radar.',
};

/** Figs. 24(a, e), 25(b, d), 30 to 32, 38(e) and 39(a, e). */
function distributionFigure(statistics: KindStatistics, quantity: Quantity, caption: string): ReportFigure | null {
  const edges = statistics.all.distribution(quantity)?.edges;
  if (!edges) return null;
  const { slug, noun, ...x } = QUANTITY_NAMES[quantity];
  const log = x.scale === 'log';
  // A pointing in which the quantity was never known would be an empty frame.
  const groups = groupsOf(statistics).filter((group) => group.distribution(quantity)!.rates.some(Boolean));
  if (groups.length === 0) return null;
  const series = groups.map((group) => rateSeries(group.distribution(quantity) as Distribution));
  // One scale for all panels, set by those with enough live time; but velocities crowd together near the zenith.
  const sure = series.filter((_, i) => groups[i].liveS >= 0.02 * statistics.all.liveS);
  const top = highest(sure.flatMap(({ high }) => high));
  const y: Axis = log
    ? { label: 'Events an hour in a bin', scale: 'log', min: 1800 / statistics.all.liveS, max: 1.5 * top }
    : { label: 'Events an hour in a bin', max: quantity === 'doppler_km_s' ? undefined : 1.05 * top };
  const panels = groups.map((group, i): Panel => {
    const sem = quantity === 'diameter_cm' ? group.distribution('diameter_sem_cm') : null;
    const label = (text: string): string | undefined => (sem && i === 0 ? text : undefined);
    const layers: Layer[] = [
      ...zones(group, quantity, 'x', i === 0),
      { type: 'histogram', edges, ...series[i], label: label('sphere') },
    ];
    if (sem)
      layers.push({ type: 'histogram', outline: true, edges, y: rateSeries(sem).y, label: label("NASA's model") });
    return {
      title: pointingName(group.pointing),
      x: sem ? { ...x, label: 'Diameter (cm)' } : x,
      y,
      layers,
    };
  });
  const bins = log
    ? `${counted(Math.round(1 / Math.log10(edges[1] / edges[0])), 'bin')} to a decade`
    : `Bins of ${significant(edges[1] - edges[0])} ${quantity === 'doppler_km_s' ? 'km/s' : 'km'}`;
  const figure = frame(statistics, `distribution of ${noun}`, `${bins}. ${corrections(statistics)}`, panels);
  return { name: `${statistics.kind}-${slug}`, caption, figure };
}

/** Leaves out a figure whose quantity no event has. */
export function campaignFigures(statistics: KindStatistics): ReportFigure[] {
  return [
    rateFigure(statistics),
    ...Object.entries(DISTRIBUTIONS).flatMap(
      ([quantity, caption]) => distributionFigure(statistics, quantity as Quantity, caption) ?? [],
    ),
    ...inclinationFigure(statistics),
    ...statistics.all.scatters.flatMap((_, index) => scatterFigure(statistics, index) ?? []),
  ];
}
