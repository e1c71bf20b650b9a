/*
 * Finds the few orbits that may fit an echo from anywhere in the sky. SGP4 takes too long to run on a whole catalogue for
 * every event, so each object is first placed on its mean ellipse, which is good to some tens of kilometres.
 */
import { FASTEST_ORBIT_M_S } from '../radar/orbit-spread.js';
import { wrapped } from '../base/numbers.js';
import { DAY_MS } from '../base/utc.js';
import { EARTH_GM_M3_S2 } from '../radar/constants.js';
import { EARTH_SPIN_RAD_S, norm, RADIANS_PER_DEGREE } from '../radar/geodesy.js';
import { MAX_LATENESS_S } from './fit.js';
import { earthAngleRad, MAX_AGE_DAYS, turnedAboutPole, type Orbit } from './orbit.js';
import type { Echo, Nearby } from './types.js';

/** The columns of the table, which is one array so that a pass over it stays in the cache. */
const [FROM_MS, TO_MS, EPOCH_MS, AXIS_M, ECCENTRICITY, SIN_TILT, COS_TILT, NODE, NODE_RATE] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8,
];
const [PERIGEE, PERIGEE_RATE, ANOMALY, ANOMALY_RATE, DRAG, STRAY_M, COLUMNS] = [9, 10, 11, 12, 13, 14, 15];

/** What the mean ellipse leaves out: the Earth's flattening, and for a high orbit the Sun and the Moon. */
const [NEAR_STRAY_M, DEEP_STRAY_M] = [30e3, 400e3];
const SLOWEST_M_S = 3000;
/** Real errors have long tails: an object is sought this many standard errors early or late. */
const TAIL_ERRORS = 30;
/** Objects are counted within this of the echo's range. A count under the least says little of the next moment's. */
const [COUNTED_M, LEAST_COUNT] = [100e3, 5];

/** The part of time in which each set of elements is the nearest of its kind, and fresh. */
function turnsOf(orbits: readonly Orbit[]): { orbit: Orbit; fromMs: number; toMs: number }[] {
  const epochsMs = orbits.map(({ elements }) => elements.epochMs);
  return orbits.map((orbit, n) => ({
    orbit,
    fromMs: Math.max(epochsMs[n] - MAX_AGE_DAYS * DAY_MS, (epochsMs[n] + (epochsMs[n - 1] ?? -Infinity)) / 2),
    toMs: Math.min(epochsMs[n] + MAX_AGE_DAYS * DAY_MS, (epochsMs[n] + (epochsMs[n + 1] ?? Infinity)) / 2),
  }));
}

export class Screen {
  private readonly orbits: Orbit[];
  private readonly table: Float64Array;

  constructor(objects: readonly (readonly Orbit[])[]) {
    const turns = objects.flatMap((orbits) => [
      ...turnsOf(orbits.filter(({ elements }) => !elements.doubtful)),
      ...turnsOf(orbits.filter(({ elements }) => elements.doubtful)),
    ]);
    this.orbits = turns.map(({ orbit }) => orbit);
    this.table = new Float64Array(COLUMNS * turns.length);
    turns.forEach(({ fromMs, toMs }, n) => this.table.set([fromMs, toMs], COLUMNS * n + FROM_MS));
  }

