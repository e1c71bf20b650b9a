// A field for each parameter of `/api/events`, so that no filter in the address can act unseen.
import { plainNumber } from './format.js';
import { h, type ComponentChildren } from './preact.js';
import { choice, problemText, textField } from './screen.js';

const LIMITS = {
  ratio: 'strength (MF/σ)',
  diameter_cm: 'size (cm)',
  range_km: 'range (km)',
  altitude_km: 'altitude (km)',
  doppler_km_s: 'Doppler (km/s)',
  inclination_deg: 'inclination (°)',
  duration_s: 'duration (s)',
};

const CHOICES = {
  kind: { label: 'Kind', options: { '': 'All', debris: 'Debris', meteor: 'Meteors' } },
  catalogued: { label: 'Catalogue', options: { '': 'All', true: 'Named objects', false: 'Unnamed objects' } },
  counted: { label: 'Repeats', options: { '': 'List them', true: 'Each crossing once' } },
  sort: {
    label: 'Sort by',
    options: {
      '': 'Time',
      range_km: 'Range',
      altitude_km: 'Altitude',
      doppler_km_s: 'Doppler',
      ratio: 'Strength',
      diameter_cm: 'Size',
      duration_s: 'Duration',
      norad_id: 'NORAD number',
    },
  },
  order: { label: 'Order', options: { '': 'Descending', ascending: 'Ascending' } },
};

export const TIME_FIELD = { placeholder: 'YYYY-MM-DD hh:mm' };

/** What was typed, as the API takes it. */
export function apiQuery(typed: URLSearchParams): URLSearchParams {
  const entries = [...typed].map(([name, value]) => [name, /^m(in|ax)_/.test(name) ? plainNumber(value) : value]);
  return new URLSearchParams(entries.filter(([, value]) => value.trim() !== ''));
}

/** Those that the form keeps under its fold. */
export const foldedFilters = (query: URLSearchParams): string[] =>
  [...apiQuery(query).keys()].filter((name) => !['q', 'unit', 'sort', 'order', 'offset'].includes(name));

export function filterForm(
  query: URLSearchParams,
  units: readonly string[],
  unfolded: boolean,
  problem: string | null,
  change: (name: string, value: string, typed: boolean) => void,
): ComponentChildren {
  const field = (label: string, name: string, more = {}): ComponentChildren =>
    textField(label, query.get(name) ?? '', (value) => change(name, value, true), { name, ...more });
  const select = (label: string, name: string, options: [string, string][]): ComponentChildren =>
    choice(label, options, query.get(name) ?? '', (value) => change(name, value, false));
  // A phone's keypad for decimals has no minus sign.
  const limits = Object.entries(LIMITS).flatMap(([key, noun]) => {
    const keypad = key === 'doppler_km_s' ? {} : { inputmode: 'decimal' };
    return [field(`Least ${noun}`, `min_${key}`, keypad), field(`Greatest ${noun}`, `max_${key}`, keypad)];
  });
  const active = foldedFilters(query).length;
  return h(
    'form',
    { class: 'card', role: 'search', onSubmit: (submit: Event) => submit.preventDefault() },
    h(
      'div',
      { class: 'search' },
      field('Search', 'q', { type: 'search', placeholder: 'Time, unit, object, NORAD number or id' }),
      (units.length > 1 || query.has('unit')) &&
        select('Unit', 'unit', [['', 'All units'], ...units.map((unit): [string, string] => [unit, unit])]),
    ),
    problemText(problem),
    h(
      'details',
      { open: unfolded },
      h('summary', null, active > 0 ? `Filters (${active} set)` : 'Filters'),
      h(
        'div',
        { class: 'filters' },
        field('From (UTC)', 'from', TIME_FIELD),
        field('Before (UTC)', 'to', TIME_FIELD),
        limits,
        Object.entries(CHOICES).map(([name, { label, options }]) => select(label, name, Object.entries(options))),
      ),
    ),
  );
}
