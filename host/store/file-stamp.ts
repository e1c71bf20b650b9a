import { createHash } from 'node:crypto';
import { type Dirent, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { sigmfStem } from '../stream/sigmf/write.js';
import { STORE_FILE } from './store.js';

/** The files in and below a folder, less stores and logs: those that a scan itself may be writing there. */
function* filesBelow(folder: string): Generator<string> {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch {
    // What cannot be listed was not read either.
    return;
  }
  const isStore = entries.some((entry) => entry.name === STORE_FILE);
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (isStore && (entry.name === 'raw' || entry.name.startsWith(STORE_FILE))) continue;
    if (entry.isDirectory()) yield* filesBelow(join(folder, entry.name));
    else if (!/\.(log|out|err|txt|jsonl?|csv)$/.test(entry.name)) yield join(folder, entry.name);
  }
}

/** Changes whenever a file of the recording does: one below a folder, or one of a SigMF pair. */
export function fileStamp(path: string): string {
  const hash = createHash('sha256');
  const pair = ['', '-meta', '-data'].map((end) => `${sigmfStem(path)}.sigmf${end}`);
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  for (const file of isFolder ? filesBelow(path) : new Set([...pair, path])) {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (stats?.isFile()) hash.update(`${stats.size} ${stats.mtimeMs}\n`);
  }
  return hash.digest('hex');
}
