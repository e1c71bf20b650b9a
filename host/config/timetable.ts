import { z } from 'zod';
import { readTomlFile } from '../base/text.js';
import { utcMsOf } from '../base/dates.js';
import type { Timetable } from '../radar/timetable.js';
import { attempt, parseAll } from '../base/schema.js';

const positionSchema = z.strictObject({
  azimuth_deg: z.number().min(-360).max(720).describe('East of north'),
  elevation_deg: z.number().min(0).max(90).describe('Above the horizon'),
  slew_s: z.number().min(0).max(86_400).default(0).describe('The move into this position'),
  dwell_s: z.number().min(1).max(1e7).describe('The time parked there'),
});

/** A TOML date, or text in any spelling that `parseUtc` knows. */
export const timeSchema = z.union([z.string(), z.date(), z.number()], 'must be a date and time');

export const timetableSchema = z.strictObject({
  version: z.literal(1).optional(),
  start: timeSchema
    .transform(attempt((time) => utcMsOf(time, 'The time')))
    .optional()
    .describe('When a cycle began. Unset: it begins anew at each full hour'),
  position: z.array(positionSchema).min(1).max(1000),
});

export function loadTimetable(path: string): Timetable {
  const { start, position } = parseAll(timetableSchema, readTomlFile(path, 'timetable'), `The timetable ${path}`);
  return {
    startMs: start ?? null,
    positions: position.map((given) => ({
      azimuthDeg:
        given.azimuth_deg < 0 || given.azimuth_deg >= 360 ? (given.azimuth_deg + 360) % 360 : given.azimuth_deg,
      elevationDeg: given.elevation_deg,
      slewS: given.slew_s,
      dwellS: given.dwell_s,
    })),
  };
}
