// Dates a stream anew when the computer's clock, which timed it, is stepped to the right time.
import { type Statement, WHOLE_STREAM } from '../../radar/log.js';
import { Edit } from '../../store/edit.js';
import { enter } from '../../store/facts/log.js';
import { listSearches, type StoredStream, utcMsAt } from '../../store/searches.js';
import type { StoreGuard } from '../storage/store-guard.js';

const LEAST_STEP_MS = 1000;
/** Some weeks of retuning. */
const MAX_STREAMS = 1000;
/** A stream's first search is in the store long before this. */
const PATIENCE_MS = 600_000;

interface Timed {
  readonly stream: StoredStream;
  /** The clock that timed it, as UTC less the monotonic time. */
  readonly epochMs: number;
  /** Null while that clock is the one in force. */
  statement: Statement | null;
  /** Until when it is tried to enter that. */
  dueUntilMs: number;
}

const clockEpochMs = (): number => Date.now() - performance.now();

/** It knows the streams of this run whose time has never been trusted. */
export class Redating {
  private streams: Timed[] = [];
  /** Each setting that the clock has had. */
  private readonly epochsMs = [clockEpochMs()];

  constructor(private readonly storeGuard: Pick<StoreGuard, 'write'>) {}

  /** A stream that follows a retuning keeps the time of the one before, though the clock has stepped since. */
  follow(stream: StoredStream): void {
    const ownMs = utcMsAt(stream.info, 0) - performance.now();
    const [epochMs] = [...this.epochsMs, clockEpochMs()].sort((a, b) => Math.abs(a - ownMs) - Math.abs(b - ownMs));
    this.streams = [...this.streams.slice(-MAX_STREAMS), { stream, epochMs, statement: null, dueUntilMs: 0 }];
  }

  /** The clock is known to be right, so no later step can correct the streams that it has timed. */
  trust(): void {
    this.streams = this.streams.filter(
      ({ epochMs, statement }) => statement || Math.abs(clockEpochMs() - epochMs) > LEAST_STEP_MS,
    );
  }

  /** `believed` says whether the clock is taken to be right now. */
  stepped(believed: boolean): void {
    const epochMs = clockEpochMs();
    this.epochsMs.push(epochMs);
    for (const timed of believed ? this.streams : []) {
      const offsetS = Math.round(epochMs - timed.epochMs) / 1000;
      if (Math.abs(epochMs - timed.epochMs) < LEAST_STEP_MS && !timed.statement) continue;
      timed.statement = { source: 'reported', said: { clock_offset_s: offsetS }, entered_ms: Date.now() };
      timed.dueUntilMs = performance.now() + PATIENCE_MS;
    }
  }

  statementOn({ key }: StoredStream): Statement | null {
    return this.streams.find(({ stream }) => stream.key === key)?.statement ?? null;
  }

  /** Call every second or so. */
  tend(): void {
    const timed = this.streams.find(({ dueUntilMs }) => dueUntilMs > performance.now());
    if (!timed) return;
    let found = false;
    const written = this.storeGuard.write((store) =>
      Edit.of(store, (edit) => {
        const [search] = listSearches(store, 'key = ?', timed.stream.key);
        found = search !== undefined;
        if (found) enter(edit, search, { ...timed.statement!, ...WHOLE_STREAM, entered_ms: edit.nowMs });
      }),
    );
    if (written && found) timed.dueUntilMs = 0;
  }
}
