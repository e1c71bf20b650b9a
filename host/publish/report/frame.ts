// What the figures of a campaign share.
import type { Group, Quantity } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import type { Figure, Layer, Panel } from '../plots/types.js';
import { period } from './words.js';

export interface ReportFigure {
  /** The file's name, without `.svg`. */
  readonly name: string;
  readonly caption: string;
  /** Its chapter puts the kind of event and the site before its title. */
  readonly figure: Figure;
}

const SINGLE_PX = 560;
const DOUBLE_PX = 1080;

/** Each pointing, and all together where there are several. */
export const groupsOf = ({ pointings, all }: KindStatistics): readonly Group[] =>
  pointings.length > 1 ? [...pointings, all] : pointings;

export function zones(group: Group, quantity: Quantity, axis: 'x' | 'y', labelled: boolean): Layer[] {
  const intervals = quantity === 'range_km' || quantity === 'altitude_km' ? group.blindZonesKm(quantity) : [];
  return intervals.length > 0 ? [{ type: 'zones', axis, intervals, label: labelled ? 'blind' : undefined }] : [];
}

export function frame(statistics: KindStatistics, title: string, detail: string, panels: readonly Panel[]): Figure {
  const where = [...statistics.experiments.slice(0, 4), period(statistics)].join(', ');
  return {
    title,
    notes: [`${where}. ${detail}`],
    panels,
    columns: panels.length > 4 ? 3 : 2,
    widthPx: panels.length > 1 ? DOUBLE_PX : SINGLE_PX,
  };
}
