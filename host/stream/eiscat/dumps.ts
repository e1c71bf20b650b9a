import { InputError } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { statOf } from '../files.js';
import { alignedBytes, decode, type Values } from '../sample-type.js';
import { PIECE_BYTES } from '../stored.js';
import { openDumpBytes, type DumpBytes } from './bytes.js';
import { matricesOf, valuesOf, type Matrix } from './mat.js';
import { readParameters, type Parameters } from './parameters.js';

export interface Dump {
  readonly parameters: Parameters;
  readonly raw?: Matrix;
  /** `d_ExpInfo`, such as `kst0 leo_bpark_2.1u_NO`. */
  readonly experimentInfo?: string;
  readonly matrices: readonly Matrix[];
}

/** What a reader of samples reuses from one piece to the next. */
export const pieceBuffers = (): Buffer[] => [
  alignedBytes(PIECE_BYTES),
  alignedBytes(PIECE_BYTES),
  alignedBytes(2 * PIECE_BYTES),
];

function interleave(i: Values, q: Values, values: Values): Values {
  for (let n = 0; n < i.length; n++) {
    values[2 * n] = i[n];
    values[2 * n + 1] = q[n];
  }
  return values;
}

/** An event's raw samples are read again half a minute later, so the last few dumps stay unpacked. */
const KEPT = { dumps: 16, bytes: 256 << 20 } as const;

export class DumpReader {
  /** In the order of opening. */
  private readonly open = new Map<string, DumpBytes>();
  private turn: Promise<unknown> = Promise.resolve();

  /** Reads only as far as the `wanted` matrices, since unpacking is slow. */
  describe(path: string, wanted: readonly string[]): Promise<Dump> {
    return this.using(path, async (bytes) => {
      const found = new Map<string, Matrix>();
      for await (const matrix of matricesOf(bytes, path)) {
        found.set(matrix.name, matrix);
        if (wanted.every((name) => found.has(name))) break;
      }
      const [block, info] = [found.get('d_parbl'), found.get('d_ExpInfo')];
      const values = block ? await valuesOf(bytes, block) : [];
      if (!block || values.length < Math.min(64, block.rows * block.columns)) {
        const state =
          statOf(path, 'dump').size === 0
            ? 'is empty'
            : `has no whole d_parbl: ${bytes.damage ?? 'it is truncated, or is not an EISCAT dump'}`;
        throw new InputError(`${path} ${state}`, 'Copy it again.');
      }
      const letters = info && (await valuesOf(bytes, info)).filter((code) => code >= 32 && code < 127);
      return {
        parameters: readParameters(values, block.type.bytes < 8, path),
        raw: found.get('d_raw'),
        experimentInfo: letters && String.fromCharCode(...letters).trim(),
        matrices: [...found.values()],
      };
    });
  }

  /** Up to `count` samples of `d_raw` from `first` on; none where the file has ended. */
  samples(path: string, raw: Matrix, first: number, count: number, buffers: Buffer[]): Promise<Values> {
    return this.using(path, async (bytes) => {
      const size = raw.type.bytes;
      const length = Math.min(count * size, PIECE_BYTES);
      const position = raw.byteOffset + first * size;
      const imaginary = await bytes.read(position + raw.rows * raw.columns * size, buffers[1].subarray(0, length));
      const whole = imaginary.length - (imaginary.length % size);
      const i = decode(await bytes.read(position, buffers[0].subarray(0, whole)), raw.type);
      const q = decode(imaginary.subarray(0, whole), raw.type);
      const values = decode(buffers[2].subarray(0, 2 * whole), { ...raw.type, bigEndian: false });
      return interleave(i, q, values);
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.open.values()].map((bytes) => bytes.close()));
    this.open.clear();
  }

  private async opened(path: string): Promise<DumpBytes> {
    const known = this.open.get(path);
    if (known) return known;
    for (const [oldest, bytes] of this.open) {
      const unpackedBytes = sum([...this.open.values()].map((each) => each.unpackedBytes));
      if (this.open.size < KEPT.dumps && unpackedBytes < KEPT.bytes) break;
      this.open.delete(oldest);
      await bytes.close();
    }
    const bytes = await openDumpBytes(path);
    this.open.set(path, bytes);
    return bytes;
  }

  /** Spans may be read at the same time, so they take turns. */
  private using<T>(path: string, work: (bytes: DumpBytes) => Promise<T>): Promise<T> {
    const result = this.turn.then(async () => work(await this.opened(path)));
    this.turn = result.catch(() => {});
    return result;
  }
}
