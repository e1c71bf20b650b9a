import { type Command, Option } from 'commander';
import { InputError } from '../../base/errors.js';
import { runningValues, type Said } from '../../radar/log.js';
import { isUnitRunning } from '../../store/lock.js';
import { countSelected, reprocess, select, type Selected, type Selection } from '../../store/reprocess.js';
import { listSearches } from '../../store/searches.js';
import { type Store, withStore } from '../../store/store.js';
import { requireKnown } from '../campaign-options.js';
import { eventFilter } from '../event-filter.js';
import { clearStatus, counted, note, print } from '../output.js';
import { Progress } from '../progress.js';
import { numberOption } from '../radar-options.js';
import {
  catalogueOption,
  chosenCatalogue,
  radarOverrides,
  runningOptions,
  type SearchFlags,
} from '../search-options.js';
import { skyLines, skySummary } from '../sky-summary.js';

interface ReprocessFlags extends SearchFlags {
  readonly data: string;
  readonly clockOffsetS?: number;
  readonly from?: string;
  readonly to?: string;
  readonly unit?: string;
  readonly json?: boolean;
}

/** The store holds times from 1970 to 2200. */
const TIMES_MS = [0, Date.UTC(2200, 0)];

function correctionOf(flags: ReprocessFlags): Said {
  const pointed = flags.azimuth !== undefined && flags.elevation !== undefined;
  return {
    ...runningValues(radarOverrides(flags)),
    ...(pointed && { slewing: false }),
    ...(flags.clockOffsetS !== undefined && { clock_offset_s: flags.clockOffsetS }),
  };
}

function check(store: Store, { unit, site }: Selection, parts: readonly Selected[], correction: Said): void {
  const searches = listSearches(store);
  requireKnown(
    '--unit',
    unit,
    searches.map((search) => search.stream.unit),
  );
  requireKnown(
    '--site',
    site,
    searches.map((search) => search.site?.name ?? null),
  );
  if (Object.keys(correction).length === 0) return;
  if (parts.length === 0)
    throw new InputError(
      'Nothing was searched in that time, so nothing can be corrected',
      'events --searches lists what was.',
    );
  const sites = new Set(parts.flatMap(({ search }) => search.site?.name ?? []));
  if (sites.size > 1 && unit === undefined)
    throw new InputError(
      `The correction would change ${[...sites].join(' and ')} alike`,
      'Choose with --site or --unit.',
    );
  const startsMs = parts.map(
    ({ search }) => Number(search.stream.info.startUtcNs / 1_000_000n) + 1000 * (correction.clock_offset_s ?? 0),
  );
  if (startsMs.some((ms) => ms < TIMES_MS[0] || ms > TIMES_MS[1]))
    throw new InputError('That --clock-offset-s gives times outside 1970 to 2200', 'Give it in seconds.');
}

async function run(flags: ReprocessFlags): Promise<void> {
  const { fromMs, toMs, unit } = eventFilter(flags);
  const selection = { fromMs, toMs, unit, site: flags.site };
  const [correction, catalogue] = [correctionOf(flags), await chosenCatalogue(flags)];
  // Opening it for writing would make one where there is none.
  await withStore(flags.data, { readOnly: true }, () => {});
  await withStore(flags.data, {}, async (store) => {
    const parts = select(store, selection);
    check(store, selection, parts, correction);
    const before = countSelected(store, parts);
    const progress = new Progress(2);
    reprocess(store, parts, correction, {
      selection,
      catalogue,
      shared: isUnitRunning(store.dir),
      onProgress: (step, share) => progress.update(Number(step !== 'describing') + share, () => step),
    });
    clearStatus();
    const { events, named } = countSelected(store, parts);
    const sky = skySummary(store, parts);
    if (flags.json) await print(`${JSON.stringify({ events, named, newly_named: named - before.named, ...sky })}\n`);
    note(`${counted(events, 'event')} worked out again: ${named} named, ${named - before.named} of them newly.`);
    skyLines(sky).forEach((line) => note(line));
  });
}

export function define(command: Command): void {
  command
    .requiredOption('--data <dir>', 'the store; a unit or a collector may be running on it')
    .addOption(catalogueOption())
    .option('--json', 'print the totals, and what the sky has shown, as one JSON object');
  const clock = numberOption('--clock-offset-s <s>', "to add to the receiver's clock to get UTC", -8e9, 8e9);
  for (const option of [...runningOptions(), clock]) command.addOption(option.helpGroup('Corrections:'));
  const selecting = [
    new Option('--from <time>', 'at or after this time, in UTC unless it says otherwise'),
    new Option('--to <time>', 'before this time'),
    new Option('--unit <id>', 'seen by this unit'),
    new Option('--site <name>', 'seen at the site of this name'),
  ];
  for (const option of selecting) command.addOption(option.helpGroup('Which data:'));
  command.action(run);
}
