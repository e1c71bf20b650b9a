import { poissonInterval } from '../../../campaign/tally.js';
import type { Axis, Colour, Figure, Layer, Panel } from '../../plots/types.js';
import type { HistoryBin, UnitHistory } from './history.js';
import type { Outage } from './outages.js';

const OUTAGES: readonly { label: string; colour: Colour; causes: readonly Outage['cause'][] }[] = [
  { label: 'radar silent', colour: 'grey', causes: ['no-transmission'] },
  { label: 'unit out', colour: 'red', causes: ['no-record', 'no-data', 'shed'] },
];

const highest = (values: readonly (number | null)[]): number => Math.max(0, ...values.map((value) => value ?? 0));

function timePanels(bins: readonly HistoryBin[], edges: readonly number[], x: Axis): Panel[] {
  const percent = (seconds: (bin: HistoryBin) => number): (number | null)[] =>
    bins.map((bin) => (bin.covered_s > 0 ? (100 * seconds(bin)) / bin.covered_s : null));
  const lost = OUTAGES.map(({ label, colour, causes }): Layer => {
    const y = percent((bin) => causes.reduce((total, cause) => total + (bin.outage_s[cause] ?? 0), 0));
    return { type: 'histogram', edges, y: y.map((value) => value || null), colour, label };
  });
  const live: Layer = { type: 'histogram', edges, y: percent((bin) => bin.live_s), colour: 'green' };
  const y = { label: 'Per cent', min: 0, max: 104 };
  return [
    { title: 'Live time', heightPx: 90, x, y, layers: [live] },
    { title: 'Outages', heightPx: 70, x, y, layers: lost },
  ];
}

function ratePanel(bins: readonly HistoryBin[], centres: readonly number[], x: Axis): Panel {
  const perHour = (countOf: (bin: HistoryBin) => number): (number | null)[] =>
    bins.map((bin) => (bin.live_s > 0 ? (3600 * countOf(bin)) / bin.live_s : null));
  const [low, high] = [0, 1].map((end) => perHour((bin) => poissonInterval(bin.debris)[end]));
  // A bin with a moment of live time has a huge error, which must not flatten all the others.
  const leastS = 0.2 * highest(bins.map((bin) => bin.live_s));
  const top = highest(high.filter((_, n) => bins[n].live_s >= leastS));
  return {
    title: 'Debris',
    heightPx: 110,
    x,
    y: { label: 'Events an hour', min: 0, max: 1.1 * top || 1 },
    layers: [{ type: 'points', x: centres, y: perHour((bin) => bin.debris), low, high, colour: 'blue' }],
  };
}

function sensitivityPanel(bins: readonly HistoryBin[], centres: readonly number[], x: Axis): Panel {
  const sized = bins.some((bin) => bin.diameter_cm !== null);
  const y = bins.map((bin) => (sized ? bin.diameter_cm : bin.enr_db));
  return {
    title: sized ? 'Sensitivity: seen half the time at 1000 km' : 'Sensitivity: seen half the time',
    heightPx: 90,
    x,
    y: { label: sized ? 'Diameter (cm)' : 'ENR (dB)', min: 0, max: 1.3 * highest(y) || 1 },
    layers: [{ type: 'points', x: centres, y, colour: 'purple' }],
  };
}

function pointingPanels(bins: readonly HistoryBin[], centres: readonly number[], x: Axis): Panel[] {
  const points = bins.flatMap(({ pointings, pointing_source: source }, n) =>
    pointings.map((pointing) => ({ ...pointing, atMs: centres[n], source: pointing.stale ? 'stale' : source })),
  );
  const kinds: readonly { label: string; colour: Colour; sources: readonly (string | null)[] }[] = [
    { label: 'assumed from the preset', colour: 'grey', sources: ['preset'] },
    { label: 'out of date', colour: 'red', sources: ['stale'] },
    { label: 'entered or planned', colour: 'gold', sources: ['given', 'timetable'] },
    { label: 'reported', colour: 'blue', sources: ['reported'] },
    { label: 'solved', colour: 'green', sources: ['solved'] },
    { label: 'source unknown', colour: 'sky', sources: [null] },
  ];
  const layersOf = (key: 'azimuth_deg' | 'elevation_deg', labelled: boolean): Layer[] =>
    kinds.flatMap(({ label, colour, sources }) => {
      const own = points.filter(({ source }) => sources.includes(source));
      const at = { x: own.map(({ atMs }) => atMs), y: own.map((point) => point[key]) };
      return own.length > 0 ? { type: 'points', ...at, colour, label: labelled ? label : undefined } : [];
    });
  const axis = (label: string, key: 'azimuth_deg' | 'elevation_deg', usualDeg: number): Axis => ({
    label,
    min: Math.min(0, ...points.map((point) => point[key] ?? 0)) - 0.08 * usualDeg,
    max: 1.08 * Math.max(usualDeg, highest(points.map((point) => point[key]))),
  });
  const title = points.length > 0 ? 'Pointing' : 'Pointing: unknown';
  return [
    { title, heightPx: 90, x, y: axis('Elevation (°)', 'elevation_deg', 90), layers: layersOf('elevation_deg', true) },
    { heightPx: 90, x, y: axis('Azimuth (°)', 'azimuth_deg', 360), layers: layersOf('azimuth_deg', false) },
  ];
}

export function historyFigure({ unit, from, to, bins, totals }: UnitHistory, widthPx: number): Figure | null {
  if (!(totals.covered_s > 0)) return null;
  const edges = [...bins.map((bin) => bin.from), to].map(Date.parse);
  const centres = bins.map((_, n) => (edges[n] + edges[n + 1]) / 2);
  const x: Axis = { label: 'UTC', scale: 'time', min: edges[0], max: edges.at(-1) };
  const [first, last] = [from, to].map((time) => time.slice(0, 16).replace('T', ' '));
  const stepH = (edges[1] - edges[0]) / 3_600_000;
  return {
    title: `History of ${unit}`,
    notes: [`${first} to ${last} UTC, in bins of ${stepH > 24 ? `${stepH / 24} days` : `${stepH} h`}`],
    widthPx,
    sharedX: true,
    panels: [
      ...timePanels(bins, edges, x),
      ratePanel(bins, centres, x),
      sensitivityPanel(bins, centres, x),
      ...pointingPanels(bins, centres, x),
    ],
  };
}
