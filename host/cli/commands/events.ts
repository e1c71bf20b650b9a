import { createWriteStream, lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Command, Option } from 'commander';
import { writeWhole } from '../../base/whole-file.js';
import type { RadarEvent } from '../../measure/types.js';
import { InputError, messageOf } from '../../base/errors.js';
import {
  eparFiles,
  EVENT_FORMATS,
  type EventFormat,
  exportEvents,
  exportLiveTime,
  holdsOneKind,
} from '../../publish/export/index.js';
import { jsonLines } from '../../publish/export/json-lines.js';
import { unitsWithResults } from '../../store/fleet.js';
import { exportSensitivity } from '../../publish/export/sensitivity.js';
import { sensitivity } from '../../campaign/sensitivity.js';
import { liveTime } from '../../store/live-time.js';
import {
  countEvents,
  type EventFilter,
  hasRepeats,
  iterateEvents,
  SORT_KEYS,
  sortedEvents,
  type SortKey,
} from '../../store/query.js';
import { listSearches } from '../../store/searches.js';
import { type Store, STORE_FILE, withStore } from '../../store/store.js';
import { integerArgument } from '../arguments.js';
import { choiceOption } from '../choice-option.js';
import { addFilterOptions, addLimitOptions, eventFilter, FILTER_GROUP, type FilterFlags } from '../event-filter.js';
import { noteUncounted, REJECTED_COLUMNS, rejectedRows, SEARCH_COLUMNS, searchRows } from '../listings.js';
import { counted, note, printAll } from '../output.js';
import { type Column, EVENT_COLUMNS, tableLines } from '../table.js';

type Format = EventFormat | 'table' | 'json' | 'hdf5' | 'livetime' | 'sensitivity';

interface EventsFlags extends FilterFlags {
  readonly data: string;
  readonly json?: boolean;
  readonly format?: Format;
  readonly out?: string;
  readonly minRangeKm?: number;
  readonly maxRangeKm?: number;
  readonly counted?: boolean;
  readonly sort?: SortKey;
  readonly descending?: boolean;
  readonly limit?: number;
  readonly searches?: boolean;
  readonly rejected?: boolean;
}

const FILE_NAMES: Record<Format, string> = {
  table: 'events.txt',
  json: 'events.jsonl',
  csv: 'events.csv',
  eventlist: 'events.eventlist',
  epar: 'events.epar',
  tdm: 'events.tdm',
  hdf5: 'events.h5',
  livetime: 'live-time.csv',
  sensitivity: 'sensitivity.csv',
};

function formatOf({ json, format, out = '' }: EventsFlags): Format {
  const extension = extname(out).slice(1).toLowerCase();
  if (format) return format;
  if (json || extension === 'json' || extension === 'jsonl') return 'json';
  if (extension === 'h5' || extension === 'hdf5') return 'hdf5';
  return EVENT_FORMATS.find((each) => each === extension) ?? 'table';
}

const isFolder = (path: string): boolean =>
  path.endsWith('/') || !!statSync(path, { throwIfNoEntry: false })?.isDirectory();

/** An earlier export is replaced only by a whole new one. */
async function writeFile(path: string, pieces: Iterable<string> | AsyncIterable<Uint8Array>): Promise<void> {
  if (basename(path).startsWith(STORE_FILE))
    throw new InputError(`${path} is a store's own name`, 'Give another to --out.');
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) return pipeline(pieces, createWriteStream(path));
  mkdirSync(dirname(path), { recursive: true });
  await writeWhole(path, (partial) => pipeline(pieces, createWriteStream(partial)));
}

