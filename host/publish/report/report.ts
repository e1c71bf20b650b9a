import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../base/errors.js';
import type { RadarFlux } from '../../campaign/flux/radar-flux.js';
import type { LeftOut } from '../../campaign/flux/survey.js';
import { QUANTITIES, type Group } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import { softwareVersion } from '../../store/searches.js';
import { renderFigure } from '../plots/figure.js';
import { campaignFigures } from './figures.js';
import { fluxFigures, fluxNumbers } from './flux-figures.js';
import { reportPage } from './page.js';

export const REPORT_PAGE = 'report.html';

interface Fluxes {
  readonly radars: readonly RadarFlux[];
  readonly leftOut: LeftOut;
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

function numbers(campaign: readonly KindStatistics[], { radars, leftOut }: Fluxes): object {
  const kinds = campaign.map(({ kind, fromMs, toMs, all, pointings, power, flags }) => {
    const [from, to] = [fromMs, toMs].map((ms) => new Date(ms).toISOString());
    return [kind, { from, to, flags, power, all: groupNumbers(all), pointings: pointings.map(groupNumbers) }];
  });
  return {
    version: 1,
    debris: null,
    meteor: null,
    ...Object.fromEntries(kinds),
    flux: radars.map(fluxNumbers),
    flux_left_out: leftOut,
  };
}

/** Writes the page, each figure as an SVG of its own, and the numbers behind them. Returns how many figures. */
export function writeReport(campaign: readonly KindStatistics[], outDir: string, fluxes: Fluxes): number {
  const ofFlux = fluxes.radars.flatMap((radar, n) => fluxFigures(radar, n === 0 ? '' : `-${n + 1}`));
  const chapters = campaign.map((statistics) => ({
    statistics,
    figures: [...campaignFigures(statistics), ...(statistics.kind === 'debris' ? ofFlux : [])].map(
      ({ figure, ...rest }) => ({
        ...rest,
        svg: renderFigure(figure),
        wide: figure.panels.length > 1,
      }),
    ),
  }));
  const figures = chapters.flatMap((chapter) => chapter.figures);
  const page = reportPage(chapters, softwareVersion());
  try {
    mkdirSync(outDir, { recursive: true });
    for (const { name, svg } of figures) writeFileSync(join(outDir, `${name}.svg`), svg);
    writeFileSync(join(outDir, 'report.json'), `${JSON.stringify(numbers(campaign, fluxes))}\n`);
    writeFileSync(join(outDir, REPORT_PAGE), page);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOSPC') throw error;
    throw new InputError(
      `Cannot write the report to ${outDir}: ${messageOf(error)}`,
      'Give --out a folder that you may write to.',
    );
  }
  return figures.length;
}
