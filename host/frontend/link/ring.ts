import type { SampleBlock } from '../../stream/source.js';
import { FRAME_SAMPLES } from './link.js';

/** 16 MB: 8 s at 500 kS/s, and 2 s at 2 MS/s. */
const RING_FRAMES = 8192;

const COUNTS = [
  'written',
  'released',
  'soundFrames',
  'crcErrors',
  'ringOverflows',
  'patternFrames',
  'patternErrors',
  'linkBytes',
  'linkBusyNs',
] as const;
type Count = (typeof COUNTS)[number];

const HEADER_BYTES = 8 * COUNTS.length + 8;
const DISCARDED = -1;

/**
 * Frames on their way from the reader thread to the main thread, with the reader's counts. Frames are numbered from
 * the ring's making. The reader owns those from `written` on, and the main thread those from `released` up to there.
 */
export class FrameRing {
  private readonly counts: BigInt64Array;
  private readonly bell: Int32Array;
  private readonly firstSamples: Float64Array;
  private readonly words: Int32Array;

  static create(frames = RING_FRAMES): FrameRing {
    return new FrameRing(new SharedArrayBuffer(HEADER_BYTES + frames * (8 + 4 * FRAME_SAMPLES)));
  }

  constructor(readonly memory: SharedArrayBuffer) {
    const frames = (memory.byteLength - HEADER_BYTES) / (8 + 4 * FRAME_SAMPLES);
    this.counts = new BigInt64Array(memory, 0, COUNTS.length);
    this.bell = new Int32Array(memory, 8 * COUNTS.length, 1);
    this.firstSamples = new Float64Array(memory, HEADER_BYTES, frames);
    this.words = new Int32Array(memory, HEADER_BYTES + 8 * frames);
  }

  count(name: Count): number {
    return Number(Atomics.load(this.counts, COUNTS.indexOf(name)));
  }

  add(name: Count, amount = 1): void {
    Atomics.add(this.counts, COUNTS.indexOf(name), BigInt(amount));
  }

  /** Ends the reader's sleep, or else its next one. */
  wake(): void {
    Atomics.store(this.bell, 0, 1);
    Atomics.notify(this.bell, 0);
  }

  sleep(seconds: number): void {
    Atomics.wait(this.bell, 0, 0, seconds * 1000);
    Atomics.store(this.bell, 0, 0);
  }

  /** Never waits: a full ring drops the frame. */
  write(firstSample: number, samples: Int32Array): void {
    const frame = this.count('written');
    if (frame - this.count('released') >= this.firstSamples.length) return this.add('ringOverflows');
    const slot = frame % this.firstSamples.length;
    this.firstSamples[slot] = firstSample;
    this.words.set(samples, slot * FRAME_SAMPLES);
    this.add('written');
  }

  firstSampleOf(frame: number): number {
    return this.firstSamples[frame % this.firstSamples.length];
  }

  /** Gives a frame its place in the stream; null takes it out. */
  relabel(frame: number, firstSample: number | null): void {
    this.firstSamples[frame % this.firstSamples.length] = firstSample ?? DISCARDED;
  }

  /** The longest stretch from a frame on that is consecutive in the stream and in memory; null if discarded. */
  stretch(fromFrame: number, toFrame: number): { frames: number; block: SampleBlock | null } {
    const slot = fromFrame % this.firstSamples.length;
    const firstSample = this.firstSamples[slot];
    if (firstSample === DISCARDED) return { frames: 1, block: null };
    const most = Math.min(toFrame - fromFrame, this.firstSamples.length - slot);
    let frames = 1;
    while (frames < most && this.firstSamples[slot + frames] === firstSample + frames * FRAME_SAMPLES) frames++;
    const byteOffset = this.words.byteOffset + 4 * slot * FRAME_SAMPLES;
    return { frames, block: { firstSample, iq: new Int16Array(this.memory, byteOffset, 2 * frames * FRAME_SAMPLES) } };
  }
}
