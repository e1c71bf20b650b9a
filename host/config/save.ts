import { chmodSync, chownSync, copyFileSync, existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { stringify } from 'smol-toml';
import { writeWholeSync } from '../base/whole-file.js';

/** Whole or not at all. It may hold a secret, so only its owner and the folder's group can read it. */
export function saveForService(path: string, contents: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeWholeSync(path, (partial) => {
    writeFileSync(partial, contents, { mode: 0o640 });
    chmodSync(partial, 0o640);
    if (process.getuid?.() === 0) chownSync(partial, 0, statSync(dirname(path)).gid);
  });
}

/** Keeps the one before as PATH.old. */
export function saveConfig(path: string, tables: object): void {
  if (existsSync(path)) copyFileSync(path, `${path}.old`);
  saveForService(
    path,
    `# Every key is described in Shardwatch's docs/reference/configuration.md.\n\n${stringify(tables)}\n`,
  );
}
