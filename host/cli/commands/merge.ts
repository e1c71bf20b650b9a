import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { isUnitRunning } from '../../store/lock.js';
import { type MergeCounts, mergeStore, unscannedSpansS } from '../../store/merge.js';
import { rebuildStore } from '../../store/repair/rebuild.js';
import { listSearches } from '../../store/searches.js';
import { isDamage, type Store, withStore } from '../../store/store.js';
import { counted, note, warn } from '../output.js';

function refuseDamage(store: Store): void {
  const [problem] = store.check('quick');
  if (problem === undefined) return;
  throw new InputError(
    `The store in ${store.dir} is damaged: ${problem}`,
    'Nothing was merged. Merge it and the others into a new folder, which salvages what can be read.',
  );
}

async function isDamaged(dir: string): Promise<boolean> {
  try {
    return await withStore(dir, { readOnly: true }, (store) => store.check('quick').length > 0);
  } catch (error) {
    if (isDamage(error)) return true;
    throw error;
  }
}

/** Gives the folder of a sound copy, and says what that lacks. */
function rebuilt(dir: string, workDirs: string[]): string {
  const workDir = mkdtempSync(join(tmpdir(), 'shardwatch-salvage-'));
  workDirs.push(workDir);
  const { store, rows, losses } = rebuildStore(dir, workDir);
  store.close();
  if (rows === 0) {
    throw new InputError(
      `The store in ${dir} is damaged, and nothing in it can be read`,
      'Nothing was merged. Leave it out.',
    );
  }
  warn(`The store in ${dir} is damaged, so it is read row by row. ${losses.join('. ') || 'Nothing was lost'}.`);
  return workDir;
}

function warnOfMissingShards(store: Store): void {
  const searches = listSearches(store).filter((search) => search.stream.origin === 'recording');
  for (const key of new Set(searches.map((search) => search.stream.key))) {
    const ofStream = searches.filter((search) => search.stream.key === key);
    const spans = unscannedSpansS(store, ofStream).map(([fromS, toS]) => `${fromS.toFixed(1)} to ${toS.toFixed(1)} s`);
    if (spans.length === 0) continue;
    const listed = spans.length > 5 ? [...spans.slice(0, 5), `${spans.length - 5} more spans`] : spans;
    warn(`${ofStream[0].stream.info.name} is not scanned from ${listed.join(', ')}. Is a shard missing or unfinished?`);
  }
}

async function merge(dirs: string[], flags: { data: string; raw: boolean }): Promise<void> {
  // A pattern such as `stores/*` takes in the target too, the second time.
  const isTarget = (dir: string): boolean =>
    existsSync(dir) && existsSync(flags.data) && realpathSync(dir) === realpathSync(flags.data);
  const sources = dirs.filter((dir) => !isTarget(dir));
  if (sources.length === 0)
    throw new InputError(`${flags.data} cannot be merged into itself`, 'Give other stores to add to it.');
  const workDirs: string[] = [];
  try {
    const readable: string[] = [];
    for (const dir of sources) readable.push((await isDamaged(dir)) ? rebuilt(dir, workDirs) : dir);
    await withStore(flags.data, {}, async (into) => {
      refuseDamage(into);
      const add = (dir: string): Promise<MergeCounts> =>
        withStore(dir, { readOnly: true }, (from) =>
          mergeStore(from, into, { keepRaw: flags.raw, alone: !isUnitRunning(into.dir) }),
        );
      for (const [i, dir] of sources.entries()) {
        // A long text that is cut short shows only when it is read.
        const counts = await add(readable[i]).catch((error: unknown) => {
          if (readable[i] !== dir || !(isDamage(error) || error instanceof SyntaxError)) throw error;
          return add(rebuilt(dir, workDirs));
        });
        note(`${dir}: ${counted(counts.events, 'event')}, ${counts.newEvents} new.`);
        if (counts.lostRaw > 0) warn(`The raw data of ${counted(counts.lostRaw, 'event')} is missing from ${dir}.`);
      }
      warnOfMissingShards(into);
    });
  } finally {
    for (const dir of workDirs) rmSync(dir, { recursive: true, force: true });
  }
}

export function define(command: Command): void {
  command
    .argument('<dirs...>', 'the data folders to add; they are only read, and a damaged one is salvaged')
    .requiredOption('--data <dir>', 'the store to add them to; it is made if need be')
    .option('--no-raw', "leave the events' raw samples behind")
    .action(merge);
}
