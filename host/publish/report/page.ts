import type { Group } from '../../campaign/group.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import { escapeText } from '../plots/svg.js';
import { readAsset } from '../web/assets.js';
import { FLUX_DEFINITION } from './flux-figures.js';
import {
  cataloguedShare,
  duration,
  KIND_NAMES,
  period,
  pointingName,
  rateText,
  significant,
  siteNames,
} from './words.js';

export interface Chapter {
  readonly statistics: KindStatistics;
  readonly figures: readonly { name: string; caption: string; svg: string; wide: boolean }[];
}

const METHOD = [
  'Live time is the time that was really searched: it leaves out gaps in the samples, pauses of the transmitter and work that was shed. Data that was searched twice counts once.',
  'A blind zone is a span of range in which more than half of an echo is lost to a later transmission. The distributions of altitude and range divide each bin by the time for which it was in view. All other rates of debris take a blind zone to be as busy as the ranges on either side of it, and cover the nearest to the farthest range in view.',
  'Errors are 68 % Poisson intervals. They do not cover the guess about blind zones, nor objects too faint to be seen. Flagged events are counted like any others.',
  `${FLUX_DEFINITION} Unlike the other figures, it allows for the beam’s shape, for side lobes and for the chance of detection, and leaves out the time in which the antenna moved. Its intervals do not cover errors in the radar’s stated gain, power and system temperature.`,
];

const tag = (name: string, text: string, classes = ''): string =>
  `<${name}${classes && ` class="${classes}"`}>${escapeText(text)}</${name}>`;

function rateTable(statistics: KindStatistics): string {
  const row = (cell: string, [name, ...numbers]: string[]): string =>
    `<tr>${tag(cell, name)}${numbers.map((text) => tag(cell, text, 'number')).join('')}</tr>`;
  const cells = (group: Group): string[] => [
    pointingName(group.pointing, statistics),
    group.seen.toLocaleString('en'),
    duration(group.liveS),
    group.liveS > 0 ? significant((3600 * group.seen) / group.liveS) : '–',
    rateText(group.rate),
  ];
  const last = statistics.kind === 'debris' ? 'With blind zones filled in' : 'With errors';
  const head = row('th', ['Pointing', 'Events', 'Live time', 'For each live hour', last]);
  const body = [...statistics.pointings, statistics.all].map((group) => row('td', cells(group))).join('');
  return `<div class="card scroll"><table><thead>${head}</thead><tbody>${body}</tbody></table></div>`;
}

function chapter({ statistics, figures }: Chapter): string {
  const { all, kind, flags } = statistics;
  const tile = (label: string, value: string, note: string): string =>
    `<div>${tag('dt', label)}${tag('dd', value)}${tag('dd', note, 'quiet')}</div>`;
  const flagged = Object.entries(flags).map(([flag, count]) => `${count.toLocaleString('en')} ${flag}`);
  const tiles = [
    tile('Events', all.seen.toLocaleString('en'), flagged.length > 0 ? `flags: ${flagged.join(', ')}` : 'none flagged'),
    ...(kind === 'debris' ? [tile('Named', all.named.toLocaleString('en'), cataloguedShare(all))] : []),
    tile('Live time', duration(all.liveS), `in ${duration((statistics.toMs - statistics.fromMs) / 1000)}`),
    tile('Corrected rate', rateText(all.rate), 'events an hour'),
    tile('Experiments', statistics.experiments.slice(0, 8).join(', ') || '–', siteNames(statistics).join(', ')),
  ];
  const cards = figures.map(({ name, caption, svg, wide }) => {
    const source = `<figcaption>${escapeText(caption)} ${tag('code', `${name}.svg`)}</figcaption>`;
    return `<figure class="card${wide ? ' across' : ''}" id="${name}"><div class="plot scroll">${svg}</div>${source}</figure>`;
  });
  return [
    `<div class="row" id="${kind}">${tag('h1', KIND_NAMES[kind])}${tag('span', period(statistics), 'quiet')}</div>`,
    `<dl class="tiles">${tiles.join('')}</dl>`,
    statistics.pointings.length > 1 ? rateTable(statistics) : '',
    all.seen > 0 && !all.distribution('rcs_min_cm2')
      ? tag(
          'p',
          'No event has a size. Scan with --site, or with a site that states gain, power and system temperature.',
          'verdict warn',
        )
      : '',
    `<div class="columns">${cards.join('\n')}</div>`,
  ].join('\n');
}

/** One file, with no script and no reference to any other. */
export function reportPage(chapters: readonly Chapter[], version: string): string {
  const names = new Set(chapters.flatMap(({ statistics }) => [...statistics.units, ...siteNames(statistics)]));
  const name = ['Campaign report', ...names].join(' · ');
  const links = chapters.map(({ statistics: { kind } }) => `<a href="#${kind}">${KIND_NAMES[kind]}</a>`);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
${tag('title', name)}
<style>${readAsset('page.css')}</style>
</head>
<body>
<header><span class="brand">Shardwatch</span><span id="name">${escapeText(name)}</span><nav>${links.join('')}<a href="#method">Method</a></nav></header>
<main>
${chapters.map(chapter).join('\n') || tag('p', 'Nothing was searched in this period, so there is nothing to plot.', 'verdict warn')}
<section class="card" id="method">${tag('h2', 'Method')}${METHOD.map((text) => tag('p', text)).join('')}
${tag('p', `Made by Shardwatch ${version}.`, 'quiet')}</section>
</main>
</body>
</html>
`;
}
