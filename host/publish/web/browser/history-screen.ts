// How one unit has done over a day, a week, a month or a year.
import type { FleetView } from '../fleet-view.js';
import type { Outage } from '../history/outages.js';
import type { UnitHistory } from '../history/history.js';
import { pastAlarms, raisedAlarm } from './alarm-list.js';
import { Resource } from './client.js';
import { isListening, unitCondition } from './fleet-words.js';
import { capitalised, count, duration, fixed, rounded, UNKNOWN, utc } from './format.js';
import { Plot } from './plot.js';
import { h, type ComponentChildren } from './preact.js';
import { button, card, choice, problemText, quiet, textField, tiles, type Page, type Screen } from './screen.js';
import { unitRemarks } from './units-screen.js';
import type { Tile } from './verdict.js';

const SPANS = ['day', 'week', 'month', 'year'];
const FIRST_ROWS = 10;

const CAUSES: Readonly<Record<Outage['cause'], string>> = {
  'no-record': 'Nothing was recorded: the unit or its search was down',
  'no-data': 'No samples came from the receiver',
  'no-transmission': 'The radar was not transmitting',
  shed: 'The search was paused, or could not keep up',
};

const dateOf = (ms: number): string => new Date(ms).toISOString().slice(0, 10);

function headlines({ totals }: UnitHistory): Tile[] {
  const { live_s: liveS, covered_s: coveredS, debris, meteors, diameter_cm: diameterCm, enr_db: enrDb } = totals;
  return [
    {
      label: 'Live time',
      value: coveredS > 0 ? fixed((100 * liveS) / coveredS, 1, ' %') : UNKNOWN,
      note: `${duration(liveS)} of ${duration(coveredS)}`,
    },
    {
      label: 'Events an hour',
      value: liveS > 0 ? rounded((3600 * debris) / liveS) : UNKNOWN,
      note: `${count(debris, 'event')} of debris${meteors > 0 ? `, and ${count(meteors, 'meteor')}` : ''}`,
    },
    {
      label: 'Sensitivity',
      value: diameterCm === null ? fixed(enrDb, 1, ' dB') : rounded(diameterCm, ' cm'),
      note: diameterCm === null ? 'the ENR that is seen half the time' : 'seen half the time at 1000 km',
    },
    {
      label: 'Outages',
      value: totals.outages.toLocaleString('en'),
      note: totals.outages > 0 ? `${duration(totals.outage_s)} in all` : '',
    },
  ];
}

const outageItem = ({ from, to, cause, ongoing }: Outage): ComponentChildren =>
  h(
    'li',
    { key: from },
    `${ongoing && cause === 'no-record' ? 'No record has come: the unit is down, or its link is' : CAUSES[cause]}. `,
    h(
      'span',
      { class: 'quiet' },
      `${utc(from)} UTC, for ${duration((Date.parse(to) - Date.parse(from)) / 1000)}${ongoing ? ' so far' : ''}.`,
    ),
  );

/** The latest few, and the rest under a fold. */
function folded<Item>(
  items: readonly Item[],
  total: number,
  list: (some: readonly Item[]) => ComponentChildren,
): ComponentChildren {
  if (total === 0) return quiet('None in this period.');
  const rest = items.slice(FIRST_ROWS);
  return [
    list(items.slice(0, FIRST_ROWS)),
    rest.length > 0 && h('details', null, h('summary', null, `${rest.length} earlier`), list(rest)),
    total > items.length &&
      quiet(
        `These are the latest ${items.length} of ${total.toLocaleString('en')}. A shorter period shows the others.`,
      ),
  ];
}

