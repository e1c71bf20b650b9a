/* What `events --searches` and `events --rejected` show. */
import { formatUtc } from '../base/utc.js';
import { settingsInForce } from '../detect/search/geometry.js';
import { UNKNOWN_SITE } from '../radar/site.js';
import { type SearchSettings, searchSettings } from '../detect/settings.js';
import { countBareEvents, isBare } from '../store/bare.js';
import type { EventFilter } from '../store/query.js';
import { type RejectedHit, rejectedHits } from '../store/rejected.js';
import { countSimulatedEvents, type Scope } from '../store/scope.js';
import { clockOffsetMsAt } from '../store/live-time.js';
import { listSearches, type Search, searchTotals } from '../store/searches.js';
import type { Store } from '../store/store.js';
import { counted, note } from './output.js';
import { type Column, shortTime } from './table.js';

interface SearchRow extends Pick<Search, 'settings' | 'software'>, Pick<Search['stream'], 'origin' | 'unit'> {
  readonly settings_id: string;
  /** Without the limits that follow the pointing, which `settings` gives for the site's usual one. */
  readonly chosen_settings: SearchSettings;
  readonly stream: string;
  readonly simulated: boolean;
  readonly start: string;
  readonly live_s: number;
  readonly events: number;
}

type RejectedRow = Omit<RejectedHit, 'time_ms'> & { readonly time: string; readonly settings_id: string };

function searchesOf(store: Store, { unit, settingsId }: EventFilter): Search[] {
  return listSearches(store).filter(
    (search) =>
      !isBare(search) &&
      (unit === undefined || unit === search.stream.unit) &&
      (settingsId ?? search.settingsId) === search.settingsId,
  );
}

function changes(settings: SearchSettings): string {
  const defaults: Record<string, unknown> = searchSettings();
  const changed = Object.entries(settings).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(defaults[key]),
  );
  return changed.map(([key, value]) => `${key}=${JSON.stringify(value).replaceAll('"', '')}`).join(' ') || 'none';
}

export function* searchRows(store: Store, filter: EventFilter): Generator<SearchRow> {
  for (const { id, stream, settingsId, settings, software, site } of searchesOf(store, filter)) {
    const { origin, unit, info, simulated = false } = stream;
    const start = formatUtc(info.startUtcNs);
    yield {
      stream: info.name,
      origin,
      unit,
      simulated,
      start,
      ...searchTotals(store, id),
      settings_id: settingsId,
      settings: settingsInForce(settings, site ?? UNKNOWN_SITE),
      chosen_settings: settings,
      software,
    };
  }
}

export const SEARCH_COLUMNS: readonly Column<SearchRow>[] = [
  { title: 'Start', unit: 'UTC', value: (row) => shortTime(row.start) },
  { title: 'Stream', value: (row) => row.stream },
  { title: 'Origin', value: (row) => row.origin },
  { title: 'Unit', value: (row) => row.unit },
  { title: 'Searched', unit: 's', decimals: 1, value: (row) => row.live_s },
  { title: 'Events', decimals: 0, value: (row) => row.events },
  { title: 'Settings', unit: 'id', value: (row) => row.settings_id },
  { title: 'Changes', unit: 'from the defaults', value: (row) => changes(row.chosen_settings) },
];

export function* rejectedRows(store: Store, filter: EventFilter): Generator<RejectedRow> {
  const { kind, fromMs = -Infinity, toMs = Infinity, min, max } = filter;
  for (const search of searchesOf(store, filter)) {
    for (const { time_ms: streamMs, ...hit } of rejectedHits(store, search.id)) {
      const time_ms = streamMs + clockOffsetMsAt(store, search, streamMs);
      const outside = (key: 'range_km' | 'ratio'): boolean =>
        hit[key] < (min?.[key] ?? 0) || hit[key] > (max?.[key] ?? Infinity);
      if (
        (kind ?? hit.kind) !== hit.kind ||
        time_ms < fromMs ||
        time_ms >= toMs ||
        outside('range_km') ||
        outside('ratio')
      )
        continue;
      yield { time: formatUtc(BigInt(Math.round(1000 * time_ms)) * 1000n), ...hit, settings_id: search.settingsId };
    }
  }
}

export const REJECTED_COLUMNS: readonly Column<RejectedRow>[] = [
  { title: 'Time', unit: 'UTC', value: (row) => shortTime(row.time) },
  { title: 'Kind', value: (row) => row.kind },
  { title: 'Range', unit: 'km', decimals: 3, value: (row) => row.range_km },
  { title: 'Doppler', unit: 'km/s', decimals: 3, value: (row) => row.doppler_km_s },
  { title: 'MF/σ', decimals: 1, value: (row) => row.ratio },
  { title: 'Reason', value: (row) => row.rejection },
  { title: 'Explained by', value: (row) => row.explained_by },
  { title: 'Margin', decimals: 1, value: (row) => row.margin },
];

/** For whoever counts events. */
export function noteUncounted(store: Store, scope: Scope): void {
  const [bare, simulated] = [countBareEvents(store), countSimulatedEvents(store, scope)];
  if (bare > 0)
    note(
      `Not counted: ${counted(bare, 'event')} with no record of the time searched. Their unit's folder may have it.`,
    );
  if (simulated > 0) note(`Not counted: ${counted(simulated, 'simulated event')}, since the store also has real data.`);
}
