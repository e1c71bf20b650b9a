import { appendFileSync, statSync } from 'node:fs';
import { z } from 'zod';
import { bytesOf, sha256Schema } from '../../publish/mqtt/pieces.js';

/** The keys of a request that may carry a piece of a file. */
export const uploadSchema = z.strictObject({
  sha256: sha256Schema,
  bytes: z.int().min(1),
  offset: z.int().min(0).default(0),
  data: z.string().optional(),
  data_sha256: sha256Schema.optional(),
});

/** Gives how much has come. A piece that is damaged, repeated or out of turn is passed over. */
export function takePiece(path: string, { offset, data, data_sha256 = '' }: z.infer<typeof uploadSchema>): number {
  const size = (): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const piece = data !== undefined && offset === size() && bytesOf({ data, data_sha256 });
  if (piece) appendFileSync(path, piece);
  return size();
}