  near({ measurement, originM, timeMs }: Echo, reachS: number): Nearby {
    const { table } = this;
    const [siteX, siteY, siteZ] = turnedAboutPole(originM, earthAngleRad(timeMs));
    const siteM = norm(originM);
    const [fromAxisM, siteRad] = [Math.hypot(siteX, siteY), Math.atan2(siteY, siteX)];
    const rangeM = 1000 * measurement.range_km;
    const closingM2S = rangeM * 1000 * measurement.doppler_km_s;
    const rangeSlackM = 5000 * (measurement.range_error_km ?? 0.2);
    const rateSlackMS = 5000 * (measurement.doppler_error_km_s ?? 0.15);
    const farthestM = rangeM + rangeSlackM + COUNTED_M + FASTEST_ORBIT_M_S * (reachS + MAX_LATENESS_S);
    const orbits: Orbit[] = [];
    let [fresh, count] = [0, 0];
    for (let row = 0; row < table.length; row += COLUMNS) {
      if (timeMs < table[row + FROM_MS] || timeMs >= table[row + TO_MS]) continue;
      fresh++;
      if (table[row + AXIS_M] === 0) this.fill(row);
      const axisM = table[row + AXIS_M];
      const eccentricity = table[row + ECCENTRICITY];
      const ageS = (timeMs - table[row + EPOCH_MS]) / 1000;
      // Drag lowers the orbit too, and in time outgrows its first term.
      const sunkM = 3 * axisM * Math.abs(table[row + DRAG] * ageS);
      const strayM = table[row + STRAY_M] + sunkM + rangeSlackM;
      if (axisM * (1 - eccentricity) - siteM > rangeM + COUNTED_M + strayM) continue;

      // The site, in the axes of the orbit's plane: its distance from that plane, and then from the object's radius.
      const fromNode = siteRad - table[row + NODE] - table[row + NODE_RATE] * ageS;
      const sinTilt = table[row + SIN_TILT];
      const cosTilt = table[row + COS_TILT];
      const besideM = fromAxisM * roughSine(fromNode);
      const outM = cosTilt * siteZ - sinTilt * besideM;
      if (Math.abs(outM) > rangeM + COUNTED_M + strayM) continue;
      const nodalM = fromAxisM * roughSine(fromNode + Math.PI / 2);
      const risingM = sinTilt * siteZ + cosTilt * besideM;

      const dragS = table[row + DRAG] * ageS * ageS;
      const meanAnomaly = table[row + ANOMALY] + table[row + ANOMALY_RATE] * (ageS + dragS);
      const perigee = table[row + PERIGEE] + table[row + PERIGEE_RATE] * ageS;
      const slipS = strayM / SLOWEST_M_S + (30 * Math.abs(dragS) * sunkM) / axisM;
      const withinM = farthestM + strayM + FASTEST_ORBIT_M_S * slipS;
      const sine = roughSine(meanAnomaly + perigee);
      const cosine = roughSine(meanAnomaly + perigee + Math.PI / 2);
      const apartM = nodalM * cosine + risingM * sine > 0 ? Math.abs(nodalM * sine - risingM * cosine) : siteM;
      if (apartM - 3 * eccentricity * siteM > withinM) continue;

      const anomaly = eccentricAnomaly(wrapped(meanAnomaly, 2 * Math.PI), eccentricity);
      const cosAnomaly = Math.cos(anomaly);
      const sinAnomaly = Math.sin(anomaly);
      const roundness = Math.sqrt(1 - eccentricity * eccentricity);
      const radiusM = axisM * (1 - eccentricity * cosAnomaly);
      const speedMS = Math.sqrt(EARTH_GM_M3_S2 * axisM) / radiusM;
      // From here on x is towards the perigee.
      const cosPerigee = Math.cos(perigee);
      const sinPerigee = Math.sin(perigee);
      const x = axisM * (cosAnomaly - eccentricity);
      const y = axisM * roundness * sinAnomaly;
      const sightX = x - cosPerigee * nodalM - sinPerigee * risingM;
      const sightY = y + sinPerigee * nodalM - cosPerigee * risingM;
      const squaredM2 = sightX * sightX + sightY * sightY + outM * outM;
      if (squaredM2 > withinM * withinM) continue;
      const aboveHorizon = radiusM * radiusM > siteM * siteM + squaredM2;
      if (aboveHorizon && Math.abs(Math.sqrt(squaredM2) - rangeM) < COUNTED_M) count++;

      const spinNodal = -EARTH_SPIN_RAD_S * besideM;
      const spinRising = EARTH_SPIN_RAD_S * cosTilt * nodalM;
      const vx = -speedMS * sinAnomaly - cosPerigee * spinNodal - sinPerigee * spinRising;
      const vy = speedMS * roundness * cosAnomaly + sinPerigee * spinNodal - cosPerigee * spinRising;
      const vz = EARTH_SPIN_RAD_S * sinTilt * nodalM;
      // Half the square of the range is nearly a parabola in time. Go along it to the echo's Doppler shift.
      const slopeM2S = sightX * vx + sightY * vy - outM * vz;
      const bendM2S2 = vx * vx + vy * vy + vz * vz - (EARTH_GM_M3_S2 * (sightX * x + sightY * y)) / radiusM ** 3;
      const earlyS = (closingM2S - slopeM2S) / bendM2S2;
      const looseS = (rangeM * (rateSlackMS + 0.002 * strayM)) / Math.abs(bendM2S2);
      if (Math.abs(earlyS) > reachS + MAX_LATENESS_S + slipS + looseS) continue;
      const thenM = Math.sqrt(Math.max(0, squaredM2 + (slopeM2S + closingM2S) * earlyS));
      const slackM = strayM + 500 * (slipS + Math.abs(earlyS)) + (looseS * Math.abs(closingM2S)) / rangeM;
      if (Math.abs(thenM - rangeM) > slackM) continue;
      const orbit = this.orbits[row / COLUMNS];
      if (Math.abs(earlyS) <= reachS + TAIL_ERRORS * orbit.latenessS(timeMs) + slipS + looseS) orbits.push(orbit);
    }
    return { orbits, objectsPerM: Math.max(LEAST_COUNT, count) / (2 * COUNTED_M), fresh };
  }

