import { assertWholeSamples, endOf } from './sample-index.js';
import type { SampleBlock } from './source.js';

/** The newest samples of one stream. Writing never waits: it overwrites the oldest. */
export class Ring {
  private readonly iq: Int16Array;
  /** The stretches that are held, oldest first. Sample n lies at n modulo the capacity. */
  private readonly runs: { from: number; to: number }[] = [];
  private waiting: (() => void)[] = [];
  ended = false;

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
    for (let sample = from; sample < to;) {
      const at = sample % this.capacitySamples;
      const count = Math.min(to - sample, this.capacitySamples - at);
      this.iq.set(iq.subarray(2 * (sample - firstSample), 2 * (sample - firstSample + count)), 2 * at);
      sample += count;
    }
    const last = this.runs.at(-1);
    if (last?.to === from) last.to = to;
    else this.runs.push({ from, to });

    const oldest = to - this.capacitySamples;
    while (this.runs[0].to <= oldest) this.runs.shift();
    this.runs[0].from = Math.max(this.runs[0].from, oldest);
    this.wake();
  }

  /** Copies the first samples held at or after `fromSample` into `buffer`; null if there are none yet. */
  read(fromSample: number, buffer: Int16Array): SampleBlock | null {
    assertWholeSamples(fromSample);
    const run = this.runs.find(({ to }) => to > fromSample);
    if (!run) return null;
    const firstSample = Math.max(fromSample, run.from);
    const at = firstSample % this.capacitySamples;
    const count = Math.min(run.to - firstSample, this.capacitySamples - at, buffer.length / 2);
    buffer.set(this.iq.subarray(2 * at, 2 * (at + count)));
    return { firstSample, iq: buffer.subarray(0, 2 * count) };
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

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}
