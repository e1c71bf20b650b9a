import { InputError } from '../base/errors.js';
import type { Board } from './board/board.js';
import { type FrontendConfig, planOf, requestOf } from './config.js';
import { Driver } from './driver.js';
import { type FrequencyPlan, MIN_DECIMATION, plansFor, USUAL_RATES_HZ } from './frequency-plan.js';
import { FrameRing } from './link/ring.js';
import { ReaderThread } from './link/thread.js';
import { frontendOf } from './open.js';
import { WORST_DRIFT } from './time-bound.js';
import { Timeline } from './timeline.js';
import { type Band, USUAL_BAND_MHZ } from './tuning/keys.js';
import type { Run, Tuner, Tuning } from './tuning/tuner.js';
import type { Log } from './types.js';

/** A quarter of this is near the middle of the band. */
const LOOK_ADC_MHZ = 44;
const FAULT_POLL_MS = 100;

/** Tunes Shardwatch's own board, with a driver for each run. The gateware's settings are all that it needs. */
export class BoardTuner implements Tuner {
  readonly passband = 1;
  readonly spoilsZero = false;
  readonly first: Tuning;
  readonly ratesHz: readonly number[];
  readonly lookRateHz: number;
  private readonly ring = FrameRing.create();
  /** Of the last run that was a stream's. */
  private timeline?: Timeline;
  private driver: Driver | null = null;
  private starting: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | null = null;

  /** Takes the board over, and closes it with itself. */
  constructor(
    private readonly config: FrontendConfig,
    private readonly board: Board,
    private readonly log?: Log,
    private readonly namesGateware = false,
  ) {
    const { zeroIf2Hz, sampleRateHz, adcRateHz, carriers } = planOf(config);
    this.first = { centreHz: zeroIf2Hz, sampleRateHz, carriersHz: carriers.map(({ if2Hz }) => if2Hz) };
    const carried = (rateHz: number): boolean => {
      try {
        return !!planOf({ ...config, if2_mhz: [adcRateHz / 4e6], mixer: true, sample_rate_hz: rateHz });
      } catch (error) {
        if (error instanceof InputError) return false;
        throw error;
      }
    };
    this.ratesHz = config.sample_rate_hz === undefined ? USUAL_RATES_HZ.filter(carried) : [sampleRateHz];
    this.lookRateHz = ((config.adc_mhz ?? LOOK_ADC_MHZ) * 1e6) / 4 / MIN_DECIMATION;
  }

  /** The boxcar's. */
  gain(offset: number): number {
    return offset === 0 ? 1 : (Math.sin(Math.PI * offset) / (Math.PI * offset)) ** 2;
  }

  canTune(centreHz: number, sampleRateHz: number): boolean {
    return this.config.mixer || !!this.planFor({ centreHz, sampleRateHz, carriersHz: [] }, false);
  }

  /** A carrier anywhere in IF2 has aliases in every look, which only the look at the carrier itself can disown. */
  sweptBand([lowHz, highHz]: Band): Band {
    return [Math.min(lowHz, USUAL_BAND_MHZ[0] * 1e6), Math.max(highHz, USUAL_BAND_MHZ[1] * 1e6)];
  }

  run(tuning: Tuning, purpose: 'look' | 'stream'): Promise<Run> {
    const run = this.starting.then(() => this.start(tuning, purpose === 'look'));
    this.starting = run.catch(() => {});
    return run;
  }

  close(): Promise<void> {
    return (this.closing ??= this.starting.then(async () => {
      await (this.driver ? this.driver.close() : this.board.close());
    }));
  }

  private planFor({ centreHz, sampleRateHz, carriersHz }: Tuning, looking: boolean): FrequencyPlan | undefined {
    const request = { ...requestOf(this.config), if2CarriersHz: carriersHz.length > 0 ? carriersHz : [centreHz] };
    const plans = plansFor({ ...request, mixer: request.mixer || looking }, sampleRateHz, centreHz);
    return plans.find(({ zeroIf2Hz }) => Math.abs(zeroIf2Hz - centreHz) < 1);
  }

  private async start(tuning: Tuning, looking: boolean): Promise<Run> {
    if (this.closing) throw new Error('The front end has been closed');
    const { board, ring } = this;
    const plan = this.planFor(tuning, looking);
    if (!plan) throw new Error(`The board cannot be tuned to ${tuning.centreHz} Hz at ${tuning.sampleRateHz} S/s`);
    // A look needs no time, and so does not wait for the PPS.
    const config = looking ? { ...this.config, pps: false } : this.config;
    let reader = this.driver?.reader;
    if (!reader?.alive) {
      await reader?.close();
      reader = await ReaderThread.open(board.link, ring);
    }
    const drift = config.crystal_mhz ? WORST_DRIFT : 0;
    const timeline = new Timeline(plan.sampleRateHz, config.pps, await reader.call('now'), this.timeline, drift);
    if (!looking) this.timeline = timeline;
    const driver = (this.driver = new Driver(config, plan, board, ring, reader, timeline));
    if (this.log) driver.log = this.log;
    driver.namesGateware = this.namesGateware;
    await driver.begin();
    const poll = looking ? setInterval(() => driver.fault && driver.outlet.end(), FAULT_POLL_MS).unref() : undefined;
    return {
      ...frontendOf(driver),
      centreHz: plan.zeroIf2Hz,
      timed: true,
      ending: () => ({ cause: "The computer's clock contradicts the stream's time", lostSamples: 0 }),
      close: () => (clearInterval(poll), driver.halt()),
    };
  }
}
