// The sentences that say what a report leaves out, and why.
import { sum } from '../../base/numbers.js';
import type { LeftOut } from '../../campaign/flux/surveyor.js';
import type { CampaignFilter } from '../../campaign/selection.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import { isBare } from '../../store/bare.js';
import { countingSearches, searchesAskedFor, supersededTable } from '../../store/scope.js';
import { listSearches } from '../../store/searches.js';
import type { Store } from '../../store/store.js';
import type { SiteCampaign } from './sites.js';
import { counted, duration } from './words.js';

const NEEDS = "the radar's gain, power and system temperature";

/** Of the events in the period, those that no chapter counts. */
export function uncountedNotes(store: Store, filter: CampaignFilter): string[] {
  const { fromMs = -Infinity, toMs = Infinity } = filter;
  const counting = new Set(countingSearches(store, filter).map(({ id }) => id));
  const inPeriod = 'events.search_id = ? AND time_ms >= ? AND time_ms < ?';
  const all = store.sql<{ n: number }>(
    `SELECT count(*) AS n FROM events WHERE ${inPeriod} AND seq NOT IN (SELECT seq FROM repeats)`,
  );
  const superseded = store.sql<{ n: number }>(
    `SELECT count(*) AS n FROM ${supersededTable(filter)} AS s CROSS JOIN events INDEXED BY events_search
       ON events.search_id = s.search_id AND events.kind = s.kind AND time_ms >= s.from_ms AND time_ms < s.to_ms
     WHERE ${inPeriod.replace('events', 's')}`,
  );
  const counts = new Map<string, number>();
  const { sql, values } = searchesAskedFor(filter);
  for (const search of listSearches(store, sql, ...values)) {
    let why = 'of simulations, since the store also has real data';
    if (counting.has(search.id)) why = 'of time that is counted from another search or unit, or was not live';
    else if (isBare(search)) why = 'with no record of the time searched';
    else if (search.stream.origin === 'archive') why = 'found in the raw data of other events';
    const { n } = (counting.has(search.id) ? superseded : all).get(search.id, fromMs, toMs)!;
    if (n > 0) counts.set(why, (counts.get(why) ?? 0) + n);
  }
  const parts = [...counts].map(([why, n]) => `${counted(n, 'event')} ${why}`);
  return parts.length > 0 ? [`Left out of this report: ${parts.join('; ')}.`] : [];
}

export function leftOutOfFlux(leftOut: LeftOut, timeText = duration): string[] {
  const { moving_s, weak_transmission_s, contradicted_s, unsized_s, wrong_pattern_s, events } = leftOut;
  const times = [
    [moving_s, 'while the antenna moved'],
    [weak_transmission_s, 'of weak transmission'],
    [contradicted_s, 'in which the sky contradicts the assumed pointing'],
    [unsized_s, 'with no gain, power or system temperature'],
    [wrong_pattern_s, "with a pattern that does not fit the site's beam, which needs a new scan"],
  ] as const;
  const parts = times.flatMap(([seconds, why]) => (seconds > 0 ? [`${timeText(seconds)} ${why}`] : []));
  if (events > 0)
    parts.push(
      `${counted(events, 'event')} ${parts.length > 0 ? 'of those times or ' : ''}outside the watched ranges and times`,
    );
  return parts.length > 0 ? [`Left out of the flux: ${parts.join('; ')}.`] : [];
}

/** Of the events that lack a quantity, and so are missing from its figures. */
export function missingValueNotes({ all }: KindStatistics): string[] {
  const lacking = (quantity: 'rcs_min_cm2' | 'altitude_km'): number =>
    all.seen - sum(all.distribution(quantity)?.seen ?? []);
  const note = (count: number, noun: string, cause: string): string[] => {
    if (count === 0) return [];
    const who =
      count === all.seen
        ? `No event has ${noun}`
        : `${counted(count, 'event')} without ${noun} ${count === 1 ? 'is' : 'are'} left out of those figures`;
    return [`${who}: ${cause}.`];
  };
  return [
    ...note(lacking('rcs_min_cm2'), 'a size', `that needs ${NEEDS}. Scan with --site, or with a site that states them`),
    ...note(lacking('altitude_km'), 'an altitude', 'the pointing is unknown, or the sky contradicts it'),
  ];
}

export function fluxNotes({ fluxes, leftOut }: SiteCampaign): string[] {
  const curves = fluxes.flatMap((flux) => flux.curves);
  const empty = curves.filter(({ points }) => points.length === 0);
  const leftOutText = leftOutOfFlux(leftOut);
  if (empty.length < curves.length) {
    const windows = empty.map(({ fromKm, toKm }) => `${Math.round(fromKm)} to ${Math.round(toKm)} km`).join(', ');
    return [...(windows ? [`There is no flux for ${windows}: too little of it was in view.`] : []), ...leftOutText];
  }
  let why = 'too little of any window of altitude was in view';
  if (fluxes.length === 0)
    why = leftOut.unsized_s > 0 ? `that needs ${NEEDS}` : 'none of the time that was watched can be used';
  else if (curves.length === 0) why = 'that needs altitudes, and the pointing is unknown';
  return [[`There is no flux: ${why}.`, ...leftOutText].join(' ')];
}
