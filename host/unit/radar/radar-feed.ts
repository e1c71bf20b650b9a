import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { UnitConfig } from '../../config/unit.js';
import { RateLimit } from '../../publish/mqtt/requests.js';
import type { Logger } from '../health/log.js';
import { parseReport, readRadarFile, type Report, runRadarCommand } from './radar-input.js';
import { type RadarRules, type Reading, Readings } from './readings.js';

const READINGS_PER_S = 20;
/** The radar's clock may be this far ahead of the stream. Later dates are a mistake, and would never go stale. */
const MAX_AHEAD_MS = 10_000;

function rulesOf({ timetable, stale_s, mqtt, file, command }: UnitConfig['radar']): RadarRules {
  return { timetable: timetable ?? null, staleS: stale_s, expected: Boolean(mqtt || file || command) };
}

const waysOf = ({ mqtt, file, command }: UnitConfig['radar']): unknown[] => [mqtt, file, command];

/** Gathers what the host radar says, by every configured way, and dates it in the stream's time. */
export class RadarFeed {
  readonly readings: Readings;
  /** Why the last reading was of no use; null if it was. */
  problem: string | null = null;
  private readonly limit = new RateLimit(READINGS_PER_S, 5 * READINGS_PER_S);
  private readonly complaints = new RateLimit(1 / 60, 3);
  private polling = new AbortController();

  constructor(
    private config: UnitConfig['radar'],
    private readonly streamMs: () => number,
    private readonly onReading: (reading: Reading) => void,
    private readonly logger: Logger,
  ) {
    this.readings = new Readings(rulesOf(config));
  }

  /** Resolves after the first poll, so that a search which starts then has it. */
  async start(config = this.config): Promise<void> {
    this.stop();
    const { signal } = (this.polling = new AbortController());
    if (JSON.stringify(waysOf(config)) !== JSON.stringify(waysOf(this.config))) {
      this.problem = null;
      this.add({ utcMs: this.streamMs(), measuredMs: this.streamMs(), afresh: true });
    }
    this.config = config;
    this.readings.rules = rulesOf(config);
    if (!config.file && !config.command) return;
    const first = this.poll();
    void first.then(async () => {
      while (await sleep(1000 * config.poll_s, true, { signal }).catch(() => false)) await this.poll();
    });
    await Promise.race([first, sleep(2000, null, { ref: false })]);
  }

  /** A retained message with no time of its own may be of any age. */
  receive(payload: Buffer, retained: boolean): void {
    if (this.config.mqtt === false || !this.limit.take()) return;
    void this.take(() => parseReport(payload, retained ? null : 0));
  }

  stop(): void {
    this.polling.abort();
  }

  private add(reading: Reading): void {
    this.readings.add(reading);
    this.onReading(reading);
  }

  private async poll(): Promise<void> {
    const { file, command } = this.config;
    if (file) await this.take(() => readRadarFile(file));
    if (command) await this.take(() => runRadarCommand(command));
  }

  private async take(get: () => Report | Promise<Report>): Promise<void> {
    const { signal } = this.polling;
    try {
      const { ageMs, datedMs, ...values } = await get();
      // A slow command may answer after a reload has removed it.
      if (signal.aborted) return;
      const nowMs = this.streamMs();
      if (datedMs !== undefined && datedMs > nowMs + MAX_AHEAD_MS)
        throw new Error("Its time lies in the stream's future");
      const measuredMs = datedMs ?? (ageMs === null ? -Infinity : nowMs - ageMs);
      this.add({ ...values, utcMs: nowMs, measuredMs });
      this.problem = null;
    } catch (error) {
      this.problem = messageOf(error);
      if (this.complaints.take()) this.logger.warn({ detail: this.problem }, 'A radar reading was of no use');
    }
  }
}
