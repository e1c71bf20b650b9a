// The report's chapters for one site, and the clouds, for the chosen units and time.
import type { Chapter } from '../../report/chapters.js';
import type { CampaignView } from '../jobs/campaign.js';
import type { CloudList } from '../jobs/clouds.js';
import { Resource } from './client.js';
import { cloudCards } from './cloud-cards.js';
import { TIME_FIELD } from './event-filters.js';
import { utc } from './format.js';
import { figureCard, plotWidthPx } from './plot.js';
import { h, type ComponentChildren } from './preact.js';
import { card, choice, problemText, quiet, textField, tiles, type Page, type Screen } from './screen.js';

const PERIODS = [
  ['1', 'The last day of data'],
  ['7', 'The last week of data'],
  ['30', 'The last month of data'],
  ['365', 'The last year of data'],
  ['', 'All, or between two times'],
] as const;

/** The padding of the page and of a card. */
const MARGINS_PX = 42;

function rateTable([head, ...rows]: Chapter['table']): ComponentChildren {
  const row = (cell: string, texts: readonly string[]): ComponentChildren =>
    h('tr', null, ...texts.map((text, i) => h(cell, { class: i > 0 ? 'number' : '' }, text)));
  return h(
    'div',
    { class: 'card scroll', tabIndex: 0, role: 'group', 'aria-label': 'Rates by pointing' },
    h('table', null, h('thead', null, row('th', head)), h('tbody', null, ...rows.map((texts) => row('td', texts)))),
  );
}

/** A link is given its file only when it is used, as the figures are large. */
const saving = (name: string, svg: string): object => {
  const fill = ({ target }: Event): void => {
    (target as HTMLAnchorElement).href = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  };
  return { href: 'data:,', download: `${name}.svg`, onClick: fill, onContextMenu: fill };
};

function chapterView({ title, period, tiles: own, notes, table, figures }: Chapter): ComponentChildren {
  const cards = figures.map(({ name, caption, svg, wide }) =>
    figureCard(svg, caption, saving(name, svg), wide ? 'across' : ''),
  );
  return h(
    'section',
    { class: 'stack', key: title },
    h('div', { class: 'row' }, h('h2', null, title), quiet(period)),
    tiles(own),
    notes.map((note) => h('p', { class: 'verdict' }, note)),
    table.length > 0 && rateTable(table),
    h('div', { class: 'columns' }, cards),
  );
}

export function campaignScreen(page: Page, typed: URLSearchParams): Screen {
  const figures = new Resource<CampaignView>(Infinity);
  const withFlux = new Resource<CampaignView>(Infinity);
  const clouds = new Resource<CloudList>(Infinity);
  if (!['days', 'from', 'to'].some((name) => typed.has(name))) typed.set('days', '7');
  let asked = new URLSearchParams(typed);
  let madeAtRevision = page.status.revision;
  let widthPx: number | undefined;
  const selection = (): URLSearchParams => new URLSearchParams([...asked].filter(([name]) => name !== 'site'));

  /** The work takes long on a large store, so nothing is made again unless it is asked for. */
  function ask(): void {
    asked = new URLSearchParams(typed);
    widthPx = undefined;
    page.setQuery(asked);
    page.update();
  }

  function set(values: Readonly<Record<string, string>>): void {
    for (const [name, value] of Object.entries(values)) typed.set(name, value);
    for (const name of ['from', 'to']) if (!typed.get(name)) typed.delete(name);
    page.redraw();
  }

  function unitPicks(): ComponentChildren {
    const chosen = typed.getAll('unit');
    const units = [...new Set([...page.status.units, ...chosen])];
    const toggle = (unit: string): void => {
      typed.delete('unit');
      for (const other of units) if (chosen.includes(other) !== (other === unit)) typed.append('unit', other);
      ask();
    };
    const picks = units.map((unit) =>
      h(
        'label',
        { key: unit },
        h('input', { type: 'checkbox', checked: chosen.includes(unit), onChange: () => toggle(unit) }),
        unit,
      ),
    );
    const summary = h('summary', null, `Units: ${chosen.join(', ') || 'all'}`);
    return (units.length > 1 || chosen.length > 0) && h('details', null, summary, h('div', { class: 'picks' }, picks));
  }

  function form(): ComponentChildren {
    const onSubmit = (submit: Event): void => {
      submit.preventDefault();
      for (const part of [figures, withFlux, clouds]) part.clear();
      ask();
    };
    const choosePeriod = (days: string): void => {
      set({ days, from: '', to: '' });
      ask();
    };
    const time = (label: string, name: string): ComponentChildren =>
      textField(label, typed.get(name) ?? '', (text) => set({ [name]: text, days: '' }), TIME_FIELD);
    return h(
      'form',
      { class: 'card', onSubmit },
      h(
        'div',
        { class: 'periods' },
        choice('Period', PERIODS, typed.get('days') ?? '', choosePeriod),
        time('From (UTC)', 'from'),
        time('Before (UTC)', 'to'),
        h('button', { class: 'button' }, 'Show'),
      ),
      unitPicks(),
    );
  }

  function results({ made, sites, site, notes, chapters }: CampaignView): ComponentChildren {
    const chooseSite = (name: string): void => {
      set({ site: name });
      ask();
    };
    const outdated = page.status.revision === madeAtRevision ? '' : ' Events have come since: Show makes them again.';
    return [
      h(
        'div',
        { class: 'row' },
        sites.length > 1 &&
          choice(
            'Site',
            sites.map((name) => [name, name] as const),
            site!,
            chooseSite,
          ),
        quiet(`These figures were made at ${utc(made)} UTC.${outdated}`),
        h('a', { class: 'button', href: `api/report.html?${selection()}`, download: '' }, 'Download the report'),
      ),
      notes.map((note) => h('p', { class: 'verdict' }, note)),
      chapters.length === 0 &&
        h('p', { class: 'verdict warn' }, 'Nothing was searched in this period, so there is nothing to plot.'),
      problemText(withFlux.problem),
      withFlux.loading && h('p', { class: 'quiet', role: 'status' }, 'Working out the flux…'),
      chapters.map(chapterView),
    ];
  }

  return {
    tab: 'campaign',
    leave() {
      for (const part of [figures, withFlux, clouds]) part.abort();
    },
    async refresh() {
      widthPx ??= Math.max(260, plotWidthPx(document.querySelector('main')!) - MARGINS_PX);
      const path = `api/campaign?${asked}&width=${widthPx}`;
      const parts = [
        [figures, `${path}&flux=false`],
        [withFlux, path],
        [clouds, `api/clouds?${selection()}`],
      ] as const;
      if (!figures.holds(parts[0][1])) madeAtRevision = page.status.revision;
      for (const [part, own] of parts) if (!part.holds(own)) part.clear();
      // The quickest first, since the server does one at a time.
      for (const [part, own] of parts) {
        const done = part.load(own);
        page.redraw();
        await done;
        if (!part.holds(own) || figures.problem) return;
      }
    },
    view: () => [
      h('h1', null, 'Campaign'),
      form(),
      problemText(figures.problem),
      !figures.problem &&
        card(
          'Clouds',
          problemText(clouds.problem),
          clouds.answer ? cloudCards(clouds.answer) : !clouds.problem && quiet('Searching for clouds…'),
        ),
      figures.answer
        ? results(withFlux.answer ?? figures.answer)
        : !figures.problem && h('p', { class: 'quiet', role: 'status' }, 'Making the figures…'),
    ],
  };
}
