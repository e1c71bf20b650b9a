import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { pack } from 'tar-stream';

const BLOCK_BYTES = 512;

/**
 * A SigMF pair as one `.sigmf` file, which is a tar. It is read from the disk only as it is sent. `name` is of at most
 * 44 ASCII characters, so that each member's header is one block.
 */
export async function sigmfArchive(
  name: string,
  paths: { readonly meta: string; readonly data: string },
): Promise<{ bytes: number; chunks: AsyncIterable<Uint8Array> }> {
  const members = await Promise.all(
    Object.entries(paths).map(async ([part, path]) => {
      const { size, mtime } = await stat(path);
      return { path, header: { name: `${name}/${name}.sigmf-${part}`, size, mtime } };
    }),
  );
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const archive = pack();
    const fill = async (): Promise<void> => {
      for (const { path, header } of members) await pipeline(createReadStream(path), archive.entry(header));
      archive.finalize();
    };
    fill().catch((error: Error) => archive.destroy(error));
    yield* archive as AsyncIterable<Uint8Array>;
  }
  // A header and whole blocks for each member, and two empty blocks at the end.
  const blocks = members.reduce((sum, { header }) => sum + 1 + Math.ceil(header.size / BLOCK_BYTES), 2);
  return { bytes: BLOCK_BYTES * blocks, chunks: chunks() };
}
