/*
 * The store, after an update has been undone. The version on trial may have migrated it, and no version can read a
 * later one's. The copy from before the trial then takes its place. The later store is held, with its raw data left
 * where it is, until a version runs that can take it in.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { STORE_FILE } from '../../store/store.js';
import { openUnitStore, post } from '../../store/unit/tables.js';
import { KEPT_DIR } from './status.js';

const HELD_PREFIX = 'held-';
/** The events of a trial as they are published, a line each. That form is one which every version can pass on. */
export const TRIAL_EVENTS = 'events.jsonl';

function opens(dir: string): boolean {
  try {
    if (!existsSync(join(dir, STORE_FILE))) return false;
    openUnitStore(dir).close();
    return true;
  } catch {
    return false;
  }
}

function move(names: string[], from: string, to: string): void {
  for (const name of names) if (existsSync(join(from, name))) renameSync(join(from, name), join(to, name));
}

function trialEvents(dir: string): object[] {
  const path = join(dir, TRIAL_EVENTS);
  // A power cut may leave half a line, or zeros.
  return (existsSync(path) ? readFileSync(path, 'utf8').split('\n') : []).flatMap((line) => {
    try {
      return [JSON.parse(line) as object];
    } catch {
      return [];
    }
  });
}

export function dropKeptStore(dir: string): void {
  const [kept, doomed] = [join(dir, KEPT_DIR), join(dir, `${KEPT_DIR}.partial`)];
  rmSync(doomed, { recursive: true, force: true });
  // Half a copy must never be taken for a whole one.
  if (existsSync(kept)) renameSync(kept, doomed);
  rmSync(doomed, { recursive: true, force: true });
}

/** Call it when no trial is on, before the store is opened. After a crash at any point, another call goes on. */
export function settleKeptStore(dir: string): void {
  const kept = join(dir, KEPT_DIR);
  const later = join(kept, 'later');
  if (!existsSync(kept)) return;
  if (existsSync(later) || !opens(dir)) {
    mkdirSync(later, { recursive: true });
    if (existsSync(join(kept, STORE_FILE))) {
      if (!existsSync(join(later, 'moved')))
        move(
          ['-wal', '-shm', ''].map((end) => STORE_FILE + end),
          dir,
          later,
        );
      mkdirSync(join(later, 'moved'), { recursive: true });
      move([`${STORE_FILE}-wal`, STORE_FILE], kept, dir);
    }
    // Its outbox is out of reach too, so the trial's events are sent again.
    const store = openUnitStore(dir);
    store.transaction(() => trialEvents(kept).forEach((event) => post(store, 'event', event)));
    store.close();
    move([TRIAL_EVENTS], kept, later);
    renameSync(later, join(dir, `${HELD_PREFIX}${Math.round(statSync(later).mtimeMs)}`));
  }
  dropKeptStore(dir);
}

/** The held stores, oldest first, and how many events were found in each one's trial. */
export function heldStores(dir: string): { dir: string; events: number }[] {
  return readdirSync(dir)
    .filter((name) => name.startsWith(HELD_PREFIX) && existsSync(join(dir, name, STORE_FILE)))
    .sort()
    .map((name) => ({ dir: join(dir, name), events: trialEvents(join(dir, name)).length }));
}
