import { radarsOf } from '../../../campaign/radars.js';
import { softwareVersion } from '../../../store/searches.js';
import type { Store } from '../../../store/store.js';
import type { Figure } from '../../plots/types.js';
import { chaptersOf, type Chapter } from '../../report/chapters.js';
import { uncountedNotes } from '../../report/notes.js';
import { reportPage } from '../../report/page.js';
import { countSite, readSite } from '../../report/sites.js';
import { campaignFilter } from './selection.js';
import type { CampaignQuery, FiguresJob } from './types.js';

const LEAST_PANEL_PX = 330;

export interface CampaignView {
  readonly made: string;
  /** Those that were searched in the period, and the one whose chapters these are. */
  readonly sites: readonly string[];
  readonly site: string | null;
  readonly notes: readonly string[];
  readonly chapters: readonly Chapter[];
}

/** On a narrow screen the panels go under each other, since shrunk they could not be read. */
function fitted(figure: Figure, widthPx: number): Figure {
  if (figure.widthPx! <= widthPx) return figure;
  return {
    ...figure,
    widthPx,
    columns: Math.max(1, Math.min(figure.columns ?? 1, Math.floor(widthPx / LEAST_PANEL_PX))),
  };
}

export function campaignView(store: Store, { query, site, widthPx, withFlux }: FiguresJob): CampaignView {
  const filter = campaignFilter(store, query);
  const radars = radarsOf(store, filter);
  const radar = radars.find(({ name }) => name === site) ?? radars.at(0);
  const read = withFlux ? readSite : countSite;
  return {
    made: new Date().toISOString(),
    sites: radars.map(({ name }) => name),
    site: radar?.name ?? null,
    notes: uncountedNotes(store, filter),
    chapters: radar ? chaptersOf(read(store, filter, radar), (figure) => fitted(figure, widthPx)) : [],
  };
}

export function wholeReport(store: Store, query: CampaignQuery): string {
  const filter = campaignFilter(store, query);
  const chapters = radarsOf(store, filter).flatMap((radar) => chaptersOf(readSite(store, filter, radar)));
  return reportPage(chapters, uncountedNotes(store, filter), softwareVersion());
}
