import { parseUtc, timeSpanOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import type { RadarEvent } from '../../measure/types.js';
import { pageEvents, SORT_KEYS, type EventFilter, type PageRequest } from '../../store/query.js';
import type { Store } from '../../store/store.js';

const MAX_LIMIT = 1000;
const BOUNDED = SORT_KEYS.filter((key) => key !== 'time' && key !== 'norad_id');
const NAMES = ['q', 'kind', 'from', 'to', 'unit', 'catalogued', 'counted', 'sort', 'order', 'offset', 'limit'].concat(
  [...BOUNDED, 'inclination_deg'].flatMap((key) => [`min_${key}`, `max_${key}`]),
);

export interface EventList {
  readonly events: readonly RadarEvent[];
  readonly total: number;
  readonly total_is_lower_bound: boolean;
}

export interface EventQuery {
  readonly filter: EventFilter;
  readonly page: PageRequest;
}

/** A time, alone or in an event's heading. A launch's designator, such as 1998-067A, is a name. */
const SEARCHED_TIME = /(?:^| at )(\d{4}-\d\d?-\d\d?(?:[ T].*?)?|\d.*\d:\d\d.*?)\s*(?:UTC\b.*)?$/i;
/** An object as the page names it. */
const SEARCHED_OBJECT = / \((\d+)\)$/;

/** Whatever the page itself shows of an event finds it again when it is pasted. */
function searched(text: string | undefined): { text?: string; spanMs?: readonly [number, number] } {
  const plain = text?.replace(/\s+/g, ' ') ?? '';
  const time = SEARCHED_TIME.exec(plain)?.[1];
  if (time === undefined) return { text: SEARCHED_OBJECT.exec(plain)?.[1] ?? text };
  const start = timeSpanOf(time);
  if (start) return { spanMs: start };
  const lengthMs = [86_400_000, 60_000][time.replace(/[+-]\d\d:\d\d$/, '').split(':').length - 1] ?? 1000;
  const fromMs = 1000 * Number(parseUtc(time, 'The time') / 1_000_000_000n);
  return { spanMs: [fromMs, fromMs + lengthMs] };
}

/** Reads the parameters of `/api/events`. A misspelt one is refused, as it would otherwise quietly select everything. */
export function eventQuery(query: Readonly<Record<string, string>>): EventQuery {
  const unknown = Object.keys(query).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) throw new InputError(`There is no parameter "${unknown}"`, `Use ${NAMES.join(', ')}.`);

  const given = (name: string): string | undefined => query[name]?.trim() || undefined;
  const refuse = (name: string, remedy: string): never => {
    throw new InputError(`"${query[name]}" will not do for ${name}`, remedy);
  };
  const choice = <Value extends string>(name: string, values: readonly Value[]): Value | undefined => {
    const text = given(name)?.toLowerCase();
    return text === undefined
      ? text
      : (values.find((value) => value === text) ?? refuse(name, `Give one of ${values.join(', ')}.`));
  };
  const number = (name: string): number | undefined => {
    if (given(name) === undefined) return undefined;
    return Number.isFinite(+query[name])
      ? +query[name]
      : refuse(name, 'Give a number, with a point for decimals and no mark for thousands.');
  };
  const whole = (name: string, least: number, most: number): number | undefined => {
    const value = number(name);
    if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return value;
    return refuse(name, `Give a whole number from ${least} to ${most}.`);
  };
  const timeMs = (name: string): number | undefined =>
    given(name) === undefined ? undefined : Number(parseUtc(query[name], `The "${name}" time`) / 1000n) / 1000;
  const bounds = (side: string): EventFilter['min'] =>
    Object.fromEntries(BOUNDED.map((key) => [key, number(`${side}_${key}`)]));
  const flag = (name: string): boolean | undefined =>
    given(name) === undefined ? undefined : choice(name, ['true', 'false']) === 'true';
  const { text, spanMs } = searched(given('q'));
  const [leastDeg, mostDeg] = ['min', 'max'].map((side) => number(`${side}_inclination_deg`));

  return {
    filter: {
      text,
      kind: choice('kind', ['debris', 'meteor']),
      fromMs: spanMs ? Math.max(spanMs[0], timeMs('from') ?? -Infinity) : timeMs('from'),
      toMs: spanMs ? Math.min(spanMs[1], timeMs('to') ?? Infinity) : timeMs('to'),
      catalogued: flag('catalogued'),
      counted: flag('counted'),
      inclinationDeg: (leastDeg ?? mostDeg) === undefined ? undefined : [leastDeg ?? 0, mostDeg ?? 180],
      // A unit's id may begin or end with a space.
      unit: given('unit') && query.unit,
      min: bounds('min'),
      max: bounds('max'),
    },
    page: {
      sort: choice('sort', SORT_KEYS),
      descending: choice('order', ['ascending', 'descending']) !== 'ascending',
      offset: whole('offset', 0, 1e9),
      limit: whole('limit', 1, MAX_LIMIT) ?? 50,
    },
  };
}

export function eventList(store: Store, { filter, page }: EventQuery): EventList {
  const { events, total, totalIsLowerBound } = pageEvents(store, filter, page);
  return { events, total, total_is_lower_bound: totalIsLowerBound };
}
