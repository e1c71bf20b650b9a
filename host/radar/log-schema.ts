// The radar's log as it comes from outside: in a recording, or from a unit.
import { z } from 'zod';
import { type LogEntry, SOURCES } from './log.js';
import { storedPatternSchema } from './pattern-schema.js';

const within = (least: number, most: number): z.ZodNumber => z.number().min(least).max(most);
const value = within(-1e12, 1e12).nullable();
const degrees = within(-720, 720);
const sample = within(-1e15, 1e15);

/** A time of entry, up to the year 2200. */
export const stampSchema = within(0, Date.UTC(2200, 0));

export const storedSiteSchema = z
  .object({
    name: z.string().max(1000).nullable(),
    pattern: storedPatternSchema.nullish(),
    fixed: z.boolean().nullish(),
  })
  .catchall(value);

const timetable = z.object({
  startMs: within(-1e13, 1e13).nullable(),
  positions: z
    .array(z.object({ azimuthDeg: degrees, elevationDeg: degrees, slewS: within(0, 1e8), dwellS: within(0.001, 1e8) }))
    .min(1)
    .max(10_000),
});

const errorDeg = within(0, 180);

const said = z
  .strictObject({
    name: z.string().max(1000).nullable(),
    gain_db: value,
    azimuth_deg: value,
    elevation_deg: value,
    power_mw: value,
    tsys_k: value,
    tec_tecu: value,
    slewing: z.boolean(),
    stale: z.boolean(),
    timetable,
    clock_offset_s: within(-8e9, 8e9),
    sky_pointing: z
      .union([
        z.object({ errorDeg, azimuthDeg: degrees, elevationDeg: degrees }),
        z.object({ errorDeg, cycle: timetable }),
      ])
      .nullable(),
    satellites_fit: z.boolean(),
    motion_fits: z.boolean(),
    usual_transmission: z.object({
      levelDb: within(-500, 500),
      overNoiseDb: within(-500, 500),
      wanderDb: within(0, 100),
    }),
  })
  .partial();

export const logEntrySchema: z.ZodType<LogEntry> = z
  .object({ from_sample: sample, to_sample: sample, source: z.enum(SOURCES), entered_ms: stampSchema, said })
  .refine((entry) => entry.from_sample < entry.to_sample, 'must end after it begins');