  /** On first use, since a catalogue of many dates holds far more orbits than a scan needs. */
  private fill(row: number): void {
    const orbit = this.orbits[row / COLUMNS];
    const { epochMs, eccentricity, inclinationDeg, nodeDeg, perigeeDeg, anomalyDeg } = orbit.elements;
    const rates = orbit.secularRates();
    const cells = this.table.subarray(row);
    cells[EPOCH_MS] = epochMs;
    cells[AXIS_M] = orbit.semiMajorAxisM;
    cells[ECCENTRICITY] = eccentricity;
    cells[SIN_TILT] = Math.sin(inclinationDeg * RADIANS_PER_DEGREE);
    cells[COS_TILT] = Math.cos(inclinationDeg * RADIANS_PER_DEGREE);
    cells[NODE] = nodeDeg * RADIANS_PER_DEGREE;
    cells[NODE_RATE] = rates.nodeRadS;
    cells[PERIGEE] = perigeeDeg * RADIANS_PER_DEGREE;
    cells[PERIGEE_RATE] = rates.perigeeRadS;
    cells[ANOMALY] = anomalyDeg * RADIANS_PER_DEGREE;
    cells[ANOMALY_RATE] = rates.anomalyRadS;
    cells[DRAG] = rates.dragPerS;
    cells[STRAY_M] = rates.deepSpace ? DEEP_STRAY_M : NEAR_STRAY_M;
  }
}

/** Good to 0.0002, which is a kilometre, and several times quicker than `Math.sin`. */
function roughSine(angleRad: number): number {
  const turns = angleRad * (0.5 / Math.PI) + 0.25;
  const x = 2 * Math.PI * (0.25 - Math.abs(turns - Math.floor(turns) - 0.5));
  return x * (1 + x * x * (-0.16605 + 0.00761 * x * x));
}

/** Kepler's equation, by Newton's method from Danby's start. */
function eccentricAnomaly(meanAnomaly: number, eccentricity: number): number {
  let anomaly = meanAnomaly + 0.85 * eccentricity * Math.sign(meanAnomaly);
  for (let steps = 0; steps < 20; steps++) {
    const step = (anomaly - eccentricity * Math.sin(anomaly) - meanAnomaly) / (1 - eccentricity * Math.cos(anomaly));
    anomaly -= step;
    if (Math.abs(step) < 2e-3) break;
  }
  return anomaly;
}
