// Ties a device's samples to UTC, as well as the device allows: by its PPS input, by its own time, or by their arrival.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../base/errors.js';
import { TimeBound, TOLERANCE_S as DEVICE_TOLERANCE_S, WORST_DRIFT } from '../time-bound.js';
import { PPS_WINDOW_S } from '../timeline.js';
import type { ReceiverHealth } from '../types.js';
import type { SoapyConfig } from './config.js';
import { type DriverProcess, type Packet, Refusal, unlessRefused } from './process.js';

const SECOND_NS = 1_000_000_000n;
/** By how much a synchronised system clock may differ from the stream's time. Arrivals are late by a transfer. */
const TOLERANCE_S = { pps: PPS_WINDOW_S, device: DEVICE_TOLERANCE_S, arrival: 0.1 };
/** A device's time that puts samples further than this from their arrival is not the time of its timestamps. */
const PLAUSIBLE_S = 5;
const PPS_FRESH_S = 2.5;
const STEADY_EDGES = 3;
const SYNC_CHECKS = 30;
const RUNNING_TEST_MS = 50;
/** Between a device's crystal and the computer's, which NTP may slew by 500 ppm. */
const RATE_MISMATCH = 1e-3;
/** Some drivers count whole microseconds. */
const READING_STEP_S = 1e-5;

const seconds = (ns: bigint): number => Number(ns) / 1e9;

const offSecondS = (ns: bigint): number => Math.abs(seconds(((ns + SECOND_NS / 2n) % SECOND_NS) - SECOND_NS / 2n));

/** What the device's time has lost between two readings, beyond all doubt; negative if it has gained. */
function lostNs([deviceNs, , steadyNs, doubtNs]: bigint[], later: bigint[]): bigint {
  const elapsedNs = later[2] - steadyNs;
  const missingNs = elapsedNs - (later[0] - deviceNs);
  const doubtS = seconds(doubtNs + later[3]) + RATE_MISMATCH * seconds(elapsedNs) + READING_STEP_S;
  return Math.abs(seconds(missingNs)) > doubtS ? missingNs : 0n;
}

export class Timing {
  /** Why the sample clock is not locked, or the time not by PPS, in words for the operator; null if it is. */
  clockNote: string | null = null;
  timeNote: string | null = null;
  /** It has a time of its own, which runs whether or not it streams. */
  hasTime = false;
  /** False once its timestamps have proved wrong. */
  stamped = true;
  /** The device has a PPS input, and is meant to use it. */
  expectsPps = false;
  private locked: boolean | null = null;
  private sensed = false;
  /** UTC less the device's time; null until it is known. */
  private offsetNs: bigint | null = null;
  private basis: keyof typeof TOLERANCE_S = 'arrival';
  private last: Pick<Packet, 'deviceNs' | 'systemNs'> | null = null;
  /** A reading from the end of the last run. */
  private parted: bigint[] | null = null;
  private lastEdgeNs: bigint | null = null;
  /** In how many checks running a PPS has come, since it was last missing. Null if it has not been missed. */
  private newEdges: number | null = null;
  private errorS = 0;
  private leastLateS = Infinity;
  private bound = new TimeBound();
  private checkedMs = 0;
  private checks = 0;
  private systemErrorS: number | null = null;

  constructor(
    private readonly driver: DriverProcess,
    private readonly config: SoapyConfig,
    private readonly askSystemErrorS: () => Promise<number | null>,
  ) {}

  /** Why the stream must end so that the time can be set again; null if it need not. */
  get outdated(): string | null {
    if (this.bound.refuted) return "The computer's clock contradicts the stream's time";
    return this.newEdges !== null && this.newEdges >= STEADY_EDGES ? 'A PPS has begun to arrive' : null;
  }

  health(): Pick<ReceiverHealth, 'clockLocked' | 'timeTrusted' | 'timeSource' | 'timeErrorS'> {
    const toleranceS = TOLERANCE_S[this.basis];
    const unjudged = this.systemErrorS === null && Math.abs(this.errorS) <= toleranceS;
    return {
      clockLocked: this.locked,
      timeTrusted: this.bound.boundS <= toleranceS || (unjudged ? null : false),
      timeSource: this.basis === 'pps' ? 'pps' : 'system',
      timeErrorS: this.errorS,
    };
  }

  /** Before the rates are set, as a change of reference may reset the device's clocks. */
  async chooseReference(): Promise<void> {
    const { driver, config } = this;
    const source = await this.source('listClockSources', 'clock_source');
    this.clockNote = 'the device runs on its own oscillator';
    if (!source) return;
    try {
      await driver.call('setClockSource', source);
    } catch (error) {
      // A USRP X300 throws when it finds no reference.
      if (!(error instanceof Refusal)) throw error;
      this.locked = false;
      this.clockNote = `The device did not take its ${source} reference: ${error.message}`;
      return void (await driver.call('setClockSource', 'internal').catch(unlessRefused(null)));
    }
    if (config.clock_source?.toLowerCase() === 'internal') return;
    this.clockNote = null;
    this.sensed = (await driver.call<string[]>('listSensors').catch(unlessRefused<string[]>([]))).includes(
      'ref_locked',
    );
  }