export function historyScreen(page: Page, query: URLSearchParams): Screen {
  const history = new Resource<UnitHistory>(15_000);
  const fleet = new Resource<FleetView>(0);
  const unit = (): string => query.get('unit') ?? page.status.health?.unit ?? page.status.units[0] ?? '';
  const asked = (): string => String(new URLSearchParams({ ...Object.fromEntries(query), unit: unit() }));
  const newPlot = (): Plot =>
    new Plot(
      `figures/history.svg?${asked()}`,
      'Rates are for each hour of live time, with 68 % intervals. Sensitivity is taken at one moment of each bin.',
    );
  let plot = newPlot();

  function change(name: string, value: string): void {
    if (value) query.set(name, value);
    else query.delete(name);
    plot = newPlot();
    page.setQuery(query);
    page.update();
  }

  function step(periods: number): void {
    if (!history.answer) return;
    const [fromMs, toMs] = [history.answer.from, history.answer.to].map(Date.parse);
    change('until', dateOf(toMs - 1 + periods * (toMs - fromMs)));
  }

  function controls(): ComponentChildren {
    const { units } = page.status;
    const span = query.get('span') ?? SPANS[0];
    const spans = SPANS.map((own) =>
      button(capitalised(own), () => change('span', own), { 'aria-pressed': own === span }),
    );
    return h(
      'div',
      { class: 'card controls' },
      units.length > 1 &&
        choice(
          'Unit',
          units.map((id) => [id, id] as const),
          unit(),
          (id) => change('unit', id),
        ),
      h('div', { class: 'actions', role: 'group', 'aria-label': 'Period' }, spans),
      textField('Last day (UTC)', query.get('until') ?? '', (day) => change('until', day), { type: 'date' }),
      h(
        'div',
        { class: 'actions' },
        button('Earlier', () => step(-1)),
        button('Later', () => step(1)),
        button('Latest', () => change('until', '')),
      ),
    );
  }

  /** How it is now, whatever period is shown. */
  function present(): { pill: ComponentChildren; remarks: ComponentChildren[] } {
    const { health } = page.status;
    if (health?.unit === unit()) return { pill: null, remarks: page.answering ? health.alarms.map(raisedAlarm) : [] };
    const listed = fleet.answer?.units.find((each) => each.unit === unit());
    if (!listed) return { pill: null, remarks: [] };
    const { tone = '', word } = unitCondition(listed, listed.silent || (page.answering && isListening(fleet.answer!)));
    return { pill: [' ', h('span', { class: `pill ${tone}` }, word)], remarks: unitRemarks(listed) };
  }

  function past(answer: UnitHistory): ComponentChildren {
    const { from, to, last, outages, alarms, totals } = answer;
    const period = new URLSearchParams({ unit: unit(), from: utc(from).slice(0, 16), to: utc(to).slice(0, 16) });
    const ended = last
      ? ` Its record ends at ${utc(last)} UTC.`
      : ' The store has no record of the time that it searched.';
    return [
      h(
        'div',
        { class: 'row' },
        quiet(`${period.get('from')} to ${period.get('to')} UTC.${ended}`),
        h(
          'p',
          { class: 'downloads' },
          h('a', { href: `#/events?${period}` }, 'Its events'),
          h('a', { href: `#/campaign?${period}` }, 'Its campaign figures'),
        ),
      ),
      tiles(headlines(answer)),
      plot.view(totals.covered_s > 0 ? undefined : 'Its record does not reach into this period.'),
      h(
        'div',
        { class: 'columns' },
        card(
          'Outages',
          folded(outages, totals.outages, (some) => h('ul', { class: 'history outages' }, some.map(outageItem))),
        ),
        card(
          'Alarms',
          folded(alarms, totals.alarms, (some) => pastAlarms(some, false)),
        ),
      ),
    ];
  }

  return {
    tab: page.status.collector ? 'units' : 'history',
    leave: () => history.abort(),
    async refresh() {
      await Promise.all([history.load(`api/history?${asked()}`), page.status.collector && fleet.load('api/units')]);
      page.redraw();
      if (history.answer) await plot.load(history.answer.made);
    },
    view() {
      const { pill, remarks } = present();
      return [
        h('h1', null, unit(), pill),
        remarks.length > 0 && card('Now', h('ul', { class: 'history' }, remarks)),
        controls(),
        problemText(history.problem),
        history.answer ? past(history.answer) : !history.problem && quiet('Loading…'),
      ];
    },
  };
}
