// How far published elements are from the truth. Starlink's numbers are a maximum-likelihood fit to the real elements of
// test/bench/orbit-errors.bench.ts, widened by 1.3 to turn the scale of a t distribution into a standard error.
import type { Elements } from './elements.js';

const FIRST_STARLINK = 44_235;
const STARLINK_INCLINATIONS_DEG = [43, 53.1, 70, 97.5];

/** Whether thrusters keep the object in its place in a constellation. Elements with no name are judged by their shell. */
export function keepsStation({ name, noradId, revsPerDay, eccentricity, inclinationDeg }: Elements): boolean {
  if (name !== null) return /starlink/i.test(name);
  const inShell = STARLINK_INCLINATIONS_DEG.some((shellDeg) => Math.abs(inclinationDeg - shellDeg) < 0.3);
  return inShell && noradId >= FIRST_STARLINK && revsPerDay > 14.9 && eccentricity < 0.003;
}

/** The standard error along the track, as a time. */
export function latenessS(elements: Elements, ageDays: number): number {
  const dragS = (86_400 * elements.halfRevsPerDay2 * ageDays ** 2) / elements.revsPerDay;
  // Thrusters undo the drag that the elements foretell, or make up for it all at once.
  if (keepsStation(elements)) return Math.hypot(0.42 + 0.32 * ageDays, 1.8 * dragS);
  return Math.hypot(0.07 * (1 + ageDays), 0.3 * dragS);
}

/** The standard error in height, and across the track. */
export function positionDoubtM(elements: Elements, ageDays: number): number {
  if (!keepsStation(elements)) return 150 + 50 * ageDays;
  // By Kepler's third law, a low object that has come to lose a second a day is about 100 m too high.
  return Math.hypot(250 + 100 * ageDays, (100 * latenessS(elements, ageDays)) / Math.max(1, ageDays));
}
