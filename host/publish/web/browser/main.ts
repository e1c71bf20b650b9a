import type { Status } from '../api.js';
import { campaignScreen } from './campaign-screen.js';
import { getJson, Refusal } from './client.js';
import { eventScreen } from './event-screen.js';
import { eventsScreen } from './events-screen.js';
import { frame, titleOf, verdictOf, type Contact } from './frame.js';
import { historyScreen } from './history-screen.js';
import { liveScreen } from './live-screen.js';
import { enterPlace, isAt, returnTo, type Place } from './places.js';
import { render } from './preact.js';
import type { Page, Screen } from './screen.js';
import { unitsScreen } from './units-screen.js';

/** The page polls: that outlives restarts, proxies and sleeping phones with no code to reconnect. */
const REFRESH_MS = 1500;
/** A press whose end the page never hears of must not stop it for good. */
const LONGEST_PRESS_MS = 5000;

const root = document.getElementById('page')!;
const contact: Contact = { status: null, answeredAt: null, answering: true, failure: null };
let place: Place | null = null;
let refreshing: Promise<unknown> | null = null;
let pressedMs = -Infinity;

const page: Page = {
  get status() {
    return contact.status!;
  },
  get answering() {
    return contact.answering;
  },
  get verdict() {
    return verdictOf(contact);
  },
  update: () => void refreshScreen(),
  setQuery(query) {
    if (isAt(place)) history.replaceState(history.state, '', `${location.hash.split('?')[0] || '#/events'}?${query}`);
  },
  redraw,
};

function redraw(): void {
  const { verdict } = page;
  document.title = titleOf(contact.status, verdict);
  // A click is lost if its target moves between the press and the release.
  if (performance.now() - pressedMs < LONGEST_PRESS_MS) return;
  const focused = document.activeElement;
  render(frame(contact.status, verdict, place?.screen ?? null, place?.id), root);
  // A row that changes places loses the focus on the way.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function openScreen(): Screen {
  const [, section, id, search] = /^(?:#\/(\w*)\/?([^?]*)\??(.*))?/.exec(location.hash) as RegExpExecArray;
  const query = new URLSearchParams(search);
  const { health, collector } = page.status;
  if (section === 'history') return historyScreen(page, query);
  if (section === 'campaign') return campaignScreen(page, query);
  if (section === 'events') return id ? eventScreen(page, id) : eventsScreen(page, query);
  if (health) return liveScreen(page);
  if (collector) return unitsScreen(page);
  history.replaceState(history.state, '', '#/events');
  return eventsScreen(page, query);
}

function navigate(): void {
  if (!contact.status) return;
  pressedMs = -Infinity;
  contact.failure = null;
  place = enterPlace(openScreen);
  redraw();
  returnTo(place, false);
  void refreshScreen();
}

async function refreshScreen(): Promise<void> {
  const own = place!;
  const done = (refreshing = own.screen.refresh());
  redraw();
  // Where the server does not answer at all, the next poll tells.
  const failure = await done.then(
    () => null,
    (error: unknown) => (error instanceof Refusal ? error.message : null),
  );
  if (done !== refreshing) return;
  refreshing = null;
  contact.failure = failure;
  redraw();
  returnTo(own, true);
}

async function poll(): Promise<void> {
  try {
    contact.status = await getJson<Status>('api/status');
    contact.answeredAt = new Date().toISOString();
    contact.answering = true;
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) return location.reload();
    contact.answering = false;
    // A request on a dead link may never end.
    place?.screen.leave?.();
    refreshing = null;
  }
  if (!place) navigate();
  else if (contact.answering && !document.hidden && !refreshing) void refreshScreen();
  redraw();
}

addEventListener('hashchange', navigate);
document.addEventListener('visibilitychange', () => void poll());
addEventListener('pointerdown', ({ target }) => {
  // A list that drops down keeps the release to itself.
  if (!(target instanceof HTMLSelectElement)) pressedMs = performance.now();
});
for (const end of ['pointerup', 'pointercancel', 'contextmenu']) {
  addEventListener(end, () => {
    pressedMs = -Infinity;
    setTimeout(redraw, 100);
  });
}

root.replaceChildren();
for (;;) {
  await poll();
  await new Promise((resolve) => setTimeout(resolve, document.hidden ? 20 * REFRESH_MS : REFRESH_MS));
}
