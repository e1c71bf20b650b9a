import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { backOffMs } from '../base/back-off.js';
import { messageOf } from '../base/errors.js';
import type { Board } from './board/board.js';
import { readTemperatureC, SampleClock } from './board/chips.js';
import { crystalHzOf, type FrontendConfig } from './config.js';
import { Fault } from './fault.js';
import type { FrequencyPlan } from './frequency-plan.js';
import { restoreGateware, verifyGateware } from './gateware.js';
import type { Run, Status } from './link/reader.js';
import type { FrameRing } from './link/ring.js';
import { ReaderThread } from './link/thread.js';
import { Outlet } from './outlet.js';
import { pack, REGISTERS } from './registers.js';
import type { Timeline } from './timeline.js';
import type { FrontendHealth, Log } from './types.js';

const CHECK_MS = 100;
const MAX_RETRY_MS = 1000;
const TEMPERATURE_CHECKS = 50;
const LOCKING_S = 0.01;
/** A run that counts this many seconds of samples and delivers none is started again. */
const BARREN_S = 0.5;

/** Starts anywhere, so that frames left over from another process are unlikely to pass. All drivers share it. */
let lastTag = process.pid % 0xffff;

/** The boxcar's sum is scaled down by this power of two. */
export function shiftOf(config: FrontendConfig, plan: FrequencyPlan): number {
  return Math.ceil(Math.log2(plan.decimation)) - config.gain_bits;
}

function runOf(config: FrontendConfig, plan: FrequencyPlan, tag: number): Run {
  return {
    tag,
    sampleRateHz: plan.sampleRateHz,
    decimation: plan.decimation,
    format: pack(REGISTERS.FORMAT, {
      LAST: plan.decimation - 1,
      SHIFT: shiftOf(config, plan),
      MIX: plan.mixerStep !== 0,
      SWAP: !config.if2_inverted,
      TX_INVERT: config.tx_active_low,
    }),
    mixer: pack(REGISTERS.MIXER, { STEP: plan.mixerStep }),
  };
}

function asFault(error: unknown): Fault {
  if (error instanceof Fault) return error;
  return new Fault('link', messageOf(error).replace(/\.$/, ''), "If it lasts, check the board's power and its wires.");
}

/**
 * Keeps the front end running, from the main thread. Faults are judged by what the chips say and never by a deadline,
 * so a busy computer cannot invent one. Every fault ends the run, and the cure is always a new run.
 */
export class Driver {
  readonly outlet: Outlet;
  /** Whether it loads an FPGA that is already running, as the only way to know what that runs. */
  namesGateware = false;
  /** Null while streaming. */
  fault: Fault | null = null;
  /** The latest of this run. */
  status: Status | null = null;
  closed = false;
  log: Log = () => {};

  private readonly clock: SampleClock;
  private readonly counts = {
    fifoOverflows: 0,
    referenceLosses: 0,
    fpgaResets: 0,
    failedLoads: 0,
    readerRestarts: 0,
    overrangeSamples: 0,
    saturatedSamples: 0,
  };
  private tag = 0;
  private clockLocked = false;
  private temperatureC: number | null = null;
  private progress = { soundFrames: 0, count: 0 };
  private failedStarts = 0;
  private released = false;
  private supervising = Promise.resolve();
  private readonly stopping = new AbortController();

  constructor(
    readonly config: FrontendConfig,
    readonly plan: FrequencyPlan,
    private readonly board: Board,
    readonly ring: FrameRing,
    public reader: ReaderThread,
    readonly timeline: Timeline,
  ) {
    this.outlet = new Outlet(ring);
    this.clock = new SampleClock(board.i2c, config.clock_address, crystalHzOf(config));
  }

  /** Resolves after the first try, which may have left a fault. */
  async begin(): Promise<void> {
    this.board.pins?.onReady(() => this.ring.wake());
    await this.attempt(() => this.startRun());
    this.temperatureC = await readTemperatureC(this.board.i2c, this.config.thermometer_address);
    this.supervising = this.supervise();
  }

  private async supervise(): Promise<void> {
    const { signal } = this.stopping;
    for (let round = 1; !this.timeline.refuted; round++) {
      const pauseMs = backOffMs({ firstMs: CHECK_MS, longestMs: MAX_RETRY_MS }, this.failedStarts);
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
      if (signal.aborted) break;
      await this.attempt(() => (this.fault ? this.startRun() : this.checkRun()));
      this.showLed(!this.fault || round % 2 === 0);
      if (round % TEMPERATURE_CHECKS === 0)
        this.temperatureC = await readTemperatureC(this.board.i2c, this.config.thermometer_address);
    }
    this.closed = true;
    this.showLed(false);
    this.outlet.end();
  }

