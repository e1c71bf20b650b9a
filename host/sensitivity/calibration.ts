// What the test echoes say of the noise model.
import { clamp } from '../base/numbers.js';
import { isStrong, shareSeen, type TestEcho } from '../radar/detection-level.js';

export interface Calibration {
  readonly echoes: number;
  /** The share of strong echoes that is found. */
  readonly ceiling: number;
  /** To add to the model's level where clutter and lost echo cost `lossDb`, and the standard error of the sum. */
  at(lossDb: number): { offsetDb: number; errorDb: number };
}

/** The model's own error: in clear noise, and further where the loss is `FULL_LOSS_DB` or more. */
const [CLEAR_DOUBT_DB, LOSS_DOUBT_DB] = [0.5, 0.7];
/** In place of the first, for settings that the model was not fitted to as closely. */
const ROUGH_DOUBT_DB = 1.5;
const FULL_LOSS_DB = 3;
/** The search is taken to have found so many strong echoes already, so that one loss does not set the ceiling. */
const TRUSTED_STRONG = 20;
/** Now and then the model is far off, and such an echo must not pull the rest. */
const SURPRISE = 0.01;
const GRID_DB = 0.1;
const GRID_STEPS = 300;

const SHARES = Float64Array.from({ length: 2 * GRID_STEPS + 1 }, (_, step) => shareSeen((step - GRID_STEPS) * GRID_DB));
const weightOf = (lossDb: number): number => clamp(lossDb / FULL_LOSS_DB, 0, 1);

export function calibrate(echoes: readonly TestEcho[], fitted = true): Calibration {
  const doubtDb = fitted ? CLEAR_DOUBT_DB : ROUGH_DOUBT_DB;
  const strong = echoes.filter(isStrong);
  const ceiling = 1 - strong.filter((echo) => !echo.seen).length / (strong.length + TRUSTED_STRONG);
  // Echoes of about the same strength and loss are taken together, since a day has thousands.
  const cells = new Map<string, { overDb: number; weight: number; seen: boolean; count: number }>();
  for (const { enr_db, model_db, loss_db, seen } of echoes) {
    const [overDb, weight] = [Math.round(2 * (enr_db - model_db)) / 2, Math.round(2 * weightOf(loss_db)) / 2];
    const key = `${overDb} ${weight} ${seen}`;
    cells.set(key, { overDb, weight, seen, count: (cells.get(key)?.count ?? 0) + 1 });
  }
  const points: { clearDb: number; lossDb: number; logChance: number }[] = [];
  for (let clear = -40; clear <= 40; clear++) {
    for (let loss = -20; loss <= 20; loss++) {
      const [clearDb, lossDb] = [clear * 0.15, loss * 0.3];
      let logChance = -((clearDb / doubtDb) ** 2 + (lossDb / LOSS_DOUBT_DB) ** 2) / 2;
      for (const { overDb, weight, seen, count } of cells.values()) {
        const step = clamp(Math.round((overDb - clearDb - weight * lossDb) / GRID_DB), -GRID_STEPS, GRID_STEPS);
        const chance = SURPRISE + (1 - 2 * SURPRISE) * ceiling * SHARES[step + GRID_STEPS];
        logChance += count * Math.log(seen ? chance : 1 - chance);
      }
      points.push({ clearDb, lossDb, logChance });
    }
  }
  const best = Math.max(...points.map((point) => point.logChance));
  const total = (of: (clearDb: number, lossDb: number) => number): number =>
    points.reduce((all, point) => all + Math.exp(point.logChance - best) * of(point.clearDb, point.lossDb), 0);
  const whole = total(() => 1);
  const [clear, loss] = [total((c) => c) / whole, total((_, l) => l) / whole];
  const clearVariance = total((c) => (c - clear) ** 2) / whole;
  const lossVariance = total((_, l) => (l - loss) ** 2) / whole;
  const covariance = total((c, l) => (c - clear) * (l - loss)) / whole;
  return {
    echoes: echoes.length,
    ceiling,
    at(lossDb) {
      const weight = weightOf(lossDb);
      const variance = clearVariance + 2 * weight * covariance + weight ** 2 * lossVariance;
      // Test echoes are not real ones, however many there are.
      return { offsetDb: clear + weight * loss, errorDb: Math.sqrt(variance + 0.2 ** 2) };
    },
  };
}

/** For a model that is rough, and for one that is fitted. */
export const UNCALIBRATED = [false, true].map((fitted) => calibrate([], fitted));
