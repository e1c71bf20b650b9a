// What stands around every screen: the header, the tabs, and any trouble.
import type { Status } from '../api.js';
import { utc } from './format.js';
import { unitVerdict } from './health-words.js';
import { h, type ComponentChildren } from './preact.js';
import type { Screen } from './screen.js';
import { isTrouble, type Verdict } from './verdict.js';

export interface Contact {
  /** The last that came. */
  status: Status | null;
  answeredAt: string | null;
  answering: boolean;
  /** Why the server could not give the screen what it asked for. */
  failure: string | null;
}

/** The worst that is known comes first, so that nothing says "All is well" beside trouble. */
export function verdictOf({ status, answeredAt, answering, failure }: Contact): Verdict | null {
  if (!answering) {
    const who = status?.collector ? 'collector' : status?.health ? 'unit' : 'server';
    return {
      tone: 'bad',
      word: 'No answer',
      headline: `No answer${answeredAt ? ` since ${utc(answeredAt)} UTC` : ''}`,
      sentence: `The ${who} is off, or the network is down. What is shown is from before then. This page keeps trying.`,
    };
  }
  const own = status?.health ? unitVerdict(status.health) : (status?.fleet_verdict ?? null);
  if (own?.tone === 'bad') return own;
  if (status?.revision === null) {
    const sentence = 'So no event can be shown. The log says why.';
    return { tone: 'bad', word: 'No store', headline: 'The store cannot be read', sentence };
  }
  return failure ? { tone: 'bad', word: 'Failed', headline: 'This screen cannot be shown', sentence: failure } : own;
}

export const titleOf = (status: Status | null, verdict: Verdict | null): string =>
  [verdict && `${isTrouble(verdict) ? '⚠ ' : ''}${verdict.word}`, status?.name, 'Shardwatch']
    .filter(Boolean)
    .join(' · ');

export function frame(
  status: Status | null,
  verdict: Verdict | null,
  screen: Screen | null,
  key = '',
): ComponentChildren {
  const tabs = [
    ['live', 'Live', status?.health],
    ['units', 'Units', status?.collector],
    ['history', 'History', status && !status.collector && status.units.length > 0],
    ['events', 'Events', status],
    ['campaign', 'Campaign', status],
  ] as const;
  const links = tabs.map(
    ([tab, text, offered]) =>
      offered && h('a', { href: `#/${tab}`, 'aria-current': tab === screen?.tab ? 'page' : undefined }, text),
  );
  const troubled = verdict && isTrouble(verdict) && !screen?.showsVerdict;
  return [
    h(
      'header',
      null,
      h(
        'a',
        { class: 'brand', href: '#/' },
        h('img', { src: 'icon.svg', alt: '', width: 26, height: 26 }),
        'Shardwatch',
      ),
      h('span', { id: 'name' }, status?.name),
      verdict && h('span', { id: 'pill', class: `pill ${verdict.tone ?? ''}`, role: 'status' }, verdict.word),
      h('nav', null, links),
    ),
    h(
      'main',
      { key },
      troubled &&
        h(
          'p',
          { id: 'trouble', class: `verdict ${verdict.tone}` },
          h('strong', null, `${verdict.headline}.`),
          ' ',
          h('span', null, verdict.sentence),
        ),
      screen?.view(),
    ),
  ];
}
