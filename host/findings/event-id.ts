// An event's id: the same for the same samples and the same choices of search, in `scan`, in a unit, and in every release.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { formatUtc } from '../base/utc.js';
import { searchSettings } from '../detect/settings.js';
import type { Kind } from '../detect/types.js';

export interface EventPlace {
  readonly kind: Kind;
  readonly utcNs: bigint;
  readonly rangeKm: number;
  readonly dopplerKmS: number;
  readonly centreFrequencyHz: number;
}

/** What the first release hashed for a search with no choices. Editing it would change every id. */
const NO_CHOICES: Readonly<Record<string, unknown>> = {
  method: 'refined',
  meteors: false,
  integration_s: 0.3,
  min_range_km: 150,
  max_range_km: 2000,
  max_velocity_km_s: 5,
  skip_pulses: 0,
  false_alarm_h: 20,
  range_thresholds: [],
  elevation_deg: 90,
};

/** The pointing is no choice, and a unit knows it where a scan of its recording may not. */
function choicesIn(settings: object): [string, unknown][] {
  const defaults: Record<string, unknown> = searchSettings();
  return Object.entries(settings).filter(
    ([key, value]) => key !== 'elevation_deg' && value !== undefined && !isDeepStrictEqual(value, defaults[key]),
  );
}

/** Choices are part of it, so that a store can hold one crossing as found in several ways. */
export function eventId({ kind, utcNs, rangeKm, dopplerKmS, centreFrequencyHz }: EventPlace, settings: object): string {
  // Coarse, so that the last digits of another processor's arithmetic do not show.
  const tenths = utcNs / 100_000_000n;
  const place = [kind, tenths, Math.round(rangeKm / 2), Math.round(dopplerKmS * 2), centreFrequencyHz];
  const chosen = Object.entries({ ...NO_CHOICES, ...Object.fromEntries(choicesIn(settings)) });
  const hash = createHash('sha256').update(place.join() + JSON.stringify(chosen.sort(([a], [b]) => (a < b ? -1 : 1))));
  const second = formatUtc(tenths * 100_000_000n).slice(0, 19);
  return `${second.replace(/[-:]/g, '')}-${hash.digest('hex').slice(0, 10)}`;
}
