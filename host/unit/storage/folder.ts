/* Where a unit keeps its data: the configured folder or, while that cannot be used, a spare one. */
import { accessSync, constants, existsSync, lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '../../base/errors.js';
import type { UnitConfig } from '../../config/unit.js';
import { lockDataDir } from '../../store/lock.js';
import { digest } from '../../store/searches.js';
import { isDamage, Store, STORE_FILE } from '../../store/store.js';
import { openUnitStore, setState, stateOf } from '../../store/unit/tables.js';
import { heldStores, settleKeptStore } from '../update/kept-store.js';
import { readStatus } from '../update/status.js';

/** A spare folder may lie in memory. */
const SPARE_QUOTA_MB = 100;

export interface Folder {
  readonly dir: string;
  /** Why this is not the configured folder; null if it is. */
  readonly problem: string | null;
  /** Stores that earlier runs have left, to be taken in. */
  readonly leftDirs: readonly string[];
  /** Says what only stores that this version cannot read have; null if nothing. */
  readonly held: string | null;
  unlock(): void;
}

/** A full disk is no reason to go elsewhere: the quota makes room, and findings wait in memory. */
function probe(dir: string): 'writable' | 'full' {
  try {
    mkdirSync(dir, { recursive: true });
    for (const end of ['', '-wal', '-shm']) {
      if (existsSync(join(dir, STORE_FILE + end)))
        accessSync(join(dir, STORE_FILE + end), constants.R_OK | constants.W_OK);
    }
    const path = join(dir, `probe-${process.pid}.partial`);
    try {
      writeFileSync(path, Buffer.alloc(1 << 16));
    } finally {
      rmSync(path, { force: true });
    }
    return 'writable';
  } catch (error) {
    if (/^(ENOSPC|EDQUOT|EFBIG)$/.test(String((error as { code?: string }).code))) return 'full';
    throw error;
  }
}

/** Null if a unit can work in it. A damaged store is dealt with there; one from a later release is left alone. */
export function folderProblem(dir: string): string | null {
  try {
    if (probe(dir) === 'writable') openUnitStore(dir).close();
    return null;
  } catch (error) {
    return isDamage(error) || (error as { code?: string }).code === 'SQLITE_FULL' ? null : messageOf(error);
  }
}

function spareDirsOf(dir: string): string[] {
  const homes = [process.env.CACHE_DIRECTORY ?? [], tmpdir(), '/dev/shm'].flat();
  return homes.map((home) => join(home, `shardwatch-spare-${digest(dir)}`));
}

/** Anyone may have made a folder of that name in /tmp. */
function isOurs(dir: string): boolean {
  try {
    const entry = lstatSync(dir);
    return entry.isDirectory() && entry.uid === process.getuid?.();
  } catch {
    return false;
  }
}

function makeSpare(dir: string): boolean {
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    return isOurs(dir) && folderProblem(dir) === null;
  } catch {
    return false;
  }
}

/** So that a unit which was paused, or given other settings, stays so. */
function copyOrders(dir: string, spareDir: string): void {
  const stores: Store[] = [];
  try {
    stores.push(new Store(dir, { readOnly: true }));
    stores.push(openUnitStore(spareDir));
    const [orders, newer] = stores.map((store) => stateOf(store, 'orders'));
    if (orders && !newer) setState(stores[1], 'orders', orders);
  } catch {
    // They cannot be read, so the configuration rules.
  }
  for (const store of stores) store.close();
}

/** The configuration as it holds in that folder. */
export function inFolder(config: UnitConfig, folder: Folder): UnitConfig {
  if (folder.problem === null) return config;
  const quotaMb = Math.min(config.storage.quota_mb ?? Infinity, SPARE_QUOTA_MB);
  return {
    ...config,
    unit: { ...config.unit, data_dir: folder.dir },
    ring: { ...config.ring, disk_mb: 0 },
    storage: { ...config.storage, quota_mb: quotaMb, record: false },
  };
}

function leftBehind(dir: string): Pick<Folder, 'leftDirs' | 'held'> {
  const stores = heldStores(dir);
  const later = stores.filter((store) => folderProblem(store.dir) !== null);
  const readable = stores.filter((store) => !later.includes(store)).map((store) => store.dir);
  const held = later.flatMap(({ dir, unlisted }) => (unlisted === null ? [] : `${dir}: ${unlisted}`));
  return { leftDirs: [...spareDirsOf(dir).filter(isOurs), ...readable], held: held.join('; ') || null };
}

/** Null once the store is the one that this version is to work on. */
function updateProblem(dir: string): string | null {
  try {
    if (readStatus(process.env.SHARDWATCH_UPDATE_DIRECTORY)?.state !== 'trial') settleKeptStore(dir);
    return null;
  } catch (error) {
    return messageOf(error);
  }
}

/** Throws if another unit has the folder, or if nothing at all can be written. */
export function claimFolder(dir: string): Folder {
  const unlock = lockDataDir(dir);
  const problem = updateProblem(dir) ?? folderProblem(dir);
  if (problem === null) return { dir, problem, ...leftBehind(dir), unlock };
  unlock();
  const spareDir = spareDirsOf(dir).find(makeSpare);
  if (!spareDir) throw new InputError(`unit.data_dir ${dir} cannot be used: ${problem}`, 'Give a writable folder.');
  const unlockSpare = lockDataDir(spareDir);
  copyOrders(dir, spareDir);
  return { dir: spareDir, problem, leftDirs: [], held: null, unlock: unlockSpare };
}
