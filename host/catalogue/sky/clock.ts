/*
 * Finds a clock's offset. Each orbit that fits an event at some shift of time votes for that shift. Chance votes are
 * spread evenly, and true ones pile up. But drag or thrusters can make all orbits late together, so an offset must also
 * be several times the error of any one of them.
 */
import { median, quantile, sum } from '../../base/numbers.js';
import { oddsOf } from '../fit.js';
import type { Orbit } from '../orbit.js';
import type { ClockOffset } from '../sky-types.js';
import { CLOCK_REACH_S, type Candidates, type Vote } from './echoes.js';
import { bestRuns } from './runs.js';
import type { Timeline } from './timeline.js';

const STEP_S = 0.1;
const BINS = (2 * CLOCK_REACH_S) / STEP_S + 1;
/** The log likelihood that an offset, or a step of it, takes. */
const EVIDENCE = 20;
const MOST_OFFSETS = 4;
const LEAST_SATELLITES = 3;
/** A vote supports offsets within this many of its errors, and an offset must be this many of theirs from zero. */
const NEAR_ERRORS = 3.5;
/** The share of their errors that orbits may have in common. */
const COMMON_SHARE = 0.5;
/** Events of one object within this are the lobes of one pass. */
export const SAME_PASS_MS = 60_000;

interface Ballot {
  readonly index: number;
  readonly votes: readonly Vote[];
  readonly objectsPerM: number;
}

/** One vote for each pass. */
function ballotsOf(timeline: Timeline, candidates: readonly Candidates[]): Ballot[] {
  const latest = new Map<Orbit, { timeMs: number; shiftS: number }>();
  return candidates.flatMap(({ votes, nearby: { objectsPerM } }, index) => {
    const timeMs = timeline.timesMs[index];
    const repeats = ({ orbit, shiftS, shiftDoubtS }: Vote): boolean => {
      const before = latest.get(orbit);
      return !!before && timeMs - before.timeMs < SAME_PASS_MS && Math.abs(shiftS - before.shiftS) < 3 * shiftDoubtS;
    };
    const repeated = votes.some(repeats);
    for (const { orbit, shiftS } of votes) latest.set(orbit, { timeMs, shiftS });
    return repeated ? [] : [{ index, votes, objectsPerM }];
  });
}

/** Half of all events are taken to be of catalogued objects. */
function evidence({ votes, objectsPerM }: Ballot, offsetS: number): number {
  let odds = 0;
  for (const vote of votes) odds += oddsOf(vote, objectsPerM, offsetS);
  return Math.log((1 + odds) / 2);
}

/** The offset with the most votes among those that `known` offsets do not explain. */
function nextPeakS(ballots: readonly Ballot[], knownS: readonly number[]): number | null {
  const bins = new Float64Array(BINS);
  for (const ballot of ballots) {
    const explained = 1 + Math.max(...knownS.map((offsetS) => Math.exp(evidence(ballot, offsetS))));
    for (const vote of ballot.votes) {
      const [middle, reach] = [(vote.shiftS + CLOCK_REACH_S) / STEP_S, (5 * vote.shiftDoubtS) / STEP_S];
      for (let bin = Math.max(0, Math.ceil(middle - reach)); bin < Math.min(BINS, middle + reach); bin++)
        bins[bin] += Math.log1p(oddsOf(vote, ballot.objectsPerM, bin * STEP_S - CLOCK_REACH_S) / explained);
    }
  }
  const peak = quantile(bins, 1);
  return peak - median(bins) > EVIDENCE ? bins.indexOf(peak) * STEP_S - CLOCK_REACH_S : null;
}

function refined(ballots: readonly Ballot[], roughS: number): Omit<ClockOffset, 'fromMs' | 'toMs'> | null {
  let offsetS = roughS;
  let votes: Vote[] = [];
  let weights: number[] = [];
  for (let round = 0; round < 3; round++) {
    votes = ballots.flatMap((ballot) =>
      ballot.votes.filter(
        (vote) =>
          Math.abs(vote.shiftS - offsetS) < NEAR_ERRORS * vote.shiftDoubtS &&
          oddsOf(vote, ballot.objectsPerM, offsetS) > 10,
      ),
    );
    if (votes.length < LEAST_SATELLITES) return null;
    weights = votes.map(({ shiftDoubtS }) => shiftDoubtS ** -2);
    offsetS = sum(votes.map(({ shiftS }, n) => weights[n] * shiftS)) / sum(weights);
  }
  const latenessS = sum(votes.map((vote, n) => weights[n] * vote.latenessS)) / sum(weights);
  const scatterS = sum(weights) ** -0.5;
  if (Math.abs(offsetS) < NEAR_ERRORS * Math.hypot(latenessS, scatterS)) return null;
  return {
    offsetS: Number(offsetS.toFixed(2)),
    errorS: Number(Math.hypot(COMMON_SHARE * latenessS, scatterS).toPrecision(2)),
    satellites: votes.length,
  };
}

/** `candidates` are those of the timeline's events. */
export function solveClock(timeline: Timeline, candidates: readonly Candidates[]): ClockOffset[] {
  const ballots = ballotsOf(timeline, candidates);
  const offsetsS = [0];
  while (offsetsS.length <= MOST_OFFSETS) {
    const peakS = nextPeakS(ballots, offsetsS);
    if (peakS === null || offsetsS.includes(peakS)) break;
    offsetsS.push(peakS);
  }
  const score = (n: number, state: number): number => evidence(ballots[n], offsetsS[state]);
  return bestRuns(ballots.length, offsetsS.length, score, EVIDENCE, EVIDENCE).runs.flatMap(({ state, from, to }) => {
    if (state === 0) return [];
    const own = ballots.slice(from, to);
    // Zero may be a poor offset and this one no better than chance.
    if (sum(own.map((ballot) => Math.max(-0.1, evidence(ballot, offsetsS[state])))) < EVIDENCE) return [];
    const offset = refined(own, offsetsS[state]);
    return offset ? [{ ...timeline.spanOf(ballots, from, to), ...offset }] : [];
  });
}
