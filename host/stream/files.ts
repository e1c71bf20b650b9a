import { readdirSync, statSync, type Stats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { firstPassing } from '../base/numbers.js';
import { fileError } from '../base/text.js';
import { alignedBytes, decode, pickColumn, type NumberType } from './sample-type.js';
import { PIECE_BYTES, type Channel, type Piece } from './stored.js';

export function statOf(path: string, what: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw fileError(error, path, what);
  }
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (error) {
    // A folder that may not be read must not pass for a stray file.
    if (/^E(NOENT|NOTDIR|NAMETOOLONG|LOOP)$/.test((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw fileError(error, path, 'file or folder');
  }
}

/** Sorted, and without hidden files, such as those that macOS leaves. */
export function listFolder(path: string): string[] {
  try {
    return readdirSync(path)
      .filter((name) => !name.startsWith('.'))
      .sort();
  } catch (error) {
    throw fileError(error, path, 'folder');
  }
}

/** A few of many names, for a message. */
export const someOf = (names: readonly string[]): string =>
  names.slice(0, 6).join(', ') + (names.length > 6 ? ` and ${names.length - 6} more` : '');

export async function openFile(path: string, what = 'file'): Promise<FileHandle> {
  try {
    return await open(path);
  } catch (error) {
    throw fileError(error, path, what);
  }
}

/** Fills `into`, unless the file ends first. Gives the part that was filled. */
export async function readAt(file: FileHandle, position: number, into: Buffer): Promise<Buffer> {
  let filled = 0;
  while (filled < into.length) {
    const { bytesRead } = await file.read(into, filled, into.length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return into.subarray(0, filled);
}

export async function readPart(path: string, position: number, length: number): Promise<Buffer> {
  const file = await openFile(path);
  return readAt(file, position, alignedBytes(length)).finally(() => file.close());
}

/** Consecutive samples in a file. */
export interface Run {
  readonly path: string;
  readonly byteOffset: number;
  readonly firstSample: number;
  readonly samples: number;
}

/** Runs this short are read many at a time. */
const SHORT_RUN_BYTES = 1 << 14;

/** An open file, with the bytes that follow the last short read. */
class RunReader {
  private open?: { path: string; file: FileHandle };
  private readonly room = alignedBytes(8 * SHORT_RUN_BYTES);
  private ahead = { position: 0, bytes: this.room.subarray(0, 0) };

  async fill(path: string, position: number, into: Buffer): Promise<Buffer> {
    if (this.open?.path !== path) {
      await this.close();
      this.open = { path, file: await openFile(path, 'data file') };
    }
    if (into.length > SHORT_RUN_BYTES) return readAt(this.open.file, position, into);
    if (position < this.ahead.position || position + into.length > this.ahead.position + this.ahead.bytes.length)
      this.ahead = { position, bytes: await readAt(this.open.file, position, this.room) };
    return into.subarray(0, this.ahead.bytes.copy(into, 0, position - this.ahead.position));
  }

  async close(): Promise<void> {
    await this.open?.file.close();
    this.open = undefined;
    this.ahead = { position: 0, bytes: this.room.subarray(0, 0) };
  }
}

/** Interleaved samples in plain files. The runs rise and do not overlap. */
export function fileChannel(runs: readonly Run[], type: NumberType, column = 0, columns = 1): Channel {
  const frameBytes = 2 * type.bytes * columns;
  const pieceSamples = Math.ceil(PIECE_BYTES / frameBytes);
  return {
    async *pieces(fromSample, toSample) {
      const [buffer, reader] = [alignedBytes(pieceSamples * frameBytes), new RunReader()];
      const piece = (firstSample: number, samples: number): Piece => ({
        firstSample,
        values: pickColumn(decode(buffer.subarray(0, samples * frameBytes), type), column, columns),
      });
      // Runs that adjoin in time share a piece, however many there are.
      let [first, filled] = [0, 0];
      try {
        let k = firstPassing(runs, (run) => run.firstSample + run.samples > fromSample);
        for (; k < runs.length && runs[k].firstSample < toSample; k++) {
          const { path, byteOffset, firstSample, samples } = runs[k];
          const to = Math.min(toSample, firstSample + samples);
          for (let sample = Math.max(fromSample, firstSample); sample < to;) {
            if (filled > 0 && (filled === pieceSamples || sample !== first + filled)) {
              yield piece(first, filled);
              filled = 0;
            }
            if (filled === 0) first = sample;
            const count = Math.min(pieceSamples - filled, to - sample);
            const wanted = buffer.subarray(filled * frameBytes, (filled + count) * frameBytes);
            const bytes = await reader.fill(path, byteOffset + (sample - firstSample) * frameBytes, wanted);
            if (bytes.length < wanted.length) throw new Error(`${path} was truncated while it was being read`);
            filled += count;
            sample += count;
          }
        }
        if (filled > 0) yield piece(first, filled);
      } finally {
        await reader.close();
      }
    },
  };
}
