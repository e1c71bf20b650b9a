import type { RadarEvent } from '../../../measure/types.js';
import type { SortKey } from '../../../store/query.js';
import { flagMeaning, objectName } from './event-words.js';
import { fixed, joined, rounded, utc } from './format.js';
import { h, type ComponentChildren } from './preact.js';
import { quiet } from './screen.js';

interface Column {
  readonly title: string;
  readonly unit?: string;
  readonly sort?: SortKey;
  /** `wide` and `widest` columns are left out where there is no room. */
  readonly classes: string;
  cell(event: RadarEvent): ComponentChildren;
}

export interface Sorting {
  readonly key: string;
  readonly order: 'ascending' | 'descending';
  sortBy(key: SortKey): void;
}

/** Two units' events may have one id. */
export const eventHash = ({ id, unit }: RadarEvent): string =>
  `#/events/${encodeURIComponent(unit ? `${id}@${unit}` : id)}`;

export const flagPills = ({ flags }: RadarEvent): ComponentChildren =>
  flags.map((flag) => [' ', h('span', { class: 'pill warn', title: flagMeaning(flag) }, flag)]);

/** Where the columns of words have no room, they stand under the time. */
const timeCell = (event: RadarEvent): ComponentChildren => [
  h(
    'a',
    { href: eventHash(event) },
    utc(event.time)
      .split(' ')
      .map((part, i) => [i > 0 && ' ', h('span', null, part)]),
  ),
  h(
    'div',
    { class: 'narrow quiet' },
    joined(event.unit, event.kind === 'meteor' && 'meteor', objectName(event)),
    flagPills(event),
  ),
];

const COLUMNS: readonly Column[] = [
  { title: 'Time', sort: 'time', unit: 'UTC', classes: 'time', cell: timeCell },
  { title: 'Kind', classes: 'wide', cell: (event) => event.kind },
  { title: 'Range', sort: 'range_km', unit: 'km', classes: 'number', cell: (event) => fixed(event.range_km, 1) },
  {
    title: 'Altitude',
    sort: 'altitude_km',
    unit: 'km',
    classes: 'number wide',
    cell: (event) => fixed(event.altitude_km, 0),
  },
  {
    title: 'Doppler',
    sort: 'doppler_km_s',
    unit: 'km/s',
    classes: 'number',
    cell: (event) => fixed(event.doppler_km_s, 3),
  },
  { title: 'Strength', sort: 'ratio', unit: 'MF/σ', classes: 'number wide', cell: (event) => fixed(event.ratio, 1) },
  { title: 'Size', sort: 'diameter_cm', unit: 'cm', classes: 'number', cell: (event) => fixed(event.diameter_cm, 1) },
  { title: 'RCS', unit: 'cm²', classes: 'number widest', cell: (event) => rounded(event.rcs_min_cm2) },
  { title: 'Unit', classes: 'words wide', cell: (event) => event.unit },
  { title: 'Experiment', classes: 'words widest', cell: (event) => event.experiment },
  { title: 'Object', sort: 'norad_id', classes: 'words wide', cell: objectName },
  { title: 'Flags', classes: 'words wide', cell: flagPills },
];

function heading({ title, unit = '\u00a0', sort, classes }: Column, sorting?: Sorting): ComponentChildren {
  const label = [h('span', null, title), h('small', null, unit)];
  if (!sorting || !sort) return h('th', { class: classes, scope: 'col' }, label);
  return h(
    'th',
    { class: classes, scope: 'col', 'aria-sort': sorting.key === sort ? sorting.order : 'none' },
    h('button', { type: 'button', onClick: () => sorting.sortBy(sort) }, label),
  );
}

export class EventTable {
  private shown: readonly RadarEvent[] | null = null;
  private fresh = new Set<string>();

  /** The next rows are another list, and not news. */
  forget(): void {
    this.shown = null;
  }

  /** With `sorting` it is the full table, and without it the brief one. Rows that are new light up for a moment. */
  view(events: readonly RadarEvent[], whenEmpty: string, sorting?: Sorting): ComponentChildren {
    if (events !== this.shown) {
      const known = new Set((this.shown ?? events).map(eventHash));
      this.fresh = new Set(events.map(eventHash).filter((hash) => !known.has(hash)));
      this.shown = events;
    }
    const columns = COLUMNS.filter((column) => sorting || !column.classes.includes('wide'));
    const rows = events.map((event) => {
      const hash = eventHash(event);
      const onClick = (click: Event): void => {
        if (!(click.target as Element).closest('a') && getSelection()?.isCollapsed) location.hash = hash;
      };
      const cells = columns.map((column) => h('td', { class: column.classes }, column.cell(event)));
      return h('tr', { key: hash, class: this.fresh.has(hash) ? 'fresh' : '', onClick }, cells);
    });
    const head = h('thead', null, h('tr', null, ...columns.map((column) => heading(column, sorting))));
    return h(
      'div',
      { class: 'scroll' },
      h('table', { class: sorting ? 'events' : 'events brief' }, head, h('tbody', null, rows)),
      events.length === 0 && whenEmpty && quiet(whenEmpty),
    );
  }
}
