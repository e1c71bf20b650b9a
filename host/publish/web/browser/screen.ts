/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
// What the screens share. Strings become text nodes, so nothing that the server sends can turn into markup.
import type { Status } from '../api.js';
import { h, type ComponentChildren, type VNode } from './preact.js';
import type { Tile, Verdict } from './verdict.js';

export interface Page {
  readonly status: Status;
  /** False while the server does not answer. Then nothing that the page holds is known to be current. */
  readonly answering: boolean;
  /** How the unit or the fleet is doing; null for a plain store that is in order. */
  readonly verdict: Verdict | null;
  /** Refreshes the screen at once, after the user has changed what it should show. */
  update(): void;
  /** Keeps a screen's choices in the address, so that it can be bookmarked. */
  setQuery(query: URLSearchParams): void;
  redraw(): void;
}

export interface Screen {
  readonly tab: 'live' | 'units' | 'history' | 'events' | 'campaign';
  /** Whether its view begins with the page's verdict. */
  readonly showsVerdict?: boolean;
  /** Fetches what has changed. Called once its view is in the document, and then every few seconds. */
  refresh(): Promise<unknown>;
  view(): ComponentChildren;
  /** Gives up any long request. The back button may bring the screen back. */
  leave?(): void;
}

export const tiles = (all: readonly Tile[]): ComponentChildren =>
  h(
    'dl',
    { class: 'tiles' },
    all.map(({ label, value, note = '', tone }) =>
      h('div', { class: tone }, h('dt', null, label), h('dd', null, value), h('dd', { class: 'quiet' }, note)),
    ),
  );

export const facts = (rows: Readonly<Record<string, ComponentChildren>>): ComponentChildren =>
  h(
    'dl',
    { class: 'facts' },
    Object.entries(rows).flatMap(([label, value]) => (value ? [h('dt', null, label), h('dd', null, value)] : [])),
  );

export const card = (title: string, ...children: ComponentChildren[]): ComponentChildren =>
  h('section', { class: 'card' }, h('h2', null, title), ...children);

export const quiet = (text: string): ComponentChildren => h('p', { class: 'quiet' }, text);

export const problemText = (text: string | null): ComponentChildren =>
  text && h('p', { class: 'problem', role: 'alert' }, text);

export const remark = (main: string, aside = ''): ComponentChildren =>
  h('li', null, h('strong', null, main), ' ', h('span', { class: 'quiet' }, aside));

export const button = (text: string, onClick: () => void, more = {}): VNode =>
  h('button', { type: 'button', class: 'button', key: text, onClick, ...more }, text) as VNode;

export const verdictBanner = ({ tone, headline, sentence }: Verdict, ...more: ComponentChildren[]): VNode =>
  h('section', { class: `verdict ${tone ?? ''}` }, h('h1', null, headline), h('p', null, sentence), ...more) as VNode;

/** A value that is not among the options, as from a typed address, is shown all the same. */
export function choice(
  label: string,
  options: readonly (readonly [value: string, text: string])[],
  value: string,
  choose: (value: string) => void,
): ComponentChildren {
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  const onChange = (event: Event): void => choose((event.target as HTMLSelectElement).value);
  const items = all.map(([own, text]) => h('option', { key: own, value: own }, text));
  return h('label', null, label, h('select', { value, onChange, 'aria-label': label }, items));
}

export function textField(label: string, value: string, type: (value: string) => void, more = {}): ComponentChildren {
  const onInput = (event: Event): void => type((event.target as HTMLInputElement).value);
  return h('label', null, label, h('input', { type: 'text', value, onInput, autocomplete: 'off', ...more }));
}

export const unitHash = (unit: string): string => `#/history?${new URLSearchParams({ unit })}`;
