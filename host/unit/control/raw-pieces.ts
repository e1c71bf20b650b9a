import { open } from 'node:fs/promises';
import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import { MAX_PIECE_BYTES, pieceOf, sha256OfFile } from '../../publish/mqtt/pieces.js';
import { checked, type Handler } from '../../publish/mqtt/requests.js';
import { rawExists } from '../../store/archive.js';
import { seqsOf } from '../../store/event-keys.js';
import { rawFileOf, rawPaths } from '../../store/raw-files.js';
import type { Store } from '../../store/store.js';

const MAX_SUMS = 16;

const requestSchema = z.strictObject({
  event: z.string().min(1).max(200),
  file: z.enum(['meta', 'data']).default('meta'),
  offset: z.int().min(0).default(0),
  max_bytes: z.int().min(0).max(MAX_PIECE_BYTES).default(65_536),
});

/** Gives a piece of one of the two SigMF files of an event. */
export function rawHandler(read: <Result>(work: (store: Store) => Result) => Result): Handler {
  const sums = new Map<string, string>();
  return async (parameters) => {
    const { event, file, offset, max_bytes: maxBytes } = checked(requestSchema, parameters);
    const { known, path } = read((store) => {
      const raw = rawFileOf(store, event);
      return { known: seqsOf(store, event).length > 0, path: rawExists(store, raw) && rawPaths(store, raw)[file] };
    });
    if (!known) throw new InputError(`The unit has no event ${event}`, 'Take an id from its events.');
    if (!path) throw new InputError(`The raw data of ${event} was not kept, or has been deleted`, 'Give it more room.');
    const handle = await open(path);
    try {
      const { size, mtimeMs } = await handle.stat();
      const stamp = `${path} ${size} ${mtimeMs}`;
      const sha256 = sums.get(stamp) ?? (await sha256OfFile(path));
      if (sums.size >= MAX_SUMS) sums.clear();
      sums.set(stamp, sha256);
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(maxBytes), 0, maxBytes, offset);
      return { bytes: size, sha256, ...pieceOf(buffer.subarray(0, bytesRead)) };
    } finally {
      await handle.close();
    }
  };
}
