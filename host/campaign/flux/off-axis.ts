import type { Pattern } from '../../radar/pattern.js';
import { LEVEL_DB } from './cells.js';

/** Paths further from the axis than this many beam widths are taken to give no event. */
const REACH_WIDTHS = 12;
const STEPS_PER_WIDTH = 200;

/** The paths that lose so many levels at their best point, for each path through the half-power beam. */
export interface Loss {
  readonly levels: number;
  readonly paths: number;
  readonly sideLobe: boolean;
}

/** Straight paths pass the axis evenly at every distance. Each peaks on the highest crest that it reaches. */
export function lossesOf(pattern: Pattern): Loss[] {
  const losses = new Map<number, Loss>();
  let [bestDb, sideLobe] = [-Infinity, true];
  for (let step = REACH_WIDTHS * STEPS_PER_WIDTH - 0.5; step > 0; step--) {
    const missDeg = (step * pattern.widthDeg) / STEPS_PER_WIDTH;
    if (pattern.gainDb(missDeg) > bestDb) {
      bestDb = pattern.gainDb(missDeg);
      sideLobe = missDeg > pattern.mainLobeDeg;
    }
    const levels = Math.max(0, Math.round((-2 * bestDb) / LEVEL_DB));
    const key = 2 * levels + Number(sideLobe);
    losses.set(key, { levels, sideLobe, paths: (losses.get(key)?.paths ?? 0) + 2 / STEPS_PER_WIDTH });
  }
  return [...losses.values()];
}
