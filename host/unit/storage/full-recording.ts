import { constants } from 'node:fs';
import { appendFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifMissing } from '../../base/errors.js';
import { utcMsAt } from '../../store/searches.js';
import type { Ring } from '../../stream/ring.js';
import { type SigmfNotes, writeSigmf } from '../../stream/sigmf/write.js';
import type { SampleBlock, StreamInfo } from '../../stream/source.js';

const HOUR_MS = 3_600_000;
const COPY_SAMPLES = 1 << 19;
/** A gap up to this long is written as zeros, which a scan takes as missing. A longer one begins a new recording. */
const MAX_FILLED_S = 1;
const RETRY_MS = 1000;

export interface RecordingOptions {
  readonly dir: string;
  readonly notes: SigmfNotes;
  /** What all recordings together may take. */
  readonly limitBytes: () => number;
  readonly report: (error: unknown) => void;
}

/** Names begin with a count, so that the quota finds the oldest whatever the clock did. */
async function begin({ dir, notes }: RecordingOptions, info: StreamInfo, block: SampleBlock): Promise<string> {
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
  let file: { path: string; from: number; to: number; hourEnd: number } | null = null;
  for (let next = 0; await ring.reaches(next);) {
    const { firstSample, iq: held } = ring.read(next, buffer)!;
    if (file && (firstSample >= file.hourEnd || firstSample - file.to > MAX_FILLED_S * info.sampleRateHz)) file = null;
    // The quota deletes whole recordings, so none may be more than a part of it.
    if (file && 4 * (file.to - file.from) > options.limitBytes() / 4) file = null;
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
      } else {
        file = { path: await begin(options, info, { firstSample, iq }), from: firstSample, to: next, hourEnd };
      }
    } catch (error) {
      options.report(error);
      [file, next] = [null, firstSample];
      await sleep(RETRY_MS);
      if (ring.ended) return;
    }
  }
}
