// Cuts a window's sightings into the antenna's stays: parked, in a cycle, or moving in a way that is not known.
import { clustersOf, fitAxis, sightingOdds, type Axis, type Sighting } from './axis.js';
import { dwellAt, findCycle, type Cycle } from './cycle.js';
import { bestRuns, type Run } from './runs.js';
import { along, type Vector } from '../../radar/geodesy.js';
import { unit } from '../sight.js';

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
const LEAST_SATELLITES = 3;
/** An antenna that keeps moving shows a few satellites in a row at one place by chance, but never this many. */
const SURELY_PARKED = 20;
/** Fewer will do among at most this many stays, which do not come back to one place again and again. */
const FEW_STAYS = 4;

function runsOf(
  sightings: readonly Sighting[],
  places: readonly Vector[],
  cycles: readonly Cycle[],
  widthDeg: number,
): Run[] {
  const score = (n: number, state: number): number => {
    if (state === 0) return 0;
    const axis = places[state - 1] ?? dwellAt(cycles[state - 1 - places.length], sightings[n].timeMs)?.axis;
    return axis ? Math.log(sightingOdds(sightings[n], axis, widthDeg, widthDeg / 2)) : 0;
  };
  return bestRuns(sightings.length, 1 + places.length + cycles.length, score, MOVE_COST, MOVE_COST / 2).runs;
}

export function staysOf(sightings: readonly Sighting[], widthDeg: number): Stay[] {
  const places = [2, 6].flatMap((widths) =>
    clustersOf(sightings, widthDeg, widths * widthDeg, MOST_PLACES).map((members) =>
      unit(members.reduce<Vector>((total, { sight }) => along(total, sight, 1), [0, 0, 0])),
    ),
  );
  const cycles: Cycle[] = [];
  const isCycle = ({ state }: Run): boolean => state > places.length;
  const isSure = (run: Run): boolean => run.state > 0 && run.to - run.from >= (isCycle(run) ? 8 : SURELY_PARKED);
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
  const restless = unsure.length > FEW_STAYS || unsure.some(({ state, from, to }) => state === 0 && to - from > 2);
  return runs.map((run): Stay => {
    const { state, from, to } = run;
    if (state === 0 || (!isSure(run) && (restless || isCycle(run)))) return { from, to };
    if (isCycle(run)) return { from, to, cycle: cycles[state - 1 - places.length] };
    const parked = fitAxis(sightings.slice(from, to), widthDeg);
    return parked.satellites >= LEAST_SATELLITES ? { from, to, parked } : { from, to };
  });
}
