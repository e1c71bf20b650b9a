/*
 * The store, after an update has been undone. The version on trial may have migrated it, and no version can read a
 * later one's. The copy from before the trial then takes its place, and takes in the trial's log. The later store is
 * held all the same, until a version runs that can read it.
 */
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { STORE_FILE } from '../../store/store.js';
import { openUnitStore } from '../../store/unit/tables.js';
import { KEPT_DIR } from './status.js';
import { takeInTrial, TRIAL_FILES } from './trial-log.js';

const HELD_PREFIX = 'held-';
/** Beside a held store that has more than this version could take in. */
const UNLISTED_FILE = 'unlisted.txt';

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
    move(TRIAL_FILES, kept, later);
    const store = openUnitStore(dir);
    try {
      const unlisted = takeInTrial(later, store);
      if (unlisted !== null) writeFileSync(join(later, UNLISTED_FILE), unlisted, { flush: true });
    } finally {
      store.close();
    }
    renameSync(later, join(dir, `${HELD_PREFIX}${Math.round(statSync(later).mtimeMs)}`));
  }
  dropKeptStore(dir);
}

/** The held stores, oldest first, and what each has that the unit's listings lack. */
export function heldStores(dir: string): { dir: string; unlisted: string | null }[] {
  return readdirSync(dir)
    .filter((name) => name.startsWith(HELD_PREFIX) && existsSync(join(dir, name, STORE_FILE)))
    .sort()
    .map((name) => {
      const note = join(dir, name, UNLISTED_FILE);
      return { dir: join(dir, name), unlisted: existsSync(note) ? readFileSync(note, 'utf8') : null };
    });
}
