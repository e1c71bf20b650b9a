import { scaleLinear, scaleLog, scaleUtc } from 'd3-scale';
import { DAY_MS } from '../../base/utc.js';
import type { Axis, Interval, Values } from './types.js';

export interface Tick {
  readonly value: number;
  /** Empty for a minor tick. */
  readonly label: string;
}

export interface Scale {
  readonly limits: Interval;
  readonly ticks: readonly Tick[];
  /** NaN for what the axis cannot show. */
  toPx(value: number | null): number;
}

/** Anything smaller counts as zero, as the arithmetic of an axis would underflow. */
const SMALLEST = 1e-200;

function canShow(axis: Axis, value: number | null): value is number {
  return value !== null && Number.isFinite(value) && (axis.scale !== 'log' || value > 0);
}

/** The limits of an axis. `exact` data may touch the frame; `padded` data stays clear of it. */
export function axisLimits(axis: Axis, exact: readonly Values[], padded: readonly Values[]): Interval {
  const [forward, back] = axis.scale === 'log' ? [Math.log10, (power: number) => 10 ** power] : [Number, Number];
  const extent = (lists: readonly Values[]): Interval => {
    let [low, high] = [Infinity, -Infinity];
    for (const list of lists) {
      for (let i = 0; i < list.length; i++) {
        const value = list[i];
        if (!canShow(axis, value) || (axis.scale === 'log' && value < SMALLEST)) continue;
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
    return low <= high ? [forward(low), forward(high)] : [low, high];
  };
  const [touching, clear] = [extent(exact), extent(padded)];
  const [givenLow, givenHigh] = [axis.min, axis.max].map((limit) =>
    limit !== undefined && canShow(axis, limit) ? forward(limit) : undefined,
  );
  const span = (givenHigh ?? Math.max(touching[1], clear[1])) - (givenLow ?? Math.min(touching[0], clear[0]));
  const margin = span > 0 ? 0.06 * span : 0;
  let low = givenLow ?? Math.min(touching[0], clear[0] - margin);
  let high = givenHigh ?? Math.max(touching[1], clear[1] + margin);
  if (!Number.isFinite(low)) low = Number.isFinite(high) ? high - 1 : 0;
  if (!(high - low > Math.abs(low) * 1e-12 + SMALLEST)) {
    const room =
      axis.scale === 'time' ? 1000 : axis.scale === 'log' ? 0.5 : Math.abs(low) > SMALLEST ? Math.abs(low) / 20 : 1;
    high = low + room;
    if (givenLow === undefined) low -= room;
  }
  return [back(low), back(high)];
}

const minus = (label: string): string => label.replace('-', '−');

function scientific(value: number): string {
  const [mantissa, exponent] = (+value.toPrecision(6)).toExponential().split('e');
  const power = [...String(+exponent)].map((digit) => (digit === '-' ? '⁻' : '⁰¹²³⁴⁵⁶⁷⁸⁹'[+digit])).join('');
  return value === 0 ? '0' : `${mantissa === '1' ? '' : `${minus(mantissa)}×`}10${power}`;
}

function linearTicks(limits: Interval, count: number): Tick[] {
  const ticksOf = (about: number): number[] => scaleLinear().domain(limits).ticks(about);
  // One number alone gives no scale.
  const values = ticksOf(count).length > 1 ? ticksOf(count) : ticksOf(2 * count);
  const step = values.length > 1 ? values[1] - values[0] : limits[1] - limits[0];
  const largest = Math.max(...limits.map(Math.abs));
  const decimals = Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-3)));
  const plain = largest < 1e6 && largest >= 1e-3;
  return values.map((value) => ({ value, label: plain ? minus(value.toFixed(decimals)) : scientific(value) }));
}

function logTicks(limits: Interval, count: number): Tick[] {
  const decades = Math.log10(limits[1]) - Math.log10(limits[0]);
  if (decades < 0.7) return linearTicks(limits, count);
  const every = Math.max(1, Math.round(decades / count));
  const plain = limits[0] > 1e-4 && limits[1] < 1e6;
  return scaleLog()
    .domain(limits)
    .ticks(decades > 9 ? Math.floor(decades) : 10)
    .map((value) => {
      const [digit, exponent] = value.toExponential(0).split('e').map(Number);
      const named = digit === 1 ? exponent % every === 0 : decades * 2.5 < Math.max(count, 4) && [2, 5].includes(digit);
      return { value, label: !named ? '' : plain ? String(+value.toPrecision(1)) : scientific(value) };
    });
}

function timeTicks(limits: Interval, count: number): Tick[] {
  const ticksOf = (about: number): Date[] => scaleUtc().domain(limits).ticks(about);
  // The calendar's steps are far apart, so the nearest can give more labels than there is room for.
  const dates = ticksOf(count).length > 1.4 * count + 1 ? ticksOf(count / 2) : ticksOf(count);
  const stepMs = dates.length > 1 ? +dates[1] - +dates[0] : limits[1] - limits[0];
  return dates.map((date) => {
    const [, day, month, year] = date.toUTCString().split(' ');
    const clock = date.toISOString().slice(11, stepMs < 1000 ? 23 : stepMs < 60_000 ? 19 : 16);
    const calendar = stepMs >= 28 * DAY_MS ? `${month} ${year}` : `${+day} ${month}`;
    return { value: +date, label: +date % DAY_MS === 0 && stepMs >= 3_600_000 ? calendar : clock };
  });
}

/** Maps `limits` to `rangePx`, with a label about every `spacingPx`. */
export function makeScale(axis: Axis, limits: Interval, rangePx: Interval, spacingPx: number): Scale {
  const map = (axis.scale === 'log' ? scaleLog() : scaleLinear()).domain(limits).range(rangePx);
  const count = Math.max(2, Math.abs(rangePx[1] - rangePx[0]) / spacingPx);
  const ticks = { linear: linearTicks, log: logTicks, time: timeTicks }[axis.scale ?? 'linear'](limits, count);
  return { limits, ticks, toPx: (value) => (canShow(axis, value) ? map(value) : NaN) };
}
