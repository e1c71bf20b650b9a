/* Looks for clouds whenever events have come. The search runs in a process of its own, so that it holds nothing up. */
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { messageOf } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import { cloudAlerts, searchedSeq, takeClouds, type CloudAlert } from '../campaign/clouds/alerts.js';
import type { CloudRecord } from '../campaign/clouds/record.js';
import { latestSeq } from '../store/query.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../unit/health/log.js';

const POLL_MS = 2000;
/** The rest after a search is so many times its length, within a limit. */
const REST = { times: 20, mostMs: 600_000 };
/** A store with fewer events holds no cloud. */
const LEAST_EVENTS = 12;

export class CloudWatch {
  alerts: readonly CloudAlert[];
  /** Why the last search failed; null if it did not. */
  failure: string | null = null;

  constructor(
    private readonly store: Store,
    private readonly log: Pick<Logger, 'warn'>,
  ) {
    this.alerts = cloudAlerts(store);
  }

  async run(signal: AbortSignal): Promise<void> {
    const rest = (ms: number): Promise<unknown> => sleep(ms, null, { signal }).catch(() => {});
    for (await rest(POLL_MS); !signal.aborted; await rest(POLL_MS)) {
      const startMs = performance.now();
      try {
        const seq = latestSeq(this.store);
        if (seq < LEAST_EVENTS || seq === searchedSeq(this.store)) continue;
        await this.search(seq, signal);
        this.failure = null;
      } catch (error) {
        if (signal.aborted) return;
        const detail = messageOf(error).slice(0, 300);
        if (detail !== this.failure) this.log.warn({ detail }, 'The search for clouds failed, and will be tried again');
        this.failure = detail;
      }
      await rest(Math.min(REST.mostMs, REST.times * (performance.now() - startMs)));
    }
  }

  private async search(seq: number, signal: AbortSignal): Promise<void> {
    const { store } = this;
    const args = [packagePath('dist/fleet/clouds-main.js'), store.dir, String(searchedSeq(store))];
    const { stdout } = await promisify(execFile)(process.execPath, args, { signal, maxBuffer: 1 << 28 });
    signal.throwIfAborted();
    const raised = store.transaction(() => takeClouds(store, JSON.parse(stdout) as CloudRecord[], seq, Date.now()));
    this.alerts = cloudAlerts(store);
    for (const { id, cloud } of raised) {
      const { inclination_deg, raan_deg, epoch, altitude_km, events, chance, novelty, next_passes } = cloud;
      const facts = { inclination_deg, raan_deg, epoch, altitude_km, events, chance, novelty };
      this.log.warn({ alert: 'new-cloud', cloud: id, ...facts, next_pass: next_passes[0] ?? null }, 'A new cloud');
    }
  }
}
