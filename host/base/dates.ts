import { DateTime, type TokenParser } from 'luxon';
import { InputError } from './errors.js';

/** What people and spreadsheets write besides ISO 8601, in luxon's tokens. */
const DAYS = [
  ...['yyyy-M-d', 'yyyy/M/d', 'd.M.yyyy', 'd/M/yyyy', 'M/d/yyyy'],
  ...['d MMM yyyy', 'd MMMM yyyy', 'd-MMM-yyyy', 'MMM d, yyyy', 'EEE, d MMM yyyy'],
];
const CLOCKS = [
  'H:mm',
  'H:mm:ss',
  'H:mmZZ',
  'H:mm:ssZZ',
  'H:mm ZZ',
  'H:mm:ss ZZ',
  'H:mm:ss ZZZ',
  'h:mm a',
  'h:mm:ss a',
];
const FORMS = [
  ...DAYS.flatMap((day) => [day, ...CLOCKS.flatMap((clock) => [`${day} ${clock}`, `${day}'T'${clock}`])]),
  ...['yyyyMMddHHmm', 'yyyyMMddHHmmss', 'yyyyMMdd_HHmmss'],
];
const OPTIONS = { zone: 'utc', setZone: true, locale: 'en-US' };
let parsers: TokenParser[] | undefined;

/** A whole date in ISO 8601. A year, a month or a time of day alone is ISO 8601 too, but is no instant. */
const ISO_DAY = /^(\d{4}-?(?:\d\d-?\d\d|\d{3}|W\d\d-?\d))(?:[T ](?=\d\d\S*$)|$)/;
/** Ten digits from 19 on could as well be a date and an hour. */
const UNIX_S = /^(?:@\d{1,10}|\d{9}|1[0-8]\d{8})$/;
/** Luxon counts milliseconds and knows no leap seconds, so these two are added afterwards. */
const FRACTION = /(?<=:\d\d:\d\d|[T_]\d{6}|\d{9}|@\d+)[.,](\d+)/;
const LEAP_SECOND = /(?<=:\d\d:)60/;

/** The time in each form that the text fits. */
function readings(text: string): DateTime[] {
  if (UNIX_S.test(text)) return [DateTime.fromSeconds(Number(text.replace('@', '')), OPTIONS)];
  if (ISO_DAY.test(text)) return [DateTime.fromISO(text.replace(' ', 'T'), OPTIONS)];
  parsers ??= FORMS.map((form) => DateTime.buildFormatParser(form, OPTIONS));
  return parsers.map((parser) => DateTime.fromFormatParser(text, parser, OPTIONS));
}

/**
 * A date, with or without a time, as nanoseconds since 1970. It is UTC unless it carries an offset.
 * `what` begins messages, such as "--start" or "core:datetime in FILE".
 */
export function parseUtc(text: string, what = 'The time'): bigint {
  const refuse = (cause: string): InputError =>
    new InputError(`${what} ${JSON.stringify(text.slice(0, 80))} ${cause}`, 'Write it as 2005-09-21T03:06:14Z.');
  const plain = text
    .trim()
    .toUpperCase()
    .replace(/\s+/g, ' ')
    .replace(/ ?(Z|UTC?|GMT)$/, '');
  const all = readings(plain.replace(FRACTION, '').replace(LEAP_SECOND, '59'));
  const [time, ...others] = all.filter(({ isValid, offset }) => isValid && Math.abs(offset) <= 14 * 60);
  if (!time) {
    if (all.some(({ invalidReason }) => invalidReason !== 'unparsable')) throw refuse('does not exist');
    throw refuse('is not a date with a four-digit year, in UTC or with a numeric offset');
  }
  if (others.some((other) => +other !== +time)) throw refuse('is ambiguous: the day or the month may come first');
  const fractionNs = BigInt((FRACTION.exec(plain)?.[1] ?? '').padEnd(9, '0').slice(0, 9));
  return BigInt(time.toMillis() + (LEAP_SECOND.test(plain) ? 1000 : 0)) * 1_000_000n + fractionNs;
}

export function utcMsOf(time: string | number | Date, what: string): number {
  return Number(parseUtc(time instanceof Date ? time.toISOString() : String(time), what) / 1_000_000n);
}

/** The last field of an ISO time that is this many characters long. */
const LAST_FIELDS: Partial<Record<number, string>> = {
  4: 'year',
  7: 'month',
  10: 'day',
  13: 'hour',
  16: 'minute',
  19: 'second',
};

/** The span, in ms since 1970, that the start of an ISO time stands for. Four digits alone may be a NORAD number. */
export function timeSpanOf(text: string): [number, number] | null {
  const iso = text
    .toUpperCase()
    .replace(' ', 'T')
    .replace(/(\.\d*)?[-T:Z]?$/, '');
  const field = /^\d{4}-/.test(text) && LAST_FIELDS[iso.length];
  const from = DateTime.fromISO(iso, OPTIONS);
  return field && from.isValid ? [from.toMillis(), from.plus({ [field]: 1 }).toMillis()] : null;
}
