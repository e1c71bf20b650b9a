import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { InputError } from '../base/errors.js';

const LOCK_FILE = 'unit.lock';

/**
 * Keeps a second unit out of a data folder, and returns the release. The lock is the kernel's, held through an empty
 * database, so it cannot outlive a killed process.
 */
export function lockDataDir(dir: string, waitMs = 3000): () => void {
  let db: Database.Database | undefined;
  try {
    mkdirSync(dir, { recursive: true });
    db = new Database(join(dir, LOCK_FILE), { timeout: waitMs });
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    const { code } = error as { code?: string };
    if (code === 'SQLITE_BUSY') {
      throw new InputError(`Another unit is running on ${dir}`, 'Stop it, or give another unit.data_dir.');
    }
    // No other fault of the lock is a reason not to observe.
  }
  return () => db?.close();
}

export function isUnitRunning(dir: string): boolean {
  try {
    if (existsSync(join(dir, LOCK_FILE))) lockDataDir(dir, 0)();
    return false;
  } catch (error) {
    if (error instanceof InputError) return true;
    throw error;
  }
}
