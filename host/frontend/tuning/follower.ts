// Keeps a receiver tuned to the radar. A look through the band that changes nothing is a gap in the stream;
// a new tuning is a new stream.
import { type SampleBlock, utcNsAt } from '../../stream/source.js';
import type { Check, Log, Receiver, ReceiverHealth } from '../types.js';
import { chooseTuning, heardShare, holds } from './choice.js';
import { bandHzOf, rfHzOf, type TuningConfig } from './keys.js';
import { PowerMarker } from './marker.js';
import { Glance } from './spectrum.js';
import { sweep } from './sweep.js';
import { type Transmission, transmissionOf } from './transmission.js';
import type { Run, Tuner, Tuning } from './tuner.js';
import { type Reason, Watch } from './watch.js';

const GLANCE_EVERY_S = 0.5;
/** A link or a search that has been behind for this long gets the next lower rate, for `RELIEF_S`. */
const STRAIN_S = 30;
const RELIEF_S = 3600;
/** Of the samples between two glances. */
const STRAINED_LOSS = 0.02;
/** A longer gap than a look can make is a step of the clock. */
const LONGEST_LOOK_S = 30;

const REASONS: Record<Reason, string> = {
  start: 'the receiver was opened',
  unheard: 'little or nothing was heard',
  changed: 'the transmission changed',
  routine: 'it was time to look for new carriers',
  load: 'the link or the search could not keep up',
};

/** As health gives it. Frequencies are in MHz. */
export interface TuningHealth {
  readonly following: boolean;
  readonly centre_mhz: number;
  readonly centre_if2_mhz: number;
  readonly sample_rate_hz: number;
  /** By the last look; none while they are not heard. */
  readonly carriers: readonly { rf_mhz: number; if2_mhz: number; share: number; heard: boolean }[];
  readonly heard_share: number | null;
}

export interface Surroundings {
  /** Closes the receiver, even during a look. */
  readonly signal?: AbortSignal;
  /** The receiver is at work, though no samples come. */
  stir?(): void;
  /** Whether the search is falling behind. */
  strained?(): boolean;
  lose?(samples: number, cause: string): void;
  looked?(seconds: number, retuned: boolean): void;
  readonly log?: Log;
}

/** One stream of a followed receiver. Closing it closes the receiver. */
export interface FollowedStream extends Receiver {
  /** `afterLook` marks a block whose gap was meant. */
  blocks(): AsyncIterable<SampleBlock & { readonly afterLook?: boolean }>;
  /** Once its blocks have ended: the stream that takes over; null if the receiver has been closed. */
  successor(): FollowedStream | null;
  tuning(): TuningHealth;
}

const mhz = (hz: number, digits: number): number => +(hz / 1e6).toFixed(digits);

class Follower {
  private tuning: Tuning;
  private transmission: Transmission | null = null;
  private readonly watch: Watch;
  private run!: Run;
  private relief = { maxRateHz: Infinity, leftS: 0 };
  private testing: Promise<Check[]> | null = null;
  /** Stands in from the end of one run to the next one's first samples, before which it cannot vouch for its time. */
  private lastHealth: ReceiverHealth | null = null;
  private closed = false;
  private readonly abort = (): void => void this.close().catch(() => {});

  constructor(
    private readonly tuner: Tuner,
    private readonly config: TuningConfig,
    private readonly byPower: boolean,
    private readonly around: Surroundings,
  ) {
    this.tuning = tuner.first;
    this.watch = new Watch(config.look_every_s, !byPower);
  }

  async begin(): Promise<FollowedStream> {
    this.around.signal?.throwIfAborted();
    this.around.signal?.addEventListener('abort', this.abort);
    await this.resume(this.config.follow ? 'start' : null, null);
    this.lastHealth = { ...this.run.health(), timeTrusted: null };
    return this.stream();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.around.signal?.removeEventListener('abort', this.abort);
    await this.tuner.close();
  }

  private stream(): FollowedStream {
    let successor: FollowedStream | null = null;
    return {
      info: this.run.info,
      blocks: () => this.blocks(() => (successor = this.stream())),
      successor: () => successor,
      tuning: () => this.health(),
      health: () => {
        const now = this.run.health();
        return now.fault ? now : (this.lastHealth ?? now);
      },
      selftest: () => (this.testing ??= this.run.selftest().finally(() => (this.testing = null))),
      close: () => this.close(),
    };
  }

  private async *blocks(onSuccessor: () => void): AsyncGenerator<SampleBlock & { afterLook?: boolean }> {
    const { info, centreHz } = this.run;
    const marker = this.byPower ? new PowerMarker(info.sampleRateHz) : null;
    let [offset, endSample] = [0, 0];
    for (let afterLook = false; ; afterLook = true) {
      const glance = this.config.follow ? this.glancer() : () => null;
      let reason: Reason | null = null;
      const hand = (block: SampleBlock): SampleBlock & { afterLook: boolean } => {
        const handed = { ...block, afterLook };
        afterLook = false;
        endSample = block.firstSample + block.iq.length / 2;
        reason ??= glance(block);
        return handed;
      };
      for await (const { firstSample, iq } of this.run.blocks()) {
        const block = { firstSample: firstSample + offset, iq };
        this.lastHealth = null;
        for (const marked of marker?.push(block) ?? [block]) yield hand(marked);
        if (reason && !this.testing) break;
      }
      const asked = reason as Reason | null;
      for (const marked of marker?.flush() ?? []) yield hand(marked);
      if (this.closed) return;
      if (!asked) {
        const { cause, lostSamples } = this.run.ending();
        this.around.log?.('warn', { because: cause }, 'The stream has ended');
        if (lostSamples > 0) this.around.lose?.(lostSamples, 'or so were lost in the receiver');
      }
      this.lastHealth = this.run.health();
      try {
        await this.run.close();
        await this.resume(asked, utcNsAt(info, endSample));
      } catch (error) {
        if (this.closed) return;
        throw error;
      }

      const next = this.run;
      offset = Math.round((Number(next.info.startUtcNs - info.startUtcNs) / 1e9) * info.sampleRateHz);
      const same = next.centreHz === centreHz && next.info.sampleRateHz === info.sampleRateHz;
      // The computer's clock alone may place a gap only where no pulse has to fit across it.
      const placed = next.timed || !this.watch.hearing;
      const near = offset > endSample && offset < endSample + LONGEST_LOOK_S * info.sampleRateHz;
      if (!(asked && same && placed && near)) return onSuccessor();
    }
  }

