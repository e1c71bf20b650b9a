import { expect, it } from 'vitest';
import { parseUtc, timeSpanOf } from '../../host/base/dates.js';

const AT_NS = BigInt(Date.UTC(2005, 8, 21, 15, 6, 14)) * 1_000_000n;

it.each([
  '2005-09-21T15:06:14Z',
  ' 2005-09-21t15:06:14z\r',
  '2005-09-21 15:06:14 UTC',
  '2005-09-21T17:36:14+02:30',
  '2005-09-21 10:06:14 -0500',
  '2005-09-21 15:06:14+00:00',
  '2005-W38-3T15:06:14',
  '21 Sep 2005 17:06:14 +02:00',
  '2005/9/21 3:06:14 PM',
  '2005-264T15:06:14',
  '20050921150614',
  '20050921T150614Z',
  '20050921_150614',
  '21-Sep-2005 15:06:14.0',
  '21 September 2005 15:06:14',
  'Wed, 21 Sep 2005 15:06:14 GMT',
  'Sep 21, 2005 3:06:14 pm',
  '21.9.2005 15:06:14',
  '21.09.2005T15:06:14Z',
  '21/09/2005 15:06:14',
  '9/21/2005 15:06:14',
  '1127315174',
])('reads %j', (text) => expect(parseUtc(text)).toBe(AT_NS));

it('keeps nanoseconds, and takes a date alone as midnight', () => {
  expect(parseUtc('2005-09-21T15:06:14.123456789012Z')).toBe(AT_NS + 123_456_789n);
  expect(parseUtc('2005-09-21 15:06:14,5')).toBe(AT_NS + 500_000_000n);
  expect(parseUtc('2005-09-21')).toBe(parseUtc('2005-09-21 12:00 am'));
  expect(parseUtc('1127315174.000001')).toBe(AT_NS + 1000n);
  expect(parseUtc('1.9.2005 3:06')).toBe(parseUtc('2005-09-01T03:06Z'));
  expect(parseUtc('2005-12-31T23:59:60Z')).toBe(parseUtc('2006-01-01'));
});

it.each([
  ['01/02/2005', /ambiguous/],
  ['2005-02-29', /does not exist/],
  ['2005-366', /does not exist/],
  ['2005-09-21 25:00', /does not exist/],
  ['21 Foo 2005', /not a date/],
  ['15:06:14', /not a date/],
  ['2005', /not a date/],
  ['2005-09-21T15:06+25:00', /does not exist/],
  ['21/09/05', /four-digit year/],
  ['2005-09-21 15:06 CET', /numeric offset/],
  ['', /not a date/],
])('refuses %j', (text, cause) => expect(() => parseUtc(text, '--start')).toThrow(cause));

it.each([
  ['2005-', '2005-01-01', '2006-01-01'],
  ['2004-02', '2004-02-01', '2004-03-01'],
  ['2005-09-21T', '2005-09-21', '2005-09-22'],
  ['2005-09-21 15:', '2005-09-21T15:00Z', '2005-09-21T16:00Z'],
  ['2005-09-21t15:06:14.25z', '2005-09-21T15:06:14Z', '2005-09-21T15:06:15Z'],
])('takes %j for a span', (text, from, to) => expect(timeSpanOf(text)).toEqual([from, to].map(Date.parse)));

it.each(['2005', '2005-13', '1998-067A', 'ENVISAT'])('takes %j for no span', (text) =>
  expect(timeSpanOf(text)).toBeNull(),
);
