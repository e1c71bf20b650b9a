import { DAY_MS } from '../../../base/utc.js';
import type { CampaignFilter } from '../../../campaign/selection.js';
import { countingSearches } from '../../../store/scope.js';
import type { Store } from '../../../store/store.js';
import type { CampaignQuery } from './types.js';

/** One unit is read as `--unit` reads it. Of several at one radar, each second counts for one, as in the whole store. */
export function campaignFilter(store: Store, { units, fromMs, toMs, days }: CampaignQuery): CampaignFilter {
  const chosen = (unit: string | null): boolean => units.length === 0 || units.includes(unit!);
  const unit = units.length === 1 ? units[0] : undefined;
  const ids = countingSearches(store, { unit }).flatMap(({ id, stream }) => (chosen(stream.unit) ? id : []));
  const scope = { unit, searchIds: units.length > 1 ? ids : undefined };
  if (days === undefined) return { ...scope, fromMs, toMs };
  const { lastMs } = store
    .sql<{ lastMs: number | null }>(
      `SELECT max((SELECT to_ms FROM coverage WHERE search_id = value AND live_s > 0 ORDER BY from_sample DESC LIMIT 1))
       AS lastMs FROM json_each(?)`,
    )
    .get(JSON.stringify(ids))!;
  return { ...scope, fromMs: (toMs ?? lastMs ?? Date.now()) - days * DAY_MS, toMs };
}
