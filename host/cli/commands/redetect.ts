import type { Command } from 'commander';
import { scanStream } from '../../pipeline/scan-stream.js';
import type { RadarEvent } from '../../measure/types.js';
import { InputError } from '../../base/errors.js';
import { type Choices, setUp } from '../../config/recording-setup.js';
import { settingsOver } from '../../detect/settings.js';
import { rawExists } from '../../store/archive.js';
import { type Difference, differenceOf, sameCrossing } from '../../store/compare.js';
import { eventKey } from '../../store/event-keys.js';
import { eventRecord } from '../../store/events.js';
import { countEvents, iterateEvents } from '../../store/query.js';
import { rawPaths } from '../../store/raw-files.js';
import { digest } from '../../store/searches.js';
import { type Store, withStore } from '../../store/store.js';
import { openRecording } from '../../stream/open.js';
import { addFilterOptions, eventFilter, type FilterFlags } from '../event-filter.js';
import { clearStatus, counted, note, print, printAll, warn } from '../output.js';
import { Progress } from '../progress.js';
import { fileStamp } from '../../store/file-stamp.js';
import { ScanJob } from '../../store/scan-job.js';
import { readChoices } from '../scan/setup.js';
import { addSearchOptions, type SearchFlags } from '../search-options.js';
import { type Column, shortTime, tableLines } from '../table.js';

interface RedetectFlags extends SearchFlags, FilterFlags {
  readonly data: string;
  readonly json?: boolean;
}

interface Comparison {
  readonly outcome: 'found' | 'lost' | 'no-raw-data' | 'failed';
  readonly original: RadarEvent;
  readonly redetected: RadarEvent | null;
  readonly difference: Difference | null;
}

const COLUMNS: readonly Column<Comparison>[] = [
  { title: 'Time', unit: 'UTC', value: (row) => shortTime(row.original.time) },
  { title: 'Range', unit: 'km', decimals: 3, value: (row) => row.original.range_km },
  { title: 'MF/σ', unit: 'before', decimals: 1, value: (row) => row.original.ratio },
  { title: 'MF/σ', unit: 'now', decimals: 1, value: (row) => row.redetected?.ratio },
  { title: 'Diameter', unit: 'cm before', decimals: 2, value: (row) => row.original.diameter_cm },
  { title: 'Diameter', unit: 'cm now', decimals: 2, value: (row) => row.redetected?.diameter_cm },
  { title: 'ΔRange', unit: 'm', decimals: 0, value: ({ difference }) => difference && 1000 * difference.range_km },
  {
    title: 'ΔDoppler',
    unit: 'm/s',
    decimals: 1,
    value: ({ difference }) => difference && 1000 * difference.doppler_km_s,
  },
  { title: 'Id', unit: 'before', value: (row) => row.original.id },
  { title: 'Id', unit: 'now', value: (row) => row.redetected?.id ?? row.outcome },
];

/** Scans one event's raw data into the store, and returns what may be the same crossing. Null if it has no raw data. */
async function scanAgain(
  store: Store,
  original: RadarEvent,
  choices: Choices,
  flags: RedetectFlags,
): Promise<RadarEvent[] | null> {
  const { raw, search } = eventRecord(store, eventKey(original))!;
  if (!rawExists(store, raw)) return null;
  const path = rawPaths(store, raw).meta;
  const recording = await openRecording(path, { warn });
  try {
    const setup = await setUp(recording, choices);
    const toSample = recording.info.lengthSamples!;
    const job = new ScanJob(store, {
      stream: { key: original.id, info: recording.info, origin: 'archive', unit: search.stream.unit },
      setup: { ...setup, archivedId: original.id },
      probes: [],
      part: { fromSample: 0, toSample },
      inputs: ['redetect', fileStamp(path), choices.overrides, flags.catalogue && fileStamp(flags.catalogue)],
      rescan: false,
      keepRaw: false,
      keepCurves: true,
      streaming: false,
    });
    if (job.resumeSample >= toSample) return [...job.finish()];
    // With the same settings the id would be the original's, and only one of the two could be kept.
    const suffix = `-r${digest([choices.site, choices.overrides, flags.catalogue], 4)}`;
    for await (let finding of scanStream(recording, setup.settings, {
      fromSample: job.resumeSample,
      threads: flags.threads,
      siteAt: job.siteAt,
    })) {
      if (finding.type === 'crossing') {
        const { measurement } = finding.crossing;
        // A neighbour is cut off here, and has an archive of its own.
        if (!sameCrossing(original, [measurement])) continue;
        finding = {
          ...finding,
          crossing: { ...finding.crossing, measurement: { ...measurement, id: measurement.id + suffix } },
        };
      }
      await job.record(finding);
    }
    return [...job.finish()];
  } finally {
    await recording.close();
  }
}

function summary(rows: readonly Comparison[]): string {
  const count = (outcome: Comparison['outcome']): number => rows.filter((row) => row.outcome === outcome).length;
  const differences = rows.flatMap((row) => row.difference ?? []);
  const median = (of: (difference: Difference) => number): number =>
    differences.map(of).sort((a, b) => a - b)[differences.length >> 1];
  const parts = [`${count('found')} found again`, `${count('lost')} lost`];
  if (count('no-raw-data') > 0) parts.push(`${count('no-raw-data')} without raw data`);
  if (count('failed') > 0) parts.push(`${count('failed')} failed`);
  const text = `${counted(rows.length, 'event')}: ${parts.join(', ')}.`;
  if (differences.length === 0) return text;
  return (
    `${text} Median differences: ${median((each) => 1000 * Math.abs(each.range_km)).toFixed(0)} m in range, ` +
    `${median((each) => 1000 * Math.abs(each.doppler_km_s)).toFixed(1)} m/s in velocity, ` +
    `${median((each) => each.ratio_db).toFixed(2)} dB in MF/σ.`
  );
}

async function redetect(flags: RedetectFlags): Promise<void> {
  const filter = { ...eventFilter(flags), counted: true };
  const choices = await readChoices(flags);
  const total = await withStore(flags.data, { readOnly: true }, (store) => countEvents(store, filter));
  const progress = new Progress(total);
  const rows: Comparison[] = [];
  await withStore(flags.data, {}, async (store) => {
    for (const original of iterateEvents(store, filter)) {
      // Impossible settings end the command; one bad file does not.
      settingsOver(eventRecord(store, eventKey(original))!.search.settings, choices.settings);
      let outcome: Comparison['outcome'] = 'failed';
      let redetected: RadarEvent | null = null;
      try {
        const found = await scanAgain(store, original, choices, flags);
        redetected = found && sameCrossing(original, found);
        outcome = redetected ? 'found' : found ? 'lost' : 'no-raw-data';
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        note(`Event ${original.id}: ${error.message}`);
        process.exitCode = 2;
      }
      rows.push({ outcome, original, redetected, difference: redetected && differenceOf(original, redetected) });
      if (flags.json) await print(`${JSON.stringify(rows.at(-1))}\n`);
      progress.update(rows.length, () => `${rows.length} of ${counted(total, 'event')}`);
    }
  }).finally(clearStatus);
  if (!flags.json) await printAll(tableLines(COLUMNS, rows));
  note(summary(rows));
}

export function define(command: Command): void {
  command
    .requiredOption('--data <dir>', 'the store; it keeps the old results and the new')
    .option('--json', 'print one JSON comparison for each event, a line each');
  addFilterOptions(command);
  addSearchOptions(command);
  command
    .addHelpText('after', '\nA setting that is not given stays as it was when the event was found.')
    .action(redetect);
}
