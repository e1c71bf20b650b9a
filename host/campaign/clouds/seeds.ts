// The coarse search: a Hough transform. Each event votes for the planes through it that would give its Doppler velocity.
import { circularRateMS, EQUATOR_M, nodeRateRadS } from '../../radar/beam-point.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Field } from './background.js';
import type { Plane } from './sheet.js';

const INCLINATION_STEP_RAD = 0.8 * RADIANS_PER_DEGREE;
const NODES = 240;
const NODE_STEP_RAD = (2 * Math.PI) / NODES;
/** Votes are for a cloud of these scales, with so many events each time that a beam passes through it. */
export const TEMPLATE = { nodeRad: 1.1 * NODE_STEP_RAD, depthKm: 80, scatterMS: 90, events: 12 };
const HEIGHTS = 40;
/** Votes reach this many scales. */
const REACH = 2.2;
const PASS_S = (Math.sqrt(2 * Math.PI) * TEMPLATE.nodeRad * 86_164) / (2 * Math.PI);
const PEAK_DENSITY = TEMPLATE.events / (PASS_S * 2 * Math.PI * TEMPLATE.depthKm * TEMPLATE.scatterMS);
/** So that a few events in an empty part of the sky do not outvote a cloud. */
const MAX_ODDS = 30;
const LEAST_ODDS = 0.1;
/** A product of odds overflows a little past this. */
const MAX_VOTES = 700;

export interface Seed extends Plane {
  /** The sum of its voters' log odds. */
  readonly votes: number;
}

/** Near enough to exp(−x²/2) within the reach, and far quicker. */
function bell(x: number): number {
  const root = 1 / (1 + (x * x) / 8);
  return root * root * root * root;
}

/** The planes of one inclination, in cells of node and height. Odds are multiplied, which spares a logarithm for each vote. */
class Cells {
  readonly odds = new Float64Array(NODES * HEIGHTS).fill(1);
  /** Those that have passed `leastOdds`. */
  readonly full: number[] = [];

  constructor(private readonly leastOdds: number) {}

  vote(nodeRad: number, heightKm: number, odds: number): void {
    const node = (nodeRad / NODE_STEP_RAD) % NODES;
    const row = heightKm / TEMPLATE.depthKm;
    const scale = TEMPLATE.nodeRad / NODE_STEP_RAD;
    for (let height = Math.max(0, Math.ceil(row - REACH)); height < row + REACH && height < HEIGHTS; height++) {
      const atHeight = odds * bell(height - row);
      if (atHeight < LEAST_ODDS) continue;
      for (let column = Math.ceil(node - REACH * scale); column < node + REACH * scale; column++) {
        const at = HEIGHTS * ((column + 2 * NODES) % NODES) + height;
        const before = this.odds[at];
        this.odds[at] *= 1 + atHeight * bell((column - node) / scale);
        if (before < this.leastOdds && this.odds[at] >= this.leastOdds) this.full.push(at);
      }
    }
  }

  isPeak(at: number): boolean {
    const { odds } = this;
    return [-HEIGHTS, -1, 1, HEIGHTS].every((step) => odds[(at + step + odds.length) % odds.length] <= odds[at]);
  }

  clear(): void {
    this.odds.fill(1);
    this.full.length = 0;
  }
}

/** Local maxima over node and height, for each inclination, with at least so many votes. The best is first. */
export function seedsOf({ sightings, background }: Field, epochMs: number, leastVotes: number): Seed[] {
  const seeds: Seed[] = [];
  const cells = new Cells(Math.exp(leastVotes));
  const voters = sightings.map(({ point, dopplerMS, earthRad, heightKm, timeMs }, n) => ({
    point,
    dopplerMS,
    heightKm,
    ascensionRad: earthRad + point.longitudeRad,
    odds: Math.min(MAX_ODDS, PEAK_DENSITY / background[n]),
    /** For an inclination of zero. */
    driftRad: (nodeRateRadS(EQUATOR_M + 1000 * heightKm, 0) * (timeMs - epochMs)) / 1000,
  }));
  for (let inclinationRad = INCLINATION_STEP_RAD; inclinationRad < Math.PI; inclinationRad += INCLINATION_STEP_RAD) {
    const cosine = Math.cos(inclinationRad);
    for (const { point, dopplerMS, heightKm, ascensionRad, odds, driftRad } of voters) {
      if (Math.abs(cosine) >= point.cosLatitude) continue;
      const east = cosine / point.cosLatitude;
      for (let side = -1; side <= 1; side += 2) {
        const north = side * Math.sqrt(1 - east * east);
        const misfit = (dopplerMS - circularRateMS(point, east, north)) / TEMPLATE.scatterMS;
        if (Math.abs(misfit) > REACH) continue;
        const nodeRad = ascensionRad + Math.atan2(-east * point.sinLatitude, north) - cosine * driftRad;
        cells.vote(nodeRad, heightKm, odds * bell(misfit));
      }
    }
    for (const at of cells.full.filter((one) => cells.isPeak(one))) {
      const [nodeRad, heightKm] = [Math.floor(at / HEIGHTS) * NODE_STEP_RAD, (at % HEIGHTS) * TEMPLATE.depthKm];
      seeds.push({ inclinationRad, nodeRad, epochMs, heightKm, votes: Math.min(MAX_VOTES, Math.log(cells.odds[at])) });
    }
    cells.clear();
  }
  return seeds.sort((a, b) => b.votes - a.votes);
}
