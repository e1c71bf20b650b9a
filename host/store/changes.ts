// What the facts that are being written bear on. See edit.ts.
import type { SampleSpan } from '../radar/log.js';
import { type Kin, kinOf } from './kin.js';
import type { Search } from './searches.js';
import type { Store } from './store.js';

/** Later than any fact that the store has, though the clock be behind. */
export function nextEntryMs(store: Store): number {
  return Math.max(Date.now(), store.sql<{ ms: number }>('SELECT ms FROM last_entry').get()!.ms + 1);
}

interface Outdated {
  readonly search: Search;
  readonly events: [number, number][];
  readonly coverage: [number, number][];
}

export class Changes {
  /** The time of entry of what this edit says. */
  readonly nowMs: number;
  protected latestMs = 0;
  private readonly kin = new Map<number, Kin[]>();
  protected readonly outdated = new Map<number, Outdated>();

  protected constructor(readonly store: Store) {
    this.nowMs = nextEntryMs(store);
  }

  /** For each fact that is written. */
  entered(ms: number): void {
    this.latestMs = Math.max(this.latestMs, ms);
  }

  kinOf(search: Search): readonly Kin[] {
    if (!this.kin.has(search.id)) this.kin.set(search.id, kinOf(this.store, search));
    return this.kin.get(search.id)!;
  }

  searchesChanged(): void {
    this.kin.clear();
  }

  eventChanged(search: Search, sample: number): void {
    this.outdatedIn(search).events.push([sample, sample + 1]);
  }

  stretchesChanged(search: Search, { from_sample, to_sample }: SampleSpan): void {
    this.outdatedIn(search).coverage.push([from_sample, to_sample]);
  }

  logChanged(search: Search, { from_sample, to_sample }: SampleSpan): void {
    for (const { search: other, shiftSamples: shift } of this.kinOf(search))
      this.describeAgain(other, { from_sample: from_sample - shift, to_sample: to_sample - shift });
  }

  describeAgain(search: Search, { from_sample, to_sample }: SampleSpan): void {
    const { events, coverage } = this.outdatedIn(search);
    for (const spans of [events, coverage]) spans.push([from_sample, to_sample]);
  }

  private outdatedIn(search: Search): Outdated {
    if (!this.outdated.has(search.id)) this.outdated.set(search.id, { search, events: [], coverage: [] });
    return this.outdated.get(search.id)!;
  }
}
