// One kind of event at one radar, as the report and the web page both show it.
import type { Group } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import { renderFigure, type Figure } from '../plots/figure.js';
import { campaignFigures } from './figures.js';
import { fluxFigures } from './flux-figures.js';
import { fluxNotes, missingValueNotes } from './notes.js';
import type { SiteCampaign, SiteCounts } from './sites.js';
import { cataloguedShare, duration, KIND_NAMES, period, pointingName, rateText, significant } from './words.js';

export interface Chapter {
  readonly id: string;
  readonly site: string;
  readonly title: string;
  readonly period: string;
  readonly tiles: readonly { label: string; value: string; note: string }[];
  /** What it leaves out, and why. */
  readonly notes: readonly string[];
  /** The rates by pointing, under a row of headings. Empty where there is one pointing. */
  readonly table: readonly (readonly string[])[];
  readonly figures: readonly { name: string; caption: string; svg: string; wide: boolean }[];
}

function rateTable({ kind, pointings, all }: KindStatistics): string[][] {
  if (pointings.length < 2) return [];
  const cells = (group: Group): string[] => [
    pointingName(group.pointing),
    group.seen.toLocaleString('en'),
    duration(group.liveS),
    group.liveS > 0 ? significant((3600 * group.seen) / group.liveS) : '–',
    rateText(group.rate),
  ];
  const last = kind === 'debris' ? 'With blind zones filled in' : 'With errors';
  return [['Pointing', 'Events', 'Live time', 'For each live hour', last], ...[...pointings, all].map(cells)];
}

function tilesOf({ all, kind, flags, fromMs, toMs, experiments, units }: KindStatistics): Chapter['tiles'] {
  const flagged = Object.entries(flags).map(([flag, count]) => `${count.toLocaleString('en')} ${flag}`);
  const named = { label: 'Named', value: all.named.toLocaleString('en'), note: cataloguedShare(all) };
  return [
    {
      label: 'Events',
      value: all.seen.toLocaleString('en'),
      note: flagged.length > 0 ? `flags: ${flagged.join(', ')}` : 'none flagged',
    },
    ...(kind === 'debris' ? [named] : []),
    { label: 'Live time', value: duration(all.liveS), note: `in ${duration((toMs - fromMs) / 1000)}` },
    { label: 'Corrected rate', value: rateText(all.rate), note: 'events an hour' },
    { label: 'Experiments', value: experiments.slice(0, 8).join(', ') || '–', note: units.join(', ') },
  ];
}

export function chaptersOf(site: SiteCampaign | SiteCounts, fitted = (figure: Figure): Figure => figure): Chapter[] {
  return site.kinds.map((statistics) => {
    const { kind } = statistics;
    const title = `${KIND_NAMES[kind]} at ${site.name}`;
    const withFlux = kind === 'debris' && 'fluxes' in site;
    const ofFlux = withFlux ? site.fluxes.flatMap((flux, n) => fluxFigures(flux, n === 0 ? '' : `-${n + 1}`)) : [];
    return {
      id: kind + site.suffix,
      site: site.name,
      title,
      period: period(statistics),
      tiles: tilesOf(statistics),
      notes: [...missingValueNotes(statistics), ...(withFlux ? fluxNotes(site) : [])],
      table: rateTable(statistics),
      figures: [...campaignFigures(statistics), ...ofFlux].map(({ name, caption, figure }) => ({
        name: name + site.suffix,
        caption,
        svg: renderFigure(fitted({ ...figure, title: `${title}: ${figure.title}` })),
        wide: figure.panels.length > 1,
      })),
    };
  });
}
