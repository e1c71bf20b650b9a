import { gammaTailInverse } from '../radar/statistics.js';

/** The chance of lying more than one standard deviation above the mean. */
const ONE_SIGMA_TAIL = 0.158655;
const MAX_POINTS = 5000;

/** Events an hour, and the limits of its 68 % confidence interval. */
export interface Rate {
  readonly per_hour: number;
  readonly low: number;
  readonly high: number;
}

/** Garwood's exact interval for a Poisson count, which holds for few events and for none. */
export function poissonInterval(count: number): [number, number] {
  if (count > 1000) return [count - Math.sqrt(count), count + Math.sqrt(count) + 1];
  const low = count === 0 ? 0 : gammaTailInverse(Math.log(1 - ONE_SIGMA_TAIL), count);
  return [low, gammaTailInverse(Math.log(ONE_SIGMA_TAIL), count + 1)];
}

/** Equal bins, on a linear or a logarithmic scale, whose edges are multiples of the step. */
export class Bins {
  readonly length: number;
  private readonly first: number;

  /** `step` is in decades if `log`. */
  constructor(
    least: number,
    greatest: number,
    readonly step: number,
    private readonly log = false,
  ) {
    this.first = this.ordinal(least);
    this.length = this.ordinal(greatest) - this.first + 1;
  }

  /** At most about `count` bins, of a round width. */
  static round(least: number, greatest: number, count: number, leastStep: number): Bins {
    const wanted = Math.max((greatest - least) / count, leastStep);
    const decade = 10 ** Math.floor(Math.log10(wanted));
    return new Bins(least, greatest, decade * ([1, 2, 2.5, 5].find((digit) => digit * decade >= wanted) ?? 10));
  }

  /** Outside the bins, or for null, it is −1. */
  indexOf(value: number | null): number {
    const index = value === null ? -1 : this.ordinal(value) - this.first;
    return index >= 0 && index < this.length ? index : -1;
  }

  edge(index: number): number {
    const edge = (this.first + index) * this.step;
    return this.log ? 10 ** edge : +edge.toPrecision(14);
  }

  edges(): number[] {
    return Array.from({ length: this.length + 1 }, (_, index) => this.edge(index));
  }

  private ordinal(value: number): number {
    return Math.floor((this.log ? Math.log10(value) : value) / this.step);
  }
}

/** Counts of weighted events. */
export class Tally {
  readonly seen: Float64Array;
  private readonly weights: Float64Array;
  private readonly squares: Float64Array;

  constructor(length: number) {
    this.seen = new Float64Array(length);
    this.weights = new Float64Array(length);
    this.squares = new Float64Array(length);
  }

  add(index: number, weight: number): void {
    if (index < 0) return;
    this.seen[index]++;
    this.weights[index] += weight;
    this.squares[index] += weight * weight;
  }

  /** A weighted sum scatters like a scaled Poisson count with the same mean and variance. */
  rate(index: number, liveS: number): Rate | null {
    if (!(liveS > 0)) return null;
    const sum = this.weights[index];
    const scale = sum > 0 ? this.squares[index] / sum : 1;
    const [low, high] = poissonInterval(sum / scale).map((limit) => (3600 * limit * scale) / liveS);
    return { per_hour: (3600 * sum) / liveS, low, high };
  }
}

/** Every point while they are few, and then only how many fall in each cell, so that memory stays bounded. */
export class Scatter {
  points: { x: number[]; y: number[] } | null = { x: [], y: [] };
  /** Column after column. */
  readonly cells: Uint32Array;

  constructor(
    readonly x: Bins,
    readonly y: Bins,
  ) {
    this.cells = new Uint32Array(x.length * y.length);
  }

  add(x: number | null, y: number | null): void {
    const column = this.x.indexOf(x);
    const row = this.y.indexOf(y);
    if (column < 0 || row < 0) return;
    this.cells[column * this.y.length + row]++;
    if (this.points?.x.length === MAX_POINTS) this.points = null;
    this.points?.x.push(x as number);
    this.points?.y.push(y as number);
  }
}
