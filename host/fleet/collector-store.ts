/* Opens the collector's store, checks it now and then, and replaces it if it is damaged. */
import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import { cloudAlerts, CLOUDS_PART, putCloudAlert } from '../campaign/clouds/alerts.js';
import { FLEET_PART, putAlarm, putSummary, saveUnit, storedAlarms, type Summary, unitStates } from '../store/fleet.js';
import { mergeStore } from '../store/merge.js';
import { RECORD_PARTS } from '../store/records.js';
import { rebuildStore } from '../store/repair/rebuild.js';
import { markSalvaged, newAside, pendingAsides, setAside, unfinishedAside } from '../store/repair/set-aside.js';
import { isDamage, Store } from '../store/store.js';
import type { Logger } from '../unit/health/log.js';

const CACHE_KB = 32_000;
/** A backlog writes to the same pages of the indexes again and again. */
const CHECKPOINT_PAGES = 10_000;
const CHECK_MS = { least: 86_400_000, most: 2 ** 31 - 1 };

/** The store must be closed. */
export function setDamagedAside(dir: string, detail: string, log: Pick<Logger, 'warn'>): void {
  const aside = unfinishedAside(dir) ?? newAside(dir);
  setAside(dir, aside);
  log.warn({ detail, aside }, 'The store is damaged. It is set aside, and every unit is asked for all that it has');
}

/** So that a silent unit stays on the list. Each table is read as far as it can be. */
function copyFleet(aside: string, into: Store): string[] {
  let whole = true;
  const copies: ((from: Store) => void)[] = [
    (from) => unitStates(from).forEach((unit) => saveUnit(into, { ...unit, cursor: [], until: 0 })),
    (from) => storedAlarms(from, undefined, -1).forEach((alarm) => putAlarm(into, alarm)),
    (from) => cloudAlerts(from).forEach((alert) => putCloudAlert(into, alert)),
    (from) => {
      const rows = from.sql<{ unit: string; json: string }>('SELECT unit, json FROM fleet_summaries').iterate();
      for (const { unit, json } of rows) putSummary(into, unit, JSON.parse(json) as Summary);
    },
  ];
  for (const copy of copies) {
    into.transaction(() => {
      let from: Store | undefined;
      try {
        copy((from = new Store(aside, { readOnly: true })));
      } catch (error) {
        if (!isDamage(error) && !(error instanceof SyntaxError || error instanceof InputError)) throw error;
        whole = false;
      } finally {
        from?.close();
      }
    });
  }
  return whole ? [] : ['Some of the list of units, their alarms, their summaries or the alerts of clouds may be lost'];
}

/** A unit may be gone, or have lost its own copy, so all that can be read is kept. */
function salvage(aside: string, into: Store): string {
  const workDir = join(aside, 'rebuilt');
  rmSync(workDir, { recursive: true, force: true });
  const { store: from, losses } = rebuildStore(aside, workDir);
  try {
    const { events } = mergeStore(from, into, { keepRaw: false });
    return [`Salvaged events: ${events}`, ...losses, ...copyFleet(aside, into)].join('. ');
  } finally {
    from.close();
    rmSync(workDir, { recursive: true, force: true });
  }
}

export function openCollectorStore(dir: string, log: Pick<Logger, 'warn'>): Store {
  const open = (): Store => new Store(dir, { parts: [...RECORD_PARTS, FLEET_PART, CLOUDS_PART] });
  let store: Store;
  try {
    store = open();
  } catch (error) {
    if (!isDamage(error) || /another program's/.test(messageOf(error))) throw error;
    setDamagedAside(dir, messageOf(error), log);
    store = open();
  }
  store.db.pragma(`cache_size = -${CACHE_KB}`);
  // Each event's statement saves a page of every index, which would otherwise go to a temporary file.
  store.db.pragma('temp_store = MEMORY');
  store.db.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
  for (const aside of pendingAsides(store.dir)) {
    try {
      const report = salvage(aside, store);
      markSalvaged(aside, report);
      log.warn({ aside }, report);
    } catch (error) {
      log.warn({ aside, detail: messageOf(error) }, 'The salvage failed, and will be tried again at the next start');
    }
  }
  return store;
}

/** Checks now, and then daily or less, in a process of its own. Gives what is wrong, or null once it is aborted. */
export async function watchForDamage(
  dir: string,
  signal: AbortSignal,
  log: Pick<Logger, 'warn'>,
): Promise<string | null> {
  while (!signal.aborted) {
    const startMs = performance.now();
    const problems = await new Promise<string>((resolve) => {
      execFile(process.execPath, [packagePath('dist/store/repair/check-main.js'), dir], { signal }, (error, stdout) => {
        if (error && !signal.aborted) log.warn({ detail: messageOf(error) }, 'The check of the store failed to run');
        resolve(error ? '' : stdout);
      });
    });
    if (problems) return problems.slice(0, 300);
    const restMs = Math.min(CHECK_MS.most, Math.max(CHECK_MS.least, 1000 * (performance.now() - startMs)));
    await sleep(restMs, null, { signal }).catch(() => {});
  }
  return null;
}
