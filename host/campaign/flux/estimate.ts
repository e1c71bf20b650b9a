// From a survey to the rate or the flux of objects over a true size.
// docs/method.md#from-events-to-a-flux gives the definition and the method.
import { clamp, sum } from '../../base/numbers.js';
import { effectiveDiameterM, semDiameterM } from '../../radar/size.js';
import { poissonInterval } from '../tally.js';
import { CELL_KM, LEVEL_DB, LEVELS, rcsCm2At, wholeLevel, type Cell, type Cells } from './cells.js';
import { neverRising } from './never-rising.js';
import { lossesOf, type Loss } from './off-axis.js';
import { CLASS_EDGES, eventsPerObject, LARGEST_CM } from './size-law.js';
import type { Survey } from './survey.js';

export const SIZE_MODELS = ['sphere', 'sem'] as const;
export type SizeModel = (typeof SIZE_MODELS)[number];

export const YEAR_S = 365.25 * 86_400;
/** A cell is blind with less than this share of its own time, or of the best-watched cell's. */
const [LEAST_OPEN, LEAST_OFFERED] = [0.2, 0.05];
/** A cell supports a size if an echo this much weaker is found this often. Nearer the threshold, noise biases the sizes. */
const [MARGIN_DB, LEAST_COMPLETE] = [1.5, 0.45];
/** A window needs this share of its cells not blind, and this share of those to support the size. */
const [LEAST_VISIBLE, LEAST_SUPPORTING] = [0.3, 0.95];
/** Side lobes are flagged by shape from this far over the 50 % detection level, and then this share of them is missed. */
const [STRONG_DB, UNFLAGGED] = [10, 0.3];
/** Side lobes 2 dB higher than a model's, or 1 dB higher than were measured, give this many times the events. */
const SIDE_LOBE_DOUBT = { modelled: 2.1, measured: 1.45 };
/** Sizes are estimated this many levels apart, and twice as far from `FINE_LEVELS` over the limit. */
const [STEP_LEVELS, FINE_LEVELS] = [4, 100];
/** Objects this much over a size are those whose side lobes can pass for it. */
const LARGE_DB = 20;

export interface Estimate {
  readonly value: number;
  /** Of the 68 % interval. */
  readonly low: number;
  readonly high: number;
  /** How many events it rests on. */
  readonly events: number;
}

type Point = Estimate & { readonly level: number };

/** Sizes and levels at one radar, by one model. */
export class Sizes {
  readonly losses: readonly Loss[];

  constructor(
    readonly survey: Survey,
    readonly model: SizeModel,
  ) {
    this.losses = lossesOf(survey.pattern);
  }

  diameterCmAt(level: number): number {
    return (
      100 * (this.model === 'sem' ? semDiameterM : effectiveDiameterM)(rcsCm2At(level) / 1e4, this.survey.wavelengthM)
    );
  }

  levelOf(diameterCm: number): number {
    let [low, high] = [-LEVELS, 2 * LEVELS];
    while (high - low > 1e-3) {
      if (this.diameterCmAt((low + high) / 2) < diameterCm) low = (low + high) / 2;
      else high = (low + high) / 2;
    }
    return low;
  }
}

const isOpen = (cell: Cell | undefined, mostOffered: number): cell is Cell =>
  !!cell && cell.offered > LEAST_OFFERED * mostOffered && cell.effective[LEVELS - 1] >= LEAST_OPEN * cell.offered;

const supports = ({ effective }: Cell, level: number): boolean =>
  effective[wholeLevel(level - MARGIN_DB / LEVEL_DB)] >= LEAST_COMPLETE * effective[LEVELS - 1];

/** A span of range, whose result is a rate in each second; or of altitude, whose result is a flux in each m² and second. */
export class Window {
  /** What was asked for, cut to what was searched. */
  readonly fromKm: number;
  readonly toKm: number;
  /** The share of it that is not blind. */
  readonly visible: number;
  /** The least size that it supports; null if none. */
  readonly limitCm: number | null;
  private readonly cells: Cells;
  private readonly mostOffered: number;
  private curve?: readonly Point[];
  /** What each cell's density counts for in the result. */
  private readonly parts: { readonly index: number; readonly part: number }[] = [];

