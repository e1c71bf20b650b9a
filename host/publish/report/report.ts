import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { NOTHING_LEFT_OUT, type LeftOut } from '../../campaign/flux/surveyor.js';
import { QUANTITIES, type Group } from '../../campaign/group.js';
import { radarsOf } from '../../campaign/radars.js';
import type { CampaignFilter } from '../../campaign/selection.js';
import { campaignStatistics, type KindStatistics } from '../../campaign/statistics.js';
import { softwareVersion } from '../../store/searches.js';
import type { Store } from '../../store/store.js';
import { chaptersOf } from './chapters.js';
import { fluxNumbers } from './flux-figures.js';
import { uncountedNotes } from './notes.js';
import { figureFilesOf, reportPage } from './page.js';
import { readSite, type FluxOptions, type SiteCampaign } from './sites.js';

export const REPORT_PAGE = 'report.html';

export interface Report {
  readonly sites: readonly SiteCampaign[];
  /** All sites as one, for report.json. Their live times add up. */
  readonly together: Omit<SiteCampaign, 'name' | 'suffix'>;
  readonly notes: readonly string[];
}

export function readReport(store: Store, filter: CampaignFilter, options: FluxOptions): Report {
  const sites = radarsOf(store, filter).map((radar) => readSite(store, filter, radar, options));
  const leftOut = { ...NOTHING_LEFT_OUT };
  for (const key of Object.keys(leftOut) as (keyof LeftOut)[])
    leftOut[key] = sum(sites.map((site) => site.leftOut[key]));
  const kinds = sites.length === 1 ? sites[0].kinds : campaignStatistics(store, filter);
  const together = { kinds, fluxes: sites.flatMap((site) => site.fluxes), leftOut };
  return { sites, together, notes: uncountedNotes(store, filter) };
}

function groupNumbers(group: Group): object {
  return {
    ...group.pointing,
    events: group.seen,
    catalogued_events: group.named,
    live_s: group.liveS,
    rate: group.rate,
    blind_zones_km: group.blindZonesKm('range_km'),
    distributions: Object.fromEntries(
      QUANTITIES.map((quantity) => [quantity, group.distribution(quantity) ?? undefined]),
    ),
  };
}

function kindNumbers({ kind, fromMs, toMs, all, pointings, power, flags }: KindStatistics): [string, object] {
  const [from, to] = [fromMs, toMs].map((ms) => new Date(ms).toISOString());
  return [kind, { from, to, flags, power, all: groupNumbers(all), pointings: pointings.map(groupNumbers) }];
}

const siteNumbers = ({ kinds, fluxes, leftOut }: Report['together']): object => ({
  debris: null,
  meteor: null,
  ...Object.fromEntries(kinds.map(kindNumbers)),
  flux: fluxes.map(fluxNumbers),
  flux_left_out: leftOut,
});

/** Writes the page, each figure as an SVG of its own, and the numbers behind them. Returns how many figures. */
export function writeReport({ sites, together, notes }: Report, outDir: string): number {
  const chapters = sites.flatMap((site) => chaptersOf(site));
  const figures = chapters.flatMap((chapter) => chapter.figures);
  const bySite = sites.map((site) => ({ name: site.name, ...siteNumbers(site) }));
  const numbers = { version: 1, ...siteNumbers(together), sites: bySite };
  const pagePath = join(outDir, REPORT_PAGE);
  try {
    mkdirSync(outDir, { recursive: true });
    const earlier = existsSync(pagePath) ? figureFilesOf(readFileSync(pagePath, 'utf8')) : [];
    for (const file of earlier) rmSync(join(outDir, file), { force: true });
    // The page comes first, so that it names every figure that a failed run leaves.
    writeFileSync(pagePath, reportPage(chapters, notes, softwareVersion()));
    for (const { name, svg } of figures) writeFileSync(join(outDir, `${name}.svg`), svg);
    writeFileSync(join(outDir, 'report.json'), `${JSON.stringify(numbers)}\n`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOSPC') throw error;
    throw new InputError(
      `Cannot write the report to ${outDir}: ${messageOf(error)}`,
      'Give --out a folder that you may write to.',
    );
  }
  return figures.length;
}
