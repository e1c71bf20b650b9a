// Probability densities, as natural logarithms.
import { sum } from '../base/numbers.js';
import { logGamma } from '../radar/statistics.js';

/** Student's law. Its heavy tails keep one badly stated error from deciding a comparison. */
export const logStudent = (off: number, scale: number, freedom = 4): number =>
  logGamma((freedom + 1) / 2) -
  logGamma(freedom / 2) -
  Math.log(Math.sqrt(Math.PI * freedom) * scale) -
  ((freedom + 1) / 2) * Math.log1p((off / scale) ** 2 / freedom);

/** Of a mixture, from those of its weighted parts. */
export function logSumOf(logs: readonly number[]): number {
  const most = Math.max(...logs);
  return most === -Infinity ? most : most + Math.log(sum(logs.map((log) => Math.exp(log - most))));
}
