// A scan seeks, so a compressed archive is first unpacked into a temporary file.
import { spawn } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { statfs, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../../base/errors.js';
import { openFile } from '../files.js';
import { isOutOfRoom, openScratchFile } from '../scratch-file.js';
import { listTar, listZip, type Member } from './members.js';

export interface Archive {
  /** Where the members' bytes lie. */
  readonly path: string;
  readonly members: readonly Member[];
  /** Whether unpacking ended with an error. */
  readonly damaged?: boolean;
  close?(): Promise<void>;
}

interface Packing {
  readonly program: string;
  readonly debian: string;
}

/** The program that unpacks each kind, and its Debian package. */
const PACKINGS: Partial<Record<string, Packing>> = {
  gz: { program: 'gzip', debian: 'gzip' },
  xz: { program: 'xz', debian: 'xz-utils' },
  bz2: { program: 'bzip2', debian: 'bzip2' },
  zst: { program: 'zstd', debian: 'zstd' },
  zip: { program: 'unzip', debian: 'unzip' },
};

const DAMAGED = 'Z_DATA_ERROR';
/** By zlib's codes. Any other failure is of the disk or of this program, and must not pass for a truncated archive. */
const isDamage = (error: unknown): boolean => /^Z_(DATA|BUF)_ERROR$/.test((error as NodeJS.ErrnoException).code ?? '');

/** Of the free space. The rest is left for the results and for other programs. */
const MOST_SHARE = 0.8;
const CHECKED_WITHIN_BYTES = 4 << 20;

async function* unpackedBytes(path: string, { program }: Packing): AsyncGenerator<Buffer> {
  if (program === 'gzip') return yield* pipeline(createReadStream(path), createGunzip(), () => {});
  const file = await openFile(path);
  // An empty password keeps unzip from asking for one.
  const args = program === 'unzip' ? ['-p', '-P', '', path] : ['-dc'];
  const child = spawn(program, args, { stdio: [file.fd, 'pipe', 'ignore'] });
  const ended = new Promise((done) => child.on('error', done).on('close', done));
  try {
    yield* child.stdout as AsyncIterable<Buffer>;
    const outcome = await ended;
    if (outcome !== 0)
      throw outcome instanceof Error ? outcome : Object.assign(new Error(`${program} failed`), { code: DAMAGED });
  } finally {
    child.kill();
    await file.close();
  }
}

/** Whether it unpacked with no error. */
async function unpackInto(file: FileHandle, path: string, packing: Packing): Promise<boolean> {
  const { bavail, bsize } = await statfs(tmpdir());
  const noRoom = new InputError(
    `${path} unpacks to more than ${tmpdir()} has room for`,
    'Set TMPDIR to a larger folder, or unpack it yourself.',
  );
  let [written, foreign] = [0, 0];
  try {
    for await (const bytes of unpackedBytes(path, packing)) {
      const isTar = written > 0 || bytes.length < 262 || bytes.toString('latin1', 257, 262) === 'ustar';
      if (foreign > 0 || (!isTar && packing.program !== 'unzip')) {
        // bzip2 gives out a damaged block before it checks it, so only reading on tells damage from another format.
        if ((foreign += bytes.length) > CHECKED_WITHIN_BYTES) break;
        continue;
      }
      if ((written += bytes.length) > MOST_SHARE * bavail * bsize) throw noRoom;
      await file.writeFile(bytes).catch((error) => Promise.reject(isOutOfRoom(error) ? noRoom : error));
    }
    if (foreign > 0) throw new InputError(`${path} is compressed, and is no SigMF archive`, 'Unpack it first.');
    return true;
  } catch (error) {
    if (!isDamage(error)) throw error;
    if (written === 0) throw new InputError(`${path} is compressed, and is damaged`, 'Copy it again.');
    return false;
  }
}

async function unpackArchive(given: string, packing: Packing): Promise<Archive> {
  const path = resolve(given);
  const file = await openScratchFile();
  if (!file)
    throw new InputError(`${path} cannot be unpacked into ${tmpdir()}`, 'Set TMPDIR to a folder that may be written.');
  try {
    const zipped = packing.program === 'unzip' ? await listZip(path) : undefined;
    const damaged = !(await unpackInto(file, path, packing));
    if (damaged && zipped)
      throw new InputError(`The zip archive ${path} is damaged, or has a password`, 'Copy it again, or unpack it.');
    const unpacked = `/dev/fd/${file.fd}`;
    return {
      path: unpacked,
      members: zipped ?? (await listTar(unpacked, path)),
      damaged,
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new InputError(
      `${path} cannot be unpacked, as the ${packing.program} program is not installed`,
      `Install it: apt install ${packing.debian}`,
    );
  }
}

export async function openArchive(path: string, kind: string | undefined): Promise<Archive> {
  const packing = PACKINGS[kind ?? ''];
  return packing ? unpackArchive(path, packing) : { path, members: await listTar(path) };
}
