// The orbits that debris is drawn from.
import type { Random } from '../base/random.js';
import { EQUATOR_M } from '../radar/beam-point.js';
import { EARTH_GM_M3_S2 } from '../radar/constants.js';

/** Heights are over the equator's radius. The plane's node and the perigee's place are taken to be anywhere. */
export interface OrbitShape {
  readonly inclinationDeg: number;
  readonly perigeeKm: number;
  readonly apogeeKm: number;
}

export function shapeOf(elements: Record<'inclinationDeg' | 'eccentricity' | 'revsPerDay', number>): OrbitShape {
  const semiAxisM = Math.cbrt(EARTH_GM_M3_S2 * (86_400 / (2 * Math.PI * elements.revsPerDay)) ** 2);
  const [perigeeKm, apogeeKm] = [-1, 1].map(
    (side) => (semiAxisM * (1 + side * elements.eccentricity) - EQUATOR_M) / 1000,
  );
  return { inclinationDeg: elements.inclinationDeg, perigeeKm, apogeeKm };
}

/**
 * The crowds of the public catalogue, in round numbers: the share in per cent; the inclination and its deviation; the
 * usual perigee and the deviation of its logarithm; and the usual rise from there to the apogee.
 */
const CROWDS: readonly (readonly [number, number, number, number, number, number])[] = [
  [29, 98.8, 0.4, 740, 0.15, 100], // Sun-synchronous, with the fragments of Fengyun 1C
  [4, 97.5, 0.3, 570, 0.2, 60],
  [4, 100.3, 0.8, 930, 0.15, 100],
  [5, 101.6, 0.7, 1350, 0.12, 200],
  [10, 74, 0.1, 690, 0.12, 60], // Cosmos 2251 and its neighbours
  [5, 74, 0.1, 1440, 0.04, 70],
  [9, 82.5, 0.7, 850, 0.15, 50],
  [3, 82.6, 0.1, 1400, 0.04, 30],
  [3, 86.4, 0.1, 690, 0.1, 40], // Iridium
  [3, 90, 0.3, 1050, 0.2, 70],
  [4, 71, 0.4, 790, 0.13, 120],
  [5, 65.5, 1.2, 830, 0.15, 130],
  [2, 65, 1.5, 900, 0.25, 1000],
  [3, 53, 1, 520, 0.1, 5],
  [1, 52, 0.1, 1550, 0.12, 5],
  [2, 36, 9, 700, 0.25, 100],
  [0.5, 87, 0.4, 2500, 0.3, 1000],
  [2, 64.3, 1.3, 1000, 0.8, 28_000], // Molniya orbits
  [2, 50, 3, 480, 0.5, 14_000],
  [6, 17, 9, 490, 0.6, 30_000], // Transfers to the geostationary ring
];

const TOTAL = CROWDS.reduce((sum, [share]) => sum + share, 0);

export function randomOrbit(random: Random): OrbitShape {
  let left = random.uniform(0, TOTAL);
  const [, inclinationDeg, spreadDeg, usualKm, spread, riseKm] =
    CROWDS.find(([share]) => (left -= share) < 0) ?? CROWDS[0];
  const perigeeKm = Math.max(200, usualKm * Math.exp(spread * random.gaussian()));
  return {
    inclinationDeg: Math.abs(inclinationDeg + spreadDeg * random.gaussian()),
    perigeeKm,
    apogeeKm: perigeeKm + riseKm * Math.exp((riseKm > 5000 ? 0.3 : riseKm > 500 ? 0.5 : 1) * random.gaussian()),
  };
}
