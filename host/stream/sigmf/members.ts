// The files of an archive, and where their bytes lie, so that the samples can be read in place.
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar-stream';
import yauzl from 'yauzl';
import { InputError, messageOf } from '../../base/errors.js';
import { readPart, statOf } from '../files.js';

export interface Member {
  readonly name: string;
  readonly byteOffset: number;
  /** As its header gives it; a truncated archive holds less. */
  readonly bytes: number;
}

const MOST_MEMBERS = 1000;
const TAR_BLOCK = 512;
const READ_BYTES = 1 << 16;
const SKIP_BYTES = 1 << 24;

const tooMany = (path: string): InputError =>
  new InputError(`The SigMF archive ${path} has more than the limit of ${MOST_MEMBERS} members`, 'Unpack it.');

/** The libraries tell of a damaged archive by a plain `Error`. Any other is a fault of the disk or of this program. */
const isDamage = (error: unknown): boolean => error instanceof Error && error.name === 'Error' && !('syscall' in error);

/** `path` names it in messages. */
export async function listTar(source: string, path = source): Promise<Member[]> {
  const { size } = statOf(source, 'archive');
  const members: Member[] = [];
  let [count, memberEnd] = [0, 0];
  const tar = extract().on('entry', ({ name, type, size: bytes = 0 }, body, next) => {
    const byteOffset = body.offset + TAR_BLOCK;
    if (type === 'file') members.push({ name, byteOffset, bytes });
    memberEnd = type === 'file' ? byteOffset + bytes : 0;
    body.resume();
    next(++count > MOST_MEMBERS ? tooMany(path) : undefined);
  });
  // The library cannot seek, so it is given zeros in place of the gigabytes within a member.
  async function* headers(): AsyncGenerator<Buffer> {
    const zeros = Buffer.alloc(SKIP_BYTES);
    for (let position = 0, bytes; position < size; position += bytes.length) {
      const within = Math.min(memberEnd, size) - position;
      bytes = within > 0 ? zeros.subarray(0, within) : await readPart(source, position, READ_BYTES);
      if (bytes.length === 0) return;
      yield bytes;
    }
  }
  try {
    await pipeline(headers(), tar as unknown as NodeJS.WritableStream);
  } catch (error) {
    if (!isDamage(error)) throw error;
    // What a truncated archive holds is still read.
    if (members.length === 0 || !/Unexpected end/.test(messageOf(error)))
      throw new InputError(
        `The SigMF archive ${path} is truncated or damaged: ${messageOf(error)}`,
        'Copy it again, or unpack it.',
      );
  }
  return members;
}

/** As `unzip -p` gives them, one after another. */
export async function listZip(path: string): Promise<Member[]> {
  const members: Member[] = [];
  let byteOffset = 0;
  try {
    for await (const { fileName, uncompressedSize } of (await yauzl.openPromise(path)).eachEntry()) {
      if (members.push({ name: fileName, byteOffset, bytes: uncompressedSize }) > MOST_MEMBERS) throw tooMany(path);
      byteOffset += uncompressedSize;
    }
  } catch (error) {
    if (!isDamage(error)) throw error;
    throw new InputError(`The zip archive ${path} is truncated or damaged: ${messageOf(error)}`, 'Copy it again.');
  }
  return members;
}
