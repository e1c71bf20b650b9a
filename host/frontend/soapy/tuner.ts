import { clamp } from '../../base/numbers.js';
import { chooseTuning } from '../tuning/choice.js';
import type { Surroundings } from '../tuning/follower.js';
import { type Band, bandHzOf, rfHzOf } from '../tuning/keys.js';
import { transmissionAt } from '../tuning/transmission.js';
import type { Run, Tuner, Tuning } from '../tuning/tuner.js';
import { claimDevice } from './claim.js';
import type { SoapyConfig } from './config.js';
import { bandwidthFor, type Device, openDevice, setRate } from './device.js';
import { DriverProcess, type Packet, Refusal, unlessRefused } from './process.js';
import { SoapyRun } from './run.js';
import { selftest } from './selftest.js';
import { Timing } from './timing.js';

/** UHD starts several channels together only at a given time. */
const TIMED_START_NS = 50_000_000n;
/** For a synthesiser and the filters behind it. */
const SETTLING_S = 0.01;
/** So many gaps in a row, in a stream that outruns the computer's clock, show that the timestamps are wrong. */
const STAMP_TEST_PACKETS = 3;
/** A device may round a rate up a little. */
const RATE_SLACK = 1.05;

/** Tunes a SoapySDR device, which lives in a process of its own. */
export class SoapyTuner implements Tuner {
  readonly passband = 0.8;
  readonly spoilsZero = true;
  readonly first: Tuning;
  readonly ratesHz: readonly number[];
  readonly lookRateHz: number;
  private runs = 0;
  private endUtcNs = 0n;
  private toldTime: string | null = null;

  private constructor(
    private readonly config: SoapyConfig,
    private readonly driver: DriverProcess,
    private readonly device: Device,
    private readonly timing: Timing,
    private readonly around: Surroundings,
  ) {
    const given = [...device.askedRatesHz];
    const allowed = given.filter(([hz], n) => n === 0 || hz <= RATE_SLACK * config.max_sample_rate_hz);
    const fixed = given.filter(([, askedHz]) => askedHz === config.sample_rate_hz);
    this.ratesHz = (fixed.length > 0 ? fixed : allowed).map(([hz]) => hz);
    this.lookRateHz = Math.max(...[...allowed, ...fixed].map(([hz]) => hz));
    const [lowHz, highHz] = this.sweptBand(bandHzOf(config));
    const carriersHz = config.if2_mhz.map((mhz) => (config.follow ? clamp(mhz * 1e6, lowHz, highHz) : mhz * 1e6));
    this.first = chooseTuning(transmissionAt(carriersHz), this, { maxRateHz: Infinity, byPower: false });
  }

  static async open(
    config: SoapyConfig,
    systemErrorS: () => Promise<number | null>,
    around: Surroundings,
  ): Promise<SoapyTuner> {
    const driver = new DriverProcess((text) => around.log?.('debug', { text }, 'The SoapySDR driver says'));
    const abort = (): void => void driver.close();
    around.signal?.addEventListener('abort', abort);
    try {
      const release = await claimDevice(config.device);
      void driver.exited.then(release);
      const timing = new Timing(driver, config, systemErrorS);
      const device = await openDevice(driver, config, () => timing.chooseReference());
      around.stir?.();
      await timing.set();
      const tuner = new SoapyTuner(config, driver, device, timing, around);
      const clock = timing.clockNote ?? 'the 10 MHz reference';
      const facts = { device: device.name, format: device.format, rates_hz: tuner.ratesHz, clock };
      around.log?.('info', facts, 'Opened the receiver');
      return tuner;
    } catch (error) {
      await driver.close();
      throw error;
    } finally {
      around.signal?.removeEventListener('abort', abort);
    }
  }

  /** A half-band filter's, which is what most devices end in. */
  gain(offset: number): number {
    return clamp((0.6 - Math.abs(offset)) / 0.2, 0, 1) ** 2;
  }

  canTune(centreHz: number): boolean {
    const [lowHz, highHz] = this.device.reach ?? [0, Infinity];
    return centreHz >= lowHz && centreHz <= highHz;
  }

  sweptBand(band: Band): Band {
    const [lowHz, highHz] = this.device.reach ?? band;
    return [clamp(band[0], lowHz, highHz), clamp(band[1], lowHz, highHz)];
  }

