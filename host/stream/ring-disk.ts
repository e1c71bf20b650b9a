import { mkdir, open, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ring } from './ring.js';
import { assertWholeSamples, endOf } from './sample-index.js';
import type { SampleBlock } from './source.js';

const SEGMENTS = 16;
const COPY_SAMPLES = 1 << 18;
const RETRY_MS = 1000;

interface Segment {
  readonly from: number;
  to: number;
}

/**
 * Extends a ring on to the disk, by following it and copying. So a slow or full disk never holds up acquisition:
 * it only shortens the ring to the part that is in memory.
 */
export class DiskRing {
  /** Whether the last write worked. */
  sound = true;
  private readonly segments: Segment[] = [];
  private file: FileHandle | null = null;

  /** `onUnreadable` hears of samples that were written and cannot be read back. A read goes on after them. */
  constructor(
    private readonly memory: Ring,
    private readonly dir: string,
    readonly capacitySamples: number,
    private readonly onUnreadable: (samples: number, error: unknown) => void,
  ) {}

  /** Runs until the memory ring has ended. `report` hears when writing begins to fail. */
  async follow(report: (error: unknown) => void): Promise<void> {
    const buffer = new Int16Array(2 * Math.min(COPY_SAMPLES, Math.ceil(this.capacitySamples / SEGMENTS)));
    for (let next = 0; await this.memory.reaches(next);) {
      const block = this.memory.read(next, buffer)!;
      next = endOf(block);
      try {
        await this.append(block);
        this.sound = true;
      } catch (error) {
        if (this.sound) report(error);
        this.sound = false;
        await this.closeFile();
        await sleep(RETRY_MS);
      }
    }
    await this.closeFile();
  }

  /** As `Ring.read`, over the disk and the memory together. */
  async read(fromSample: number, buffer: Int16Array): Promise<SampleBlock | null> {
    assertWholeSamples(fromSample);
    for (let from = fromSample; ;) {
      const segment = this.segments.find(({ to }) => to > from);
      if (!segment || Math.max(from, segment.from) >= this.memory.tail) return this.memory.read(from, buffer);
      const firstSample = Math.max(from, segment.from);
      const iq = buffer.subarray(0, 2 * (segment.to - firstSample));
      try {
        await this.readSegment(segment, firstSample, iq);
        return { firstSample, iq };
      } catch (error) {
        from = Math.min(segment.to, this.memory.tail);
        this.onUnreadable(from - firstSample, error);
      }
    }
  }

  private async readSegment(segment: Segment, firstSample: number, iq: Int16Array): Promise<void> {
    const file = await open(this.pathOf(segment));
    try {
      const { bytesRead } = await file.read(iq, 0, iq.byteLength, 4 * (firstSample - segment.from));
      if (bytesRead < iq.byteLength) throw new Error(`${this.pathOf(segment)} is cut short`);
    } finally {
      await file.close();
    }
  }

  private async append({ firstSample, iq }: SampleBlock): Promise<void> {
    const to = firstSample + iq.length / 2;
    while (this.segments.length > 0 && this.segments[0].from < to - this.capacitySamples) {
      await rm(this.pathOf(this.segments.shift()!), { force: true });
    }
    let segment = this.segments.at(-1);
    if (!this.file || segment?.to !== firstSample || segment.to - segment.from >= this.capacitySamples / SEGMENTS) {
      await this.closeFile();
      await mkdir(this.dir, { recursive: true });
      segment = { from: firstSample, to: firstSample };
      this.file = await open(this.pathOf(segment), 'w');
      this.segments.push(segment);
    }
    await this.file.writeFile(new Uint8Array(iq.buffer, iq.byteOffset, iq.byteLength));
    segment.to = to;
  }

  private async closeFile(): Promise<void> {
    await this.file?.close().catch(() => {});
    this.file = null;
  }

  private pathOf(segment: Segment): string {
    return join(this.dir, `${segment.from}.ci16`);
  }
}
