/*
 * Sorts sets of elements into objects. The catalogue number alone will not do: operators publish whole fleets under
 * one, such as 0. So a set continues an object only if that object's last set leads to it.
 */
import type { Elements } from './elements.js';
import type { Orbit } from './orbit.js';
import { angleDeg } from './sight.js';

const PLACEHOLDERS = [0, 99_999];
/** Comparing each set with more would take too long where thousands share a number. */
const MOST_COMPARED = 200;

/** A name may change, as when a new object is identified. A designator does not. */
function seemAlike(a: Elements, b: Elements): boolean {
  if (PLACEHOLDERS.includes(a.noradId)) return false;
  return a.designator && b.designator ? a.designator === b.designator : !a.name || !b.name || a.name === b.name;
}

/** Under 1 if `later` may be of the same object. Sets that seem alike are allowed any manoeuvre. */
function gap(earlier: Orbit, later: Orbit): number {
  const { epochMs } = later.elements;
  const days = earlier.ageDays(epochMs);
  const allowedDeg = seemAlike(earlier.elements, later.elements) ? 10 + 40 * days ** 2 : Math.min(3, 0.02 + days);
  return angleDeg(earlier.meanPlace(epochMs), later.meanPlace(epochMs)) / allowedDeg;
}

/** In order of number, each with its sets in order of time. */
export function objectsOf(orbits: readonly Orbit[]): Orbit[][] {
  const sorted = [...orbits].sort(({ elements: a }, { elements: b }) => a.noradId - b.noradId || a.epochMs - b.epochMs);
  const objects: Orbit[][] = [];
  const byLabel = new Map<string, Orbit[][]>();
  for (const orbit of sorted) {
    const { noradId, name, designator } = orbit.elements;
    const label = PLACEHOLDERS.includes(noradId) ? `${noradId} ${name} ${designator}` : `${noradId}`;
    const known = byLabel.get(label) ?? [];
    const [nearest] = known
      .slice(-MOST_COMPARED)
      .map((object) => ({ object, gap: gap(object.at(-1)!, orbit) }))
      .sort((a, b) => a.gap - b.gap);
    if (nearest?.gap < 1) {
      nearest.object.push(orbit);
      continue;
    }
    const object = [orbit];
    objects.push(object);
    known.push(object);
    byLabel.set(label, known);
  }
  return objects;
}
