import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { InputError } from '../../base/errors.js';
import { fileError } from '../../base/text.js';
import { openFile, readAt } from '../files.js';
import { alignedBytes } from '../sample-type.js';

/** The bytes of a dump, unpacked if need be. */
export interface DumpBytes {
  /** Fills `into`, unless the dump ends first. Gives the part that was filled. */
  read(position: number, into: Buffer): Promise<Buffer>;
  /** Why the bytes ended early, once they have. */
  readonly damage?: string;
  close(): Promise<void>;
}

/** A dump of 12.8 million samples takes 49 MiB as int16, and 196 MiB as doubles. */
const MOST_UNPACKED_BYTES = 256 << 20;
const SLACK_BYTES = 1 << 20;

/** Memory for one unpacked dump, handed from each to the next. */
export interface Room {
  bytes: Buffer;
}

/**
 * Runs the system's bzip2, which is several times as fast as JavaScript's and works on another core. Only as much is
 * unpacked as has been asked for. It is kept, since all of I comes before any of Q.
 */
async function openPacked(path: string, room: Room): Promise<DumpBytes> {
  const file = await openFile(path, 'dump');
  const child = spawn('bzip2', ['-dc'], { stdio: [file.fd, 'pipe', 'ignore'] });
  const exit = new Promise((resolve) => child.on('exit', resolve));
  const output = child.stdout as NonNullable<typeof child.stdout>;
  // Without a reader, Node throws away the output of a child that has ended.
  output.on('readable', () => {});
  try {
    await once(child, 'spawn');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new Error(`${path} cannot be unpacked, as the bzip2 program is not installed. Install it: apt install bzip2`);
  } finally {
    await file.close();
  }
  const chunks: AsyncIterator<Buffer> = output[Symbol.asyncIterator]();
  let [filled, ended] = [0, false];
  const dump = {
    damage: undefined as string | undefined,
    async read(position: number, into: Buffer): Promise<Buffer> {
      const end = position + into.length;
      if (end > MOST_UNPACKED_BYTES) {
        throw new InputError(
          `${path} unpacks to more than the limit of ${MOST_UNPACKED_BYTES >> 20} MiB`,
          'If it is a true dump, unpack it with bunzip2.',
        );
      }
      while (filled < end && !ended) {
        const chunk = await chunks.next();
        if (chunk.done) {
          ended = true;
          if ((await exit) !== 0) dump.damage = 'its bzip2 data is truncated or damaged';
          break;
        }
        if (filled + chunk.value.length > room.bytes.length) {
          // Pages that are never written take no memory.
          const larger = alignedBytes(Math.max(2 * end, filled + chunk.value.length) + SLACK_BYTES);
          room.bytes.copy(larger, 0, 0, filled);
          room.bytes = larger;
        }
        filled += chunk.value.copy(room.bytes, filled);
      }
      return into.subarray(0, position < filled ? room.bytes.copy(into, 0, position, Math.min(end, filled)) : 0);
    },
    async close(): Promise<void> {
      output.destroy();
      child.kill();
      await exit;
    },
  };
  return dump;
}

export async function openDumpBytes(path: string, room: Room): Promise<DumpBytes> {
  const file = await openFile(path, 'dump');
  const magic = await readAt(file, 0, Buffer.alloc(3)).catch(async (error) => {
    await file.close();
    throw fileError(error, path, 'dump');
  });
  if (magic.toString('latin1') !== 'BZh') {
    return { read: (position, into) => readAt(file, position, into), close: () => file.close() };
  }
  await file.close();
  return openPacked(path, room);
}
