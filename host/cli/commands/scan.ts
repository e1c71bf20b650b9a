import { keepHeapSmall } from '../../base/engine.js';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { type Choices, setUp } from '../../config/recording-setup.js';
import { probesOf } from '../../detect/intake/tx-level.js';
import { fileStamp } from '../../store/file-stamp.js';
import { identifyStream } from '../../store/searches.js';
import { openParts, prepareRecording } from '../../stream/open.js';
import { tuningWords } from '../../stream/parts.js';
import type { Recording } from '../../stream/recording.js';
import { formatDuration, note, warn } from '../output.js';
import { addRecordingOptions, type RecordingFlags, recordingOptions } from '../recording-options.js';
import { type Part, ScanJob } from '../../store/scan-job.js';
import { withStore } from '../../store/store.js';
import { runScan } from '../scan/run.js';
import { readChoices, warnOfSite } from '../scan/setup.js';
import { type Shard, shardArgument, sharesOf } from '../scan/shards.js';
import { addSearchOptions, type SearchFlags } from '../search-options.js';

interface ScanFlags extends SearchFlags, RecordingFlags {
  readonly data?: string;
  readonly shard?: Shard;
  readonly json?: boolean;
  readonly raw: boolean;
  readonly rescan?: boolean;
}

async function scanPart(
  recording: Recording,
  part: Part,
  choices: Choices,
  flags: ScanFlags,
  inputs: unknown,
): Promise<void> {
  if (recording.info.lengthSamples === 0)
    throw new InputError(`${recording.info.name} is empty`, 'Give a recording that holds samples.');
  const stream = await identifyStream(recording);
  const setup = await setUp(recording, choices);
  warnOfSite(recording, setup);
  const kept = flags.data !== undefined;
  const job = {
    stream,
    setup,
    part,
    reading: recordingOptions(flags),
    probes: await probesOf(recording),
    inputs,
    rescan: flags.rescan ?? false,
    keepRaw: kept && flags.raw,
    keepCurves: kept,
    streaming: flags.json ?? false,
  };
  const run = { ...flags, settings: setup.settings, part };
  await withStore(flags.data ?? null, {}, (store) => runScan(recording, new ScanJob(store, job), run)).catch(
    (error: unknown) => {
      if (!/^(ENOSPC|EDQUOT|SQLITE_FULL)$/.test((error as { code?: string }).code ?? '')) throw error;
      throw new Error(`There is no room left in ${flags.data}. Make some, and run the same command to resume.`, {
        cause: error,
      });
    },
  );
}

async function scan(path: string, flags: ScanFlags): Promise<void> {
  keepHeapSmall();
  const choices = await readChoices(flags);
  const { parts, close } = await openParts(path, { ...recordingOptions(flags), warn });
  try {
    const inputs = flags.data && [fileStamp(path), choices.overrides, flags.catalogue && fileStamp(flags.catalogue)];
    const shares = sharesOf(
      parts.map(({ stored }) => stored),
      flags.shard,
    );
    const refusals: InputError[] = [];
    for (const [k, { stored, options }] of parts.entries()) {
      const share = shares[k];
      // An interrupted scan has set the exit status.
      if (!share || process.exitCode) continue;
      if (parts.length > 1)
        note(
          `${stored.name} of ${parts.length} begins after ${formatDuration(Number(stored.offsetNs ?? 0n) / 1e9)}, at ${tuningWords(stored)}.`,
        );
      let recording: Recording | undefined;
      try {
        recording = await prepareRecording(stored, options);
        await scanPart(recording, share, choices, flags, inputs);
      } catch (error) {
        // A fault of the store or of the options does not name the part, and ends the scan.
        const isOfPart = error instanceof InputError && (!recording || error.message.includes(stored.name));
        if (!isOfPart || parts.length === 1) throw error;
        refusals.push(error);
        warn(`${stored.name} is left out: ${error.message}`);
      }
    }
    if (refusals.length === parts.length) throw refusals[0];
  } finally {
    await close();
  }
}

export function define(command: Command): void {
  command
    .argument('<recording>', 'a file or folder in any known format, or - for standard input')
    .option('--data <dir>', 'keep the events, their raw data and the live time here; without it they are only printed')
    .option('--json', 'print one JSON object for each event, a line each')
    .option('--shard <I/N>', 'scan only part I, counted from 1, of N', shardArgument)
    .option('--rescan', 'start again, instead of resuming where the store says this scan stopped')
    .option('--no-raw', "do not keep the events' raw samples");
  addSearchOptions(command);
  addRecordingOptions(command).action(scan);
}
