import type { Saying } from '../../radar/log-keeper.js';
import { RUNNING_KEYS, type RunningValues } from '../../radar/log.js';
import type { Timetable } from '../../radar/timetable.js';

/** A smaller change is encoder noise, and must not split live time into countless pointings. */
const STILL_DEG = 0.1;
/** A move that nobody announced is taken to have begun at the reading before, but at most this long ago. */
const INFERRED_SLEW_MS = 10_000;
const MAX_READINGS = 4000;

/** What the host radar said, in whole or in part. Times are those of the stream. */
export interface Reading extends RunningValues {
  /** When it arrived. */
  readonly utcMs: number;
  /** When it was true; −Infinity if nobody knows, which makes it stale from the start. */
  readonly measuredMs: number;
  readonly slewing?: boolean;
  /** The ways of getting readings have changed, so those before it hold no longer. */
  readonly afresh?: true;
}

export interface RadarRules {
  readonly timetable: Timetable | null;
  readonly staleS: number;
  /** Whether readings should come, so that having none is stale too. */
  readonly expected: boolean;
}

interface Dated {
  readonly value: number;
  readonly staleFromMs: number;
}

/** Everything known from one reading on. */
export interface RadarEntry {
  readonly utcMs: number;
  readonly values: Partial<Record<(typeof RUNNING_KEYS)[number], Dated>>;
  readonly slewing: boolean;
  /** Whether the pointing differs from the entry before, with no word on slewing. */
  readonly moved: boolean;
}

const turnDeg = (a: number, b: number): number => Math.abs(((((a - b) % 360) + 540) % 360) - 180);

/** The radar's recent past, since events are found some seconds after they happen. */
export class Readings {
  constructor(
    public rules: RadarRules,
    readonly entries: RadarEntry[] = [],
  ) {}

  add(reading: Reading): void {
    // The stream's time can go back, when a wrong clock is corrected.
    while (this.entries.length > 0 && this.entries.at(-1)!.utcMs > reading.utcMs) this.entries.pop();
    const lastMs = this.entries.at(-1)?.utcMs ?? -Infinity;
    const last = reading.afresh ? undefined : this.entries.at(-1);
    const staleFromMs = reading.measuredMs + 1000 * this.rules.staleS;
    const values = { ...last?.values };
    let moved = false;
    for (const key of RUNNING_KEYS) {
      let value = reading[key] ?? undefined;
      // An old file or a retained message must not undo newer word.
      if (value === undefined || staleFromMs < (values[key]?.staleFromMs ?? -Infinity)) continue;
      const before = values[key]?.value;
      if (before !== undefined && key.endsWith('_deg')) {
        if (turnDeg(value, before) < STILL_DEG) value = before;
        else moved = reading.slewing === undefined;
      }
      values[key] = { value, staleFromMs };
    }
    const pointed = reading.azimuth_deg !== undefined || reading.elevation_deg !== undefined;
    const slewing = reading.slewing ?? (!pointed && (last?.slewing ?? false));
    const utcMs = Math.min(reading.utcMs, Math.max(reading.measuredMs, lastMs));
    if (this.entries.push({ utcMs, values, slewing, moved }) > MAX_READINGS) this.entries.shift();
  }

  /** What holds at a moment, and the next moment at which that may differ. Fresh readings outrank the timetable. */
  at(utcMs: number): { sayings: Saying[]; untilMs: number } {
    const index = this.entries.findLastIndex((entry) => entry.utcMs <= utcMs);
    const [entry, next] = [this.entries[index], this.entries[index + 1]] as (RadarEntry | undefined)[];
    const known = { ...entry?.values };
    const moveMs = next?.moved ? next.utcMs - INFERRED_SLEW_MS : Infinity;
    const edgesMs = [next?.utcMs ?? Infinity, moveMs, ...Object.values(known).map((dated) => dated.staleFromMs)];
    const heard = Object.keys(known).length > 0 || (entry?.slewing ?? false);
    const isFresh = (dated?: Dated): boolean => dated !== undefined && dated.staleFromMs > utcMs;
    const timetable = isFresh(known.azimuth_deg) || isFresh(known.elevation_deg) ? null : this.rules.timetable;
    if (timetable) {
      delete known.azimuth_deg;
      delete known.elevation_deg;
    }
    const slewing = !timetable && ((entry?.slewing ?? false) || utcMs >= moveMs);
    const stale = (!heard && this.rules.expected) || !Object.values(known).every(isFresh);
    const values = Object.fromEntries(Object.entries(known).map(([key, dated]) => [key, dated.value]));
    const sayings: Saying[] = [
      { source: 'reported', said: { ...values, ...(slewing && { slewing }), ...(stale && { stale }) } },
    ];
    if (timetable) sayings.push({ source: 'timetable', said: { timetable } });
    return { sayings, untilMs: Math.min(...edgesMs.filter((ms) => ms > utcMs)) };
  }
}
