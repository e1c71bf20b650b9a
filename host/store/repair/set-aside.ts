import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { STORE_FILE } from '../store.js';

export const ASIDE_PREFIX = 'damaged-';
/** Marks a folder until its rows are in the new store, so that a restart takes the work up again. */
const PENDING = 'salvage-pending';
const REPORT = 'salvage.txt';

/** Makes the folder for a damaged store. If that fails, so would the move. */
export function newAside(dir: string): string {
  const aside = mkdtempSync(join(dir, `${ASIDE_PREFIX}${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-`));
  writeFileSync(join(aside, PENDING), '');
  return aside;
}

/** Moves a closed store, with its raw data, into a folder within its own, and returns that. */
export function setAside(dir: string, aside = newAside(dir)): string {
  // The database goes last: a new one beside the old log would discard that log.
  for (const name of ['raw', `${STORE_FILE}-wal`, `${STORE_FILE}-shm`, STORE_FILE]) {
    if (existsSync(join(dir, name))) renameSync(join(dir, name), join(aside, name));
  }
  return aside;
}

/** The folders whose salvage is not done, oldest first. */
export function pendingAsides(dir: string): string[] {
  return readdirSync(dir)
    .filter((name) => name.startsWith(ASIDE_PREFIX))
    .sort()
    .map((name) => join(dir, name))
    .filter((aside) => [PENDING, STORE_FILE].every((name) => existsSync(join(aside, name))));
}

/** The folder that a crash left between `newAside` and the end of `setAside`. */
export function unfinishedAside(dir: string): string | undefined {
  return readdirSync(dir)
    .map((name) => join(dir, name))
    .find((aside) => existsSync(join(aside, PENDING)) && !existsSync(join(aside, STORE_FILE)));
}

export function markSalvaged(aside: string, report: string): void {
  writeFileSync(join(aside, REPORT), `${report}\n`);
  rmSync(join(aside, PENDING));
}
