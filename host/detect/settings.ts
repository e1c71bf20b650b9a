import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { parseOr } from '../base/schema.js';
import { ZENITH_RANGES_KM } from './types.js';

export const METHODS = ['refined', 'fmf', 'mf', 'noncoherent'] as const;

const rangeThreshold = z
  .strictObject({
    from_km: z.number().min(0).describe('Where a zone with a threshold of its own begins'),
    to_km: z.number().positive().describe('Where the zone ends'),
    threshold: z.number().gt(1).max(1000).describe('The fixed MF/σ within the zone'),
  })
  .refine((zone) => zone.from_km < zone.to_km, 'from_km must be less than to_km');

/** Everything that decides which events a stream gives. The keys are those of preset files and of `[detect]`. */
export const searchSettingsSchema = z
  .strictObject({
    method: z.enum(METHODS).default('refined').describe('The detector'),
    meteors: z.boolean().default(false).describe('Also search for meteor head echoes'),
    integration_s: z.number().min(0.02).max(1).default(0.3).describe('The length of one integration'),
    min_range_km: z
      .number()
      .min(20)
      .max(10_000)
      .optional()
      .describe('The nearest range searched. Unset: where the beam is 150 km up'),
    max_range_km: z
      .number()
      .min(20)
      .max(10_000)
      .optional()
      .describe('The farthest range. Unset: where the beam is 2000 km up'),
    max_velocity_km_s: z
      .number()
      .min(0.01)
      .max(12)
      .optional()
      .describe('The fastest radial velocity, either way. Unset: from 5 at the zenith to 8 at the horizon'),
    gate_step: z
      .int()
      .min(1)
      .max(256)
      .optional()
      .describe('Samples between range gates. Unset: 1, or about half a baud for `refined`'),
    skip_pulses: z
      .int()
      .min(0)
      .max(10_000)
      .default(0)
      .describe('Pulses left out after each integration, and out of the live time'),
    false_alarm_h: z
      .number()
      .min(1e-6)
      .max(1e6)
      .default(20)
      .describe('Mean time between false alarms, which sets the threshold'),
    threshold: z.number().gt(1).max(1000).optional().describe('A fixed MF/σ, in place of the false alarm time'),
    range_thresholds: z.array(rangeThreshold).max(64).default([]),
    elevation_deg: z
      .number()
      .min(0)
      .max(90)
      .optional()
      .describe('Search as if the antenna stood here. Unset: follow the pointing'),
  })
  .refine(({ min_range_km = ZENITH_RANGES_KM[0], max_range_km = ZENITH_RANGES_KM[1] }) => min_range_km < max_range_km, {
    path: ['min_range_km'],
    message: 'must be less than max_range_km',
  });

export type SearchSettings = z.infer<typeof searchSettingsSchema>;

/** Fills in the defaults, and names every impossible setting at once. */
export function searchSettings(given: unknown = {}): SearchSettings {
  return parseOr(
    searchSettingsSchema,
    given,
    (problems) =>
      new InputError(`Impossible search setting (${problems.join('; ')})`, 'Correct it, or leave it at its default.'),
  );
}

/** A fixed threshold underneath would silence a false alarm time that is asked for, and so is dropped. */
export function overlaySettings<Settings extends Readonly<Record<string, unknown>>>(
  base: Settings,
  over: Settings,
): Settings {
  const unfixed = over.false_alarm_h !== undefined && over.threshold === undefined;
  const kept = ([key, value]: [string, unknown]): boolean => value !== undefined && !(unfixed && key === 'threshold');
  return Object.fromEntries(Object.entries({ ...base, ...over }).filter(kept)) as Settings;
}

/** The user's choices over those that an archived event was found with, checked as a whole. */
export function settingsOver(archived: Partial<SearchSettings>, chosen: Partial<SearchSettings>): SearchSettings {
  // MF/σ has another scale without coherence, so a fixed threshold does not carry over.
  const rescaled =
    chosen.method !== undefined && (chosen.method === 'noncoherent') !== (archived.method === 'noncoherent');
  return searchSettings(
    overlaySettings({ ...archived, ...(rescaled && { threshold: undefined, range_thresholds: [] }) }, chosen),
  );
}
