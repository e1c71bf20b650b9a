import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { isStorageFault } from '../../store/faults.js';
import { newAside, setAside, unfinishedAside } from '../../store/repair/set-aside.js';
import { isDamage, type Store } from '../../store/store.js';
import { takeOver } from '../../store/unit/owner.js';
import { openUnitStore } from '../../store/unit/tables.js';
import type { Alarms } from '../health/alarms.js';
import { StoreChores, type StoreChoresOptions } from './store-chores.js';

/** The search's process may hold the lock through a slow sync. This one must not wait that long. */
const BUSY_WAIT_MS = 250;
const START_WAIT_MS = 5000;
const REPLACE_RETRY_MS = 60_000;

export interface StoreGuardOptions extends Pick<StoreChoresOptions, 'unit' | 'leftDirs' | 'salvaged'> {
  warn(message: string): void;
  /** Ends every other writer, before the files are moved. */
  release(): Promise<void>;
  /** They may go on, in a new store if the move worked. */
  resume(replaced: boolean): void;
}

/** The main process's hold on the store. No failure of the store gets past it; each becomes an alarm and a retry. */
export class StoreGuard {
  /** Why the store could not be opened or written; null once it can. */
  failure: string | null = null;
  private store: Store | null = null;
  private damage: string | null = null;
  private replaceDueMs = 0;
  private mending = false;
  private closed = false;
  private readonly chores: StoreChores;

  constructor(
    private readonly dir: string,
    private readonly alarms: Alarms,
    private readonly options: StoreGuardOptions,
  ) {
    this.chores = new StoreChores(dir, alarms, { ...options, damaged: (detail) => this.damaged(detail) });
  }

  /** The check or salvage of a big store goes on beside the search. */
  async start(): Promise<void> {
    const settled = async (): Promise<void> => {
      do {
        await this.tend();
        await this.chores.done;
      } while (this.damage !== null && performance.now() >= this.replaceDueMs && !this.mending && !this.closed);
    };
    try {
      if (unfinishedAside(this.dir)) this.damaged('The unit stopped while it set the store aside');
    } catch (error) {
      this.failed(error);
    }
    await Promise.race([settled(), sleep(START_WAIT_MS, null, { ref: false })]);
  }

  /** Undefined if the store is away, or the work fails. */
  read<Result>(work: (store: Store) => Result): Result | undefined {
    try {
      return this.store && this.damage === null ? work(this.store) : undefined;
    } catch (error) {
      this.failed(error);
      return undefined;
    }
  }

  /** In one transaction; says whether it is on the disk. */
  write(work: (store: Store) => void): boolean {
    const written = this.read((store) => (store.transaction(() => work(store)), true)) ?? false;
    if (written) this.failure = null;
    return written;
  }

  damaged(detail: string): void {
    this.damage ??= detail;
  }

  /** Call every second or so. */
  async tend(): Promise<void> {
    if (this.mending || this.closed) return;
    this.mending = true;
    try {
      if (this.damage !== null && performance.now() >= this.replaceDueMs) await this.replace(this.damage);
      if (this.damage !== null || this.closed) return;
      if (!this.store) this.open();
      // Something that was written is the only proof that there is room again.
      else if (this.failure !== null) this.write((store) => store.db.pragma('user_version = 0'));
      this.chores.tend();
    } catch (error) {
      this.failed(error);
    } finally {
      this.mending = false;
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.chores.interrupt();
    this.store?.close();
    this.store = null;
  }

  private open(): void {
    const store = openUnitStore(this.dir);
    try {
      const left = takeOver(store, this.options.unit);
      if (left > 0)
        this.options.warn(`This folder was another unit's. Its ${left} unsent messages are kept, and not sent`);
    } catch (error) {
      store.close();
      throw error;
    }
    store.db.pragma(`busy_timeout = ${BUSY_WAIT_MS}`);
    this.store = store;
    this.failure = null;
  }

  /** Whatever fails here, the search goes on, and holds its findings in memory. */
  private async replace(damage: string): Promise<void> {
    this.alarms.set('store-damaged', damage);
    this.replaceDueMs = performance.now() + REPLACE_RETRY_MS;
    let released = false;
    try {
      const aside = unfinishedAside(this.dir) ?? newAside(this.dir);
      released = true;
      await Promise.all([this.options.release(), this.chores.interrupt()]);
      this.store?.close();
      this.store = null;
      setAside(this.dir, aside);
      this.damage = null;
      this.replaceDueMs = 0;
      this.chores.storeReplaced(damage);
    } catch (error) {
      this.alarms.set('salvage-failed', `It cannot be set aside: ${messageOf(error)}`);
    } finally {
      if (released) this.options.resume(this.damage === null);
    }
  }

  private failed(error: unknown): void {
    if (isDamage(error)) this.damaged(messageOf(error));
    else if (!isStorageFault(error)) this.alarms.fault(error);
    else if (!String((error as { code?: string }).code).startsWith('SQLITE_BUSY')) this.failure = messageOf(error);
  }
}
