import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { backOffMs } from '../../base/back-off.js';
import { messageOf } from '../../base/errors.js';
import { clamp } from '../../base/numbers.js';
import type { FollowedStream, Surroundings } from '../../frontend/tuning/follower.js';
import type { Health } from '../../publish/health.js';
import { DiskRing } from '../../stream/ring-disk.js';
import { Ring } from '../../stream/ring.js';
import type { SampleBlock, StreamInfo } from '../../stream/source.js';
import type { Alarms } from '../health/alarms.js';
import { RING_DIR } from '../storage/quota.js';

const REOPEN = { firstMs: 250, longestMs: 10_000 };
const CLOSE_WAIT_MS = 5000;
/** A front end mends most faults itself, so it is given this many stall times before it is opened anew. */
const STALLS_BEFORE_REOPENING = 3;
/** No device takes this long to open, and a read that hangs is given up sooner. */
const STUCK_OPENING_MS = 300_000;
const QUIET_MS = 2000;
const LOSS_ALARM_S = 60;
const LEAST_HEARD_SHARE = 0.5;

/** A search that crashes loses samples unless the ring holds about 30 s. The limits are 64 and 256 MB. */
const USUAL_RING = { s: 32, leastSamples: 16e6, mostSamples: 64e6 };

export function ringSamples({ sampleRateHz }: StreamInfo, memoryBytes?: number): number {
  const usual = clamp(USUAL_RING.s * sampleRateHz, USUAL_RING.leastSamples, USUAL_RING.mostSamples);
  return Math.floor(memoryBytes === undefined ? usual : memoryBytes / 4);
}

export type LiveSource = Pick<FollowedStream, 'info' | 'blocks' | 'close'> & Partial<FollowedStream>;

/** One live stream, as far as the ring holds it. */
export interface Feed {
  readonly info: StreamInfo;
  readonly ring: Ring;
  /** In memory and on disk together. */
  readonly capacitySamples: number;
  /** Frees its ring on disk. The search may go on with a stream long after the next has begun. */
  discard(): void;
  /** Waits for samples; null at the end of the stream. */
  read(fromSample: number, buffer: Int16Array): Promise<SampleBlock | null>;
}

export interface AcquisitionOptions {
  readonly open: (around: Surroundings) => Promise<LiveSource>;
  readonly dataDir: string;
  /** Unset, it follows each stream's rate. */
  readonly memoryBytes?: number;
  readonly diskBytes: number;
  readonly stallS: number;
  /** Only a simulator at speed 0 ever waits. */
  readonly mustWait: (feed: Feed) => boolean;
  readonly onFeed: (feed: Feed) => void;
  readonly warn: (message: string) => void;
}

/** Moves samples from the source into a ring, and opens the source again whenever it ends, fails or falls silent. */
export class Acquisition {
  source: LiveSource | null = null;
  feed: Feed | null = null;
  samplesReceived = 0;
  samplesLost = 0;
  /** When samples last came, by `performance.now()`. */
  advancedMs = -Infinity;
  private quietSinceMs = performance.now();
  private openingSinceMs: number | null = null;
  private abandon = (): void => {};
  private readonly stopping = new AbortController();
  private running = Promise.resolve();
  private streams = 0;
  private retunings = 0;
  private lookS = 0;
  private failure: string | null = null;

  constructor(
    private readonly options: AcquisitionOptions,
    private readonly alarms: Alarms,
  ) {}

  /** No samples come, and it is waiting or trying again as it should. Starting the program anew would not help. */
  get patient(): boolean {
    const nowMs = performance.now();
    return nowMs - this.advancedMs > QUIET_MS && nowMs - (this.openingSinceMs ?? nowMs) < STUCK_OPENING_MS;
  }

  start(): void {
    this.running = this.run();
  }

  /** Call every second or so. */
  tend(): void {
    const share = this.source?.tuning?.().heard_share ?? 1;
    this.alarms.set('partly-heard', share < LEAST_HEARD_SHARE ? `${Math.round(100 * share)} % is heard` : null);
    const quietS = (performance.now() - this.quietSinceMs) / 1000;
    if (quietS < this.options.stallS) return;
    const fault = this.source?.health?.().fault ?? this.failure;
    this.alarms.set('source-stalled', fault ?? `Nothing has come for ${Math.round(quietS)} s`);
    if (quietS <= STALLS_BEFORE_REOPENING * this.options.stallS || !this.source) return;
    this.options.warn(`The stream is given up, as nothing has come for ${Math.round(quietS)} s. ${fault ?? ''}`.trim());
    this.abandon();
  }

