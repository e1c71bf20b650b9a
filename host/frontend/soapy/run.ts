import { type SampleBlock, type StreamInfo, utcNsAt } from '../../stream/source.js';
import type { Run } from '../tuning/tuner.js';
import type { Check, ReceiverHealth } from '../types.js';
import type { DriverProcess, Packet } from './process.js';
import type { Timing } from './timing.js';

const CHECK_S = 1;
/** What a look assumes of a gap that nobody has measured. */
const UNKNOWN_GAP_S = 1e-3;

export interface RunParts {
  readonly driver: DriverProcess;
  readonly timing: Timing;
  readonly info: StreamInfo;
  readonly centreHz: number;
  readonly timed: boolean;
  readonly looking: boolean;
  /** Gives the run's packets, the first of which begins at sample 0. */
  readonly next: () => Promise<Packet>;
  readonly test: (run: SoapyRun) => Promise<Check[]>;
  readonly onClose: (endUtcNs: bigint) => void;
}

/** One activation of a device's stream. */
export class SoapyRun implements Run {
  readonly info: StreamInfo;
  readonly centreHz: number;
  readonly timed: boolean;
  /** Whether the packets have timestamps. */
  stamped = false;
  private endSample = 0;
  private samplesLost = 0;
  private ended = { cause: '', lostSamples: 0 };
  private reading = false;
  private closed = false;
  private tap: ((block: SampleBlock | null) => void) | null = null;

  constructor(private readonly parts: RunParts) {
    ({ info: this.info, centreHz: this.centreHz, timed: this.timed } = parts);
  }

  async *blocks(): AsyncGenerator<SampleBlock> {
    const { timing, next, looking } = this.parts;
    const { sampleRateHz } = this.info;
    if (this.reading) throw new Error('The receiver is already being read');
    this.reading = true;
    try {
      for (let checkSample = this.endSample + CHECK_S * sampleRateHz; !this.ended.cause;) {
        const packet = await next();
        if (packet.gap !== 0 && !looking && timing.jumps(packet)) {
          this.ended = { cause: "The device's time has jumped", lostSamples: 0 };
          return;
        }
        if (packet.gap === null && !looking) {
          const lateS = Number(packet.systemNs - utcNsAt(this.info, this.endSample)) / 1e9 - timing.health().timeErrorS;
          const lostSamples = Math.max(1, Math.round(lateS * sampleRateHz));
          this.samplesLost += lostSamples;
          this.ended = { cause: 'The device lost samples, and no timestamps say how many', lostSamples };
          return;
        }
        const gap = packet.gap ?? Math.ceil(UNKNOWN_GAP_S * sampleRateHz);
        const block = { firstSample: this.endSample + gap, iq: packet.iq };
        this.samplesLost += gap;
        this.endSample = block.firstSample + block.iq.length / 2;
        this.stamped = packet.deviceNs !== null;
        timing.observe(packet, utcNsAt(this.info, block.firstSample));
        this.tap?.(block);
        yield block;
        if (this.endSample < checkSample) continue;
        checkSample = this.endSample + CHECK_S * sampleRateHz;
        await timing.check();
        this.ended.cause = timing.outdated ?? '';
      }
    } finally {
      this.reading = false;
      this.tap?.(null);
    }
  }

  /** Shows a function every block until it returns true or the run ends, whether or not another is reading. */
  async watch(until: (block: SampleBlock) => boolean): Promise<void> {
    if (this.closed) return;
    if (!this.reading) {
      for await (const block of this.blocks()) if (until(block)) return;
      return;
    }
    await new Promise<void>((resolve) => (this.tap = (block) => void ((!block || until(block)) && resolve())));
    this.tap = null;
  }

  ending(): ReturnType<Run['ending']> {
    return this.ended;
  }

  health(): ReceiverHealth {
    const { timing } = this.parts;
    const health = timing.health();
    return {
      ...health,
      state: this.closed ? 'closed' : 'streaming',
      fault: health.clockLocked === false ? timing.clockNote : null,
      samplesReceived: this.endSample - this.samplesLost + this.ended.lostSamples,
      samplesLost: this.samplesLost,
      temperatureC: null,
    };
  }

  selftest(): Promise<Check[]> {
    return this.parts.test(this);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.parts.onClose(utcNsAt(this.info, this.endSample));
    await this.parts.timing.part();
    await this.parts.driver.call('closeStream');
  }
}
