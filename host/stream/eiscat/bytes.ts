import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { InputError } from '../../base/errors.js';
import { fileError } from '../../base/text.js';
import { openFile, readAt } from '../files.js';
import { isOutOfRoom, openScratchFile } from '../scratch-file.js';

/** The bytes of a dump, unpacked if need be. */
export interface DumpBytes {
  /** Fills `into`, unless the dump ends first. Gives the part that was filled. */
  read(position: number, into: Buffer): Promise<Buffer>;
  /** Why the bytes ended early, once they have. */
  readonly damage?: string;
  readonly unpackedBytes: number;
  close(): Promise<void>;
}

/** A dump of 12.8 million samples takes 49 MiB as int16, and 196 MiB as doubles. */
const MOST_UNPACKED_BYTES = 256 << 20;

/** No `InputError`, which would make a gap of the dump. */
const noRoomFor = (path: string): Error =>
  new Error(
    `${path} cannot be unpacked into ${tmpdir()}. Set TMPDIR to a folder with 1 GB of room that may be written.`,
  );

/**
 * Runs the system's bzip2, which is several times as fast as JavaScript's and works on another core. Only as much is
 * unpacked as has been asked for. It is kept in a file, since all of I comes before any of Q.
 */
async function openPacked(path: string): Promise<DumpBytes> {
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
  const unpacked = await openScratchFile();
  if (!unpacked) {
    child.kill();
    throw noRoomFor(path);
  }
  let ended = false;
  const dump = {
    damage: undefined as string | undefined,
    unpackedBytes: 0,
    async read(position: number, into: Buffer): Promise<Buffer> {
      const end = position + into.length;
      if (end > MOST_UNPACKED_BYTES) {
        throw new InputError(
          `${path} unpacks to more than the limit of ${MOST_UNPACKED_BYTES >> 20} MiB`,
          'If it is a true dump, unpack it with bunzip2.',
        );
      }
      while (dump.unpackedBytes < end && !ended) {
        const chunk = await chunks.next();
        if (chunk.done) {
          ended = true;
          if ((await exit) !== 0) dump.damage = 'its bzip2 data is truncated or damaged';
          break;
        }
        await unpacked
          .writeFile(chunk.value)
          .catch((error) => Promise.reject(isOutOfRoom(error) ? noRoomFor(path) : error));
        dump.unpackedBytes += chunk.value.length;
      }
      return readAt(unpacked, position, into);
    },
    async close(): Promise<void> {
      output.destroy();
      child.kill();
      await Promise.all([exit, unpacked.close()]);
    },
  };
  return dump;
}

export async function openDumpBytes(path: string): Promise<DumpBytes> {
  const file = await openFile(path, 'dump');
  const magic = await readAt(file, 0, Buffer.alloc(3)).catch(async (error) => {
    await file.close();
    throw fileError(error, path, 'dump');
  });
  if (magic.toString('latin1') !== 'BZh') {
    return { unpackedBytes: 0, read: (position, into) => readAt(file, position, into), close: () => file.close() };
  }
  await file.close();
  return openPacked(path);
}
