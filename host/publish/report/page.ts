import { escapeText } from '../plots/svg.js';
import { readAsset } from '../web/assets.js';
import type { Chapter } from './chapters.js';
import { FLUX_DEFINITION } from './flux-figures.js';

const METHOD = [
  'Live time is the time that was really searched: it leaves out gaps in the samples, pauses of the transmitter and work that was shed. Data that was searched twice counts once, and each radar has a live time of its own.',
  'A blind zone is a span of range in which more than half of an echo is lost to a later transmission. The distributions of altitude and range divide each bin by the time for which it was in view. All other rates of debris take a blind zone to be as busy as the ranges on either side of it, and cover the nearest to the farthest range in view.',
  'Errors are 68 % Poisson intervals. They do not cover the guess about blind zones, nor objects too faint to be seen. Flagged events are counted like any others.',
  `${FLUX_DEFINITION} Unlike the other figures, it allows for the beam’s shape, for side lobes and for the chance of detection, and leaves out the time in which the antenna moved. Its intervals do not cover errors in the radar’s stated gain, power and system temperature.`,
];

const tag = (name: string, text: string, classes = ''): string =>
  `<${name}${classes && ` class="${classes}"`}>${escapeText(text)}</${name}>`;

const noteTags = (notes: readonly string[]): string => notes.map((note) => tag('p', note, 'verdict')).join('');

function rateTable([head, ...rows]: Chapter['table']): string {
  const row = (cell: string, [name, ...numbers]: readonly string[]): string =>
    `<tr>${tag(cell, name)}${numbers.map((text) => tag(cell, text, 'number')).join('')}</tr>`;
  const body = rows.map((cells) => row('td', cells)).join('');
  return `<div class="card scroll" tabindex="0"><table><thead>${row('th', head)}</thead><tbody>${body}</tbody></table></div>`;
}

function chapter({ id, title, period, tiles, notes, table, figures }: Chapter): string {
  const terms = tiles.map(
    ({ label, value, note }) => `<div>${tag('dt', label)}${tag('dd', value)}${tag('dd', note, 'quiet')}</div>`,
  );
  const cards = figures.map(({ name, caption, svg, wide }) => {
    const source = `<figcaption>${escapeText(caption)} ${tag('code', `${name}.svg`)}</figcaption>`;
    return `<figure class="card${wide ? ' across' : ''}" id="${name}"><div class="plot scroll" tabindex="0">${svg}</div>${source}</figure>`;
  });
  return [
    `<div class="row" id="${id}">${tag('h1', title)}${tag('span', period, 'quiet')}</div>`,
    `<dl class="tiles">${terms.join('')}</dl>`,
    noteTags(notes),
    table.length > 0 ? rateTable(table) : '',
    `<div class="columns">${cards.join('\n')}</div>`,
  ].join('\n');
}

/** The figures' files that a report's page names, whichever release wrote it. */
export const figureFilesOf = (page: string): string[] =>
  page.match(/(?<=<code>)(debris|meteor)-[\w-]+\.svg(?=<\/code>)/g) ?? [];

/** One file, with no script and no reference to any other. `notes` are of the whole report. */
export function reportPage(chapters: readonly Chapter[], notes: readonly string[], version: string): string {
  const name = ['Campaign report', ...new Set(chapters.map(({ site }) => site))].join(' · ');
  const links = chapters.map(({ id, title }) => `<a href="#${id}">${escapeText(title)}</a>`);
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
<header><span class="brand">Shardwatch</span><span id="name">${escapeText(name)}</span></header>
<main>
<p class="downloads">${links.join('')}<a href="#method">Method</a></p>
${noteTags(notes)}
${chapters.map(chapter).join('\n') || tag('p', 'Nothing was searched in this period, so there is nothing to plot.', 'verdict warn')}
<section class="card" id="method">${tag('h2', 'Method')}${METHOD.map((text) => tag('p', text)).join('')}
${tag('p', `Made by Shardwatch ${version}.`, 'quiet')}</section>
</main>
</body>
</html>
`;
}
