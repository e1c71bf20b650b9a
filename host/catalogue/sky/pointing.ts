// Cuts a window's sightings into the antenna's stays: parked, in a cycle, or moving in a way that is not known.
import { mean } from '../../base/numbers.js';
import type { Vector } from '../../radar/geodesy.js';
import { angleDeg } from '../sight.js';
import { clustersOf, fitAxis, middleOf, SIDE_LOBE_WIDTHS, sightingOdds, type Axis, type Sighting } from './axis.js';
import { dwellAt, findCycle, type Cycle } from './cycle.js';
import { bestRuns, type Run } from './runs.js';

/** With neither `parked` nor `cycle`, the antenna was not at one place. */
export interface Stay {
  readonly from: number;
  readonly to: number;
  readonly parked?: Axis;
  readonly cycle?: Cycle;
}

/** The log likelihood that a move takes. */
const MOVE_COST = 10;
const MOST_PLACES = 40;
const MOST_CYCLES = 3;
/** A parked antenna has this many satellites in its lobes, and this share of all that were seen. */
const [LEAST_SATELLITES, LEAST_SHARE] = [3, 0.8];
/** An antenna that keeps moving shows a few satellites in a row at one place by chance, but never this many. */
const SURELY_PARKED = 20;
/** Fewer will do among at most this many stays, which do not come back to one place again and again. */
const FEW_STAYS = 4;

const lengthOf = ({ from, to }: Run): number => to - from;

function runsOf(
  sightings: readonly Sighting[],
  places: readonly Vector[],
  cycles: readonly Cycle[],
  widthDeg: number,
): Run[] {
  const score = (n: number, state: number): number => {
    if (state === 0) return 0;
    const oddsAt = (axis: Vector): number => sightingOdds(sightings[n], axis, widthDeg, widthDeg / 2);
    if (state <= places.length) return Math.log(oddsAt(places[state - 1]));
    const cycle = cycles[state - 1 - places.length];
    const dwell = dwellAt(cycle, sightings[n].timeMs);
    // Between the known dwells it is on its way, or at one of the positions.
    return Math.log(dwell ? oddsAt(dwell.axis) : (1 + mean(cycle.dwells.map(({ axis }) => oddsAt(axis)))) / 2);
  };
  const isNudge = (before: Run, after: Run): boolean => {
    const [one, other] = [places[before.state - 1], places[after.state - 1]];
    const fewest = Math.min(lengthOf(before), lengthOf(after));
    return one && other && angleDeg(one, other) < SIDE_LOBE_WIDTHS * widthDeg && fewest < SURELY_PARKED;
  };
  // A few satellites that a cycle met on its way, and none that is against it.
  const isSlew = ({ state }: Run, run: Run, after?: Run): boolean =>
    state > places.length &&
    after?.state === state &&
    lengthOf(run) < SURELY_PARKED &&
    sightings.slice(run.from, run.to).every((_, n) => score(run.from + n, state) > -1);
  const best = bestRuns(sightings.length, 1 + places.length + cycles.length, score, MOVE_COST, MOVE_COST / 2).runs;
  const runs: Run[] = [];
  for (const [n, run] of best.entries()) {
    const before = runs.at(-1);
    const goesOn = before && (before.state === run.state || isNudge(before, run) || isSlew(before, run, best[n + 1]));
    if (!goesOn) runs.push(run);
    else
      runs[runs.length - 1] = {
        state: (lengthOf(run) > lengthOf(before) && isNudge(before, run) ? run : before).state,
        from: before.from,
        to: run.to,
      };
  }
  return runs;
}

export function staysOf(sightings: readonly Sighting[], widthDeg: number): Stay[] {
  const places = [2, SIDE_LOBE_WIDTHS].flatMap((widths) =>
    clustersOf(sightings, widthDeg, widths * widthDeg, MOST_PLACES).map(middleOf),
  );
  const cycles: Cycle[] = [];
  const isCycle = ({ state }: Run): boolean => state > places.length;
  const isSure = (run: Run): boolean => run.state > 0 && lengthOf(run) >= (isCycle(run) ? 8 : SURELY_PARKED);
  let runs = runsOf(sightings, places, cycles, widthDeg);
  while (cycles.length < MOST_CYCLES) {
    const stretches: Sighting[][] = [[]];
    for (const run of runs) {
      if (isSure(run)) stretches.push([]);
      else stretches.at(-1)!.push(...sightings.slice(run.from, run.to));
    }
    const longest = stretches.sort((a, b) => b.length - a.length)[0];
    // A stretch may hold two loops, one after the other.
    const half = longest.length >> 1;
    const cycle =
      findCycle(longest, widthDeg) ??
      findCycle(longest.slice(half), widthDeg) ??
      findCycle(longest.slice(0, half), widthDeg);
    if (!cycle) break;
    cycles.push(cycle);
    runs = runsOf(sightings, places, cycles, widthDeg);
  }
  const unsure = runs.filter((run) => !isSure(run));
  const restless =
    cycles.length > 0 ||
    unsure.length > FEW_STAYS ||
    unsure.some(({ state, from, to }) => state === 0 && to - from > 2);
  return runs.map((run): Stay => {
    const { state, from, to } = run;
    if (state === 0 || (!isSure(run) && (restless || isCycle(run)))) return { from, to };
    if (isCycle(run)) return { from, to, cycle: cycles[state - 1 - places.length] };
    const parked = fitAxis(sightings.slice(from, to), widthDeg);
    return parked.satellites >= Math.max(LEAST_SATELLITES, LEAST_SHARE * (to - from))
      ? { from, to, parked }
      : { from, to };
  });
}
