// What a file is, by its first bytes and its name. One with a header must never be read as bare samples: the header
// shifts them, which swaps I and Q, and its sample type is seldom the default.
import { extname } from 'node:path';
import { InputError } from '../base/errors.js';

export const FORMATS = 'Give SigMF, Digital RF, EISCAT dumps, WAV or headerless samples.';
export const KIND_BYTES = 4100;

/** Their signatures are so short that noise often begins with one, so they count only with their extension. */
const WEAK = new Set(
  'aac ac3 arj bmp cpio cur dmg eps exe gif ico jls jpg jxl jxr mp1 mp2 mp3 mpc mpg mts ps swf ttf Z'.split(' '),
);
const COMPRESSED = /^((tar\.)?gz|tgz|xz|bz2|zst|zip|7z|rar|lz|lz4|lzh|lzma|lzo|br|sz|z|arj|flac|wv|ape|ziq)$/i;

const withoutHeader = (bytes: string): string =>
  `Save it as WAV or SigMF, or pipe the samples in without their header: tail -c +${bytes} FILE | shardwatch scan - --datatype TYPE.`;
const CONVERT = 'Convert it to SigMF, WAV or headerless samples.';

/** Formats of radio and science that the library does not know: their first bytes, as Latin-1, and their extensions. */
const OWN_KINDS: readonly { what: string; remedy: string; start?: RegExp; extension?: RegExp }[] = [
  // The rate, frequency and time, and then a sample's bits and a zero.
  /* eslint-disable no-control-regex */
  {
    what: "SDRangel's .sdriq",
    remedy: withoutHeader('33'),
    start: /^(?!\0{4}).{9}\0{3}.{6}\0{2}[\x10\x18]\0{7}/s,
    extension: /^sdriq$/,
  },
  {
    what: "GNU Radio's File Meta Sink",
    remedy: 'Record with its plain File Sink, or convert it to SigMF.',
    start: /^\x09\x07\x02\0.[a-z_]{4}/s,
  },
  {
    what: 'HDF5 outside a Digital RF channel',
    remedy: 'Give the folder of the recording.',
    start: /^\x89HDF\r\n\x1a\n/,
  },
  /* eslint-enable no-control-regex */
  { what: 'rtl_tcp', remedy: withoutHeader('13'), start: /^RTL0\0{3}/ },
  { what: "NumPy's .npy", remedy: "Save it with the array's tofile().", start: /^\x93NUMPY/ },
  { what: 'MATLAB 5 or later', remedy: CONVERT, start: /^MATLAB \d/ },
  { what: 'MIDAS BLUE', remedy: CONVERT, start: /^BLUE(IEEE|EEEI)/ },
  { what: "SatDump's ZIQ", remedy: CONVERT, start: /^ZIQ[_2]/ },
  { what: 'Sun audio', remedy: CONVERT, start: /^\.snd\0/ },
  { what: 'Wave64, BW64 or CAF audio', remedy: CONVERT, start: /^(riff\.\x91|BW64.{4}WAVE|caff\0)/s },
  { what: 'a Rohde & Schwarz waveform', remedy: CONVERT, start: /^\{TYPE:/ },
  { what: 'FITS, SIGPROC or PSRDADA', remedy: CONVERT, start: /^(SIMPLE {2}=|.\0{3}HEADER_START|HEADER +DADA)/s },
  { what: 'VITA 49 or PXGF packets', remedy: CONVERT, extension: /^(vrt|vita(49)?|v49|pxgf)$/ },
  { what: 'VDIF or Mark 5B frames', remedy: CONVERT, start: /^\xed\xde\xad\xab/, extension: /^(vdif|m5[ab])$/ },
  { what: "Tektronix's or Aaronia's", remedy: CONVERT, start: /^(RSASIQHT|DSFH)/, extension: /^(siq|tiq|r3f|rtsa)$/ },
];

const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();

/** The library's name for the format, such as `tar` or `gz`. */
export async function kindOf(path: string, head: Buffer): Promise<string | undefined> {
  const start = head.toString('latin1', 0, 12);
  if (/^(RIF[FX]|RF64).{4}WAVE/s.test(start)) return 'wav';
  // The library would unpack these to see what they hold.
  if (start.startsWith('PK\x03\x04')) return 'zip';
  if (start.startsWith('\x1f\x8b\x08')) return 'gz';
  // It takes 50 ms to load, and most recordings are known by their names.
  const { fileTypeFromBuffer } = await import('file-type');
  const kind = (await fileTypeFromBuffer(head.subarray(0, KIND_BYTES)))?.ext;
  return kind && WEAK.has(kind) && kind.toLowerCase() !== extensionOf(path) ? undefined : kind;
}

/** Throws unless these may be the first bytes of bare samples. */
export async function checkHeaderless(path: string, head: Buffer): Promise<void> {
  const extension = extensionOf(path);
  const start = head.toString('latin1', 0, 32);
  const own = OWN_KINDS.find((kind) => kind.start?.test(start) || kind.extension?.test(extension));
  if (own) throw new InputError(`${path} has a header, of a format that is not read: ${own.what}`, own.remedy);
  const kind = (await kindOf(path, head)) ?? (COMPRESSED.test(extension) ? extension : undefined);
  if (kind === undefined) return;
  if (kind === 'wav')
    throw new InputError(`${path} is WAV, and not headerless`, 'Give the path of the file, or a folder of WAV alone.');
  if (COMPRESSED.test(kind)) throw new InputError(`${path} is compressed (${kind})`, 'Unpack it first.');
  throw new InputError(`${path} has a header, of a format that is not read: ${kind}`, FORMATS);
}
