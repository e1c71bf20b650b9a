import { radarFlux, type RadarFlux } from '../../campaign/flux/radar-flux.js';
import type { SizeModel } from '../../campaign/flux/estimate.js';
import type { OrbitClass } from '../../campaign/flux/population.js';
import { type LeftOut, Surveyor } from '../../campaign/flux/surveyor.js';
import type { StoredRadar } from '../../campaign/radars.js';
import type { CampaignFilter } from '../../campaign/selection.js';
import { campaignStatistics, type KindStatistics } from '../../campaign/statistics.js';
import type { Store } from '../../store/store.js';

export interface FluxOptions {
  readonly sizeModel?: SizeModel;
  readonly population?: readonly OrbitClass[] | null;
  readonly windowKm?: number;
}

export interface SiteCounts extends Pick<StoredRadar, 'name' | 'suffix'> {
  readonly kinds: readonly KindStatistics[];
}

/** All that a report says of one radar. */
export interface SiteCampaign extends SiteCounts {
  /** More than one only where the antenna's pattern was changed. */
  readonly fluxes: readonly RadarFlux[];
  readonly leftOut: LeftOut;
}

const filterOf = (filter: CampaignFilter, { searchIds = filter.searchIds }: StoredRadar): CampaignFilter => ({
  ...filter,
  searchIds,
});

/** The quick part, without the flux. */
export function countSite(store: Store, filter: CampaignFilter, radar: StoredRadar): SiteCounts {
  return { name: radar.name, suffix: radar.suffix, kinds: campaignStatistics(store, filterOf(filter, radar)) };
}

export function readSite(
  store: Store,
  filter: CampaignFilter,
  radar: StoredRadar,
  { sizeModel = 'sphere', population = null, windowKm }: FluxOptions = {},
): SiteCampaign {
  const surveyor = new Surveyor(store, population !== null);
  const kinds = campaignStatistics(store, filterOf(filter, radar), (stretch, weak) => surveyor.add(stretch, weak));
  const { surveys, leftOut } = surveyor.finish();
  const fluxes = surveys.map((survey) => radarFlux(survey, sizeModel, population, windowKm));
  return { name: radar.name, suffix: radar.suffix, kinds, fluxes, leftOut };
}
