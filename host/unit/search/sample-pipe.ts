import { Socket, type OnReadOpts, type SocketConstructorOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import { assertWholeSamples } from '../../stream/sample-index.js';
import type { SampleBlock, SampleSource, StreamInfo } from '../../stream/source.js';

/*
 * Carries samples from the ring to the search's process. The search asks with one double, the sample it wants. The
 * answer is two doubles, first sample and count, and then the samples; a count of 0 ends the stream. Both ends reuse
 * one buffer, where Node's own channel would leave megabytes of garbage a second.
 */
const HEADER_BYTES = 16;
const BLOCK_SAMPLES = 1 << 17;

function frame(): { bytes: Uint8Array; header: Float64Array; iq: Int16Array } {
  const bytes = new Uint8Array(HEADER_BYTES + 4 * BLOCK_SAMPLES);
  return { bytes, header: new Float64Array(bytes.buffer, 0, 2), iq: new Int16Array(bytes.buffer, HEADER_BYTES) };
}

/**
 * `read` waits for samples and puts them at the start of `buffer`, or gives null at the end of the stream. If it fails,
 * `onError` hears why, and the search gets no answer.
 */
export function serveSamples(
  pipe: Duplex,
  read: (fromSample: number, buffer: Int16Array) => Promise<SampleBlock | null>,
  onError: (error: unknown) => void,
): void {
  const { bytes, header, iq } = frame();
  // The pipe breaks only with the process, whose exit is reported.
  pipe.on('error', () => {});
  pipe.on('readable', () => {
    const request = pipe.read(8) as Buffer | null;
    if (request?.length !== 8) return;
    void read(request.readDoubleLE(), iq).then((block) => {
      header.set([block?.firstSample ?? 0, (block?.iq.length ?? 0) / 2]);
      pipe.write(bytes.subarray(0, HEADER_BYTES + 4 * header[1]));
    }, onError);
  });
}

export function pipedSource(fd: number, info: StreamInfo): SampleSource {
  const { bytes, header, iq } = frame();
  let filled = 0;
  let arrived = (): void => {};
  const onread: OnReadOpts = {
    buffer: new Uint8Array(1 << 18),
    callback(count, chunk) {
      bytes.set(chunk.subarray(0, count), filled);
      filled += count;
      if (filled >= HEADER_BYTES && filled === HEADER_BYTES + 4 * header[1]) arrived();
      return true;
    },
  };
  const pipe = new Socket({ fd, readable: true, writable: true, onread } as SocketConstructorOpts).resume();
  return {
    info,
    async *blocks(fromSample = 0, toSample = Infinity) {
      assertWholeSamples(fromSample);
      if (toSample !== Infinity) assertWholeSamples(toSample);
      for (let next = fromSample; next < toSample; next = header[0] + header[1]) {
        await new Promise<void>((resolve) => {
          filled = 0;
          arrived = resolve;
          const request = Buffer.alloc(8);
          request.writeDoubleLE(next);
          pipe.write(request);
        });
        const [firstSample, count] = header;
        if (count === 0 || firstSample >= toSample) return;
        yield { firstSample, iq: iq.subarray(0, 2 * Math.min(count, toSample - firstSample)) };
      }
    },
    close: async () => void pipe.destroy(),
  };
}
