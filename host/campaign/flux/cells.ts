// Exposure and events, by range or altitude and by cross section. Their size does not grow with the campaign.
import { clamp, decibels } from '../../base/numbers.js';
import { shareSeen } from '../../radar/detection-level.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';

export const CELL_KM = 5;
/** Cross sections are held as levels: steps of this many dB from `LEAST_DB` over 1 cm². */
export const LEVEL_DB = 0.25;
export const LEVELS = 560;
const LEAST_DB = -60;
/** Beyond this many levels from that of 50 % detection, all or none are seen. */
const SPREAD_LEVELS = 20;

/** With its fraction. */
export const levelOf = (rcsCm2: number): number => (decibels(rcsCm2) - LEAST_DB) / LEVEL_DB;
export const rcsCm2At = (level: number): number => 10 ** ((LEAST_DB + level * LEVEL_DB) / 10);
export const wholeLevel = (level: number): number => clamp(Math.floor(level), 0, LEVELS - 1);

/** The area of the side of a beam of some width, between two ranges. */
export const beamSideM2 = (widthDeg: number, fromKm: number, toKm: number): number =>
  (1e6 * Math.PI * widthDeg * RADIANS_PER_DEGREE * (toKm ** 2 - fromKm ** 2)) / 2;

const sharesSeen = (sharpness: number): number[] =>
  Array.from({ length: 2 * SPREAD_LEVELS + 1 }, (_, n) => shareSeen(sharpness * (n - SPREAD_LEVELS) * LEVEL_DB));
/** The noise that lifts an echo over the threshold also lifts its size, so against the size that it shows the edge is sharper. */
const [BY_TRUE_LEVEL, BY_SHOWN_LEVEL] = [sharesSeen(1), sharesSeen(2)];

/** The exposure's unit is the caller's: seconds, or seconds times an area. */
export class Cell {
  /** All the exposure in which it was within the searched ranges, blind or not. */
  offered = 0;
  /** The rest of it, by the level at which half are seen. */
  readonly byDetectionLevel = new Float64Array(LEVELS);
  /** Events by the level that they showed, less those known to be of a side lobe. */
  readonly events = new Uint32Array(LEVELS);
  private summed?: Float64Array;

  /** For each level that an event may show, the exposure times the chance of detection. Ask once all has been added. */
  get effective(): Float64Array {
    return (this.summed ??= this.exposureBy(BY_SHOWN_LEVEL));
  }

  /** The same for each level that an echo truly has. */
  trulyEffective(): Float64Array {
    return this.exposureBy(BY_TRUE_LEVEL);
  }

  private exposureBy(shares: readonly number[]): Float64Array {
    const [partly, wholly] = [new Float64Array(LEVELS), new Float64Array(LEVELS + 2 * SPREAD_LEVELS)];
    this.byDetectionLevel.forEach((exposure, half) => {
      if (exposure === 0) return;
      for (let level = Math.max(0, half - SPREAD_LEVELS); level <= Math.min(LEVELS - 1, half + SPREAD_LEVELS); level++)
        partly[level] += exposure * shares[level - half + SPREAD_LEVELS];
      wholly[half + SPREAD_LEVELS + 1] += exposure;
    });
    for (let level = 0, total = 0; level < LEVELS; level++) partly[level] += total += wholly[level];
    return partly;
  }
}

export class Cells {
  /** By `Math.floor(km / CELL_KM)`, with holes. */
  readonly list: (Cell | undefined)[] = [];
  /** What was searched. */
  fromKm = Infinity;
  toKm = -Infinity;

  at(km: number): Cell {
    return (this.list[Math.floor(km / CELL_KM)] ??= new Cell());
  }

  /** Shares an exposure for each km among the cells of a span. `level` is null where it was blind. */
  expose(fromKm: number, toKm: number, perKm: number, level: number | null, ceiling: number): void {
    if (fromKm < this.fromKm) this.fromKm = fromKm;
    if (toKm > this.toKm) this.toKm = toKm;
    for (let index = Math.floor(fromKm / CELL_KM); index * CELL_KM < toKm; index++) {
      const cell = (this.list[index] ??= new Cell());
      const exposure = perKm * (Math.min(toKm, (index + 1) * CELL_KM) - Math.max(fromKm, index * CELL_KM));
      cell.offered += exposure;
      if (level !== null) cell.byDetectionLevel[level] += ceiling * exposure;
    }
  }
}
