import { utcMsOf } from '../../../base/dates.js';
import { InputError } from '../../../base/errors.js';
import { DAY_MS, HOUR_MS } from '../../../base/utc.js';

export const SPANS = {
  day: { bins: 24, stepMs: HOUR_MS },
  week: { bins: 56, stepMs: 3 * HOUR_MS },
  month: { bins: 60, stepMs: 12 * HOUR_MS },
  year: { bins: 73, stepMs: 5 * DAY_MS },
} as const;

export interface HistoryQuery {
  readonly unit: string;
  readonly span: keyof typeof SPANS;
  /** The period's end. By default it holds the end of the record. */
  readonly toMs?: number;
  /** Whether the record should reach up to now. */
  readonly watched: boolean;
}

export function historyQuery(
  { unit, span, until }: Readonly<Record<string, string | undefined>>,
  isWatched: (unit: string) => boolean,
): HistoryQuery {
  if (!unit) throw new InputError('No unit is named', 'Give one as "unit".');
  if (span && !Object.hasOwn(SPANS, span))
    throw new InputError(`"${span}" will not do for span`, `Give one of ${Object.keys(SPANS).join(', ')}.`);
  const toMs = until ? DAY_MS * (Math.floor(utcMsOf(until, 'The last day') / DAY_MS) + 1) : undefined;
  return { unit, span: (span || 'day') as HistoryQuery['span'], toMs, watched: isWatched(unit) };
}

/** The last bin of a period that is not chosen ends within a day of the record's end. */
export function periodEndMs({ span, toMs }: HistoryQuery, recordEndMs: number): number {
  const roundMs = Math.min(DAY_MS, SPANS[span].stepMs);
  return toMs ?? roundMs * Math.ceil(recordEndMs / roundMs);
}
