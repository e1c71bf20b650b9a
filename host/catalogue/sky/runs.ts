// Cuts a sequence into runs that each have one explanation, and turns runs into spans of time.
import type { Span } from '../sky-types.js';

export interface Run {
  readonly state: number;
  /** Indices: the first, and one past the last. */
  readonly from: number;
  readonly to: number;
}

/**
 * Viterbi's algorithm: the runs with the greatest sum of `score`, a log likelihood, less `changeCost` for each change.
 * To begin in any state but 0 costs `startCost`.
 */
export function bestRuns(
  length: number,
  states: number,
  score: (index: number, state: number) => number,
  changeCost: number,
  startCost = 0,
): { runs: Run[]; total: number } {
  const totals = new Float64Array(states).fill(-startCost, 1);
  const changed = new Uint8Array(length * states);
  const leaders = new Uint16Array(length);
  let leader = 0;
  for (let index = 0; index < length; index++) {
    const afterChange = totals[leader] - changeCost;
    leaders[index] = leader;
    leader = 0;
    for (let state = 0; state < states; state++) {
      changed[index * states + state] = Number(afterChange > totals[state]);
      totals[state] = Math.max(totals[state], afterChange) + score(index, state);
      if (totals[state] > totals[leader]) leader = state;
    }
  }
  const runs: Run[] = [];
  for (let index = length - 1, to = length, state = leader; index >= 0; index--) {
    if (index > 0 && !changed[index * states + state]) continue;
    runs.push({ state, from: index, to });
    to = index;
    state = leaders[index];
  }
  return { runs: runs.reverse(), total: totals[leader] };
}

/** What is left of the spans outside the holes. Both are in order of time. */
export function without<Kept extends Span>(spans: readonly Kept[], holes: readonly Span[]): Kept[] {
  return spans.flatMap((span) => {
    const parts: Kept[] = [];
    let { fromMs } = span;
    for (const hole of holes.filter((one) => one.toMs > span.fromMs && one.fromMs < span.toMs)) {
      parts.push({ ...span, fromMs, toMs: hole.fromMs });
      fromMs = hole.toMs;
    }
    return [...parts, { ...span, fromMs }].filter((part) => part.fromMs < part.toMs);
  });
}
