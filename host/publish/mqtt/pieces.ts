/* Files travel as base64 in JSON, a piece to a message. Each piece has a checksum, and so has the whole. */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { z } from 'zod';

export const MAX_PIECE_BYTES = 1 << 18;
export const MAX_UPLOAD_BYTES = 32 << 20;
export const MAX_PACKAGE_BYTES = 256 << 20;

export const sha256Schema = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 hexadecimal digits');

export interface Piece {
  readonly data: string;
  readonly data_sha256: string;
}

export const sha256Of = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export async function sha256OfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

export const pieceOf = (bytes: Buffer): Piece => ({ data: bytes.toString('base64'), data_sha256: sha256Of(bytes) });

/** Null if it was damaged on the way. */
export function bytesOf({ data, data_sha256: sha256 }: Piece): Buffer | null {
  const bytes = Buffer.from(data, 'base64');
  return sha256Of(bytes) === sha256 ? bytes : null;
}