  figures(): Pick<Health, 'tuning' | 'retunings' | 'look_s' | 'time_source' | 'gateware'> {
    return {
      tuning: this.source?.tuning?.() ?? null,
      retunings: this.retunings,
      look_s: +this.lookS.toFixed(2),
      time_source: this.source?.health?.().timeSource ?? null,
      gateware: this.source?.health?.().gateware ?? null,
    };
  }

  lose(samples: number, cause: string): void {
    this.samplesLost += samples;
    this.alarms.pulse('sample-loss', `${samples} samples ${cause}`, LOSS_ALARM_S);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.abandon();
    await Promise.race([this.running, sleep(CLOSE_WAIT_MS, null, { ref: false })]);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    for (let failures = 0; !signal.aborted; failures++) {
      const received = this.samplesReceived;
      try {
        this.openingSinceMs = performance.now();
        const opening = this.options.open(this.surroundings()).finally(() => (this.openingSinceMs = null));
        const source = (this.source = await opening);
        this.quietSinceMs = performance.now();
        // A read that hangs cannot be interrupted, so it is left behind.
        const abandoned = new Promise<void>((resolve) => (this.abandon = resolve));
        if (!signal.aborted) await Promise.race([this.drainAll(source), abandoned]);
      } catch (error) {
        if (!signal.aborted) this.alarms.set('source-stalled', (this.failure = messageOf(error)));
      }
      const closing = this.source?.close().catch((error) => this.options.warn(messageOf(error)));
      this.source = null;
      this.feed?.ring.end();
      await Promise.race([closing, sleep(CLOSE_WAIT_MS, null, { ref: false })]);
      if (this.samplesReceived > received) failures = 0;
      await sleep(backOffMs(REOPEN, failures), null, { signal }).catch(() => {});
    }
  }

  private surroundings(): Surroundings {
    return {
      signal: this.stopping.signal,
      stir: () => (this.quietSinceMs = performance.now()),
      lose: (samples, cause) => this.lose(samples, cause),
      looked: (seconds, retuned) => {
        this.lookS += seconds;
        if (retuned) this.retunings++;
      },
    };
  }

  /** A receiver that has been retuned goes on with a new stream, and need not be opened again. */
  private async drainAll(first: LiveSource): Promise<void> {
    for (let source = first; ;) {
      await this.drain(source);
      const next = source.successor?.();
      if (!next || this.source !== source) return;
      this.feed?.ring.end();
      this.source = source = next;
    }
  }

  private async drain(source: LiveSource): Promise<void> {
    let feed: Feed | null = null;
    for await (const block of source.blocks()) {
      if (this.source !== source) return;
      const gap = feed ? block.firstSample - feed.ring.head : 0;
      if (gap > 0 && !block.afterLook) this.lose(gap, 'were missing from the stream');
      (feed ??= this.newFeed(source.info)).ring.write(block);
      if (this.feed !== feed) this.options.onFeed((this.feed = feed));
      this.samplesReceived += block.iq.length / 2;
      this.alarms.set('source-stalled', (this.failure = null));
      for (let waited = false; !waited || (this.source === source && this.options.mustWait(feed)); waited = true) {
        this.advancedMs = this.quietSinceMs = performance.now();
        await (waited ? sleep(10) : nextTurn());
      }
    }
  }

  private newFeed(info: StreamInfo): Feed {
    const { dataDir, memoryBytes, diskBytes, warn } = this.options;
    const ring = new Ring(ringSamples(info, memoryBytes));
    const folder = join(dataDir, RING_DIR, String(++this.streams));
    const onUnreadable = (samples: number, error: unknown): void =>
      this.lose(samples, `could not be read from the ring on disk (${messageOf(error)})`);
    const disk = diskBytes > 0 ? new DiskRing(ring, folder, Math.floor(diskBytes / 4), onUnreadable) : null;
    if (disk) {
      const report = (error: unknown): void => warn(`The ring on disk cannot be written: ${messageOf(error)}`);
      void disk.follow(report);
    }
    return {
      info: { ...info, lengthSamples: null },
      ring,
      discard: () => void rm(folder, { recursive: true, force: true }).catch((error) => warn(messageOf(error))),
      get capacitySamples() {
        return Math.max(ring.capacitySamples, disk?.sound ? disk.capacitySamples : 0);
      },
      read: async (fromSample, buffer) =>
        (await ring.reaches(fromSample)) ? (disk ?? ring).read(fromSample, buffer) : null,
    };
  }
}