async function list(store: Store, chosen: EventFilter, flags: EventsFlags): Promise<void> {
  const format = formatOf(flags);
  const debrisOnly = holdsOneKind(format) && chosen.kind === undefined && !flags.searches && !flags.rejected;
  const filter: EventFilter = debrisOnly ? { ...chosen, kind: 'debris' } : chosen;
  const { out, sort = 'time', descending = false, limit = Infinity } = flags;
  const path = out !== undefined && isFolder(out) ? join(out, FILE_NAMES[format]) : out;
  const emit = (pieces: Iterable<string>): Promise<void> =>
    path === undefined ? printAll(pieces) : writeFile(path, pieces);
  const show = <Row>(columns: readonly Column<Row>[], rows: Iterable<Row>): Promise<void> =>
    emit(format === 'json' ? jsonLines(rows) : tableLines(columns, rows));
  if (flags.searches) return show(SEARCH_COLUMNS, searchRows(store, filter));
  if (flags.rejected) return show(REJECTED_COLUMNS, rejectedRows(store, filter));
  if (format === 'livetime') return emit(exportLiveTime(liveTime(store, filter)));
  if (format === 'sensitivity')
    return emit(exportSensitivity(sensitivity(store, filter), flags.minRangeKm, flags.maxRangeKm));

  const inTimeOrder = sort === 'time' && !descending;
  if (!inTimeOrder && (format === 'epar' || format === 'tdm')) {
    throw new InputError(`The ${format} format is always in order of time`, 'Leave out --sort and --descending.');
  }
  let count = 0;
  function* events(): Generator<RadarEvent> {
    for (const event of inTimeOrder
      ? iterateEvents(store, filter)
      : sortedEvents(store, filter, { sort, descending })) {
      yield event;
      if (++count === limit) return;
    }
  }
  const unitColumn = { title: 'Unit', value: (event: RadarEvent) => event.unit };
  const columns = unitsWithResults(store).length > 1 ? EVENT_COLUMNS.toSpliced(-1, 0, unitColumn) : EVENT_COLUMNS;
  if (format === 'table' || format === 'json') await show(columns, events());
  else if (format === 'hdf5') {
    if (path === undefined) throw new InputError('An HDF5 file cannot be printed', 'Give --out FILE.h5.');
    const { eventsAsHdf5 } = await import('../../publish/export/hdf5.js');
    await writeFile(path, await eventsAsHdf5(events()));
  } else if (format === 'epar' && out !== undefined && (isFolder(out) || !/\.[a-z]+$/i.test(out))) {
    mkdirSync(out, { recursive: true });
    for (const { name, text } of eparFiles(events())) writeFileSync(join(out, name), text);
  } else await emit(exportEvents(format, events()));
  if (out !== undefined) note(`Wrote ${counted(count, 'event')} to ${out}.`);
  else if (format === 'table') note(`${counted(count, 'event')}.`);
  const meteors = debrisOnly ? countEvents(store, { ...chosen, kind: 'meteor' }) : 0;
  if (meteors > 0)
    note(`Left out ${counted(meteors, 'meteor')}, which ${format} cannot tell from debris. --kind meteor gives those.`);
  if (filter.counted) noteUncounted(store, filter);
  if (count > 0 && !filter.counted && filter.settingsId === undefined && hasRepeats(store)) {
    note(
      'Some data was searched more than once, or by two units, so a crossing may be here twice. --counted gives each once.',
    );
  }
}

async function events(flags: EventsFlags): Promise<void> {
  const filter = { ...eventFilter(flags, { min: flags.minRangeKm, max: flags.maxRangeKm }), counted: flags.counted };
  await withStore(flags.data, { readOnly: true }, async (store) => {
    if (
      filter.settingsId !== undefined &&
      !listSearches(store).some((search) => search.settingsId === filter.settingsId)
    ) {
      throw new InputError(
        `No search in ${flags.data} has the settings ${filter.settingsId}`,
        '--searches lists them.',
      );
    }
    try {
      await list(store, filter, flags);
    } catch (error) {
      const misplaced = /^(EACCES|EPERM|EROFS|ENOTDIR|EEXIST|EISDIR|ENOENT)$/.test(
        (error as { code?: string }).code ?? '',
      );
      if (!misplaced) throw error;
      throw new InputError(`Cannot write ${flags.out}: ${messageOf(error)}`, 'Give another place to --out.');
    }
  });
}

export function define(command: Command): void {
  const formats = ['table', 'json', ...EVENT_FORMATS, 'hdf5', 'livetime', 'sensitivity'];
  const ordering = ['format', 'sort', 'descending', 'limit'];
  command
    .requiredOption('--data <dir>', 'the store; a running unit may be writing to it')
    .option('--json', 'print one JSON object for each event, a line each')
    .addOption(
      choiceOption(
        '--format <format>',
        'livetime is the time searched, with pointing; sensitivity is its 50 % detection level at each range',
        formats,
      ).conflicts('json'),
    )
    .option('--out <path>', 'write to this file; for epar, a folder gets a file for each event')
    .addOption(choiceOption('--sort <field>', 'the default is time', SORT_KEYS))
    .option('--descending', 'the latest or highest first')
    .option('--limit <count>', 'at most this many', integerArgument(1))
    .addOption(new Option('--searches', 'list what was searched, and with which settings').conflicts(ordering))
    .addOption(
      new Option('--rejected', 'list the kept sample of dropped hits, with reasons').conflicts([
        ...ordering,
        'searches',
      ]),
    );
  addFilterOptions(command);
  addLimitOptions(command, 'range-km', 'range');
  command
    .addOption(new Option('--counted', 'each crossing once, as in the statistics').helpGroup(FILTER_GROUP))
    .action(events);
}
