// The pulses of a stream's recent past, kept in tables: as objects they would keep the collector busy.
import { decibels, sum } from '../../base/numbers.js';

export interface Pulse {
  readonly start: number;
  readonly length: number;
  readonly carrierHz: number;
  /** In counts squared. */
  readonly power: number;
  readonly noisePower: number;
  readonly offsetI: number;
  readonly offsetQ: number;
  readonly windowStart: number;
  readonly windowEnd: number;
  /** Sample n of its window lies in the stream's `sent` at n less this. */
  readonly sentOrigin: number;
}

/** Carriers closer than this, in turns per sample, are one. */
export const CARRIER_TOLERANCE_TURNS = 0.02;

/** Of native/kernel/stream.h's Pulse, and of pulses.h's SentPulse. */
export const PULSE_COLUMNS = 7;
const FOUND_COLUMNS = 9;
const LEAST_ROWS = 1024;

/** Means, since the median of two carriers that the filter passes unequally jumps from one to the other. */
const meanDb = (pulses: readonly Pulse[], of: (pulse: Pulse) => number): number =>
  sum(pulses.map((pulse) => pulse.length * decibels(of(pulse)))) / sum(pulses.map((pulse) => pulse.length));

export const txLevelDb = (pulses: readonly Pulse[]): number => meanDb(pulses, (pulse) => pulse.power);
export const txToNoiseDb = (pulses: readonly Pulse[]): number =>
  meanDb(pulses, (pulse) => pulse.power / pulse.noisePower);

export function writePulseRow(table: Float64Array, at: number, pulse: Pulse): void {
  table[at] = pulse.start;
  table[at + 1] = pulse.length;
  table[at + 2] = pulse.carrierHz;
  // At unit power, a step in the receiver's gain cannot let a few pulses outweigh the rest.
  table[at + 3] = 1 / Math.sqrt(pulse.power);
  table[at + 4] = pulse.offsetI;
  table[at + 5] = pulse.offsetQ;
  table[at + 6] = pulse.sentOrigin;
}

const pulseAt = (found: Float64Array, at: number, sentOrigin: number): Pulse => ({
  start: found[at],
  length: found[at + 1] | 0,
  carrierHz: found[at + 2],
  power: found[at + 3],
  noisePower: found[at + 4],
  offsetI: found[at + 5],
  offsetQ: found[at + 6],
  windowStart: found[at + 7],
  windowEnd: found[at + 8],
  sentOrigin,
});

/** The first row of a table whose pulse starts at or after this sample. */
export function firstRowFrom(table: Float64Array, sample: number, rows = table.length / PULSE_COLUMNS): number {
  let low = 0;
  for (let high = rows; low < high;) {
    const middle = (low + high) >> 1;
    if (table[middle * PULSE_COLUMNS] < sample) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class PulseList {
  private rows = 0;
  private found = new Float64Array(0);
  /** A row is written once and a full table is replaced, since searches still read their part of it. */
  private table = new Float64Array(0);

  /**
   * Adds the kernel's rows. `keep` stores a window's samples, and gives their origin. Pulses before `oldestSample` may
   * be forgotten.
   */
  add(found: Float64Array, oldestSample: number, keep: (windowStart: number, windowEnd: number) => number): void {
    this.makeRoom(found.length / FOUND_COLUMNS, oldestSample);
    this.found.set(found, this.rows * FOUND_COLUMNS);
    for (let at = 0, origin = 0; at < found.length; at += FOUND_COLUMNS) {
      if (at === 0 || found[at + 7] !== found[at + 7 - FOUND_COLUMNS]) origin = keep(found[at + 7], found[at + 8]);
      writePulseRow(this.table, this.rows++ * PULSE_COLUMNS, pulseAt(found, at, origin));
    }
  }

  between(fromSample: number, toSample: number): Pulse[] {
    const pulses: Pulse[] = [];
    for (let row = this.firstFrom(fromSample), end = this.firstFrom(toSample); row < end; row++)
      pulses.push(pulseAt(this.found, row * FOUND_COLUMNS, this.table[row * PULSE_COLUMNS + 6]));
    return pulses;
  }

  tableBetween(fromSample: number, toSample: number): Float64Array {
    return this.table.subarray(this.firstFrom(fromSample) * PULSE_COLUMNS, this.firstFrom(toSample) * PULSE_COLUMNS);
  }

  /** Extends a list of the first pulse's start in each protection window. */
  addWindowStarts(starts: number[]): void {
    const windowOf = (row: number): number => this.found[row * FOUND_COLUMNS + 7];
    for (let row = this.firstFrom((starts.at(-1) ?? -1) + 1); row < this.rows; row++)
      if (windowOf(row) !== windowOf(row - 1)) starts.push(this.found[row * FOUND_COLUMNS]);
  }

  private makeRoom(more: number, oldestSample: number): void {
    if ((this.rows + more) * PULSE_COLUMNS <= this.table.length) return;
    const first = this.firstFrom(oldestSample);
    const room = Math.max(LEAST_ROWS, 2 * (this.rows - first + more));
    const moved = (old: Float64Array, columns: number): Float64Array<ArrayBuffer> => {
      const table = new Float64Array(room * columns);
      table.set(old.subarray(first * columns, this.rows * columns));
      return table;
    };
    this.found = moved(this.found, FOUND_COLUMNS);
    this.table = moved(this.table, PULSE_COLUMNS);
    this.rows -= first;
  }

  private firstFrom(sample: number): number {
    return firstRowFrom(this.table, sample, this.rows);
  }
}
