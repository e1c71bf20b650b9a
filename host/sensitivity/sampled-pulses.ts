import { wrapped } from '../base/numbers.js';
import { CARRIER_TOLERANCE_TURNS, PULSE_COLUMNS } from '../detect/intake/pulses.js';
import type { Scheme } from '../detect/types.js';

/** Its multiples cannot keep step with a cycle of pulses. */
export const GOLDEN = 0.6180339887;

/** Whether the search uses the pulses at this frequency. */
export const isOnCarrier = ({ trains }: Scheme, carrierHz: number, sampleRateHz: number): boolean =>
  trains.some((train) => Math.abs(wrapped((train.carrierHz - carrierHz) / sampleRateHz, 1)) < CARRIER_TOLERANCE_TURNS);

/** About `most` rows of a table of pulses, spread through it, and of those the ones on a wanted carrier. */
export function pulseTableOf(
  table: Float64Array,
  most: number,
  wanted: (carrierHz: number) => boolean = () => true,
): Float64Array {
  const rows = table.length / PULSE_COLUMNS;
  const chosen = new Float64Array(table.length);
  let end = 0;
  for (let row = 0; row < rows; row++) {
    const at = row * PULSE_COLUMNS;
    if ((row * GOLDEN) % 1 >= most / rows || !wanted(table[at + 2])) continue;
    for (let column = 0; column < PULSE_COLUMNS; column++) chosen[end++] = table[at + column];
  }
  return chosen.subarray(0, end);
}
