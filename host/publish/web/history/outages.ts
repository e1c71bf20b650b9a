// Outages are read from the record of live time, which a unit keeps for good and a collector fetches whole.
import type { LiveTime } from '../../../store/live-time.js';

/** Shorter gaps count only against the live time. */
const SHORTEST_MS = 10_000;
/** The record is written, and fetched, every half minute or so. */
const UNWRITTEN_MS = 120_000;

export interface Outage {
  readonly from: string;
  readonly to: string;
  readonly cause: 'no-record' | Exclude<LiveTime['state'], 'searched'>;
  /** It reaches to the end of what is known. */
  readonly ongoing: boolean;
}

export interface Gap {
  readonly fromMs: number;
  toMs: number;
  readonly cause: Outage['cause'];
}

/** Takes stretches in order of their ends. */
export class OutageFinder {
  private readonly gaps: Gap[] = [];

  constructor(private reachedMs: number) {}

  add({ from_ms: fromMs, to_ms: toMs, state }: LiveTime): void {
    // A long stretch of one stream may span the holes between another's.
    if (state === 'searched') this.cutBackTo(fromMs);
    this.reach(fromMs, 'no-record');
    if (state === 'searched') this.reachedMs = Math.max(this.reachedMs, toMs);
    else this.reach(toMs, state);
  }

  /** The period ends at `toMs`, and the record should reach to `endMs`. */
  finish(toMs: number, endMs: number): Gap[] {
    if (endMs - this.reachedMs > UNWRITTEN_MS) this.reach(Math.min(toMs, endMs), 'no-record');
    return this.gaps.filter(({ fromMs, toMs }) => toMs - fromMs >= SHORTEST_MS);
  }

  private cutBackTo(ms: number): void {
    while ((this.gaps.at(-1)?.fromMs ?? -Infinity) >= ms) this.gaps.pop();
    const last = this.gaps.at(-1);
    if (last) last.toMs = Math.min(last.toMs, ms);
  }

  private reach(toMs: number, cause: Gap['cause']): void {
    // Rounding leaves slivers between stretches that adjoin.
    if (toMs < this.reachedMs + 1) return;
    const last = this.gaps.at(-1);
    if (last?.cause === cause && last.toMs === this.reachedMs) last.toMs = toMs;
    else this.gaps.push({ fromMs: this.reachedMs, toMs, cause });
    this.reachedMs = toMs;
  }
}
