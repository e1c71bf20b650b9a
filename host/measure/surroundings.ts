import { sum } from '../base/numbers.js';
import type { Sums } from '../detect/kernel.js';
import type { Stretch, View } from './view.js';

/** Ranges further off, as those a few bauds from a plain pulse's echo are, hold other clutter than the echo's samples do. */
const REACH_PULSES = 2;

const CELLS = { fewest: 10, most: 24 } as const;

/** From an echo to the nth range beside it. */
const offsetM = (view: View, n: number): number => 1.5 * view.baudM + view.sampleM + n * stepM(view);
const stepM = (view: View): number => Math.max(view.sampleM, 0.75 * view.baudM);
const mostCells = (view: View): number =>
  Math.min(CELLS.most, Math.ceil((REACH_PULSES * view.pattern.pulseSamples * view.sampleM) / stepM(view)));

export const surroundingsReachM = (view: View): number => offsetM(view, mostCells(view) - 1);

/** The match function's mean power at the ranges on both sides of an echo. */
export function surroundings(
  view: View,
  { track, span }: Stretch,
  plain: boolean,
): Pick<Sums, 'perPulse' | 'perTrain'> {
  // Enough values for the mean to be within 2 %.
  const enough = Math.max(
    CELLS.fewest,
    Math.ceil(1500 / Math.max(1, view.measure(track, span, { rough: true }).pulses)),
  );
  const count = Math.min(enough, mostCells(view));
  const around: Sums[] = [];
  for (let n = 0; n < count; n++) {
    for (const side of [-1, 1]) {
      const rangeM = track.rangeM + side * offsetM(view, n);
      if (rangeM > 0) around.push(view.measure({ ...track, rangeM }, span, { plain, rough: true }));
    }
  }
  const heard = sum(around.map((sums) => sums.visible));
  const weighted = (key: 'perPulse' | 'perTrain'): number =>
    heard > 0 ? sum(around.map((sums) => sums[key] * sums.visible)) / heard : 1;
  return { perPulse: weighted('perPulse'), perTrain: weighted('perTrain') };
}
