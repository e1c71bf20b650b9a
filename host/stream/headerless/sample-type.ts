// The type of samples that have no header to give it.
import { basename } from 'node:path';
import { InputError } from '../../base/errors.js';
import { checkHeaderless, FORMATS } from '../file-kind.js';
import type { ReaderOptions } from '../recording.js';
import { parseSampleType, type SampleType } from '../sample-type.js';

/** The endings of GNU Radio, Gqrx, UHD, Universal Radio Hacker and PortaPack, where they are not SigMF's names. */
const ENDINGS: readonly (readonly [RegExp, string])[] = [
  [/\.(cfile|complex|cf)$|_fc\.raw$/, 'cf32'],
  [/\.(complex16u|u8)$/, 'cu8'],
  [/\.(complex16s|c8|s8)$/, 'ci8'],
  [/\.(complex32s|c16)$/, 'ci16'],
  [/\.complex32u$/, 'cu16'],
];

/** A SigMF type name, from an ending such as `.cs8`, `.cu8`, `.sc16`, `.fc32` or `.ci16_be`. */
export function typeInName(path: string): string | undefined {
  const name = basename(path).toLowerCase();
  const parts =
    /[._-](?:c([isu](?:8|16|32)|f32|f64)|(s|f)c(8|16|32|64))(?:[_-]?([lb]e))?(?:\.(?:raw|bin|dat|iq))?$/.exec(name);
  if (!parts) return ENDINGS.find(([ending]) => ending.test(name))?.[1];
  return `c${(parts[1] ?? parts[2] + parts[3]).replace('s', 'i')}${parts[4] ? `_${parts[4]}` : ''}`;
}

/** Samples read in the wrong byte order fill the whole 16-bit range, which true ones do not. */
function isBigEndian(head: Buffer): boolean {
  let [little, big] = [0, 0];
  for (let at = 0; at + 1 < Math.min(head.length, 1 << 20); at += 2) {
    little += Math.abs(head.readInt16LE(at));
    big += Math.abs(head.readInt16BE(at));
  }
  return big < little;
}

/** Other types that nearly all words fit, as those of 16 + 16 bits of noise never do. */
const LOOKS: readonly (readonly [string, (head: Buffer, at: number) => boolean])[] = [
  ['cu8', (head, at) => head.subarray(at, at + 4).every((byte) => byte >= 48 && byte < 208)],
  ['cf32_le', (head, at) => Math.abs(Math.log10(Math.abs(head.readFloatLE(at)))) < 9],
  [
    'ci32_le',
    (head, at) =>
      Math.abs(head.readInt16LE(at + 2)) <= Math.abs(head.readInt16LE(at)) / 64 + 1 &&
      Math.abs(head.readInt16LE(at)) > 2,
  ],
];

function likelierType(head: Buffer): string | undefined {
  const words = Array.from({ length: Math.min(4096, head.length >> 2) }, (_, n) => n)
    .map((n) => 4 * Math.floor(((n * 0.6180339887) % 1) * (head.length >> 2)))
    .filter((at) => head.readInt32LE(at) !== 0);
  if (words.length < 256) return undefined;
  return LOOKS.find(([, fits]) => words.filter((at) => fits(head, at)).length > 0.7 * words.length)?.[0];
}

/** By `--datatype`, or else by the name, or else 16 + 16 bits. `head` holds the first bytes that are not all zero. */
export async function headerlessType(path: string, head: Buffer, { datatype }: ReaderOptions): Promise<SampleType> {
  await checkHeaderless(path, head);
  if (datatype !== undefined) return parseSampleType(datatype, '--datatype');
  const named = typeInName(path);
  if (named !== undefined && named !== 'ci16') return parseSampleType(named, `The type in the name of ${path},`);
  if (/^[\t\n\r -~]+$/.test(head.toString('latin1', 0, 64)))
    throw new InputError(`${path} is text, or begins with a header of text`, FORMATS);
  const likelier = named ? undefined : likelierType(head);
  if (likelier) {
    throw new InputError(
      `${path} does not look like samples of 16 + 16 bits, but like ${likelier}`,
      `Give their type, as in --datatype ${likelier}. Bare samples may also need --sample-rate, --frequency-mhz and --start.`,
    );
  }
  return { complex: true, kind: 'i', bytes: 2, bigEndian: isBigEndian(head) };
}
