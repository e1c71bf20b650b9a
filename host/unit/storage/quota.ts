import { readdir, rm, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../base/errors.js';
import { pruneRaw, rawBytes } from '../../store/raw-files.js';
import { ASIDE_PREFIX } from '../../store/repair/set-aside.js';
import type { StoreGuard } from './store-guard.js';

export const RECORDINGS_DIR = 'recordings';
export const RING_DIR = 'ring';

const POLL_MS = 2000;

export interface DiskLimits {
  readonly quota_mb?: number;
  /** Cut to a tenth of the disk, where that is less. */
  readonly min_free_mb: number;
}

export interface DiskState {
  readonly freeBytes: number;
  readonly usedBytes: number;
  /** Which of the two leaves less room, and how full it is. */
  readonly tightest: string;
  /** What raw data may take in all. */
  readonly rawLimitBytes: number;
  /** What events leave of that. */
  readonly recordingLimitBytes: number;
}

interface FileSize {
  readonly path: string;
  readonly bytes: number;
}

/** In order of name. Files may come and go meanwhile; `onError` hears of any other reason to pass one over. */
async function filesIn(dir: string, recursive: boolean, onError: (error: unknown) => void): Promise<FileSize[]> {
  const files: FileSize[] = [];
  const names = await readdir(dir, { recursive }).catch(ifMissing([])).catch(onError);
  for (const name of names?.sort() ?? []) {
    const file = await stat(join(dir, name)).catch(ifMissing(null)).catch(onError);
    if (file?.isFile()) files.push({ path: join(dir, name), bytes: file.size });
  }
  return files;
}

const total = (files: readonly FileSize[]): number => files.reduce((sum, file) => sum + file.bytes, 0);

/**
 * Keeps the data folder within its limits. Full recordings go first, then the raw data of stores that were set aside,
 * then that of events, each in the order of writing, which a wrong clock cannot upset. Databases are never touched.
 */
export class Quota {
  state: DiskState | null = null;
  /** What went wrong in the last look; null if it worked. */
  error: unknown = null;
  /** Kept free beyond the limits, for a while. */
  reservedBytes = 0;
  private dueMs = 0;
  private busy = false;
  /** The raw files of each store that was set aside. They only ever shrink, so they are listed once. */
  private readonly asideRaw = new Map<string, FileSize[]>();

  constructor(
    private readonly dir: string,
    private readonly storeGuard: Pick<StoreGuard, 'read'>,
  ) {}

  /** Call often; it looks every few seconds, or `atOnce`. */
  async tend(limits: DiskLimits, atOnce = false): Promise<void> {
    if (atOnce) this.dueMs = 0;
    if (this.busy || performance.now() < this.dueMs) return;
    this.busy = true;
    this.dueMs = performance.now() + POLL_MS;
    try {
      let unlisted: unknown = null;
      this.state = await this.enforce(limits, (error) => void (unlisted ??= error));
      this.error = unlisted;
    } catch (error) {
      this.error = error;
    }
    this.busy = false;
  }

  /** Files have left the stores that were set aside. */
  listAgain(): void {
    this.asideRaw.clear();
  }

  /** What cannot be listed does not keep the rest from being deleted. */
  private async enforce(limits: DiskLimits, onUnlisted: (error: unknown) => void): Promise<DiskState> {
    const list = (folder: string, recursive = false): Promise<FileSize[]> =>
      filesIn(join(this.dir, folder), recursive, onUnlisted);
    const asides = (await readdir(this.dir)).filter((name) => name.startsWith(ASIDE_PREFIX)).sort();
    for (const name of this.asideRaw.keys()) if (!asides.includes(name)) this.asideRaw.delete(name);
    let fixedBytes = total(await list(RING_DIR, true));
    for (const name of ['.', ...asides]) fixedBytes += total(await list(name));
    for (const name of asides) {
      if (!this.asideRaw.has(name)) this.asideRaw.set(name, await list(join(name, 'raw'), true));
    }
    const lists = [await list(RECORDINGS_DIR), ...this.asideRaw.values()];
    const eventBytes = this.storeGuard.read(rawBytes) ?? 0;
    const heldBytes = total(lists.flat()) + eventBytes;

    const { bavail, bsize, blocks } = await statfs(this.dir);
    const diskRoomBytes =
      bavail * bsize - Math.min(limits.min_free_mb * 1e6, (blocks * bsize) / 10) - this.reservedBytes;
    const quotaRoomBytes = (limits.quota_mb ?? Infinity) * 1e6 - fixedBytes - heldBytes;
    const excessBytes = -Math.min(diskRoomBytes, quotaRoomBytes);
    let freedBytes = 0;
    for (const files of lists) {
      // A pair goes together.
      const goes = ({ path }: FileSize): boolean =>
        freedBytes < excessBytes || (freedBytes > 0 && path.endsWith('-meta'));
      while (files.length > 0 && goes(files[0])) {
        await rm(files[0].path, { force: true });
        freedBytes += files.shift()!.bytes;
      }
    }
    if (freedBytes < excessBytes && eventBytes > 0) {
      const keepBytes = eventBytes - (excessBytes - freedBytes);
      freedBytes += this.storeGuard.read((store) => pruneRaw(store, keepBytes)) ?? 0;
    }
    const [freeBytes, usedBytes] = [bavail * bsize + freedBytes, fixedBytes + heldBytes - freedBytes];
    return {
      freeBytes,
      usedBytes,
      tightest:
        quotaRoomBytes < diskRoomBytes
          ? `The data folder holds ${(usedBytes / 1e6).toFixed(1)} MB, and storage.quota_mb is ${limits.quota_mb}`
          : `${Math.round(freeBytes / 1e6)} MB are free on the disk, and storage.min_free_mb is ${limits.min_free_mb}`,
      rawLimitBytes: Math.max(0, heldBytes - excessBytes),
      recordingLimitBytes: Math.max(0, heldBytes - excessBytes - eventBytes),
    };
  }
}

/** Removes what an earlier process left unfinished. Call it before anything writes. */
export async function sweep(dir: string): Promise<void> {
  await rm(join(dir, RING_DIR), { recursive: true, force: true });
  const lastDay = (await readdir(join(dir, 'raw')).catch(ifMissing([]))).sort().slice(-1);
  for (const folder of [RECORDINGS_DIR, ...lastDay.map((day) => join('raw', day))]) {
    for (const name of await readdir(join(dir, folder)).catch(ifMissing([]))) {
      if (name.endsWith('.partial')) await rm(join(dir, folder, name), { force: true });
    }
  }
}
