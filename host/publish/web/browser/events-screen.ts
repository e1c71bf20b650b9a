import type { EventList } from '../event-query.js';
import { Resource } from './client.js';
import { apiQuery, filterForm, foldedFilters } from './event-filters.js';
import { EventTable, type Sorting } from './event-table.js';
import { h, type ComponentChildren } from './preact.js';
import { button, quiet, type Page, type Screen } from './screen.js';

const PAGE_ROWS = 50;
const TYPING_PAUSE_MS = 250;

const EVENT_FILES = { csv: 'CSV', jsonl: 'JSON lines', h5: 'HDF5', tdm: 'TDM', eventlist: 'Event list', epar: 'epar' };
/** These cannot tell meteors from debris, and hold debris unless a kind is chosen. */
const ONE_KIND = ['eventlist', 'epar', 'h5'];
const TIME_FILES = { 'live-time.csv': 'Live time', 'sensitivity.csv': 'Sensitivity' };

function position({ events, total, total_is_lower_bound: more }: EventList, offset: number): string {
  const [first, last, all] = [offset + 1, offset + events.length, total].map((value) => value.toLocaleString('en'));
  return events.length === 0 ? '' : `${first} to ${last} of ${all}${more ? ' or more' : ''}`;
}

function downloads(query: URLSearchParams): ComponentChildren {
  const whole = new URLSearchParams([...query].filter(([name]) => name !== 'offset'));
  const link = (file: string, text: string): ComponentChildren =>
    h('a', { href: `api/${file}?${whole}`, download: '' }, text);
  return h(
    'p',
    { class: 'downloads' },
    h('span', { class: 'quiet' }, 'Download the whole list:'),
    Object.entries(EVENT_FILES).map(([end, text]) =>
      link(`events.${end}`, ONE_KIND.includes(end) && !query.get('kind') ? `${text} (debris)` : text),
    ),
    h('span', { class: 'quiet' }, 'For its time and unit:'),
    Object.entries(TIME_FILES).map(([file, text]) => link(file, text)),
  );
}

/** The search lives in the address, so that it can be bookmarked. */
export function eventsScreen(page: Page, typed: URLSearchParams): Screen {
  const list = new Resource<EventList>(20_000);
  const table = new EventTable();
  typed.delete('limit');
  if (typed.get('sort') === 'time') typed.delete('sort');
  if (typed.get('order') === 'descending') typed.delete('order');
  const unfolded = foldedFilters(typed).length > 0;
  /** It follows what is typed after a pause. */
  let asked = apiQuery(typed);
  let listedRevision = page.status.revision;
  let typing: number | undefined;
  let left = false;
  const offset = (): number => Number(asked.get('offset'));

  function ask(): void {
    clearTimeout(typing);
    if (left) return;
    asked = apiQuery(typed);
    page.setQuery(typed);
    table.forget();
    listedRevision = page.status.revision;
    page.update();
  }

  function change(parameters: Record<string, string>, pause = false): void {
    for (const [name, value] of Object.entries({ offset: '', ...parameters })) {
      if (value) typed.set(name, value);
      else typed.delete(name);
    }
    if (!pause) return ask();
    clearTimeout(typing);
    typing = window.setTimeout(ask, TYPING_PAUSE_MS);
  }

  function turn(rows: number): void {
    change({ offset: offset() + rows > 0 ? String(offset() + rows) : '' });
    scrollTo(0, 0);
  }

  /** New events would move the rows under someone who has gone down the list. */
  const isReading = (): boolean =>
    list.answer !== null &&
    (offset() > 0 || (document.querySelector('table.events')?.getBoundingClientRect().top ?? 0) < 0);

  function sorting(): Sorting {
    const key = asked.get('sort') ?? 'time';
    const order = asked.get('order') === 'ascending' ? 'ascending' : 'descending';
    const sortBy = (next: string): void =>
      change({ sort: next === 'time' ? '' : next, order: next === key && order === 'descending' ? 'ascending' : '' });
    return { key, order, sortBy };
  }

  /** The buttons stay while a page loads and at the list's ends, so that they keep the focus. */
  function paging(): ComponentChildren {
    const { answer } = list;
    const ended =
      !answer ||
      answer.events.length < PAGE_ROWS ||
      (offset() + PAGE_ROWS >= answer.total && !answer.total_is_lower_bound);
    const step = (text: string, rows: number, barred: boolean): ComponentChildren =>
      button(text, () => barred || turn(rows), { 'aria-disabled': barred });
    if (offset() === 0 && ended && !list.loading) return null;
    return h('div', { class: 'actions' }, step('Previous', -PAGE_ROWS, offset() === 0), step('Next', PAGE_ROWS, ended));
  }

  return {
    tab: 'events',
    leave() {
      left = true;
      list.abort();
    },
    async refresh() {
      if (left) asked = apiQuery(typed);
      left = false;
      const path = `api/events?limit=${PAGE_ROWS}&${asked}`;
      if (isReading() && list.holds(path)) return;
      listedRevision = page.status.revision;
      await list.load(path, listedRevision);
    },
    view() {
      const { answer, problem } = list;
      const { units, revision } = page.status;
      const filtered = [...asked.keys()].some((name) => name !== 'sort' && name !== 'order');
      const waiting = isReading() && revision !== listedRevision ? '. Newer events have come.' : '';
      const empty = !answer ? '' : filtered ? 'No event fits this search.' : 'No events yet.';
      const clear = (): void => change(Object.fromEntries([...typed.keys()].map((name) => [name, ''])));
      return [
        h(
          'div',
          { class: 'row' },
          h('h1', null, 'Events'),
          h('span', { class: 'quiet', role: 'status' }, answer && position(answer, offset()) + waiting),
        ),
        filterForm(typed, units, unfolded, problem, (name, value, pause) => change({ [name]: value }, pause)),
        h(
          'section',
          { class: 'card' },
          !!answer?.total && downloads(asked),
          !problem && table.view(answer?.events ?? [], empty, sorting()),
          list.loading && !answer && !problem && quiet('Loading…'),
          (problem || answer?.events.length === 0) &&
            filtered &&
            h('div', { class: 'actions' }, button('Show all events', clear)),
          !problem && paging(),
        ),
      ];
    },
  };
}
