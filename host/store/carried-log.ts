// What a unit's recordings and an event's raw data carry, so that a scan of them knows all that the first search knew.
import { z } from 'zod';
import { logEntrySchema, storedSiteSchema } from '../radar/log-schema.js';
import type { LogEntry } from '../radar/log.js';
import type { Site } from '../radar/site.js';
import type { Searched } from './kin.js';
import { type Lineage, lineageOf } from './searches.js';

/** The SigMF key `shardwatch:radar_log`. Its entries count samples from the file's first. */
export interface CarriedLog {
  readonly unit: string | null;
  readonly site: Site | null;
  readonly lineage: Lineage;
  readonly simulated: boolean;
  readonly entries: readonly LogEntry[];
}

export const lineageSchema = z.object({ id: z.string().max(200), firstSample: z.number().min(-1e15).max(1e15) });

export const carriedLogSchema = z.object({
  unit: z.string().max(1000).nullable(),
  site: storedSiteSchema.nullable(),
  lineage: lineageSchema,
  simulated: z.boolean(),
  entries: z.array(logEntrySchema),
}) as unknown as z.ZodType<CarriedLog>;

/** For a file that begins at a stream's `firstSample`. */
export function carriedLog({ stream, site }: Searched, firstSample: number, entries: readonly LogEntry[]): CarriedLog {
  const lineage = lineageOf(stream);
  return {
    unit: stream.unit,
    site,
    lineage: { id: lineage.id, firstSample: lineage.firstSample + firstSample },
    simulated: stream.simulated ?? false,
    entries: entries
      .filter((entry) => entry.to_sample > firstSample)
      .map((entry) => ({
        ...entry,
        from_sample: Math.max(0, entry.from_sample - firstSample),
        to_sample: entry.to_sample - firstSample,
      })),
  };
}
