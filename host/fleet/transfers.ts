/* Files to and from a unit. Both ends keep what has arrived, so a transfer that is cut short goes on from there. */
import { appendFileSync, createWriteStream, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { parseOr } from '../base/schema.js';
import { writeWhole } from '../base/whole-file.js';
import {
  bytesOf,
  MAX_PIECE_BYTES,
  MAX_UPLOAD_BYTES,
  pieceOf,
  sha256Of,
  sha256OfFile,
  sha256Schema,
} from '../publish/mqtt/pieces.js';
import { sigmfArchive } from '../publish/web/sigmf-archive.js';
import type { Remote } from './remote.js';

const MIN_PIECE_BYTES = 128;
const MAX_BAD_PIECES = 5;
const MAX_BUNDLE_BYTES = 64 << 20;
/** A slow board reads the whole catalogue before it answers the last piece. */
const INSTALL_WAIT_MS = 120_000;

const rawSchema = z.object({
  bytes: z.int().min(0).max(4e9),
  sha256: sha256Schema,
  data: z.string(),
  data_sha256: z.string(),
});
const uploadSchema = z.looseObject({ received: z.int().min(0), installed: z.boolean().optional() });

type Asker = Pick<Remote, 'insist'>;
export type Progress = (doneBytes: number, allBytes: number) => void;

export const understood = <T>(schema: z.ZodType<T>, answer: unknown): T =>
  parseOr(schema, answer, ([problem]) => new Error(`The unit's answer is not understood (${problem})`));

class PieceSize {
  bytes = MAX_PIECE_BYTES;

  readonly shrink = (): boolean => {
    if (this.bytes <= MIN_PIECE_BYTES) return false;
    this.bytes /= 2;
    return true;
  };
}

/** Gives the path of the whole, checked file. Its name holds its checksum, so pieces of two files never mix. */
async function fetchFile(
  remote: Asker,
  what: (sha256?: string) => object,
  out: string,
  size: PieceSize,
  progress: Progress,
): Promise<string> {
  const ask = async (offset: number, most: () => number, sha256?: string): Promise<z.infer<typeof rawSchema>> =>
    understood(rawSchema, await remote.insist(() => ({ ...what(sha256), offset, max_bytes: most() }), size.shrink));
  const { bytes, sha256 } = await ask(0, () => 0);
  const path = `${out}.${sha256.slice(0, 12)}.partial`;
  for (let attempt = 1; ; attempt++) {
    appendFileSync(path, '');
    for (let offset = statSync(path).size, bad = 0; offset < bytes;) {
      progress(offset, bytes);
      const answer = await ask(offset, () => size.bytes, sha256);
      if (answer.sha256 !== sha256) throw new Error('The file changed on the unit meanwhile. Fetch it again.');
      const piece = bytesOf(answer);
      bad = piece?.length ? 0 : bad + 1;
      if (bad === MAX_BAD_PIECES) throw new Error(`The piece at byte ${offset} keeps failing its checksum`);
      if (piece) appendFileSync(path, piece);
      offset += piece?.length ?? 0;
    }
    if ((await sha256OfFile(path)) === sha256) return path;
    // What an earlier attempt left may have been damaged since.
    rmSync(path);
    if (attempt === 2) throw new Error('The file fails its checksum');
  }
}

/** Writes an event's samples as one `.sigmf` file, which appears only when it is whole. Gives its size. */
export async function fetchRaw(remote: Asker, event: string, out: string, progress: Progress): Promise<number> {
  const size = new PieceSize();
  const meta = await fetchFile(remote, () => ({ event, file: 'meta' }), out, size, progress);
  const data = await fetchFile(remote, () => ({ event, file: 'data' }), out, size, progress);
  const { bytes, chunks } = await sigmfArchive(event.replace(/[^\w-]/g, '').slice(0, 40) || 'event', { meta, data });
  await writeWhole(out, (partial) => pipeline(chunks, createWriteStream(partial)));
  for (const path of [meta, data]) rmSync(path);
  return bytes;
}

/** Writes the unit's support bundle as JSON. Gives its size. */
export async function fetchSupport(remote: Asker, out: string, progress: Progress): Promise<number> {
  const packed = await fetchFile(remote, (sha256) => ({ sha256 }), out, new PieceSize(), progress);
  const json = gunzipSync(readFileSync(packed), { maxOutputLength: MAX_BUNDLE_BYTES });
  writeFileSync(out, json);
  rmSync(packed);
  return json.length;
}

/** Sends what the unit lacks of a file. Gives its last answer. */
export async function sendFile(remote: Asker, file: Buffer, progress: Progress): Promise<object> {
  const whole = { sha256: sha256Of(file), bytes: file.length };
  const size = new PieceSize();
  let answer = understood(uploadSchema, await remote.insist(() => whole, size.shrink));
  for (let bad = 0; answer.received < file.length;) {
    const offset = answer.received;
    progress(offset, file.length);
    const next = (): object => ({ ...whole, offset, ...pieceOf(file.subarray(offset, offset + size.bytes)) });
    const waitMs = offset + size.bytes >= file.length ? INSTALL_WAIT_MS : undefined;
    answer = understood(uploadSchema, await remote.insist(next, size.shrink, waitMs));
    bad = answer.received > offset ? 0 : bad + 1;
    if (bad === MAX_BAD_PIECES) throw new Error('The unit does not take the pieces. Is someone else sending one?');
  }
  return answer;
}

/** Gives the unit's last answer, which says what it read. */
export async function sendCatalogue(remote: Asker, text: string, progress: Progress): Promise<object> {
  const packed = gzipSync(text);
  if (packed.length > MAX_UPLOAD_BYTES) {
    throw new InputError(`Packed, the catalogue is over ${MAX_UPLOAD_BYTES >> 20} MiB`, 'Send a shorter one.');
  }
  return sendFile(remote, packed, progress);
}
