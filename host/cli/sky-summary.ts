// What the sky has shown of the pointing and the clock, for `scan` and `reprocess` to tell.
import type { RadarEvent } from '../measure/types.js';
import { apartDeg } from '../radar/log.js';
import { type BodyRow, eventOf } from '../store/event-keys.js';
import type { Selected } from '../store/reprocess.js';
import type { Store } from '../store/store.js';
import { counted } from './output.js';

/** Half of the narrowest beam. */
const SAME_DEG = 0.3;
const MOST_LISTED = 8;

interface Solved {
  readonly azimuth_deg: number;
  readonly elevation_deg: number;
  readonly error_deg: number;
  events: number;
}

export class SkySummary {
  readonly solved_pointings: Solved[] = [];
  /** Events whose stated pointing the sky contradicts. */
  contradicted = 0;
  /** The least and the greatest that is not zero. */
  clock_offsets_s: [number, number] | null = null;

  add({ azimuth_deg, elevation_deg, pointing_error_deg, clock_offset_s: offsetS, flags }: RadarEvent): void {
    if (flags.includes('pointing-contradicted')) this.contradicted++;
    if (offsetS !== 0) {
      const [least, most] = this.clock_offsets_s ?? [offsetS, offsetS];
      this.clock_offsets_s = [Math.min(least, offsetS), Math.max(most, offsetS)];
    }
    if (pointing_error_deg === null) return;
    const own = { azimuth_deg: azimuth_deg!, elevation_deg: elevation_deg!, error_deg: pointing_error_deg, events: 1 };
    const same = this.solved_pointings.find(
      (other) => apartDeg([own.azimuth_deg, own.elevation_deg], [other.azimuth_deg, other.elevation_deg]) < SAME_DEG,
    );
    if (same) same.events++;
    else this.solved_pointings.push(own);
  }
}

export function skySummary(store: Store, parts: readonly Selected[]): SkySummary {
  const summary = new SkySummary();
  const rows = store.sql<BodyRow>(
    `SELECT body.json, NULL AS unit FROM measurements CROSS JOIN event_bodies AS body USING (seq)
     WHERE search_id = ? AND sample >= ? AND sample < ? AND seq NOT IN (SELECT seq FROM repeats)
       AND (instr(body.json, '"solved"') OR instr(body.json, '-contradicted"') OR NOT instr(body.json, '"clock_offset_s":0,'))`,
  );
  for (const part of parts)
    for (const row of rows.iterate(part.search.id, part.from_sample, part.to_sample)) summary.add(eventOf(row));
  return summary;
}

export function skyLines({ solved_pointings: solved, contradicted, clock_offsets_s: offsetsS }: SkySummary): string[] {
  const lines = solved
    .toSorted((a, b) => b.events - a.events)
    .slice(0, MOST_LISTED)
    .map(
      ({ azimuth_deg, elevation_deg, error_deg, events }) =>
        `Satellites put the beam at azimuth ${azimuth_deg.toFixed(2)}°, elevation ${elevation_deg.toFixed(2)}° ` +
        `(± ${error_deg}°) for ${counted(events, 'event')}.`,
    );
  if (solved.length > MOST_LISTED) lines.push(`They show ${solved.length - MOST_LISTED} more pointings.`);
  if (offsetsS) lines.push(`Times are corrected by ${[...new Set(offsetsS)].join(' to ')} s.`);
  if (contradicted > 0) {
    lines.push(
      `The sky contradicts the stated pointing of ${counted(contradicted, 'event')}; where it was only assumed, ` +
        'their altitudes are null. Give the right --azimuth and --elevation, or a --catalogue to solve them from.',
    );
  }
  return lines;
}
