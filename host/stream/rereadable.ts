// An event's raw samples are wanted long after they were searched. A recording is read again, which takes no memory.
import { Ring } from './ring.js';
import { endOf } from './sample-index.js';
import type { SampleSource } from './source.js';

export type Rereadable = Required<SampleSource>;

const BLOCK_SAMPLES = 1 << 16;

/** Of a stream that can be read only once, the last `keepS` are kept. */
export function rereadable(source: SampleSource, keepS: number): Rereadable {
  const { info } = source;
  const blocks = source.blocks.bind(source);
  const close = (): Promise<void> => source.close();
  if (source.again || info.lengthSamples !== null) return { info, blocks, again: source.again ?? blocks, close };
  const ring = new Ring(Math.ceil(keepS * info.sampleRateHz) + BLOCK_SAMPLES);
  return {
    info,
    async *blocks(fromSample, toSample) {
      for await (const { firstSample, iq } of blocks(fromSample, toSample)) {
        // A long block would push out samples that the reader still counts on.
        for (let at = 0; at < iq.length; at += 2 * BLOCK_SAMPLES) {
          const part = { firstSample: firstSample + at / 2, iq: iq.subarray(at, at + 2 * BLOCK_SAMPLES) };
          yield part;
          // Only now, since the events before a long gap are reported once the block after it has come.
          ring.write(part);
        }
      }
    },
    async *again(fromSample, toSample) {
      const buffer = new Int16Array(2 * BLOCK_SAMPLES);
      let block = ring.read(fromSample, buffer);
      for (; block && block.firstSample < toSample; block = ring.read(endOf(block), buffer))
        yield { ...block, iq: block.iq.subarray(0, 2 * (toSample - block.firstSample)) };
    },
    close,
  };
}
