/* A configuration that a technician has saved on the boot partition, which anyone who holds the card can read. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import { InputError } from '../../base/errors.js';
import { ConfigError } from '../../base/schema.js';
import { readTomlFile } from '../../base/text.js';
import { saveConfig, saveForService } from '../../config/save.js';
import { hiddenKeys, namedFiles, type Tables, withoutSecrets, withSecretsOf } from '../../config/tables.js';
import { checkUnitConfig } from '../../config/unit.js';

/** Editors add an ending of their own, and file managers hide the one that is there. */
const SAVED = /^shardwatch\.toml(\.txt|\.toml)?$/i;
const EDITORS_COPY = /^(shardwatch\.toml(\.txt|\.toml)?(~|\.bak)|\.shardwatch\.toml\.sw.)$/i;
const IN_USE_FILE = 'shardwatch-in-use.toml';
/** A file bears this while it is overwritten, so that after a power cut its remains are not taken for a password. */
const ERASING = '.erasing';

/** The path of the saved configuration; null if there is none. */
export function savedConfig(card: string): string | null {
  const names = readdirSync(card).filter((name) => SAVED.test(name));
  if (names.length > 1) throw new InputError(`The card has both ${names.join(' and ')}`, 'Delete the wrong one.');
  return names.length > 0 ? join(card, names[0]) : null;
}

function installed(path: string): Tables {
  try {
    return readTomlFile(path) as Tables;
  } catch {
    return {};
  }
}

/** Finishes an erasure that was cut short, too. */
export function erase(card: string, paths: string[] = []): void {
  for (const [n, path] of paths.entries()) renameSync(path, join(card, `${n}-${basename(path)}${ERASING}`));
  const doomed = readdirSync(card).filter((name) => name.endsWith(ERASING));
  if (doomed.length === 0) return;
  execFileSync('sync', [card]);
  execFileSync('shred', ['--iterations=1', '--remove=unlink', '--', ...doomed], { cwd: card });
  execFileSync('sync', [card]);
}

/**
 * Moves the saved configuration to `path`, and the files of the card that it names into that folder. Gives their names.
 * If the configuration has errors, it throws them and changes nothing.
 */
export async function takeIn(
  saved: string,
  path: string,
  alsoCheck: (tables: Tables, dataDir: string) => void,
): Promise<string[]> {
  const card = dirname(resolve(saved));
  const tables = withSecretsOf(installed(path), readTomlFile(saved, 'configuration') as Tables);
  const hidden = hiddenKeys(tables).map(
    (key) => `${key}: stands for a secret that this unit does not have. Type it in.`,
  );
  if (hidden.length > 0) throw new ConfigError(`The configuration ${saved}`, hidden);

  const onCard = structuredClone(tables);
  const moves = new Map<string, string>();
  for (const { table, key, name } of namedFiles(tables)) {
    const source = resolve(card, name.replaceAll('\\', '/'));
    const within = relative(card, source);
    const isFile = (file: string): boolean => statSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
    if (within.startsWith('..') || key === 'path') continue;
    // One that is in neither place is missing from the card, and that is where the message must look for it.
    if (isFile(source) || (/[./]/.test(name) && !isFile(resolve(dirname(path), name)))) onCard[table]![key] = source;
    if (!isFile(source)) continue;
    moves.set(source, within.replaceAll('/', '-'));
    tables[table]![key] = moves.get(source);
  }
  const config = await checkUnitConfig(onCard, path).catch((error: unknown) => {
    throw error instanceof ConfigError ? new ConfigError(`The configuration ${saved}`, error.problems) : error;
  });
  alsoCheck(tables, config.unit.data_dir);

  for (const [source, name] of moves) saveForService(join(dirname(path), name), readFileSync(source));
  // A site's file may name another, which has stayed behind.
  await checkUnitConfig(tables, path);
  saveConfig(path, tables);
  execFileSync('sync', [dirname(path)]);
  const heading = '# The unit has taken this in. To change it, save an edited copy as shardwatch.toml.';
  writeFileSync(join(card, IN_USE_FILE), `${heading}\n\n${stringify(withoutSecrets(tables))}\n`);
  const copies = readdirSync(card).flatMap((name) => (EDITORS_COPY.test(name) ? join(card, name) : []));
  // The configuration goes last: while it is there, the next boot does all this again.
  erase(card, [...moves.keys(), ...copies, saved]);
  return [basename(saved), ...[...moves.keys()].map((source) => relative(card, source))];
}
