import { InputError } from '../base/errors.js';
import type { ReaderOptions } from './recording.js';

export type Values = Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

/** How one number is stored. */
export interface NumberType {
  readonly kind: 'i' | 'u' | 'f';
  readonly bytes: number;
  readonly bigEndian: boolean;
}

export interface SampleType extends NumberType {
  readonly complex: boolean;
}

/** A SigMF type name. `subject` begins the message. */
export function parseSampleType(name: string, subject: string): SampleType {
  const parts = /^([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?$/.exec(name.trim().toLowerCase());
  if (!parts) {
    throw new InputError(
      `${subject} ${JSON.stringify(name.slice(0, 40))} is not a SigMF sample type`,
      'Give ci8, cu8, or one of ci16, cu16, ci32, cu32, cf32 and cf64 followed by _le or _be.',
    );
  }
  const kind = parts[2][0] as NumberType['kind'];
  return { complex: parts[1] === 'c', kind, bytes: Number(parts[2].slice(1)) / 8, bigEndian: parts[3] === 'b' };
}

export function sampleTypeName({ complex, kind, bytes, bigEndian }: SampleType): string {
  return `${complex ? 'c' : 'r'}${kind}${8 * bytes}${bytes === 1 ? '' : bigEndian ? '_be' : '_le'}`;
}

export function realValued(subject: string, type: SampleType): InputError {
  return new InputError(
    `${subject} holds real-valued samples (${sampleTypeName(type)}), so there is nothing to scan`,
    'A scan needs complex I and Q samples.',
  );
}

/** Bytes whose offset suits every typed array. */
export const alignedBytes = (length: number): Buffer => Buffer.allocUnsafeSlow(length);

function decode24(bytes: Buffer, bigEndian: boolean): Int32Array {
  const [low, high] = bigEndian ? [2, 0] : [0, 2];
  const values = new Int32Array(bytes.length / 3);
  for (let n = 0, at = 0; n < values.length; n++, at += 3)
    values[n] = ((bytes[at + high] << 24) >> 8) | (bytes[at + 1] << 8) | bytes[at + low];
  return values;
}

/** Reads aligned bytes as numbers, in place if they fit. Unsigned ones become signed around the middle of their range. */
export function decode(bytes: Buffer, type: NumberType): Values {
  if (type.bytes === 3) return decode24(bytes, type.bigEndian);
  if (type.bigEndian && type.bytes === 2) bytes.swap16();
  if (type.bigEndian && type.bytes === 4) bytes.swap32();
  if (type.bigEndian && type.bytes === 8) bytes.swap64();
  if (type.kind === 'u') for (let top = type.bytes - 1; top < bytes.length; top += type.bytes) bytes[top] ^= 0x80;
  const view = [bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length / type.bytes] as const;
  if (type.kind === 'f') return type.bytes === 4 ? new Float32Array(...view) : new Float64Array(...view);
  if (type.bytes === 1) return new Int8Array(...view);
  if (type.bytes === 2) return new Int16Array(...view);
  if (type.bytes === 4) return new Int32Array(...view);
  const [halves, values] = [new Int32Array(view[0], view[1], 2 * view[2]), new Float64Array(...view)];
  for (let i = 0; i < values.length; i++) values[i] = halves[2 * i + 1] * 2 ** 32 + (halves[2 * i] >>> 0);
  return values;
}

/** One of several interleaved complex channels, moved to the front in place. */
export function pickColumn(values: Values, column: number, columns: number): Values {
  if (columns === 1) return values;
  const length = values.length / columns;
  for (let to = 0, from = 2 * column; to < length; to += 2, from += 2 * columns) {
    values[to] = values[from];
    values[to + 1] = values[from + 1];
  }
  return values.subarray(0, length);
}

/** The column that `--channel` or `--tx-channel` asks for. */
export function parseColumn(text: string, columns: number, subject: string): number {
  if (/^\d+$/.test(text) && Number(text) < columns) return Number(text);
  const choice = columns === 1 ? 'It has only number 0.' : `Give a number from 0 to ${columns - 1}.`;
  throw new InputError(`${subject} has no channel ${JSON.stringify(text)}`, choice);
}

/** The columns of the echoes and, if it has one of its own, of the transmission. */
export function chooseColumns(
  columns: number,
  subject: string,
  { channel, txChannel, warn }: ReaderOptions,
): { echo: number; transmission?: number } {
  const echo = channel ?? (txChannel === '0' && columns > 1 ? '1' : '0');
  const separate = txChannel !== undefined && txChannel !== echo;
  if (columns > 1 && channel === undefined && !separate)
    warn(`${subject} has ${columns} channels, and number 0 is read. Use --channel for another.`);
  return {
    echo: parseColumn(echo, columns, subject),
    transmission: separate ? parseColumn(txChannel, columns, subject) : undefined,
  };
}
