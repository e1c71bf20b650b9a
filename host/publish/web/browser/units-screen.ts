import type { StoredAlarm } from '../../../store/fleet.js';
import type { FleetView, UnitView } from '../fleet-view.js';
import { getJson } from './client.js';
import { type Child, fill, h, type Tile, type View } from './dom.js';
import { count, duration, UNKNOWN, utc } from './format.js';
import { isGrave } from './health-words.js';

const COLUMNS = ['Unit', 'State', 'Last heard', 'Last event', 'Events', 'Live time', 'Version'];
const TONES = ['bad', 'warn', 'good', undefined] as const;

function toneOf(unit: UnitView): Tile['tone'] {
  if (unit.silent || unit.alarms.some(isGrave)) return 'bad';
  if (unit.alarms.length > 0 || unit.problem !== null) return 'warn';
  return unit.state === 'searching' ? 'good' : unit.state === 'finished' ? undefined : 'warn';
}

const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
const stopped = (text: string): string => text.replace(/\.?$/, '.');

function remarks(unit: UnitView): HTMLElement[] {
  const item = (main: string, aside = ''): HTMLElement =>
    h('li', {}, h('strong', {}, main), ' ', h('span', { class: 'quiet' }, aside));
  const note = (text: string): HTMLElement => h('li', { class: 'quiet' }, text);
  const since = unit.last_heard ? ` since ${utc(unit.last_heard)} UTC` : '';
  const items = unit.alarms.map((alarm) => item(alarm.message, `Since ${utc(alarm.since)} UTC. ${alarm.detail}`));
  if (unit.silent) {
    const earlier = unit.alarms.length > 0 ? ' The alarms below are the last that it told of.' : '';
    items.unshift(item(`Nothing has been heard${since}.`, `The unit is off, or its link is down.${earlier}`));
  } else if (unit.problem !== null) {
    items.push(item('Its results cannot be fetched.', stopped(unit.problem)));
  }
  if (unit.missing_records) items.push(note(`Still to fetch: up to ${count(unit.missing_records, 'record')}.`));
  if (unit.refused > 0) items.push(note(`${count(unit.refused, 'message')} refused. The last: ${unit.refusal}`));
  return items;
}

function unitRows(unit: UnitView, nowMs: number): HTMLElement {
  const ago = (time: string | null): Child => {
    if (time === null) return UNKNOWN;
    const seconds = (nowMs - Date.parse(time)) / 1000;
    if (seconds < -60 || seconds > 30 * 86_400) return utc(time).slice(0, 16);
    return h('span', { title: `${utc(time)} UTC` }, seconds < 15 ? 'just now' : `${duration(seconds)} ago`);
  };
  const cells = [
    h('a', { href: `#/events?${new URLSearchParams({ unit: unit.unit })}` }, unit.unit),
    h('span', { class: 'pill' }, capitalised(unit.state)),
    ago(unit.last_heard),
    ago(unit.last_event_time),
    unit.events.toLocaleString('en'),
    duration(unit.live_s),
    unit.version ?? UNKNOWN,
  ];
  const items = remarks(unit);
  const below = h('tr', { class: 'remarks' }, h('td', { colspan: String(COLUMNS.length) }, h('ul', {}, ...items)));
  return h(
    'tbody',
    { class: `${toneOf(unit) ?? ''}${unit.silent ? ' silent' : ''}` },
    h('tr', {}, ...cells.map((cell, i) => h('td', { 'data-label': COLUMNS[i] }, cell))),
    ...(items.length > 0 ? [below] : []),
  );
}

function verdict({ collector, units }: FleetView): [tone: Tile['tone'], headline: string, sentence: string] {
  if (!collector.running) {
    return ['bad', 'The collector is not running', `This is what it knew at ${utc(collector.time)} UTC.`];
  }
  const later = 'The units keep their results, and are asked for them afterwards.';
  if (collector.failure) return ['bad', 'The store cannot be written', `${stopped(collector.failure)} ${later}`];
  if (!collector.connected) return ['bad', 'The broker cannot be reached', `It is ${collector.broker}. ${later}`];
  const refused = collector.refused > 0 ? ` ${count(collector.refused, 'message')} from no listed unit refused.` : '';
  if (units.length === 0) return ['warn', 'No unit has been heard yet', `The broker is ${collector.broker}.${refused}`];
  const sum = (of: (unit: UnitView) => number): number => units.reduce((total, unit) => total + of(unit), 0);
  const totals = `${count(
    sum((unit) => unit.events),
    'event',
  )} in ${duration(sum((unit) => unit.live_s))} of live time`;
  const sentence = `${count(units.length, 'unit')}, with ${totals}.${refused}`;
  const silent = sum((unit) => Number(unit.silent));
  const ailing = units.filter((unit) => toneOf(unit) === 'bad' || toneOf(unit) === 'warn');
  if (silent > 0) return ['bad', `${count(silent, 'unit')} ${silent === 1 ? 'is' : 'are'} silent`, sentence];
  if (ailing.length === 0) return ['good', 'All is well', sentence];
  const tone = ailing.some((unit) => toneOf(unit) === 'bad') ? 'bad' : 'warn';
  const need = `${ailing.length === 1 ? 'needs' : 'need'} ${tone === 'bad' ? 'help' : 'a look'}`;
  return [tone, `${count(ailing.length, 'unit')} ${need}`, sentence];
}

function alarmItem({ unit, message, detail, since, cleared }: StoredAlarm): HTMLElement {
  const lasted = cleared
    ? `for ${duration(Math.max(0, Date.parse(cleared) - Date.parse(since)) / 1000)}`
    : 'not cleared';
  const when = h('span', { class: 'quiet' }, `${utc(since)} UTC, ${lasted}. ${detail}`);
  return h('li', {}, h('strong', {}, unit), `: ${message} `, when);
}

export function unitsScreen(): View {
  const banner = h('section', { class: 'verdict' });
  const table = h('table', { class: 'units' });
  const history = h('ul', { class: 'history' });
  const log = h('section', { class: 'card', hidden: '' }, h('h2', {}, 'Latest alarms'), history);
  return {
    nodes: [banner, h('section', { class: 'card' }, table), log],
    async refresh() {
      const fleet = await getJson<FleetView>('api/units');
      const [tone = '', headline, sentence] = verdict(fleet);
      banner.className = `verdict ${tone}`;
      fill(banner, h('h1', {}, headline), h('p', {}, sentence));
      const urgency = (unit: UnitView): number => (unit.silent ? -1 : TONES.indexOf(toneOf(unit)));
      const units = fleet.units.toSorted((a, b) => urgency(a) - urgency(b));
      const head = h('thead', {}, h('tr', {}, ...COLUMNS.map((title) => h('th', { scope: 'col' }, title))));
      fill(table, head, ...units.map((unit) => unitRows(unit, Date.parse(fleet.time))));
      const { alarms } = await getJson<{ alarms: StoredAlarm[] }>('api/alarms?limit=20');
      fill(history, ...alarms.map(alarmItem));
      log.hidden = alarms.length === 0;
    },
  };
}
