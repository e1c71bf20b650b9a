// A file is written under another name, reaches the disk, and only then takes its own. So a reader, or a start after a
// power cut, finds the old file or the whole new one.
import { closeSync, fsyncSync, openSync, renameSync, rmSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';

/** Waits until a file, or a folder's list of names, is on the disk. */
export function flushSync(path: string): void {
  const file = openSync(path, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

export async function flush(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}

/** `write` makes the file at the path that it is given. */
export function writeWholeSync(path: string, write: (partial: string) => void): void {
  const partial = `${path}.partial`;
  try {
    write(partial);
    flushSync(partial);
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

export async function writeWhole(path: string, write: (partial: string) => Promise<void>): Promise<void> {
  const partial = `${path}.partial`;
  try {
    await write(partial);
    await flush(partial);
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
