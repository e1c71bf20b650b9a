import { messageOf } from '../base/errors.js';
import { isDamage, type Store } from '../store/store.js';
import type { Logger } from '../unit/health/log.js';

/** Longer than a follower waits before it tries again. */
const FAILURE_HOLD_MS = 60_000;

/** The collector's hold on its store, which remembers why that last failed. */
export class StoreWriter {
  /** Null while the store can be written. */
  failure: string | null = null;
  closed = false;
  private failedMs = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly log: Pick<Logger, 'warn'>,
    private readonly onDamage: (detail: string) => void,
  ) {}

  /** In one transaction. Throws if the store does not take it. */
  write(work: (store: Store) => void): void {
    this.transact(work);
    this.failure = null;
  }

  /** Says whether it was done. A nearly full disk takes small writes, so one does not at once end a failure. */
  attempt(work: (store: Store) => void): boolean {
    try {
      this.transact(work);
    } catch {
      return false;
    }
    if (performance.now() - this.failedMs > FAILURE_HOLD_MS) this.failure = null;
    return true;
  }

  private transact(work: (store: Store) => void): void {
    if (this.closed) throw new Error('The collector has stopped');
    try {
      this.store.transaction(() => work(this.store));
    } catch (error) {
      const detail = messageOf(error);
      if (detail !== this.failure) this.log.warn({ detail }, 'The store cannot be written');
      this.failure = detail;
      this.failedMs = performance.now();
      if (isDamage(error)) this.onDamage(detail);
      throw error;
    }
  }
}
