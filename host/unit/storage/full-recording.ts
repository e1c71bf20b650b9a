import { constants } from 'node:fs';
import { appendFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifMissing } from '../../base/errors.js';
import { HOUR_MS } from '../../base/utc.js';
import { LogKeeper, type Witness } from '../../radar/log-keeper.js';
import { type LogEntry, type Statement, WHOLE_STREAM } from '../../radar/log.js';
import { type CarriedLog, carriedLog } from '../../store/carried-log.js';
import type { Searched } from '../../store/kin.js';
import { utcMsAt } from '../../store/searches.js';
import type { Ring } from '../../stream/ring.js';
import { setExtensionKey, writeSigmf } from '../../stream/sigmf/write.js';
import type { SampleBlock, StreamInfo } from '../../stream/source.js';

const COPY_SAMPLES = 1 << 19;
/** A gap up to this long is written as zeros, which a scan takes as missing. A longer one begins a new recording. */
const MAX_FILLED_S = 1;
const RETRY_MS = 1000;
/** A reading can change what is known of this long before it. */
const SETTLED_S = 15;
/** The radar's log in the metadata is brought up to date after so much of the stream. */
const LOG_EVERY_S = 5;

export interface Observed extends Searched {
  readonly witness: Witness;
}

export interface RecordingOptions {
  readonly dir: string;
  /** The unit as it is now configured. Whenever this is another object, a new recording begins. */
  readonly observed: () => Observed;
  /** What has been learnt of the stream's clock. */
  readonly clock: () => Statement | null;
  /** What all recordings together may take. */
  readonly limitBytes: () => number;
  readonly report: (error: unknown) => void;
}

/** The radar's log of one recording. */
class FileLog {
  private readonly enteredMs = Date.now();
  private readonly settled = new LogKeeper(this.enteredMs);
  private settledSample: number;
  private dueSample = 0;
  private written = '';

  constructor(
    readonly observed: Observed,
    private readonly firstSample: number,
    private readonly clock: RecordingOptions['clock'],
  ) {
    this.settledSample = firstSample;
  }

  /** What holds at `toSample` is taken to go on, so that the samples which follow are never without it. */
  upTo(toSample: number): CarriedLog {
    const { stream, witness } = this.observed;
    const to_sample = Math.max(this.settledSample, toSample - Math.round(SETTLED_S * stream.info.sampleRateHz));
    this.settled.note({ from_sample: this.settledSample, to_sample }, witness);
    this.settledSample = to_sample;
    const whole = this.settled.copy();
    whole.note({ from_sample: to_sample, to_sample: toSample }, witness);
    const goingOn = (entry: LogEntry): LogEntry =>
      entry.to_sample === toSample ? { ...entry, to_sample: WHOLE_STREAM.to_sample } : entry;
    const clock = this.clock();
    const entries = [...[...whole.changed].map(goingOn), ...(clock ? [{ ...clock, ...WHOLE_STREAM }] : [])];
    return carriedLog(this.observed, this.firstSample, entries);
  }

  async write(path: string, toSample: number, last: boolean): Promise<void> {
    if (toSample < this.dueSample && !last) return;
    this.dueSample = toSample + LOG_EVERY_S * this.observed.stream.info.sampleRateHz;
    const log = this.upTo(toSample);
    if (JSON.stringify(log) !== this.written) await setExtensionKey(path, 'radar_log', log);
    this.written = JSON.stringify(log);
  }
}

interface File {
  readonly path: string;
  readonly from: number;
  to: number;
  readonly hourEnd: number;
  readonly log: FileLog;
}

/** Names begin with a count, so that the quota finds the oldest whatever the clock did. */
async function begin(dir: string, log: FileLog, block: SampleBlock): Promise<string> {
  const { stream, site } = log.observed;
  const { info } = stream;
  const notes = {
    description: `The whole stream of unit ${stream.unit}`,
    extension: { site: site?.name ?? null, radar_log: log.upTo(block.firstSample + block.iq.length / 2) },
  };
  const names = await readdir(dir).catch(ifMissing<string[]>([]));
  const count = names.reduce((most, name) => Math.max(most, parseInt(name) || 0), 0) + 1;
  const time = new Date(utcMsAt(info, block.firstSample)).toISOString().replace(/[-:]|\.\d+/g, '');
  return (await writeSigmf(join(dir, `${String(count).padStart(7, '0')}-${time}`), info, [block], notes)).dataPath;
}

/**
 * Follows a ring until it ends, writing a SigMF recording for each UTC hour. The metadata is written first and the
 * samples appended, so a recording can be scanned at any moment, also after a power cut.
 */
export async function recordHourly(ring: Ring, info: StreamInfo, options: RecordingOptions): Promise<void> {
  const buffer = new Int16Array(2 * COPY_SAMPLES);
  let file: File | null = null;
  const finish = async (ended: File | null): Promise<null> => {
    await ended?.log.write(ended.path, ended.to, true).catch(options.report);
    return null;
  };
  const endsBefore = ({ from, to, hourEnd, log }: File, sample: number): boolean =>
    sample >= hourEnd ||
    sample - to > MAX_FILLED_S * info.sampleRateHz ||
    log.observed !== options.observed() ||
    // The quota deletes whole recordings, so none may be more than a part of it.
    4 * (to - from) > options.limitBytes() / 4;
  for (let next = 0; await ring.reaches(next);) {
    const { firstSample, iq: held } = ring.read(next, buffer)!;
    if (file && endsBefore(file, firstSample)) file = await finish(file);
    const restOfHourS = (HOUR_MS - (utcMsAt(info, firstSample + 0.5) % HOUR_MS)) / 1000;
    const hourEnd: number =
      file?.hourEnd ?? firstSample + Math.max(1, Math.round(restOfHourS * info.sampleRateHz + 0.5));
    const iq = held.subarray(0, 2 * (hourEnd - firstSample));
    next = firstSample + iq.length / 2;
    try {
      if (options.limitBytes() < buffer.byteLength) {
        file = null;
      } else if (file) {
        const parts = [new Uint8Array(4 * (firstSample - file.to)), new Uint8Array(iq.buffer, 0, iq.byteLength)];
        // Without O_CREAT, so that a file which the quota has taken is not begun again with no metadata.
        const flag = constants.O_WRONLY | constants.O_APPEND;
        for (const part of parts) if (part.length > 0) await appendFile(file.path, part, { flag });
        file.to = next;
        await file.log.write(file.path, next, false);
      } else {
        const log = new FileLog(options.observed(), firstSample, options.clock);
        file = { path: await begin(options.dir, log, { firstSample, iq }), from: firstSample, to: next, hourEnd, log };
      }
    } catch (error) {
      options.report(error);
      next = Math.max(firstSample, file?.to ?? 0);
      file = null;
      await sleep(RETRY_MS);
      if (ring.ended) return;
    }
  }
  await finish(file);
}