  /** With no stream running. With PPS this takes up to two seconds. */
  async set(): Promise<void> {
    this.offsetNs = null;
    this.last = null;
    this.lastEdgeNs = null;
    this.newEdges = null;
    this.systemErrorS = await this.askSystemErrorS();
    this.basis = 'arrival';
    this.errorS = 0;
    this.bound = new TimeBound(this.systemErrorS ?? Infinity);
    this.checkedMs = performance.now();
    this.parted = null;
    this.hasTime = this.stamped && (await this.timeRuns().catch(unlessRefused(false)));
    const source = this.config.pps && this.hasTime ? await this.source('listTimeSources', 'time_source') : undefined;
    this.expectsPps = source !== undefined;
    this.timeNote = !this.config.pps ? 'pps is false' : source ? 'no PPS arrives' : 'the device has no PPS input';
    if (source && (await this.setByPps(source).catch(unlessRefused(false)))) {
      this.offsetNs = 0n;
      this.basis = 'pps';
      this.timeNote = null;
    }
    await this.senseLock();
  }

  /** The device's time now, the system's, the system's steady clock, and how far off those two may be. */
  async read(what = ''): Promise<bigint[]> {
    return (await this.driver.call<string[]>('getHardwareTime', what)).map(BigInt);
  }

  /** Call it when a run ends, before anything is set. */
  async part(): Promise<void> {
    this.parted = this.hasTime ? await this.read().catch(unlessRefused(null)) : null;
  }

  /** Its timestamps are of no use, and so neither is its time. */
  distrust(): void {
    this.stamped = this.hasTime = false;
  }

  /**
   * UTC of a run's first packet, and whether the device's time has run on since the last run. It then says how far
   * apart the two are, whatever the system clock has done.
   */
  async place(packet: Packet): Promise<{ utcNs: bigint; timed: boolean }> {
    const { deviceNs, systemNs } = packet;
    const reading = this.hasTime ? await this.read().catch(unlessRefused(null)) : null;
    // A bladeRF puts its time back after each change of rate, and so loses what that took.
    const slipNs = reading && this.parted ? lostNs(this.parted, reading) : 0n;
    const goesOn = this.hasTime && deviceNs !== null && !this.jumps(packet) && slipNs === 0n;
    const plausible = (offsetNs: bigint): boolean =>
      deviceNs !== null && Math.abs(seconds(systemNs - deviceNs - offsetNs)) < PLAUSIBLE_S;
    if (goesOn && this.offsetNs !== null && (this.last !== null || plausible(this.offsetNs)))
      return { utcNs: deviceNs + this.offsetNs, timed: true };

    if (this.basis === 'pps') this.timeNote = "the device's timestamps do not follow its PPS";
    const offsetNs = reading && plausible(reading[1] - reading[0]) ? reading[1] - reading[0] : null;
    this.bound.boundS = this.systemErrorS ?? Infinity;
    this.offsetNs = offsetNs;
    this.basis = offsetNs === null ? 'arrival' : 'device';
    return { utcNs: deviceNs === null || offsetNs === null ? systemNs : deviceNs + offsetNs, timed: false };
  }

  /** Whether the device's time has gone back since the last packet, or on by far more than has passed. */
  jumps({ deviceNs, systemNs }: Packet): boolean {
    if (deviceNs === null || !this.last || this.last.deviceNs === null) return false;
    const stepS = seconds(deviceNs - this.last.deviceNs);
    return stepS < 0 || stepS > seconds(systemNs - this.last.systemNs) + 2 * PLAUSIBLE_S;
  }

  /** Takes each packet, with the UTC that the stream gives it. */
  observe({ deviceNs, systemNs }: Packet, utcNs: bigint): void {
    this.last = { deviceNs, systemNs };
    this.leastLateS = Math.min(this.leastLateS, seconds(systemNs - utcNs));
  }

