/* A unit that nobody visits must start whatever has become of its configuration, so a copy of the last good one is kept. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf } from '../base/errors.js';
import { ConfigError } from '../base/schema.js';
import { parseToml, readTextFile } from '../base/text.js';
import { writeWholeSync } from '../base/whole-file.js';
import { checkUnitConfig, type UnitConfig } from './unit.js';

type Tables = Record<string, Record<string, unknown>>;

/** Keys that name another file, and that a unit can observe without. */
const DISPENSABLE = /^(radar\.timetable|site\.(preset|pattern)|detect\.experiment|mqtt\.(password|ca|cert|key)_file):/;

/** The data folder will not do, since only the configuration says where that is. */
function copyPaths(path: string): string[] {
  const name = `${basename(path)}-${createHash('sha256').update(resolve(path)).digest('hex').slice(0, 8)}.last-good`;
  const { STATE_DIRECTORY: service, XDG_STATE_HOME: state = join(homedir(), '.local', 'state') } = process.env;
  const beside = join(dirname(resolve(path)), `.${basename(path)}.last-good`);
  return [...(service ? [join(service.split(':')[0], name)] : []), beside, join(state, 'shardwatch', name)];
}

/** Says why no copy could be kept; null if one is. It may hold a password. */
function keepCopy(path: string, text: string): string | null {
  let failure = '';
  for (const copy of copyPaths(path)) {
    try {
      if (existsSync(copy) && readFileSync(copy, 'utf8') === text) return null;
      mkdirSync(dirname(copy), { recursive: true, mode: 0o700 });
      writeWholeSync(copy, (partial) => writeFileSync(partial, text, { mode: 0o600 }));
      return null;
    } catch (error) {
      failure ||= messageOf(error);
    }
  }
  return failure;
}

export interface Loaded {
  readonly config: UnitConfig;
  /** Why the file itself was not used; null if it was. */
  readonly rejected: string | null;
  /** Call once the unit runs on it. */
  keep(): string | null;
}

/** For a unit that is to run: a catalogue that is missing is an alarm, and no error. */
export async function loadForRunning(path: string): Promise<Loaded> {
  const text = readTextFile(path, 'configuration');
  const config = await checkUnitConfig(parseToml(text, `The configuration ${path}`), path, { running: true });
  return { config, rejected: null, keep: () => keepCopy(path, text) };
}

/** Leaves out the keys whose files have gone, and names them. */
async function loadCopy(copy: string, path: string): Promise<{ config: UnitConfig; without: string[] }> {
  const given = parseToml(readTextFile(copy, 'configuration'), `The configuration ${copy}`) as Tables;
  try {
    return { config: await checkUnitConfig(given, path, { running: true }), without: [] };
  } catch (error) {
    const problems = error instanceof ConfigError ? error.problems : [];
    const without = new Set(problems.flatMap((problem) => DISPENSABLE.exec(problem)?.[1] ?? []));
    const pair = ['mqtt.cert_file', 'mqtt.key_file'];
    if (pair.some((key) => without.has(key))) for (const key of pair) without.add(key);
    for (const [table, key] of [...without].map((name) => name.split('.'))) delete given[table]?.[key];
    return { config: await checkUnitConfig(given, path, { running: true }), without: [...without] };
  }
}

/** The file's own configuration or else the last good one. With neither, it throws what is wrong with the file. */
export async function loadOrLastGood(path: string): Promise<Loaded> {
  try {
    return await loadForRunning(path);
  } catch (error) {
    for (const copy of copyPaths(path)) {
      const last = await loadCopy(copy, path).catch(() => null);
      if (!last) continue;
      const without = last.without.length > 0 ? `, without ${last.without.join(', ')}` : '';
      return { config: last.config, rejected: `${messageOf(error)}\nStarted on ${copy}${without}.`, keep: () => null };
    }
    throw error;
  }
}