  async run(tuning: Tuning, purpose: 'look' | 'stream'): Promise<Run> {
    const { config, driver, device, timing } = this;
    const looking = purpose === 'look';
    if (timing.outdated) {
      this.endUtcNs = 0n;
      await timing.set();
    }
    const { centreHz, sampleRateHz } = await this.tune(tuning);
    const id = ++this.runs;
    await this.activate(id, sampleRateHz);
    const read = async (): Promise<Packet> => {
      for (;;) {
        const packet = await driver.packet();
        if (packet.run !== id) continue;
        if (packet.iq.length > 0) return packet;
        throw new Error(`The receiver's stream has failed: ${await driver.call<string>('streamFailure')}`);
      }
    };
    let first: Packet | null = await read();
    if (id === 1 && first.deviceNs !== null && (await this.stampsOutrun(first, read))) {
      timing.distrust();
      await driver.call('closeStream');
      return this.run(tuning, purpose);
    }
    for (let dropped = 0; dropped < SETTLING_S * sampleRateHz; first = await read()) dropped += first.iq.length / 2;
    const { utcNs, timed } = await timing.place(first);
    if (!looking) this.tellTime();
    const next = async (): Promise<Packet> => {
      const packet = first ? { ...first, gap: 0 } : await read();
      first = null;
      return packet;
    };
    // Arrivals are too rough to keep streams in order by themselves.
    const startUtcNs = timed || utcNs > this.endUtcNs ? utcNs : this.endUtcNs + 1_000_000n;
    const centreFrequencyHz = rfHzOf(config, centreHz);
    return new SoapyRun({
      driver,
      timing,
      info: { name: 'soapy', sampleRateHz, centreFrequencyHz, startUtcNs, lengthSamples: null },
      centreHz,
      timed,
      looking,
      next,
      test: (run) => selftest(run, { config, device, timing, tuning }),
      onClose: (endUtcNs) => (this.endUtcNs = endUtcNs),
    });
  }

  close(): Promise<void> {
    return this.driver.close();
  }

  /** SoapyRTLSDR 0.3.3 counts bytes for samples, so that its timestamps claim a gap after every buffer. */
  private async stampsOutrun(first: Packet, read: () => Promise<Packet>): Promise<boolean> {
    let last = first;
    for (let n = 0; n < STAMP_TEST_PACKETS; n++) if ((last = await read()).gap === 0) return false;
    return (
      last.deviceNs !== null && Number(last.deviceNs - first.deviceNs!) > 1.25 * Number(last.systemNs - first.systemNs)
    );
  }

  private tellTime(): void {
    const because = this.timing.timeNote;
    if (because !== null && because !== this.toldTime)
      this.around.log?.('warn', { because }, "Event times are only as good as the computer's clock");
    this.toldTime = because;
  }

  /** Gives what the device has made of it. */
  private async tune(tuning: Tuning): Promise<Pick<Tuning, 'centreHz' | 'sampleRateHz'>> {
    const { driver } = this;
    const { channels, askedRatesHz, bandwidths } = this.device;
    const askedHz = askedRatesHz.get(tuning.sampleRateHz) ?? tuning.sampleRateHz;
    const sampleRateHz = await setRate(driver, channels, askedHz);
    if (bandwidths.length > 0)
      await driver.call('setBandwidth', channels[0], bandwidthFor(bandwidths, sampleRateHz)).catch(unlessRefused(null));
    // IF2 comes last, and so has its way where the channels share an oscillator.
    if (channels.length > 1) await driver.call('setFrequency', channels[1], 0).catch(unlessRefused(null));
    await driver.call('setFrequency', channels[0], tuning.centreHz);
    const centreHz =
      (await driver.call<number>('getFrequency', channels[0]).catch(unlessRefused(0))) || tuning.centreHz;
    if (Math.abs(centreHz - tuning.centreHz) > sampleRateHz / 2)
      throw new Error(`Asked for ${tuning.centreHz / 1e6} MHz, the device tuned to ${centreHz / 1e6} MHz`);
    return { centreHz, sampleRateHz };
  }

  private async activate(id: number, sampleRateHz: number): Promise<void> {
    const { config, driver, timing } = this;
    const { format, fullScale, channels } = this.device;
    const scale = (32_768 / fullScale) * 2 ** config.gain_bits;
    const tx = [config.tx_level * fullScale, Number(config.tx_active_low)];
    await driver.call(
      'setupStream',
      id,
      format,
      sampleRateHz,
      scale,
      Number(config.if2_inverted),
      ...tx,
      Number(timing.stamped),
      ...channels,
    );
    try {
      if (channels.length > 1 && timing.hasTime)
        return void (await driver.call('activateStream', (await timing.read())[0] + TIMED_START_NS));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
    await driver.call('activateStream');
  }
}