  private showLed(lit: boolean): void {
    try {
      this.board.pins?.drive('led', lit);
    } catch {
      // The samples matter more than the lamp.
    }
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      const fault = asFault(error);
      if (fault.part === 'clock lock') this.clockLocked = false;
      if (!this.status) this.failedStarts++;
      else if (fault.part === 'clock lock') this.counts.referenceLosses++;
      else if (this.reader.alive) this.counts.fpgaResets++;
      if (fault.message !== this.fault?.message)
        this.log('warn', { because: fault.message }, 'The front end has stopped');
      this.fault = fault;
      this.status = null;
      this.timeline.beginRun();
      // A dead reader has stopped already.
      await this.reader.call('stop').catch(() => {});
      this.outlet.endRun();
    }
  }

  private async startRun(): Promise<void> {
    if (!this.reader.alive) {
      await this.reader.close();
      this.reader = await ReaderThread.open(this.board.link, this.ring);
      this.log('info', { because: this.fault?.problem }, 'Started a new reader thread');
      this.counts.readerRestarts++;
      this.outlet.endRun();
    }
    await this.clock.program(this.plan.adcRateHz);
    await this.reader.call('pause', LOCKING_S);
    await this.clock.arm();
    await this.clock.check();
    this.clockLocked = !this.config.crystal_mhz;

    const { pins } = this.board;
    // Gateware that answers and yet will not run gets loaded afresh too.
    const wedged = this.fault?.part === 'link' && this.failedStarts > 0;
    const unknown = await verifyGateware(this.reader).catch((error: unknown) => error);
    if (pins && (unknown || wedged || (this.namesGateware && this.board.gateware === null)))
      await restoreGateware(this.config, this.reader, pins, () => this.counts.failedLoads++).then(
        ({ path, sha256 }) => {
          this.board.gateware = `${basename(path)} ${sha256}`;
          const because = messageOf(unknown ?? this.fault ?? 'Nothing says which gateware it ran');
          this.log('info', { because, image: path }, 'Loaded the FPGA');
        },
        (error: unknown) => {
          if (unknown) throw error;
        },
      );
    else if (unknown) throw unknown;

    this.tag = lastTag = (lastTag % 0xffff) + 1;
    await this.reader.call('start', runOf(this.config, this.plan, this.tag));
    this.progress = { soundFrames: this.ring.count('soundFrames'), count: 0 };
    this.account(await this.reader.call('status'));
    if (this.fault) this.log('info', { after: this.fault.problem }, 'The front end is streaming again');
    this.fault = null;
    this.failedStarts = 0;
  }

  /** The gateware's counts are 32 bits wide, and start again with each run. */
  private account(status: Status): void {
    const rise = (name: 'overflows' | 'overranges' | 'saturations'): number =>
      (status[name] - (this.status?.[name] ?? 0)) >>> 0;
    this.counts.fifoOverflows += rise('overflows');
    this.counts.overrangeSamples += rise('overranges');
    this.counts.saturatedSamples += rise('saturations');
    if (status.readError !== null && status.readError !== this.status?.readError)
      this.log('warn', { because: status.readError }, 'A read of the link has failed');
    this.status = status;
  }

  private async checkRun(): Promise<void> {
    const status = await this.reader.call('status').catch(asFault);
    // The clock is asked last: its answer then covers every frame counted here, and explains a silent FPGA.
    const written = this.ring.count('written');
    await this.clock.check();
    const running = !(status instanceof Fault) && status.tag === this.tag;
    if (running) this.timeline.observe(status, this.board.systemErrorS());
    if (this.timeline.offset !== null) this.outlet.pass(written, this.timeline.offset);
    if (status instanceof Fault) throw status;
    if (!running)
      throw new Fault('link', 'The FPGA has been reset', "If it happens again, check the board's supplies.");
    this.account(status);

    const soundFrames = this.ring.count('soundFrames');
    if (soundFrames > this.progress.soundFrames) this.progress = { soundFrames, count: status.count };
    else if (status.count - this.progress.count > BARREN_S * this.plan.sampleRateHz)
      throw new Fault('link', 'No sound frame arrives', 'Check the wires, and over SPI try a lower spi_mhz.');
  }

  health(): FrontendHealth {
    return {
      state: this.closed ? 'closed' : this.fault ? 'recovering' : 'streaming',
      fault: this.fault?.message ?? null,
      samplesReceived: this.outlet.samplesReceived,
      samplesLost: this.outlet.samplesLost,
      crcErrors: this.ring.count('crcErrors'),
      ringOverflows: this.ring.count('ringOverflows'),
      ...this.counts,
      clockLocked: this.clockLocked,
      timeTrusted: !this.closed && this.timeline.agrees,
      timeSource: this.timeline.source,
      timeErrorS: this.timeline.errorS,
      temperatureC: this.temperatureC,
      gateware: this.board.gateware,
    };
  }

  /** Ends the stream, and leaves the board, the ring and the reader to another driver. */
  async halt(): Promise<void> {
    this.stopping.abort();
    await this.supervising;
    await this.reader.call('stop').catch(() => {});
  }

  async close(): Promise<void> {
    if (this.released) return;
    this.released = true;
    this.stopping.abort();
    await this.supervising;
    await this.reader.close();
    await this.board.close();
  }
}
