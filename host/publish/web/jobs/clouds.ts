import { storedCampaign } from '../../../campaign/clouds/from-store.js';
import { recordOf, type CloudRecord } from '../../../campaign/clouds/record.js';
import { findClouds } from '../../../campaign/clouds/search.js';
import type { Store } from '../../../store/store.js';
import { campaignFilter } from './selection.js';
import type { CampaignQuery } from './types.js';

export interface CloudList {
  /** With the long-standing planes. */
  readonly clouds: readonly CloudRecord[];
  /** The uncatalogued events that were searched, and those that had no known place and pointing. */
  readonly events: number;
  readonly unpointed_events: number;
}

/** As `clouds --all`. The days before the period still tell whether a cloud is new. */
export function cloudList(store: Store, query: CampaignQuery): CloudList {
  const { fromMs = -Infinity, ...filter } = campaignFilter(store, query);
  const { campaign, unused } = storedCampaign(store, filter);
  const search = findClouds(campaign, Math.max(campaign.fromMs, fromMs));
  const surroundings = { beams: search.latestBeams(), afterMs: campaign.toMs };
  return {
    clouds: search.clouds.map((cloud) => recordOf(cloud, surroundings)),
    events: search.events,
    unpointed_events: unused.unpointed,
  };
}