  /** Gives a function that is shown every block of a run, and says when to look. */
  private glancer(): (block: SampleBlock) => Reason | null {
    const { centreHz, info } = this.run;
    const { sampleRateHz } = info;
    const glance = new Glance(sampleRateHz);
    let [dueSample, lastSample, received, strainedS] = [0, -1, 0, 0];
    return (block) => {
      const endSample = block.firstSample + block.iq.length / 2;
      if (lastSample < 0) lastSample = block.firstSample;
      received += block.iq.length / 2;
      if (endSample <= dueSample || !glance.add(block)) return null;
      const elapsedS = (endSample - lastSample) / sampleRateHz;
      const strained = received < (1 - STRAINED_LOSS) * (endSample - lastSample) || this.around.strained?.();
      strainedS = Math.max(0, strainedS + (strained ? 1 : -1) * Math.min(elapsedS, 2 * GLANCE_EVERY_S));
      dueSample = endSample + GLANCE_EVERY_S * sampleRateHz;
      lastSample = endSample;
      received = 0;
      this.relief.leftS -= elapsedS;

      const spectrum = glance.spectrum(true);
      const transmission = transmissionOf([{ centreHz, spectrum }], this.config.if2_inverted, [-Infinity, Infinity]);
      const reason = this.watch.take({ transmission, txShare: spectrum.txShare, sampleRateHz }, elapsedS);
      const slowerHz = this.tuner.ratesHz.findLast((hz) => hz < this.tuning.sampleRateHz);
      if (strainedS < STRAIN_S || !slowerHz || !this.watch.hearing) return reason;
      this.relief = { maxRateHz: slowerHz, leftS: RELIEF_S };
      return 'load';
    };
  }

  /** Starts a run, after a look if there is a reason for one. The last stream ended at `endUtcNs`. */
  private async resume(reason: Reason | null, endUtcNs: bigint | null): Promise<void> {
    const { tuner, config, byPower, around, tuning: before } = this;
    let found: Transmission | null = null;
    let swept = false;
    if (reason) {
      const band = bandHzOf(config);
      const looks = await sweep(tuner, band, !byPower, () => around.stir?.());
      swept = looks !== null;
      found = looks && transmissionOf(looks, config.if2_inverted, band);
      const maxRateHz = this.relief.leftS > 0 ? this.relief.maxRateHz : Infinity;
      if (found) this.tuning = chooseTuning((this.transmission = found), tuner, { maxRateHz, byPower }, before);
    }
    const { tuning } = this;
    const held = found?.carriers.filter(({ if2Hz }) => holds(tuning, if2Hz)) ?? [];
    this.run = await tuner.run(
      held.length ? { ...tuning, carriersHz: held.map(({ if2Hz }) => if2Hz) } : tuning,
      'stream',
    );
    if (!reason) return;

    const retuned = tuning !== before;
    this.watch.looked(found, held, retuned);
    const gapS = endUtcNs === null ? 0 : Math.max(0, Number(this.run.info.startUtcNs - endUtcNs) / 1e9);
    around.looked?.(gapS, retuned);
    const fields = { because: REASONS[reason], gap_s: +gapS.toFixed(3), tuning: this.health() };
    if (retuned) around.log?.('info', fields, 'Retuned the receiver');
    else if (found) around.log?.('info', fields, 'Looked through the band, and kept the tuning');
    else if (!swept) around.log?.('warn', fields, 'The receiver failed during a look through the band');
    else around.log?.(reason === 'unheard' ? 'debug' : 'info', fields, 'Found no transmission in the band');
  }

  private health(): TuningHealth {
    const { config, run } = this;
    const setting = { centreHz: run.centreHz, sampleRateHz: run.info.sampleRateHz };
    const heard = this.watch.hearing ? this.transmission : null;
    return {
      following: config.follow,
      centre_mhz: mhz(run.info.centreFrequencyHz, 6),
      centre_if2_mhz: mhz(run.centreHz, 6),
      sample_rate_hz: setting.sampleRateHz,
      carriers: (heard?.carriers ?? []).map(({ if2Hz, share }) => ({
        rf_mhz: mhz(rfHzOf(config, if2Hz), 2),
        if2_mhz: mhz(if2Hz, 2),
        share: +share.toFixed(2),
        heard: holds(setting, if2Hz),
      })),
      heard_share: heard && +heardShare(heard, this.tuner, setting).toFixed(2),
    };
  }
}

/** Takes the tuner over, and gives its first stream. `byPower`: it has no TX bit. */
export async function follow(
  tuner: Tuner,
  config: TuningConfig,
  byPower: boolean,
  around: Surroundings,
): Promise<FollowedStream> {
  const follower = new Follower(tuner, config, byPower, around);
  try {
    return await follower.begin();
  } catch (error) {
    await follower.close();
    throw error;
  }
}
