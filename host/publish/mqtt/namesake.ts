import type { Ending } from './connection.js';

/** A namesake that does not back off takes the id again within this. */
const BRIEF_MS = 10_000;
const BRIEF_CUTS = 3;
const REST_MS = { first: 2000, longest: 60_000 };
/** Long enough for a namesake that rests to have come back twice. */
const QUIET_MS = 2.5 * REST_MS.longest;

/**
 * Tells when another unit has this one's id, so that each throws the other off the broker. Few brokers say so. The
 * other signs are a retained health that this process did not write, and connections that are cut for no reason.
 */
export class NamesakeWatch {
  /** The least wait after the next cut. It doubles with each, so that the two take ever longer turns. */
  restMs = 0;
  /** The broker cut the last connection, so the retained health is worth a look. */
  suspicious = false;
  private briefCuts = 0;
  private sign: { text: string; ms: number } | null = null;
  private readonly startMs = Date.now();

  constructor(private readonly runId: string) {}

  /** Null if there has been none of late. */
  get evidence(): string | null {
    if (this.sign && performance.now() - this.sign.ms > QUIET_MS) {
      this.sign = null;
      this.restMs = 0;
    }
    return this.sign?.text ?? null;
  }

  ended({ lastedMs, takenOver, unexplained }: Ending): void {
    this.suspicious = takenOver || unexplained;
    this.briefCuts = unexplained && lastedMs! < BRIEF_MS ? this.briefCuts + 1 : 0;
    if (takenOver) this.note('The broker says that another client took over the session');
    else if (this.briefCuts >= BRIEF_CUTS) this.note(`The broker cut ${this.briefCuts} connections in a row`);
    else if (unexplained && this.evidence !== null) this.note(this.evidence);
    // A broker that is down is no reason to stay away.
    this.restMs = this.evidence !== null && this.suspicious ? this.nextRestMs() : lastedMs === null ? 0 : this.restMs;
  }

  sawHealth(payload: Buffer): void {
    try {
      const { run_id: runId, time, uptime_s: uptimeS } = JSON.parse(payload.toString()) as Record<string, unknown>;
      if (runId === this.runId || !(Date.parse(String(time)) > this.startMs)) return;
      this.note(`Another unit, up for ${Number(uptimeS)} s, has published its health under this id`);
    } catch {
      // No unit wrote that.
    }
  }

  private nextRestMs(): number {
    return Math.min(REST_MS.longest, Math.max(REST_MS.first, 2 * this.restMs));
  }

  private note(text: string): void {
    this.sign = { text, ms: performance.now() };
  }
}
