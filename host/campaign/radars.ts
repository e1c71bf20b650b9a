// A store's radars. Each has a live time of its own, and only within one does every second count once.
import { SAME_BAND } from '../store/kin.js';
import { countingSearches } from '../store/scope.js';
import type { Search } from '../store/searches.js';
import type { Store } from '../store/store.js';
import type { CampaignFilter } from './selection.js';

export interface StoredRadar {
  /** The site's, and whatever tells it from another radar of that name. */
  readonly name: string;
  /** For the names of files: empty where there is only one radar, and else a dash and a word. */
  readonly suffix: string;
  /** Left out where they are all that the filter picks. */
  readonly searchIds?: readonly number[];
}

const siteOf = (search: Search): string | null => search.site?.name ?? null;
const frequencyHzOf = (search: Search): number => search.stream.info.centreFrequencyHz;

/** Units at one site share its sky. Simulations do not, and nothing says that units with no site do. */
const ownerOf = (search: Search): string | null =>
  search.stream.simulated || siteOf(search) === null ? search.stream.unit : null;

const isOneRadar = (a: Search, b: Search): boolean =>
  siteOf(a) === siteOf(b) &&
  ownerOf(a) === ownerOf(b) &&
  Math.abs(frequencyHzOf(a) - frequencyHzOf(b)) <= SAME_BAND * Math.abs(frequencyHzOf(b));

function nameOf(search: Search, others: readonly Search[]): string {
  const namesakes = others.filter((other) => other !== search && siteOf(other) === siteOf(search));
  const owner = ownerOf(search);
  const marks = [
    (namesakes.length > 0 || siteOf(search) === null) && owner,
    namesakes.some((other) => ownerOf(other) === owner) && `${Math.round(frequencyHzOf(search) / 1e6)} MHz`,
  ].filter(Boolean);
  return `${siteOf(search) ?? 'an unnamed site'}${marks.length > 0 ? ` (${marks.join(', ')})` : ''}`;
}

/** Those with live time or events in the period, by name. */
export function radarsOf(store: Store, filter: CampaignFilter): StoredRadar[] {
  const { fromMs = -Infinity, toMs = Infinity } = filter;
  const used = store.sql(
    `SELECT 1 FROM events WHERE search_id = @id AND time_ms >= @fromMs AND time_ms < @toMs
     UNION ALL SELECT 1 FROM coverage WHERE search_id = @id AND +to_ms > @fromMs AND from_ms < @toMs AND live_s > 0`,
  );
  const groups: Search[][] = [];
  for (const search of countingSearches(store, filter)) {
    if (!used.get({ id: search.id, fromMs, toMs })) continue;
    const group = groups.find(([first]) => isOneRadar(search, first));
    if (group) group.push(search);
    else groups.push([search]);
  }
  const firsts = groups.map(([first]) => first);
  if (groups.length === 1) return [{ name: nameOf(firsts[0], []), suffix: '' }];
  const taken = new Set<string>();
  return groups
    .map((group) => ({ name: nameOf(group[0], firsts), searchIds: group.map(({ id }) => id) }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
    .map((radar) => {
      const words = radar.name.toLowerCase().match(/[a-z0-9]+/g) ?? ['site'];
      let suffix = `-${words.join('-').slice(0, 60)}`;
      while (taken.has(suffix)) suffix += '_';
      taken.add(suffix);
      return { ...radar, suffix };
    });
}
