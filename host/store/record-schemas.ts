/*
 * What a collector takes from a unit. The limits are far beyond any real value: they keep out what would break a table,
 * a plot or a report. Keys that a later release adds pass, as long as they hold plain values.
 */
import { z } from 'zod';
import { stampSchema, storedSiteSchema } from '../radar/log-schema.js';
import { BARE_KEY } from './bare.js';
import { lineageSchema } from './carried-log.js';

const MAX_TEXT = 1000;
const MAX_POINTS = 20_000;
const LAST_MS = Date.UTC(2200, 0);

export const textSchema = z.string().max(MAX_TEXT);
export const timeSchema = z.iso.datetime().refine((time) => time.length <= 40 && time >= '1970' && time < '2200', {
  error: 'must lie between 1970 and 2200',
});

const text = textSchema;
const within = (least: number, most: number): z.ZodNumber => z.number().min(least).max(most);
const number = within(-1e12, 1e12);
const positive = within(1e-30, 1e15);
const maybe = number.nullable();
const sample = within(-1e15, 1e15);
const timeMs = within(0, LAST_MS);
const kind = z.enum(['debris', 'meteor']);
const plain = z.union([z.number(), z.null(), text, z.boolean(), z.array(z.union([z.number(), text])).max(100)]);
const each = <Schema>(schema: Schema, names: string): Record<string, Schema> =>
  Object.fromEntries(names.split(/\s+/).map((name) => [name, schema]));

const eventId = z.string().regex(/^[^@\p{C}]{1,128}$/u, 'must be short text without @');

const measurement = z
  .object({
    id: eventId,
    kind,
    time: timeSchema,
    range_km: within(0, 1e6),
    doppler_km_s: within(-1e3, 1e3),
    ...each(within(0, 1e12), 'ratio duration_s integration_s'),
    wavelength_m: positive,
    ...each(
      maybe,
      `range_rate_km_s acceleration_m_s2 time_error_s range_error_km doppler_error_km_s range_rate_error_km_s
       acceleration_error_m_s2 strength_error_db ratio_noncoherent integration_loss_db echo_s filter_gain_db
       tx_to_noise_db tx_power_db`,
    ),
    ...each(maybe.optional(), 'doppler_spread_km_s spin_period_s'),
    ...each(text, 'experiment method'),
    flags: z.array(text).max(32),
  })
  .catchall(plain);

/** A loop of its own, since an event has thousands of points. JSON has null where a value was not finite. */
const points = z.custom<number[]>(
  (list) =>
    Array.isArray(list) &&
    list.length <= MAX_POINTS &&
    list.every((value) => value === null || (typeof value === 'number' && Math.abs(value) < 1e15)),
  'must be a list of numbers',
);

export const measuredSchema = z.object({
  measurement,
  sample,
  found_ms: stampSchema,
  hits: z.array(z.record(text, plain)).max(MAX_POINTS),
  curves: z.looseObject({
    series: z.looseObject(each(points, 'offset_s ratio range_km doppler_km_s')),
    passage: z.looseObject(each(points, 'offset_s enr error')).optional(),
    range_profile: z.looseObject(each(points, 'range_km ratio')),
    velocity_slice: z.looseObject(each(points, 'doppler_km_s ratio')),
  }),
});

const vector = z.tuple([number, number, number]);
const path = z.object(each(number, 'missDeg nearestS rateDegS')).nullable();

export const namingSchema = z.object({
  event_id: eventId,
  entered_ms: stampSchema,
  object: z
    .object({
      noradId: z.int().min(0),
      name: text.nullable(),
      ...each(number, 'rangeResidualKm dopplerResidualKmS orbitDoubtDeg ageDays'),
    })
    .and(
      z.union([
        z.object({ sight: vector, heading: vector, rateDegS: number, placed: z.never().optional() }),
        z.object({ placed: z.object({ path, ...each(maybe, 'beamOffsetDeg azimuth_deg elevation_deg') }) }),
      ]),
    ),
});

const scheme = z.looseObject({
  name: text,
  trains: z.array(z.looseObject(each(maybe, 'carrierHz pulseS baudS periodS'))).max(256),
  dutyCycle: number,
  blindZonesKm: z.array(z.tuple([number, number])).max(1000),
  searched: z.looseObject(each(number, 'minRangeKm maxRangeKm maxVelocityKmS')).optional(),
});

export const stretchSchema = z
  .object({
    from_sample: sample,
    to_sample: sample,
    state: z.enum(['searched', 'no-data', 'no-transmission', 'shed']),
    live_s: within(0, 1e9),
    shed_step: z.int().min(0).max(100),
    scheme: scheme.nullable(),
    threshold: maybe,
    noise_db: maybe,
    tx_to_noise_db: maybe,
    searched_ms: stampSchema,
  })
  .refine((stretch) => stretch.from_sample < stretch.to_sample, 'must end after it begins');

export const rejectedSchema = z.object({
  rejection: text,
  time_ms: timeMs,
  kind,
  ...each(number, 'range_km doppler_km_s ratio'),
  explained_by: text.nullable(),
  margin: maybe,
});

/** A search as it is sent: `Search`, less its numbers, and with the start of its stream as text. */
export const searchSchema = z.object({
  stream: z.object({
    key: eventId.refine((key) => !key.startsWith(BARE_KEY)),
    origin: z.enum(['live', 'recording', 'pipe', 'archive']),
    unit: text.nullable(),
    lineage: lineageSchema.optional(),
    simulated: z.boolean().optional(),
    info: z.object({
      name: text,
      sampleRateHz: within(1, 1e10),
      centreFrequencyHz: number,
      startUtcNs: z.string().regex(/^[0-6]?\d{1,18}$/),
      lengthSamples: sample.nullable(),
    }),
  }),
  settings: z.looseObject({
    method: text,
    meteors: z.boolean(),
    integration_s: positive,
    ...each(within(0, 1e6).optional(), 'min_range_km max_range_km max_velocity_km_s elevation_deg threshold'),
    range_thresholds: z.array(z.object(each(number, 'from_km to_km threshold'))).max(1000),
  }),
  software: text,
  reading: text.optional(),
  site: storedSiteSchema.nullable(),
});
