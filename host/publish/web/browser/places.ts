// Each entry of the browser's history keeps its screen, so that Back returns to the same rows and the same place.
import type { Screen } from './screen.js';

const KEPT_SCREENS = 12;
const SCROLL_PAUSE_MS = 200;

export interface Place {
  readonly id: string;
  readonly screen: Screen;
  /** Where to scroll to, once the screen is long enough. */
  returnToPx: number | null;
  /** The link by which the screen was left. */
  leftBy: string | null;
}

type EntryState = { readonly id: string; readonly scrollPx: number } | null;

const places = new Map<string, Place>();
let current: Place | undefined;
let scrolling: number | undefined;

history.scrollRestoration = 'manual';

/** A link changes the entry at once, but the page hears of that later. Until then it must not write to the new one. */
export const isAt = (place?: Place | null): place is Place => !!place && (history.state as EntryState)?.id === place.id;

/** The entry's own state outlives a reload, and a visit to another page. */
addEventListener('scroll', () => {
  clearTimeout(scrolling);
  scrolling = window.setTimeout(() => {
    if (isAt(current) && current.returnToPx === null) history.replaceState({ id: current.id, scrollPx: scrollY }, '');
  }, SCROLL_PAUSE_MS);
});

/** Call it while the screen that is being left is still in the document. */
export function enterPlace(open: () => Screen): Place {
  clearTimeout(scrolling);
  if (current) {
    current.screen.leave?.();
    current.returnToPx ??= scrollY;
    current.leftBy = location.hash;
  }
  const state = history.state as EntryState;
  const id = state?.id ?? `${performance.timeOrigin + performance.now()}`;
  if (!state) history.replaceState({ id, scrollPx: 0 }, '');
  current = places.get(id) ?? { id, screen: open(), returnToPx: state?.scrollPx ?? 0, leftBy: null };
  places.delete(id);
  places.set(id, current);
  if (places.size > KEPT_SCREENS) places.delete(places.keys().next().value!);
  return current;
}

/** `loaded` says that the screen will grow no longer. */
export function returnTo(place: Place, loaded: boolean): void {
  if (place.returnToPx === null) return;
  const links = [...document.querySelectorAll<HTMLAnchorElement>('main a')];
  links.find((link) => link.hash === place.leftBy)?.focus({ preventScroll: true });
  scrollTo(0, place.returnToPx);
  if (loaded || Math.abs(scrollY - place.returnToPx) < 1) place.returnToPx = null;
}