  /** Call every second or so, while a stream runs. */
  async check(): Promise<void> {
    if (++this.checks % SYNC_CHECKS === 0) this.systemErrorS = await this.askSystemErrorS();
    await this.senseLock();
    const { offsetNs, leastLateS } = this;
    this.leastLateS = Infinity;
    const reading = offsetNs === null ? null : await this.read().catch(unlessRefused(null));
    if (reading && offsetNs !== null) this.errorS = seconds(reading[1] - reading[0] - offsetNs);
    else if (leastLateS < Infinity) this.errorS = leastLateS;
    if (reading && this.basis === 'pps') await this.watchEdges(reading[0]);
    else if (reading && this.expectsPps) await this.awaitEdges(reading);
    const elapsedS = (performance.now() - this.checkedMs) / 1000;
    this.checkedMs = performance.now();
    // Without timestamps samples may go missing unseen, so no earlier comparison still holds.
    this.bound.boundS += this.basis === 'arrival' ? Infinity : this.locked ? 0 : WORST_DRIFT * elapsedS;
    this.bound.compare(this.errorS, this.systemErrorS ?? Infinity, TOLERANCE_S[this.basis]);
  }

  /** An RTL-SDR's time is only a count of the samples that it has handed over. */
  private async timeRuns(): Promise<boolean> {
    if (!(await this.driver.call<boolean>('hasHardwareTime', ''))) return false;
    const before = await this.read();
    await sleep(RUNNING_TEST_MS);
    return Math.abs(seconds(lostNs(before, await this.read()))) < RUNNING_TEST_MS / 2000;
  }

  /** Only a device that has shown an edge on a whole second is taken to latch them. */
  private async watchEdges(nowNs: bigint): Promise<void> {
    const edgeNs = await this.freshEdge(nowNs);
    if (edgeNs !== null && offSecondS(edgeNs) < (this.lastEdgeNs === null ? 1e-4 : TOLERANCE_S.device))
      this.lastEdgeNs = edgeNs;
    else if (this.lastEdgeNs !== null && seconds(nowNs - this.lastEdgeNs) > PPS_FRESH_S) {
      this.basis = 'device';
      this.timeNote = "the PPS has stopped, or the device's time has drifted from it";
    }
  }

  /** After a power cut, a GPS clock gives its first edge minutes after the unit has started. */
  private async awaitEdges([nowNs, systemNs]: bigint[]): Promise<void> {
    const edgeNs = await this.freshEdge(nowNs);
    if (edgeNs === null || offSecondS(edgeNs + systemNs - nowNs) > PPS_WINDOW_S) this.newEdges = 0;
    else if (this.newEdges !== null) this.newEdges++;
  }

  /** The device's time at its last edge, if that has just come. */
  private async freshEdge(nowNs: bigint): Promise<bigint | null> {
    const [edgeNs] = await this.read('PPS').catch(unlessRefused([0n]));
    return edgeNs > 0n && edgeNs < nowNs && seconds(nowNs - edgeNs) < PPS_FRESH_S ? edgeNs : null;
  }

  private async senseLock(): Promise<void> {
    if (!this.sensed) return;
    const value = await this.driver.call<string>('readSensor', 'ref_locked').catch(unlessRefused(null));
    this.locked = value === null ? null : /^(true|1|locked)$/i.test(value);
    this.clockNote = this.locked === false ? 'The device is not locked to the 10 MHz reference' : null;
  }

  /** The configured source, or else the external one if there is one. */
  private async source(call: string, key: 'clock_source' | 'time_source'): Promise<string | undefined> {
    const names = await this.driver.call<string[]>(call).catch(unlessRefused<string[]>([]));
    const asked = this.config[key];
    const found = names.find((name) => name.toLowerCase() === (asked ?? 'external').toLowerCase());
    if (asked && !found)
      throw new InputError(
        `The device has no ${key} ${asked}`,
        names.length > 0 ? `Give one of ${names.join(', ')}.` : `Leave ${key} out.`,
      );
    return found;
  }

  /** Has the next edge set the device to UTC. A time that is still wrong afterwards shows that none came. */
  private async setByPps(source: string): Promise<boolean> {
    const { driver } = this;
    await driver.call('setTimeSource', source);
    for (let tries = 0; tries < 3; tries++) {
      // Well clear of both edges, which may be 0.1 s from the system's seconds.
      const intoMs = Date.now() % 1000;
      if (intoMs < 150 || intoMs > 700) await sleep((1200 - intoMs) % 1000);
      const nextMs = 1000 * Math.ceil(Date.now() / 1000);
      await driver.call('setHardwareTime', 0, '').catch(unlessRefused(null));
      await driver.call('setHardwareTime', BigInt(nextMs) * 1_000_000n, 'PPS');
      if (Date.now() > nextMs - 1000 * PPS_WINDOW_S) continue;
      await sleep(nextMs + 150 - Date.now());
      const [deviceNs, systemNs] = await this.read();
      if (Math.abs(seconds(systemNs - deviceNs)) <= PPS_WINDOW_S) return true;
      if (seconds(deviceNs) > 60) this.timeNote = "the computer's clock is more than 0.1 s from the PPS";
      break;
    }
    // This withdraws the request, which a later edge would obey in mid-stream.
    await driver.call('setHardwareTime', 0, '').catch(unlessRefused(null));
    return false;
  }
}
