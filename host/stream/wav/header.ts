// Where the samples of a WAV file lie, and their type. Only the chunks around them are read.
import wavefile from 'wavefile';
import { InputError, messageOf } from '../../base/errors.js';
import { readPart, statOf } from '../files.js';
import type { ReaderOptions } from '../recording.js';
import type { NumberType } from '../sample-type.js';

export interface WavHeader {
  readonly type: NumberType;
  readonly channels: number;
  readonly sampleRateHz: number;
  readonly byteOffset: number;
  readonly samples: number;
  /** The chunk in which SDR programs note the tuning and the time. */
  readonly auxi?: Buffer;
}

/** What the library gives, which its own types leave as `object`. */
interface Parsed {
  readonly container: string;
  readonly fmt: Record<'audioFormat' | 'numChannels' | 'sampleRate' | 'bitsPerSample', number> & {
    subformat: number[];
  };
  /** The library calls the low word high. */
  readonly ds64: Record<'dataSizeHigh' | 'dataSizeLow', number>;
  readonly data: { chunkSize: number; samples: Uint8Array };
}

const CHUNK_BYTES = 1 << 17;
const WORD = 2 ** 32;
const FORMAT = { integer: 1, float: 3, extensible: 0xfffe };

function parse(bytes: Buffer, path: string): Parsed {
  const wav = new wavefile.WaveFile();
  try {
    wav.fromBuffer(bytes);
  } catch (error) {
    throw new InputError(`The WAV header of ${path} is truncated or damaged: ${messageOf(error)}`, 'Copy it again.');
  }
  return wav as unknown as Parsed;
}

/** The library passes over chunks that it does not know. */
function auxiIn(chunks: Buffer): Buffer | undefined {
  const at = chunks.indexOf('auxi') + 8;
  return at < 8 || at > chunks.length ? undefined : chunks.subarray(at, at + chunks.readUInt32LE(at - 4));
}

function typeOf({ fmt, container }: Parsed, path: string): NumberType {
  const format = fmt.audioFormat === FORMAT.extensible ? fmt.subformat[0] : fmt.audioFormat;
  const bytes = Math.ceil(fmt.bitsPerSample / 8);
  const bigEndian = container === 'RIFX';
  if (format === FORMAT.integer && bytes >= 1 && bytes <= 4) return { kind: bytes === 1 ? 'u' : 'i', bytes, bigEndian };
  if (format === FORMAT.float && (bytes === 4 || bytes === 8)) return { kind: 'f', bytes, bigEndian };
  throw new InputError(
    `${path} is compressed or unusual WAV: format ${format}, with ${fmt.bitsPerSample} bits`,
    'Convert it to PCM or to floats.',
  );
}

const beginsChunk = (bytes: Buffer, roomBytes: number): boolean =>
  bytes.length >= 8 && /^[\w ]{4}$/.test(bytes.toString('latin1', 0, 4)) && bytes.readUInt32LE(4) + 8 <= roomBytes;

export async function readWavHeader(path: string, { warn }: ReaderOptions): Promise<WavHeader> {
  const head = await readPart(path, 0, CHUNK_BYTES);
  const wav = parse(head, path);
  const type = typeOf(wav, path);
  const { numChannels: channels, sampleRate: sampleRateHz } = wav.fmt;
  if (channels === 0)
    throw new InputError(`The WAV header of ${path} is damaged: it has no channels`, 'Copy it again.');
  const byteOffset = wav.data.samples.byteOffset - head.byteOffset;
  let auxi = auxiIn(head.subarray(0, byteOffset));
  const fileBytes = statOf(path, 'recording').size;
  const stated = wav.container === 'RF64' ? wav.ds64.dataSizeHigh + WORD * wav.ds64.dataSizeLow : wav.data.chunkSize;

  // A recorder writes the length when it stops, if it does, and in plain WAV that wraps at 4 GiB.
  let dataBytes = fileBytes - byteOffset;
  const restBytes = (dataBytes - stated) % WORD;
  const tailBytes = restBytes - (stated % 2);
  const tail = stated > 0 && tailBytes > 0 ? await readPart(path, fileBytes - tailBytes, CHUNK_BYTES) : Buffer.alloc(0);
  if (restBytes >= 0 && (tailBytes <= 0 || beginsChunk(tail, tailBytes))) {
    dataBytes -= restBytes;
    auxi ??= auxiIn(tail);
  } else {
    warn(
      `${path} is truncated, or was not closed: its header gives ${stated} bytes of samples, and it holds ${dataBytes}. Those are read.`,
    );
  }
  const samples = Math.floor(dataBytes / (channels * type.bytes));
  return { type, channels, sampleRateHz, byteOffset, samples, auxi };
}
