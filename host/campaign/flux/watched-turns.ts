// When a beam was watched, seen from an orbit's plane. A short campaign meets some planes and misses others.
import { earthAngleRad } from '../../catalogue/orbit.js';
import { EARTH_SPIN_RAD_S } from '../../radar/geodesy.js';
import { entry } from '../entry.js';

/** The Earth turns about a degree in this time. */
const STEP_MS = 240_000;
const ANGLES = 360;
/** Drifts are rounded so that a node is right to half a degree throughout, but never more finely than the second. */
const [NODE_DOUBT_RAD, LEAST_DRIFT_STEP_RAD_S] = [Math.PI / 360, 5e-9];

export class WatchedTurns {
  fromMs = Infinity;
  private toMs = -Infinity;
  private watchedS = 0;
  private readonly steps = new Map<number, number>();
  private readonly tables = new Map<number, Float64Array>();

  add(fromMs: number, toMs: number, watchedS: number): void {
    this.fromMs = Math.min(this.fromMs, fromMs);
    this.toMs = Math.max(this.toMs, toMs);
    this.watchedS += watchedS;
    for (let step = Math.floor(fromMs / STEP_MS); step * STEP_MS < toMs; step++) {
      const share = (Math.min(toMs, (step + 1) * STEP_MS) - Math.max(fromMs, step * STEP_MS)) / (toMs - fromMs);
      this.steps.set(step, (this.steps.get(step) ?? 0) + share * watchedS);
    }
  }

  /**
   * For a node that drifts so, and is at `nodeRad` at `epochMs`: how much of the time Greenwich lay at some angle east of
   * it, over the mean of all angles. Ask once all has been added.
   */
  weigher(nodeRad: number, epochMs: number, driftRadS: number): (angleRad: number) => number {
    const middleMs = (this.fromMs + this.toMs) / 2;
    const stepRadS = Math.max(LEAST_DRIFT_STEP_RAD_S, (4000 * NODE_DOUBT_RAD) / (this.toMs - this.fromMs));
    const steps = Math.round(driftRadS / stepRadS);
    const table = entry(this.tables, steps, () => this.tableOf(steps * stepRadS, middleMs));
    const startRad = nodeRad + (driftRadS * (middleMs - epochMs)) / 1000 - earthAngleRad(middleMs);
    return (angleRad) => {
      const [at, part] = placeOf(angleRad + startRad);
      return (1 - part) * table[at] + part * table[(at + 1) % ANGLES];
    };
  }

  private tableOf(driftRadS: number, middleMs: number): Float64Array {
    const table = new Float64Array(ANGLES);
    for (const [step, seconds] of this.steps) {
      const [at, part] = placeOf(((EARTH_SPIN_RAD_S - driftRadS) * ((step + 0.5) * STEP_MS - middleMs)) / 1000);
      table[at] += ((1 - part) * ANGLES * seconds) / this.watchedS;
      table[(at + 1) % ANGLES] += (part * ANGLES * seconds) / this.watchedS;
    }
    return table;
  }
}

function placeOf(angleRad: number): [index: number, fraction: number] {
  const place = (angleRad * ANGLES) / (2 * Math.PI);
  return [((Math.floor(place) % ANGLES) + ANGLES) % ANGLES, place - Math.floor(place)];
}
