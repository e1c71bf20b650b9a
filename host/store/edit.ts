/*
 * Facts are written through an edit, which notes what they bear on. Before it commits, that much of the derived tables
 * is worked out again. So those always agree with the facts, in whatever order the facts came.
 */
import type { SampleSpan } from '../radar/log.js';
import { Changes } from './changes.js';
import { deriveCoverage } from './derived/coverage.js';
import { deriveEvents } from './derived/events.js';
import { markRepeats } from './derived/repeats.js';
import { recount, type Span } from './derived/superseded.js';
import type { Search } from './searches.js';
import type { Store } from './store.js';

/** In order, with those joined that lie within `gap` of each other. */
function joined(spans: readonly (readonly [number, number])[], gap: number): [number, number][] {
  const result: [number, number][] = [];
  for (const [from, to] of spans.toSorted((a, b) => a[0] - b[0])) {
    const last = result.at(-1);
    if (last && from <= last[1] + gap) last[1] = Math.max(last[1], to);
    else result.push([from, to]);
  }
  return result;
}

/** Going over this much more is quicker than another look-up. */
const JOIN_S = 600;

export class Edit extends Changes {
  private constructor(store: Store) {
    super(store);
  }

  /** All or nothing. */
  static of<Result>(store: Store, work: (edit: Edit) => Result): Result {
    return store.transaction(() => {
      // An event's curves are stored before its row is derived.
      store.db.pragma('defer_foreign_keys = ON');
      const edit = new Edit(store);
      const result = work(edit);
      edit.derive();
      return result;
    });
  }

  private derive(): void {
    const { store } = this;
    store.sql('UPDATE last_entry SET ms = @ms WHERE ms < @ms').run({ ms: this.latestMs });
    const sharedIds = new Set<string>();
    const moved: { search: Search; spans: Span[] }[] = [];
    for (const { search, events, coverage } of this.outdated.values()) {
      const kin = this.kinOf(search);
      const spansOf = (spans: [number, number][]): SampleSpan[] =>
        joined(spans, JOIN_S * search.stream.info.sampleRateHz).map(([from_sample, to_sample]) => ({
          from_sample,
          to_sample,
        }));
      const spans = [
        ...spansOf(coverage).flatMap((span) => deriveCoverage(store, search, kin, span)),
        ...spansOf(events).flatMap((span) => deriveEvents(store, search, kin, span, sharedIds)),
      ];
      moved.push({ search, spans });
    }
    for (const { search, spans } of moved) {
      const spansMs = spans.map(({ from_ms, to_ms }) => [from_ms, to_ms] as const);
      for (const [from_ms, to_ms] of joined(spansMs, 1000 * JOIN_S)) recount(store, search, { from_ms, to_ms });
    }
    markRepeats(store, sharedIds);
  }
}
