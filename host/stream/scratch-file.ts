// Where compressed recordings are unpacked.
import { randomUUID } from 'node:crypto';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The file has no name, so it goes with the process, however that ends. Null if the folder may not be written. */
export async function openScratchFile(): Promise<FileHandle | null> {
  const path = join(tmpdir(), `shardwatch-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600).catch(() => null);
  if (file) await rm(path);
  return file;
}

export const isOutOfRoom = (error: unknown): boolean =>
  /^E(NOSPC|DQUOT|FBIG)$/.test((error as NodeJS.ErrnoException).code ?? '');
