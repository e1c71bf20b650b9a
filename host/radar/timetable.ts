import { HOUR_MS } from '../base/utc.js';
export interface Position {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
  /** The move into this position, which comes before the dwell. */
  readonly slewS: number;
  readonly dwellS: number;
}

/** An antenna loop that repeats, before and after `startMs`. Null: it begins anew at each full hour. */
export interface Timetable {
  readonly startMs: number | null;
  readonly positions: readonly Position[];
}

/** Where the antenna is, or is going, at a UTC moment, and until when that holds. */
export function slotAt(timetable: Timetable, utcMs: number): { position: Position; slewing: boolean; untilMs: number } {
  const steps = timetable.positions.flatMap((position) => [
    { position, slewing: true, ms: Math.round(1000 * position.slewS) },
    { position, slewing: false, ms: Math.round(1000 * position.dwellS) },
  ]);
  const cycleMs = steps.reduce((sum, step) => sum + step.ms, 0);
  const originMs = timetable.startMs ?? Math.floor(utcMs / HOUR_MS) * HOUR_MS;
  const lastMs = timetable.startMs === null ? originMs + HOUR_MS : Infinity;
  let untilMs = originMs + Math.floor((utcMs - originMs) / cycleMs) * cycleMs;
  for (let i = 0; ; i++) {
    const { position, slewing, ms } = steps[i % steps.length];
    untilMs += ms;
    if (untilMs > utcMs) return { position, slewing, untilMs: Math.min(untilMs, lastMs) };
  }
}
