import { mkdir, open, readFile, rename, rm, writeFile, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { formatUtc } from '../../base/utc.js';
import { flush, writeWhole } from '../../base/whole-file.js';
import { utcNsAt, type SampleBlock, type StreamInfo } from '../source.js';

export const EXTENSION = { name: 'shardwatch', version: '1.1.0', optional: true };

type Extension = Readonly<Record<string, unknown>>;

export interface SigmfNotes {
  readonly description?: string;
  /**
   * Any JSON, stored under `shardwatch:KEY` and given back as `Recording.extension`. The reader itself understands
   * `site` and `experiment` (names), `azimuth_deg`, `elevation_deg`, `power_mw` and `tsys_k`. A function is given
   * the first sample that was written.
   */
  readonly extension?: Extension | ((firstSample: number) => Extension);
  /** The same keys for what changes along the recording. A block where they differ begins a new capture. */
  readonly extensionAt?: (sample: number) => Extension;
}

export interface SigmfFiles {
  readonly metaPath: string;
  readonly dataPath: string;
  /** Of both files. */
  readonly bytes: number;
}

export const sigmfStem = (path: string): string => path.replace(/\.sigmf(-meta|-data)?$/i, '');

/** To the nanosecond where that differs from the microsecond. */
function datetime(utcNs: bigint): string {
  const restNs = utcNs % 1000n;
  const text = formatUtc(utcNs - restNs);
  return restNs === 0n ? text : `${text.slice(0, -1)}${restNs.toString().padStart(3, '0')}Z`;
}

/**
 * Writes `ci16_le`, with a new capture after each gap. Both files are named `*.partial` until they are on the disk,
 * and the metadata is renamed last, so a power cut never leaves half a recording under a good name.
 * When it is read again, the first sample written is sample 0.
 */
export class SigmfWriter {
  private readonly captures: Record<string, unknown>[] = [];
  private storedSamples = 0;
  private nextSample = -Infinity;
  private origin: number | undefined;

  private constructor(
    private readonly stem: string,
    private readonly info: StreamInfo,
    private readonly notes: SigmfNotes,
    private readonly data: FileHandle,
  ) {}

  /** `path` is the stem, or either file of the pair. Missing folders are made. */
  static async create(path: string, info: StreamInfo, notes: SigmfNotes = {}): Promise<SigmfWriter> {
    const stem = sigmfStem(path);
    await mkdir(dirname(stem), { recursive: true });
    return new SigmfWriter(stem, info, notes, await open(`${stem}.sigmf-data.partial`, 'w'));
  }

  /** Await each call before the next. */
  async write({ firstSample, iq }: SampleBlock): Promise<void> {
    if (iq.length === 0) return;
    if (firstSample < this.nextSample) throw new Error(`Sample ${firstSample} of ${this.stem} came out of order`);
    await this.data.writeFile(new Uint8Array(iq.buffer, iq.byteOffset, iq.byteLength));
    const changed = Object.entries(this.ownAt(firstSample)).some(
      ([key, value]) => this.captures.at(-1)?.[key] !== value,
    );
    if (firstSample > this.nextSample || changed) this.beginCapture(firstSample);
    this.storedSamples += iq.length / 2;
    this.nextSample = firstSample + iq.length / 2;
  }

  async finish(): Promise<SigmfFiles> {
    const [metaPath, dataPath] = [`${this.stem}.sigmf-meta`, `${this.stem}.sigmf-data`];
    if (this.captures.length === 0) this.beginCapture(0);
    const text = this.metadata();
    try {
      await this.data.sync();
      await this.data.close();
      await writeWhole(metaPath, async (partial) => {
        await writeFile(partial, text, { flush: true });
        // Older metadata must never describe the new samples.
        await rm(metaPath, { force: true });
        await rename(`${dataPath}.partial`, dataPath);
      });
      await flush(dirname(metaPath));
    } catch (error) {
      await this.abort();
      throw error;
    }
    return { metaPath, dataPath, bytes: 4 * this.storedSamples + Buffer.byteLength(text) };
  }

  /** Drops what was written. */
  async abort(): Promise<void> {
    await this.data.close();
    await rm(`${this.stem}.sigmf-data.partial`, { force: true });
  }

  private beginCapture(sample: number): void {
    this.origin ??= sample;
    this.captures.push({
      'core:sample_start': this.storedSamples,
      'core:global_index': sample - this.origin,
      'core:frequency': this.info.centreFrequencyHz,
      'core:datetime': datetime(utcNsAt(this.info, sample)),
      ...this.ownAt(sample),
    });
  }

  private ownAt(sample: number): Record<string, unknown> {
    const own = Object.entries(this.notes.extensionAt?.(sample) ?? {});
    return Object.fromEntries(own.map(([key, value]) => [`${EXTENSION.name}:${key}`, value]));
  }

  private metadata(): string {
    const { extension } = this.notes;
    const given = typeof extension === 'function' ? extension(this.origin ?? 0) : extension;
    const own = Object.entries({ ...given, tx_bit: true, samples: this.storedSamples });
    const global = {
      'core:datatype': 'ci16_le',
      'core:sample_rate': this.info.sampleRateHz,
      'core:version': '1.2.0',
      'core:recorder': 'Shardwatch',
      'core:description': this.notes.description,
      'core:extensions': [EXTENSION],
      ...Object.fromEntries(own.map(([key, value]) => [`${EXTENSION.name}:${key}`, value])),
    };
    return `${JSON.stringify({ global, captures: this.captures, annotations: [] }, null, 1)}\n`;
  }
}

/** Replaces one of our own keys in a recording's metadata, which stays whole through a power cut. */
export async function setExtensionKey(path: string, key: string, value: unknown): Promise<void> {
  const metaPath = `${sigmfStem(path)}.sigmf-meta`;
  const metadata = JSON.parse(await readFile(metaPath, 'utf8')) as { global: Record<string, unknown> };
  metadata.global[`${EXTENSION.name}:${key}`] = value;
  await writeWhole(metaPath, (partial) => writeFile(partial, `${JSON.stringify(metadata)}\n`));
}

/** Writes a whole recording, or nothing. */
export async function writeSigmf(
  path: string,
  info: StreamInfo,
  blocks: Iterable<SampleBlock> | AsyncIterable<SampleBlock>,
  notes: SigmfNotes = {},
): Promise<SigmfFiles> {
  const writer = await SigmfWriter.create(path, info, notes);
  try {
    for await (const block of blocks) await writer.write(block);
  } catch (error) {
    await writer.abort();
    throw error;
  }
  return writer.finish();
}