  constructor(
    private readonly sizes: Sizes,
    axis: 'range' | 'altitude',
    fromKm: number,
    toKm: number,
  ) {
    const cells = (this.cells = axis === 'range' ? sizes.survey.byRange : sizes.survey.byAltitude);
    this.fromKm = Math.max(fromKm, cells.fromKm);
    this.toKm = Math.min(toKm, cells.toKm);
    const shares: [number, number][] = [];
    for (let index = Math.floor(this.fromKm / CELL_KM); index * CELL_KM < this.toKm && this.fromKm < this.toKm; index++)
      shares.push([
        index,
        (Math.min(this.toKm, (index + 1) * CELL_KM) - Math.max(this.fromKm, index * CELL_KM)) / CELL_KM,
      ]);
    const offered = shares.map(([index]) => cells.list[index]?.offered ?? 0);
    this.mostOffered = offered.reduce((a, b) => Math.max(a, b), 0);
    const allOffered = sum(shares.map(([, share], n) => share * offered[n]));
    shares.forEach(([index, share], n) =>
      this.parts.push({ index, part: axis === 'range' ? share : (share * offered[n]) / allOffered }),
    );

    const open = this.parts.filter(({ index }) => isOpen(cells.list[index], this.mostOffered));
    const partOf = (some: typeof open): number => sum(some.map(({ part }) => part));
    this.visible = partOf(open) / partOf(this.parts) || 0;
    let [low, high] = [0, LEVELS];
    while (low < high) {
      const level = (low + high) >> 1;
      if (partOf(open.filter(({ index }) => supports(cells.list[index]!, level))) >= LEAST_SUPPORTING * partOf(open))
        high = level;
      else low = level + 1;
    }
    // Rounded up, so that the stated limit is itself supported.
    const limitCm = Number((1.005 * sizes.diameterCmAt(low + 0.01)).toPrecision(3));
    this.limitCm = this.visible >= LEAST_VISIBLE && low < LEVELS - 1 ? limitCm : null;
  }

  /** Of objects of at least this true size whose path goes through the half-power beam. Null below the limit. */
  over(diameterCm: number): Estimate | null {
    if (this.limitCm === null || diameterCm < this.limitCm) return null;
    const level = this.sizes.levelOf(diameterCm);
    const events = this.eventsOver(level);
    if (events === 0) return this.estimateAt(level);
    const curve = (this.curve ??= this.fallingCurve(this.sizes.levelOf(this.limitCm)));
    const at = curve.findLastIndex((point) => point.level <= level);
    const [below, above = below] = [curve[at], curve[at + 1]];
    const part = above === below ? 0 : (level - below.level) / (above.level - below.level);
    const between = (key: 'value' | 'low' | 'high'): number => below[key] + part * (above[key] - below[key]);
    return {
      value: between('value'),
      low: between('low'),
      high: between('high'),
      events: Math.ceil(events - 0.5) || 1,
    };
  }

  private eventsOver(least: number): number {
    let events = 0;
    for (const { events: counts } of this.weightsAt(least).keys())
      for (let level = wholeLevel(least); level < LEVELS; level++)
        events += counts[level] * clamp(level + 1 - least, 0, 1);
    return events;
  }

  /** Each size has a fit of its own, so their estimates may rise. The nearest curve that does not is the better estimate. */
  private fallingCurve(first: number): Point[] {
    const points: Point[] = [];
    for (let level = first; level < LEVELS; level += level < first + FINE_LEVELS ? STEP_LEVELS : 2 * STEP_LEVELS) {
      const estimate = this.estimateAt(level);
      if (estimate.value === 0) break;
      points.push({ ...estimate, level });
    }
    const values = neverRising(
      points.map(({ value }) => value),
      points.map(({ value, high }) => (value / (high - value)) ** 2),
    );
    return points.map((point, n) => ({ ...scaledBy(point, values[n] / point.value)!, level: point.level }));
  }

