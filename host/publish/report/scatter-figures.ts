import { sum } from '../../base/numbers.js';
import { MAX_INCLINATION_ERROR_DEG } from '../../campaign/derived-values.js';
import type { Group, Quantity } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import type { Bins, Scatter } from '../../campaign/tally.js';
import type { Axis, Colour, Layer, Panel } from '../plots/types.js';
import { frame, groupsOf, zones, type ReportFigure } from './frame.js';
import { cataloguedShare, counted, pointingName, QUANTITY_NAMES } from './words.js';

interface Series {
  readonly scatter: Scatter;
  readonly colour: Colour;
  readonly label?: string;
}

const limitsOf = (bins: Bins): [number, number] => [bins.edge(0), bins.edge(bins.length)];

const sentence = (text: string): string => text[0].toUpperCase() + text.slice(1);

/** Where the points were too many to keep, one stands in each cell that had any. */
function marks({ scatter: { x, y, points, cells }, colour, label }: Series, among: number): Layer {
  const full = [...cells.keys()].filter((cell) => cells[cell] > 0);
  const shown = points ?? {
    x: full.map((cell) => x.edge(Math.floor(cell / y.length) + 0.5)),
    y: full.map((cell) => y.edge((cell % y.length) + 0.5)),
  };
  // So that a figure does not depend on the order in which its events were stored.
  const order = [...shown.x.keys()].sort((a, b) => shown.x[a] - shown.x[b] || shown.y[a] - shown.y[b]);
  return { type: 'points', colour, label, among, x: order.map((i) => shown.x[i]), y: order.map((i) => shown.y[i]) };
}

function density(scatters: readonly Scatter[]): Layer {
  const [{ x, y }] = scatters;
  const countAt = (cell: number): number => scatters.reduce((all, { cells }) => all + cells[cell], 0);
  const columns = Array.from({ length: x.length }, (_, column) =>
    Float32Array.from({ length: y.length }, (_, row) => countAt(column * y.length + row) || NaN),
  );
  return {
    type: 'heatmap',
    x: limitsOf(x),
    y: limitsOf(y),
    columns,
    z: { label: 'Events in a cell', scale: 'log', min: 1 },
  };
}

function pointLayers(unnamed: readonly Series[], named: readonly Series[]): Layer[] {
  const among = sum([...unnamed, ...named].map(({ scatter }) => scatter.points?.x.length ?? Infinity));
  const dense = unnamed.some(({ scatter }) => !scatter.points);
  const under = dense ? [density(unnamed.map(({ scatter }) => scatter))] : unnamed.map((one) => marks(one, among));
  return [...under, ...named.map((one) => marks(one, among))];
}

const axisOf = (quantity: Quantity | 'inclination_deg', bins: Bins): Axis => {
  const [min, max] = limitsOf(bins);
  return { ...QUANTITY_NAMES[quantity], min, max };
};

/** A legend is needed only where there are catalogued objects to tell apart, and then once. */
const namedSeries = (statistics: KindStatistics, scatter: Scatter, first: boolean): Series[] =>
  statistics.all.named > 0 ? [{ scatter, colour: 'red', label: first ? 'catalogued' : undefined }] : [];

const seenNote = ({ kind, all }: KindStatistics): string =>
  `${counted(all.seen, 'event')}, as seen${kind === 'debris' ? `; ${cataloguedShare(all)}` : ''}.`;

/** Figs. 23(c), 24(c), 25(c), 33 to 37, 38(c) and 39(c). */
export function scatterFigure(statistics: KindStatistics, index: number): ReportFigure | null {
  const { x, y, scatter } = statistics.all.scatters[index];
  // A pointing whose events all lack one of the two quantities would be an empty frame.
  const groups = groupsOf(statistics).filter(
    ({ seen, scatters }) =>
      seen === 0 || [scatters[index].scatter, scatters[index].named].some(({ cells }) => cells.some(Boolean)),
  );
  const panels = groups.map((group, i): Panel => {
    const own = group.scatters[index];
    const named = namedSeries(statistics, own.named, i === 0);
    const label = i === 0 && named.length > 0 ? 'not catalogued' : undefined;
    return {
      title: pointingName(group.pointing),
      heightPx: 260,
      x: axisOf(x, scatter.x),
      y: axisOf(y, scatter.y),
      layers: [
        ...zones(group, x, 'x', i === 0),
        ...zones(group, y, 'y', i === 0),
        ...pointLayers([{ scatter: own.scatter, colour: 'blue', label }], named),
      ],
    };
  });
  if (panels.length === 0) return null;
  const [across, up] = [QUANTITY_NAMES[x], QUANTITY_NAMES[y]];
  const title = `${up.noun} against ${across.noun}`;
  return {
    name: `${statistics.kind}-${up.slug}-${across.slug}`,
    caption: `${sentence(title)}, ${scatter.points ? 'a point for each event' : 'as a density where the events are too many for points'}.`,
    figure: frame(statistics, title, seenNote(statistics), panels),
  };
}

/** Leaves out the pointings that give no inclinations, such as the zenith. */
export function inclinationFigure(statistics: KindStatistics): ReportFigure[] {
  const panelOf = (group: Group, i: number): Panel => {
    const { chosen, either, named } = group.inclinations!;
    const label = (text: string): string | undefined => (i === 0 ? text : undefined);
    const unnamed: Series[] = [
      { scatter: either, colour: 'grey', label: label('one of two') },
      { scatter: chosen, colour: 'blue', label: label('chosen') },
    ];
    return {
      title: pointingName(group.pointing),
      heightPx: 300,
      x: axisOf('altitude_km', chosen.x),
      y: axisOf('inclination_deg', chosen.y),
      layers: [
        ...zones(group, 'altitude_km', 'x', i === 0),
        ...pointLayers(unnamed, namedSeries(statistics, named, i === 0)),
      ],
    };
  };
  const groups = groupsOf(statistics).filter(({ inclinations }) => inclinations && inclinations.events > 0);
  if (groups.length === 0) return [];
  const plotted = statistics.all.inclinations!.events.toLocaleString('en');
  const detail = `${seenNote(statistics)} ${plotted} have an inclination good to ${MAX_INCLINATION_ERROR_DEG}°.`;
  return [
    {
      name: 'debris-inclination-altitude',
      caption:
        'The inclination of the circular orbit that gives each Doppler velocity. There are two, and where the acceleration ' +
        'cannot choose between them both are drawn.',
      figure: frame(statistics, 'Doppler inclination against altitude', detail, groups.map(panelOf)),
    },
  ];
}
