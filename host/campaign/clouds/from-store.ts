// A campaign from a store, with all of its sites.
import { overrideSite, UNKNOWN_SITE, type Site } from '../../radar/site.js';
import { liveTime } from '../../store/live-time.js';
import { iterateEvents } from '../../store/query.js';
import type { Search } from '../../store/searches.js';
import type { Store } from '../../store/store.js';
import { entry } from '../entry.js';
import type { CampaignFilter } from '../selection.js';
import { ParkedBeams, type Unused } from './beams.js';
import type { Campaign, Detection, Watched } from './watch.js';

/** `unused` grows as the campaign is read. */
export function storedCampaign(store: Store, filter: CampaignFilter = {}): { campaign: Campaign; unused: Unused } {
  const { fromMs = -Infinity, toMs = Infinity } = filter;
  const beams = new ParkedBeams();
  const unused = { catalogued: 0, unpointed: 0 };
  const nextWatchedMs = (afterMs: number): number =>
    store
      .sql<{ from_ms: number }>('SELECT from_ms FROM coverage WHERE to_ms > ? AND live_s > 0 ORDER BY to_ms LIMIT 1')
      .get(afterMs)?.from_ms ?? Infinity;
  const last = store
    .sql<{ to_ms: number }>('SELECT to_ms FROM coverage WHERE from_ms < ? AND live_s > 0 ORDER BY to_ms DESC LIMIT 1')
    .get(toMs);

  const read: Campaign['read'] = (startMs, endMs) => {
    const part = { ...filter, fromMs: startMs, toMs: endMs };
    const usualSites = new Map<Search, Site>();
    const sites = new Map<string, Site>();
    const watched: Watched[] = [];
    for (const { search, from_ms, to_ms, live_s, slewing, azimuth_deg, elevation_deg, state } of liveTime(
      store,
      part,
    )) {
      const site = entry(usualSites, search, () => overrideSite(UNKNOWN_SITE, search.site ?? {}));
      sites.set(`${search.stream.unit} ${site.name}`, site);
      // A crossing outlasts the integrations and pulses that are left out in turn.
      const live = state === 'shed' || search.settings.skip_pulses > 0 ? 1 : (1000 * live_s) / (to_ms - from_ms);
      const beam =
        (state === 'searched' || state === 'shed') && !slewing && beams.of({ ...site, azimuth_deg, elevation_deg });
      if (beam && live > 0) watched.push({ beam, fromMs: from_ms, toMs: to_ms, live });
    }
    const detections: Detection[] = [];
    for (const event of iterateEvents(store, { ...part, kind: 'debris', counted: true })) {
      const { azimuth_deg, elevation_deg } = event;
      const site = sites.get(`${event.unit} ${event.site}`);
      const beam = site && !event.flags.includes('slewing') && beams.of({ ...site, azimuth_deg, elevation_deg });
      if (event.norad_id !== null) unused.catalogued++;
      else if (!beam) unused.unpointed++;
      else
        detections.push({
          id: event.id,
          beam,
          timeMs: Date.parse(event.time),
          rangeKm: event.range_km,
          dopplerKmS: event.doppler_km_s,
          accelerationMS2: event.acceleration_m_s2,
          diameterCm: event.diameter_cm,
        });
    }
    return { detections, watched };
  };
  const campaign = {
    fromMs: Math.max(fromMs, nextWatchedMs(fromMs)),
    toMs: Math.min(toMs, last?.to_ms ?? -Infinity),
    read: store.db.transaction(read),
    nextWatchedMs,
  };
  return { campaign, unused };
}