  private estimateAt(least: number): Estimate {
    const { survey, losses } = this.sizes;
    const diameterCm = this.sizes.diameterCmAt(least);
    const weights = this.weightsAt(least);
    const classes = CLASS_EDGES.map(() => 0);
    const shift = Math.round(survey.errorDbS / survey.watchedS / LEVEL_DB);
    let [events, squares, ifDuller] = [0, 0, 0];
    for (const [{ events: counts, effective }, weight] of weights) {
      for (let level = wholeLevel(least), n = 0; level < LEVELS; level++) {
        if (counts[level] === 0) continue;
        while (level + 0.5 - least >= (CLASS_EDGES[n + 1] ?? Infinity)) n++;
        const count = counts[level] * Math.max(0, Math.min(1, level + 1 - least));
        events += count;
        classes[n] += (count * weight) / effective[level];
        squares += count * (weight / effective[level]) ** 2;
        ifDuller += (count * weight) / Math.max(effective[wholeLevel(level - shift)], effective[level] / 3);
      }
    }
    const meanOver = (of: (cell: Cell, weight: number) => number): number =>
      sum([...weights].map(([cell, weight]) => weight * of(cell, weight))) / sum([...weights.values()]);
    const apparent = sum(classes);
    // A weighted sum scatters like a scaled Poisson count with the same mean and variance.
    const scale =
      apparent > 0 ? squares / apparent : meanOver((cell, weight) => weight / cell.effective[wholeLevel(least)]);

    // A catalogued object is named in a side lobe too, and so is flagged there at any strength.
    const large = (counts: Float64Array): number =>
      counts.subarray(wholeLevel(least + LARGE_DB / LEVEL_DB)).reduce((a, b) => a + b, 0);
    const unnamed = 1 - large(survey.named) / (large(survey.unflagged) + 0.5);
    const flagging = (1 - UNFLAGGED) * (1 - survey.estimatedS / survey.watchedS);
    const sideLobesKept = CLASS_EDGES.map((edge, n) => {
      const level = wholeLevel(least + (edge + (CLASS_EDGES[n + 1] ?? edge)) / 2 - STRONG_DB / LEVEL_DB);
      return unnamed * (1 - flagging * meanOver(({ effective }) => effective[level] / effective[LEVELS - 1]));
    });
    const logDiameters = [Math.log(diameterCm)];
    while (logDiameters.at(-1)! < Math.log(Math.max(LARGEST_CM, 3 * diameterCm)))
      logDiameters.push(Math.log(this.sizes.diameterCmAt(least + logDiameters.length)));
    const counts = classes.map((own) => own / scale);
    const [perObject, ifHigherLobes] = [
      1,
      SIDE_LOBE_DOUBT[survey.pattern.kind === 'measured' ? 'measured' : 'modelled'],
    ].map((factor) =>
      eventsPerObject(losses, { counts, sideLobesKept: sideLobesKept.map((share) => factor * share), logDiameters }),
    );

    const value = apparent / perObject.value;
    const [low, high] = poissonInterval(apparent / scale).map((count) => (count * scale) / perObject.value);
    if (value === 0) return { value, low, high: high * Math.hypot(1, perObject.doubt), events: 0 };
    const doubt = Math.hypot(
      perObject.doubt,
      Math.log(ifDuller / apparent),
      Math.log(ifHigherLobes.value / perObject.value),
    );
    const widened = (limit: number): number => Math.exp(Math.hypot(Math.log(limit / value), doubt));
    return { value, low: value / widened(low), high: value * widened(high), events: Math.round(events) };
  }

  /** A cell that is blind to a size is taken to be as busy as the nearest that are not, half the gap's width on either side. */
  private weightsAt(level: number): Map<Cell, number> {
    const { list } = this.cells;
    const usable = [...list.keys()].filter(
      (index) => isOpen(list[index], this.mostOffered) && supports(list[index], level),
    );
    const weights = new Map<Cell, number>();
    let next = 0;
    for (const { index, part } of this.parts) {
      while (usable[next] < index) next++;
      const gap = (usable[next] ?? this.parts.at(-1)!.index + 1) - (usable[next - 1] ?? this.parts[0].index - 1) - 1;
      const reach = next === 0 || next === usable.length ? gap : Math.ceil(gap / 2);
      const around = usable[next] === index ? [index] : usable.slice(Math.max(0, next - reach), next + reach);
      for (const other of around) weights.set(list[other]!, (weights.get(list[other]!) ?? 0) + part / around.length);
    }
    return weights;
  }
}

export const scaledBy = (estimate: Estimate | null, factor: number): Estimate | null =>
  estimate && { ...estimate, value: factor * estimate.value, low: factor * estimate.low, high: factor * estimate.high };
