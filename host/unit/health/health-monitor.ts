import type { Coverage } from '../../detect/types.js';
import { Losses } from '../../findings/losses.js';
import type { Finding } from '../../findings/types.js';
import type { ReceiverHealth } from '../../frontend/types.js';
import type { RadarEvent } from '../../measure/types.js';
import type { Health } from '../../publish/health.js';
import { setState, stateOf } from '../../store/unit/tables.js';
import type { StoreGuard } from '../storage/store-guard.js';
import type { Alarms } from './alarms.js';
import { clockSynchronised, cpuTemperatureC, StepWatch } from './machine.js';

/** Radars rest between experiments, so only a longer silence is an alarm. */
const SILENT_ALARM_S = 30;
const STEP_ALARM_S = 60;
/** A Raspberry Pi slows down from 80 °C. */
const HOT_C = { raise: 80, clear: 75 };
const SLOW_POLL_MS = 30_000;
const CLOCK_MARK_MS = 600_000;

/** What the search, the front end and the computer say of themselves, and the alarms that follow. */
export class HealthMonitor {
  liveS = 0;
  shedS = 0;
  samplesReplayed = 0;
  private events = 0;
  private readonly losses = new Losses();
  private lastEventTime: string | null = null;
  private searched: Coverage | null = null;
  private transmitter: Health['transmitter'] = null;
  private silentS = 0;
  private board: ReceiverHealth | undefined;
  private synchronised: boolean | null = null;
  private cpuC: number | null = null;
  private readonly steps = new StepWatch();
  private pollDueMs = 0;
  private markDueMs = 0;

  constructor(
    private readonly alarms: Alarms,
    private readonly storeGuard: StoreGuard,
    /** Whether event times rest on this computer's clock, as those of a replay do not. */
    private readonly live: boolean,
    /** Hears of each step of that clock, and whether it is right now. */
    private readonly onStep: (believed: boolean) => void,
  ) {}

  get timeTrusted(): boolean | null {
    return this.board?.timeTrusted ?? (this.live ? this.synchronised : null);
  }

  take(finding: Finding, sampleRateHz: number): void {
    if (finding.type === 'rejected') this.losses.count(finding.hits);
    if (finding.type !== 'coverage') return;
    const { coverage } = finding;
    const lengthS = (coverage.toSample - coverage.fromSample) / sampleRateHz;
    this.liveS += coverage.liveS;
    if (coverage.state === 'shed') this.shedS += lengthS;
    if (coverage.state === 'searched') {
      this.searched = coverage;
      this.transmitter = 'on';
      this.silentS = 0;
    }
    if (coverage.state === 'no-transmission') {
      this.transmitter = 'off';
      this.silentS = this.silentS + lengthS;
    }
    this.alarms.set('no-transmission', this.silentS < SILENT_ALARM_S ? null : `For ${Math.round(this.silentS)} s`);
  }

  count(event: RadarEvent): void {
    this.events++;
    this.lastEventTime = event.time;
  }

  /** Call every second or so. */
  tend(board: ReceiverHealth | undefined): void {
    const { alarms } = this;
    this.board = board;
    if (performance.now() >= this.pollDueMs) {
      this.pollDueMs = performance.now() + SLOW_POLL_MS;
      this.cpuC = cpuTemperatureC();
      if (this.live && !board) void clockSynchronised().then((answer) => (this.synchronised = answer));
    }
    this.watchClock();
    alarms.set('clock-unlocked', board?.clockLocked === false ? (board.fault ?? '') : null);
    alarms.set('time-untrusted', this.timeTrusted === false ? '' : null);
    const hottestC = Math.max(this.cpuC ?? -Infinity, board?.temperatureC ?? -Infinity);
    if (hottestC >= HOT_C.raise) alarms.set('overheating', `${hottestC.toFixed(0)} °C`);
    else if (hottestC < HOT_C.clear) alarms.set('overheating', null);
  }

  figures(): Pick<
    Health,
    | 'noise_db'
    | 'transmitter'
    | 'experiment'
    | 'threshold'
    | 'clock_locked'
    | 'time_trusted'
    | 'temperature_c'
    | 'events'
    | 'last_event_time'
    | 'unexplained_echoes'
    | 'failed_fits'
  > {
    return {
      noise_db: this.searched?.noiseDb ?? null,
      transmitter: this.transmitter,
      experiment: this.searched?.scheme?.name ?? null,
      threshold: this.searched?.threshold ?? null,
      clock_locked: this.board?.clockLocked ?? null,
      time_trusted: this.timeTrusted,
      temperature_c: this.board?.temperatureC ?? this.cpuC,
      events: this.events,
      last_event_time: this.lastEventTime,
      unexplained_echoes: this.losses.unexplained,
      failed_fits: this.losses.failedFits,
    };
  }

  /** A board with no battery wakes in the past, which only a time kept in the store can show. */
  private watchClock(): void {
    let stepS = this.steps.stepS();
    if (stepS !== 0 && this.live) {
      const forward = stepS > 0;
      // Where nobody can be asked, a step forward is believed: a board with no battery wakes in the past.
      void clockSynchronised().then((answer) => this.onStep(answer ?? forward));
    }
    if (this.markDueMs === 0) {
      const markedMs = this.storeGuard.read((store) => stateOf<number>(store, 'clock-ms')) ?? 0;
      if (markedMs > Date.now() + 2000) stepS = (Date.now() - markedMs) / 1000;
    }
    if (stepS !== 0) {
      const detail = `It went ${stepS < 0 ? 'back' : 'forward'} by ${Math.abs(stepS).toFixed(0)} s`;
      this.alarms.pulse('clock-stepped', detail, STEP_ALARM_S);
    }
    if (stepS === 0 && performance.now() < this.markDueMs) return;
    this.markDueMs = performance.now() + CLOCK_MARK_MS;
    this.storeGuard.write((store) => setState(store, 'clock-ms', Date.now()));
  }
}
