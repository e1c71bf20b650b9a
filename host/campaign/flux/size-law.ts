/*
 * How many events of at least some apparent size there are for each object of at least that true size in the half-power
 * beam. That depends on how steeply the numbers fall with size, since larger objects are seen further from the axis. So
 * a power law with a few bends is fitted to the apparent sizes, through the beam. Only the events' shares enter the
 * fit, which leaves its error independent of their number's.
 */
import { sum } from '../../base/numbers.js';
import { LeastSquares } from '../../measure/least-squares.js';
import { LEVEL_DB } from './cells.js';
import type { Loss } from './off-axis.js';

const inLevels = (db: number): number => Math.round(db / LEVEL_DB);

/** In levels over the least size: where each slope begins, and each class of events. */
const BENDS = [0, 6, 14, 26].map(inLevels);
export const CLASS_EDGES = [0, 1.5, 3, 5, 7.5, 10, 14, 19, 25, 32, 40].map(inLevels);
/** Surveys find numbers that fall with the first to the third power of diameter. Doubts are in natural logarithms. */
const [USUAL_SLOPE, SLOPE_DOUBT, BEND_DOUBT] = [1.8, 0.7, 0.4];
/** Nothing in orbit is taken to be larger than this. */
export const LARGEST_CM = 1000;

export interface Seen {
  /** Events in each class, as Poisson counts. */
  readonly counts: readonly number[];
  /** In each class, the share of side lobes' events that are among them. */
  readonly sideLobesKept: readonly number[];
  /** The natural logarithm of the diameter at each level from the least, up to `LARGEST_CM`. */
  readonly logDiameters: readonly number[];
}

/** For each object in the half-power beam, the events in each class. The unknowns are the first slope's logarithm and its steps. */
function expected(
  unknowns: readonly number[],
  losses: readonly Loss[],
  { sideLobesKept, logDiameters }: Seen,
): number[] {
  const larger = new Float64Array(logDiameters.length).fill(1);
  for (let level = 1, bend = 0, slope = 1; level < larger.length; level++) {
    if (level - 1 === BENDS[bend]) slope *= Math.exp(unknowns[bend++]);
    larger[level] = larger[level - 1] * Math.exp(-slope * (logDiameters[level] - logDiameters[level - 1]));
  }
  const { length } = larger;
  return CLASS_EDGES.map((from, n) => {
    const to = CLASS_EDGES[n + 1] ?? length;
    let events = 0;
    for (let k = 0; k < losses.length; k++) {
      const { levels, paths, sideLobe } = losses[k];
      if (from + levels >= length) continue;
      const share = larger[from + levels] - (to + levels < length ? larger[to + levels] : 0);
      events += paths * (sideLobe ? sideLobesKept[n] : 1) * share;
    }
    return Math.max(events, 1e-12);
  });
}

/** `doubt` is the standard error of its logarithm. */
export function eventsPerObject(losses: readonly Loss[], seen: Seen): { value: number; doubt: number } {
  const events = sum(seen.counts);
  const size = BENDS.length;
  let unknowns = BENDS.map((_, n): number => (n === 0 ? Math.log(USUAL_SLOPE) : 0));
  for (let round = 0; ; round++) {
    const here = expected(unknowns, losses, seen);
    const beside = unknowns.map((value, n) => expected(unknowns.with(n, value + 1e-4), losses, seen));
    const [all, allBeside] = [sum(here), beside.map(sum)];
    // Fisher's scoring. One more unknown is tied to the result, so that its error comes out with the others'.
    const problem = new LeastSquares(size + 1);
    here.forEach((own, n) => {
      const share = own / all;
      const slopes = beside.map((other, k) => 1e4 * Math.log(other[n] / allBeside[k] / share));
      if (events > 0) problem.add([...slopes, 0], seen.counts[n] / (events * share) - 1, events * share);
    });
    unknowns.forEach((value, n) =>
      problem.addPrior(n, (n === 0 ? Math.log(USUAL_SLOPE) : 0) - value, n === 0 ? SLOPE_DOUBT : BEND_DOUBT),
    );
    problem.add([...allBeside.map((other) => 1e4 * Math.log(other / all)), -1], 0, 1e8);
    const step = problem.solve();
    if (!step) return { value: all, doubt: SLOPE_DOUBT / 2 };
    const longest = Math.max(...step.values.slice(0, size).map(Math.abs));
    if (longest < 0.005 || round === 30) return { value: all, doubt: step.errors[size] };
    unknowns = unknowns.map((value, n) => value + step.values[n] * Math.min(round < 10 ? 1 : 0.5, 0.5 / longest));
  }
}
