// The samples of the protection windows that hold pulses. They are all that the search needs of the raw stream.
import type { KernelStream } from '../kernel.js';

/** A pulse's partly filled edges may lie just outside its window. */
const EDGE_SAMPLES = 2;
/** The methods that round a pulse's start or length read zeros there: so many, and this share of the window more. */
const SILENCE = { samples: 32, share: 1 / 16 } as const;
/** Of native/kernel/stream.h's kSentAfter. */
const READ_AFTER = 64;

/** Windows are packed into the first pages that are free, so that only as much memory is touched as the duty cycle needs. */
export class SentSamples {
  readonly words: Int32Array;
  private readonly pageLength: number;
  /** For each page that has been used, the last sample that it holds. */
  private lastSamples: number[] = [];
  private page = -1;
  private origin = 0;
  private silentTo = 0;

  /** Has room for `capacity` samples of windows, which are at most half a segment long. */
  constructor(capacity: number, segment: number) {
    this.pageLength = 2 * segment;
    this.words = new Int32Array((Math.ceil((1.5 * capacity) / this.pageLength) + 3) * this.pageLength);
  }

  clear(): void {
    this.lastSamples = [];
    this.page = -1;
  }

  /**
   * Copies a window from the raw ring, which is filled up to `headSample`. Sample n then lies at n less the result.
   * Windows that ended before `oldestSample` may be overwritten.
   */
  keep(
    { raw, rawCapacity }: KernelStream,
    start: number,
    end: number,
    headSample: number,
    oldestSample: number,
  ): number {
    const from = Math.max(0, start - EDGE_SAMPLES);
    const length = Math.min(end + EDGE_SAMPLES, headSample) - from;
    const room = length + SILENCE.samples + Math.ceil(SILENCE.share * length);
    let at = Math.min(from - this.origin, this.silentTo);
    if (this.page < 0 || at + room + READ_AFTER > (this.page + 1) * this.pageLength) {
      const free = this.lastSamples.findIndex((sample) => sample < oldestSample);
      this.page = free < 0 ? this.lastSamples.length : free;
      at = this.page * this.pageLength + SILENCE.samples;
      this.words.fill(0, at - SILENCE.samples, at);
    }
    this.words.set(raw.subarray(from % rawCapacity, (from % rawCapacity) + length), at);
    this.silentTo = at + room;
    this.words.fill(0, at + length, this.silentTo);
    this.lastSamples[this.page] = end;
    return (this.origin = from - at);
  }
}
