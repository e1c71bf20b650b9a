export const clamp = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));

export function sum(values: readonly number[]): number {
  let total = 0;
  for (let n = 0; n < values.length; n++) total += values[n];
  return total;
}

export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** Like `flat`, which V8 runs slowly. */
export const joined = <Item>(lists: readonly (readonly Item[])[]): Item[] => ([] as Item[]).concat(...lists);

/** Making a typed array costs more than sorting a short one. */
const scratch = new Float64Array(4096);

/** The value that this share of the values lies below. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const { length } = values;
  const copy = length <= scratch.length ? scratch.subarray(0, length) : new Float64Array(length);
  copy.set(values);
  return copy.sort()[Math.round(share * (length - 1))];
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

export const powerOfTwoFrom = (least: number): number => 2 ** Math.ceil(Math.log2(least));

export const decibels = (power: number): number => 10 * Math.log10(power);

/** The remainder nearest to zero. */
export const wrapped = (value: number, period: number): number => value - period * Math.round(value / period);

/** Never −0. */
export const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals)) + 0;

/** The index of the first item that passes, in a list where all later ones pass too. */
export function firstPassing<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
