import type { StoredAlarm } from '../../../store/fleet.js';
import type { CloudAlerts } from '../api.js';
import type { FleetView, UnitView } from '../fleet-view.js';
import { pastAlarms, raisedAlarm } from './alarm-list.js';
import { Resource } from './client.js';
import { cloudCard } from './cloud-cards.js';
import { isListening, unitCondition } from './fleet-words.js';
import { count, duration, stopped, UNKNOWN, utc } from './format.js';
import { h, type ComponentChildren } from './preact.js';
import { card, problemText, remark, unitHash, verdictBanner, type Page, type Screen } from './screen.js';

const COLUMNS = ['Unit', 'State', 'Last heard', 'Last event', 'Events', 'Live time', 'Version'];
const CLOUD_NEWS_MS = 7 * 86_400_000;
const TONES = ['bad', 'warn', 'good', undefined] as const;

export function unitRemarks(unit: UnitView): ComponentChildren[] {
  const note = (text: string): ComponentChildren => h('li', { class: 'quiet' }, text);
  const since = unit.last_heard ? ` since ${utc(unit.last_heard)} UTC` : '';
  const items = unit.alarms.map(raisedAlarm);
  if (unit.silent) {
    const earlier = unit.alarms.length > 0 ? ' The alarms below are the last that it told of.' : '';
    items.unshift(remark(`Nothing has been heard${since}.`, `The unit is off, or its link is down.${earlier}`));
  } else if (unit.problem !== null) {
    items.push(remark('Its results cannot be fetched.', stopped(unit.problem)));
  }
  if (unit.missing_records) items.push(note(`Still to fetch: up to ${count(unit.missing_records, 'record')}.`));
  if (unit.refused > 0) items.push(note(`${count(unit.refused, 'message')} refused. The last: ${unit.refusal}`));
  return items;
}

/** `nowMs` is null where the list is not current, and an age would be wrong. */
function unitRows(unit: UnitView, heard: boolean, nowMs: number | null): ComponentChildren {
  const ago = (time: string | null): ComponentChildren => {
    if (time === null) return UNKNOWN;
    const seconds = ((nowMs ?? Infinity) - Date.parse(time)) / 1000;
    if (seconds < -60 || seconds > 30 * 86_400) return utc(time).slice(0, 16);
    return h('span', { title: `${utc(time)} UTC` }, seconds < 15 ? 'just now' : `${duration(seconds)} ago`);
  };
  const { tone = '', word } = unitCondition(unit, heard || unit.silent);
  const cells = [
    h('a', { href: unitHash(unit.unit) }, unit.unit),
    h('span', { class: 'pill' }, word),
    ago(unit.last_heard),
    ago(unit.last_event_time),
    h('a', { href: `#/events?${new URLSearchParams({ unit: unit.unit })}` }, unit.events.toLocaleString('en')),
    duration(unit.live_s),
    unit.version ?? UNKNOWN,
  ];
  const items = unitRemarks(unit);
  return h(
    'tbody',
    { key: unit.unit, class: `${tone}${unit.silent ? ' silent' : ''}` },
    h('tr', null, ...cells.map((cell, i) => h('td', { 'data-label': COLUMNS[i] }, cell))),
    items.length > 0 && h('tr', { class: 'remarks' }, h('td', { colSpan: COLUMNS.length }, h('ul', null, items))),
  );
}

function unitTable(fleet: FleetView, answering: boolean): ComponentChildren {
  const urgency = (unit: UnitView): number => (unit.silent ? -1 : TONES.indexOf(unitCondition(unit).tone));
  const rows = fleet.units
    .toSorted((a, b) => urgency(a) - urgency(b))
    .map((unit) => unitRows(unit, answering && isListening(fleet), answering ? Date.parse(fleet.time) : null));
  const head = h('thead', null, h('tr', null, ...COLUMNS.map((title) => h('th', { scope: 'col' }, title))));
  return h('section', { class: 'card' }, h('table', { class: 'units' }, head, rows));
}

function cloudNews({ alerts }: CloudAlerts, nowMs: number): ComponentChildren {
  const news = alerts.filter(({ raised }) => nowMs - Date.parse(raised) < CLOUD_NEWS_MS);
  return news.length > 0 && card('Clouds found this week', ...news.map(({ cloud }) => cloudCard(cloud)));
}

export function unitsScreen(page: Page): Screen {
  const fleet = new Resource<FleetView>(0);
  const log = new Resource<{ alarms: StoredAlarm[] }>(0);
  const clouds = new Resource<CloudAlerts>(30_000);
  return {
    tab: 'units',
    showsVerdict: true,
    refresh: () =>
      Promise.all([fleet.load('api/units'), log.load('api/alarms?limit=20'), clouds.load('api/clouds/alerts')]),
    view: () => [
      page.verdict && verdictBanner(page.verdict),
      problemText(fleet.problem),
      fleet.answer && clouds.answer && cloudNews(clouds.answer, Date.parse(fleet.answer.time)),
      fleet.answer && unitTable(fleet.answer, page.answering),
      !!log.answer?.alarms.length && card('Latest alarms', pastAlarms(log.answer.alarms, true)),
    ],
  };
}
