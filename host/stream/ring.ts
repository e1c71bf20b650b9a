import { assertWholeSamples, endOf } from './sample-index.js';
import type { SampleBlock } from './source.js';

/** The newest samples of one stream. Writing never waits: it overwrites the oldest. */
export class Ring {
  private readonly iq: Int16Array;
  /** The stretches that are held, oldest first. Sample n lies at n modulo the capacity. */
  private readonly runs: { from: number; to: number }[] = [];
  private waiting: (() => void)[] = [];
  ended = false;
  /** Is shown the oldest samples just before they are overwritten. */
  onLosing: ((block: SampleBlock) => void) | null = null;

  constructor(readonly capacitySamples: number) {
    assertWholeSamples(capacitySamples);
    this.iq = new Int16Array(2 * capacitySamples);
  }

  /** The oldest sample held. */
  get tail(): number {
    return this.runs[0]?.from ?? 0;
  }

  /** One past the newest. */
  get head(): number {
    return this.runs.at(-1)?.to ?? 0;
  }

  write(block: SampleBlock): void {
    const { firstSample, iq } = block;
    const to = endOf(block);
    const from = Math.max(firstSample, to - this.capacitySamples, this.head);
    if (from >= to) return;
    const oldest = to - this.capacitySamples;
    if (this.onLosing) {
      for (let lost = this.heldFrom(0, oldest); lost; lost = this.heldFrom(endOf(lost), oldest)) this.onLosing(lost);
    }
    for (let sample = from; sample < to;) {
      const at = sample % this.capacitySamples;
      const count = Math.min(to - sample, this.capacitySamples - at);
      this.iq.set(iq.subarray(2 * (sample - firstSample), 2 * (sample - firstSample + count)), 2 * at);
      sample += count;
    }
    const last = this.runs.at(-1);
    if (last?.to === from) last.to = to;
    else this.runs.push({ from, to });

    while (this.runs[0].to <= oldest) this.runs.shift();
    this.runs[0].from = Math.max(this.runs[0].from, oldest);
    this.wake();
  }

  /** Copies the first samples held at or after `fromSample` into `buffer`; null if there are none yet. */
  read(fromSample: number, buffer: Int16Array): SampleBlock | null {
    assertWholeSamples(fromSample);
    const held = this.heldFrom(fromSample, Infinity);
    if (!held) return null;
    const iq = held.iq.subarray(0, buffer.length);
    buffer.set(iq);
    return { firstSample: held.firstSample, iq: buffer.subarray(0, iq.length) };
  }

  /** Waits for a sample at or after `fromSample`. False if the stream ends with none. */
  async reaches(fromSample: number): Promise<boolean> {
    while (this.head <= fromSample && !this.ended) await new Promise<void>((resolve) => this.waiting.push(resolve));
    return this.head > fromSample;
  }

  end(): void {
    this.ended = true;
    this.wake();
  }

  /** The first unbroken stretch of memory between these samples, uncopied. */
  private heldFrom(fromSample: number, toSample: number): SampleBlock | null {
    const run = this.runs.find(({ to }) => to > fromSample);
    if (!run) return null;
    const firstSample = Math.max(fromSample, run.from);
    const at = firstSample % this.capacitySamples;
    const count = Math.min(Math.min(run.to, toSample) - firstSample, this.capacitySamples - at);
    return count > 0 ? { firstSample, iq: this.iq.subarray(2 * at, 2 * (at + count)) } : null;
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}
