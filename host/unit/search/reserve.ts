import assert from 'node:assert';
import { assertWholeSamples, endOf } from '../../stream/sample-index.js';
import type { SampleBlock } from '../../stream/source.js';
import type { Feed } from '../source/acquisition.js';

/** What a search that starts has to catch up: the integrations that were not yet reported, and those before them. */
const RESERVE = { s: 30, mostSamples: 64e6 };
/** The reserve shrinks to nothing over this time, so that a search which never catches up sheds as usual. */
const LASTS_MS = 300_000;
/** Samples are copied this long before the ring would overwrite them. */
const LEAD_S = 4;
const BLOCK_SAMPLES = 1 << 16;

/** How much longer than the ring a search may lag, because it has only just started. */
export class Grace {
  private sinceMs = -Infinity;

  begin(): void {
    this.sinceMs = performance.now();
  }

  end(): void {
    this.sinceMs = -Infinity;
  }

  samples(sampleRateHz: number): number {
    const left = Math.max(0, 1 - (performance.now() - this.sinceMs) / LASTS_MS);
    return left * Math.min(RESERVE.s * sampleRateHz, RESERVE.mostSamples);
  }
}

/** A stream whose ring grows for a while, from when one search is to end until the next has caught up. */
export class Reserve {
  readonly grace = new Grace();
  private blocks: SampleBlock[] = [];
  private neededSample = 0;
  private keeping = false;

  /** `onFault` hears why the reserve could not be kept. The search then has the ring alone. */
  constructor(
    readonly feed: Feed,
    private readonly onFault: (error: unknown) => void,
  ) {}

  /** Nothing before this can be read. */
  get oldestSample(): number {
    return Math.min(this.blocks[0]?.firstSample ?? Infinity, this.ringTail);
  }

  private get ringTail(): number {
    return Math.max(0, this.feed.ring.head - this.feed.capacitySamples);
  }

  /** Keeps all from `sample` on, until the grace ends. */
  begin(sample: number): void {
    this.need(sample);
    this.grace.begin();
    if (this.keeping) return;
    this.keep().catch((error: unknown) => {
      this.keeping = false;
      this.onFault(error);
    });
  }

  /** What lies before `sample` may go. */
  need(sample: number): void {
    assertWholeSamples(sample);
    this.neededSample = sample;
    const graceSamples = this.grace.samples(this.feed.info.sampleRateHz);
    const fromSample = graceSamples > 0 ? Math.max(sample, this.ringTail - graceSamples) : Infinity;
    while (this.blocks.length > 0 && endOf(this.blocks[0]) <= fromSample) this.blocks.shift();
  }

  async read(fromSample: number, buffer: Int16Array): Promise<SampleBlock | null> {
    assertWholeSamples(fromSample);
    const block = fromSample < this.ringTail && this.blocks.find((held) => endOf(held) > fromSample);
    if (!block) return this.feed.read(fromSample, buffer);
    const firstSample = Math.max(fromSample, block.firstSample);
    const iq = block.iq.subarray(2 * (firstSample - block.firstSample)).subarray(0, buffer.length);
    buffer.set(iq);
    return { firstSample, iq: buffer.subarray(0, iq.length) };
  }

  private async keep(): Promise<void> {
    const { feed } = this;
    const { sampleRateHz } = feed.info;
    const buffer = new Int16Array(2 * BLOCK_SAMPLES);
    this.keeping = true;
    for (let next = 0; this.grace.samples(sampleRateHz) > 0;) {
      next = Math.max(next, this.neededSample, 0);
      const leadSamples = Math.min(LEAD_S * sampleRateHz, feed.capacitySamples / 2);
      // It wakes with each block, to see whether the grace has ended.
      if (feed.ring.head < next + feed.capacitySamples - leadSamples) {
        if (await feed.ring.reaches(feed.ring.head)) continue;
        break;
      }
      const block = await feed.read(next, buffer);
      if (!block) break;
      // Nothing here gives way to the event loop, so a read that got no further would freeze the unit.
      assert(endOf(block) > next, `The ring gave no samples from ${next} on`);
      this.blocks.push({ firstSample: block.firstSample, iq: block.iq.slice() });
      next = endOf(block);
      this.need(this.neededSample);
    }
    this.keeping = false;
    this.need(this.neededSample);
  }
}
