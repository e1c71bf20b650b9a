/*
 * Tests an assumed elevation with no catalogue. Most orbits are nearly round, and a round orbit through a point of the
 * beam has a known speed and is level. Its heading then fixes both the range rate R′ and R·R″ + R′², and how they
 * are spread tells the elevation.
 */
import { clamp } from '../../base/numbers.js';
import type { Measurement } from '../../measure/types.js';
import { EARTH_GM_M3_S2, EARTH_RADIUS_M } from '../../radar/constants.js';
import { EARTH_SPIN_RAD_S, RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Site } from '../../radar/site.js';
import type { AssumedPointing, Span } from '../sky-types.js';
import { bestRuns } from './runs.js';
import type { Timeline } from './timeline.js';

const OTHER_ELEVATIONS_DEG = [88, 77, 62, 45, 30, 15];
/** Nearer elevations cannot be told from the assumed one without knowing the orbits' headings. */
const LEAST_CHANGE_DEG = 14;
/** The log likelihood that a contradiction takes, and what each event is docked because real headings are not even. */
const [CONTRADICTION, ALLOWANCE] = [12, 0.5];
/** No one event counts for more, either way. */
const MOST_EVIDENCE = 3.5;
const USUAL_ECCENTRICITY = 0.008;
/** Orbits that are far from round, spread evenly over these range rates and this share of R·R″ + R′². */
const [WILD_SHARE, WILD_RATE_M_S, WILD_BEND] = [0.1, 10_000, 0.4];
/** Few orbits above this are round. */
const MAX_HEIGHT_M = 2000e3;
/** The lobes of one pass, a constellation's shell and a cloud each repeat one piece of evidence. */
const [REMEMBERED, ALIKE_KM, ALIKE_KM_S] = [16, 25, 0.4];

const HEADINGS = 12;
const STEP_RAD = Math.PI / HEADINGS;
const COSINES = Float64Array.from({ length: HEADINGS }, (_, n) => Math.cos((n + 0.5) * STEP_RAD));
const SINES = COSINES.map((cosine) => Math.sqrt(1 - cosine ** 2));

/** Student's t with three degrees of freedom. */
function density(off: number, variance: number): number {
  const spread = 3 * variance + off * off;
  return (3.308 * variance * Math.sqrt(variance)) / (spread * spread);
}

/** The density of an event's motion, for orbits of any heading. Without an azimuth the Earth's turning only blurs it. */
function likelihood(event: Measurement, spinMS: number, elevationDeg: number, azimuthDeg: number | null): number {
  const [rangeM, rateMS] = [1000 * event.range_km, 1000 * event.doppler_km_s];
  const sine = Math.sin(elevationDeg * RADIANS_PER_DEGREE);
  const cosine = Math.sqrt(1 - sine * sine);
  const radiusM = Math.sqrt(EARTH_RADIUS_M ** 2 + rangeM * rangeM + 2 * EARTH_RADIUS_M * rangeM * sine);
  const speedMS = Math.sqrt(EARTH_GM_M3_S2 / radiusM);
  const fastestMS = (speedMS * EARTH_RADIUS_M * cosine) / radiusM;
  const roundBendM2S2 = (speedMS / radiusM) ** 2 * EARTH_RADIUS_M * (EARTH_RADIUS_M + rangeM * sine);
  const bendOff = (rangeM * (event.acceleration_m_s2 ?? 0) + rateMS * rateMS) / roundBendM2S2 - 1;
  const bendError = (rangeM * (event.acceleration_error_m_s2 ?? Infinity)) / roundBendM2S2;
  const rateVariance = (USUAL_ECCENTRICITY * speedMS) ** 2 + (1000 * (event.doppler_error_km_s ?? 0.15)) ** 2;
  const bendVariance = USUAL_ECCENTRICITY ** 2 + bendError * bendError;
  // The site's own speed eastward, by which a prograde orbit seems slower.
  const spinShare = (2 * spinMS * speedMS) / roundBendM2S2;
  const bendStepVariance = bendVariance + (spinShare * STEP_RAD) ** 2 / 8;
  const east = azimuthDeg === null ? 0 : Math.sin(azimuthDeg * RADIANS_PER_DEGREE);
  const north = azimuthDeg === null ? 0 : Math.cos(azimuthDeg * RADIANS_PER_DEGREE);
  let [rates, bends, joint] = [0, 0, 0];
  for (let n = 0; n < HEADINGS; n++) {
    const rateOff = rateMS - fastestMS * COSINES[n];
    const variance = rateVariance + (fastestMS * SINES[n] * STEP_RAD) ** 2 / 3;
    rates += density(rateOff, variance + (spinMS * cosine) ** 2 / 2) / HEADINGS;
    bends += density(bendOff + spinShare * COSINES[n], bendStepVariance) / HEADINGS;
    if (azimuthDeg === null) continue;
    const [ahead, aside] = [bendOff + spinShare * east * COSINES[n], spinShare * north * SINES[n]];
    const mirrored = density(ahead + aside, bendStepVariance) + density(ahead - aside, bendStepVariance);
    joint += (density(rateOff + spinMS * cosine * east, variance) * mirrored) / (2 * HEADINGS);
  }
  // Range rates alone can only be too fast: slow ones may all be of orbits that cross the beam's bearing.
  if (!(bendError < 0.03)) return WILD_SHARE / 3 + Math.min(1, rates * Math.PI * Math.hypot(fastestMS, 150));
  return WILD_SHARE / (WILD_RATE_M_S * WILD_BEND) + Math.max(joint, rates * bends);
}

function isTelling(event: Measurement, { elevationDeg }: AssumedPointing, earlier: readonly Measurement[]): boolean {
  const [rangeM, sine] = [1000 * event.range_km, Math.sin(elevationDeg * RADIANS_PER_DEGREE)];
  if (rangeM * sine + (rangeM ** 2 * (1 - sine ** 2)) / (2 * EARTH_RADIUS_M) > MAX_HEIGHT_M) return false;
  if (event.flags.includes('ambiguous-range')) return false;
  return !earlier.some(
    (other) =>
      Math.abs(other.range_km - event.range_km) < ALIKE_KM &&
      Math.abs(Math.abs(other.doppler_km_s) - Math.abs(event.doppler_km_s)) < ALIKE_KM_S,
  );
}

/** For each other elevation, the log likelihood by which the event favours it over the assumed one. */
function evidenceOf(event: Measurement, site: Site, assumed: AssumedPointing): number[] {
  const spinMS = EARTH_SPIN_RAD_S * EARTH_RADIUS_M * Math.cos((site.latitude_deg ?? 45) * RADIANS_PER_DEGREE);
  const own = likelihood(event, spinMS, assumed.elevationDeg, assumed.azimuthDeg);
  return OTHER_ELEVATIONS_DEG.map((elevationDeg) => {
    if (Math.abs(elevationDeg - assumed.elevationDeg) < LEAST_CHANGE_DEG) return -ALLOWANCE;
    const logRatio = Math.log(likelihood(event, spinMS, elevationDeg, null) / own);
    return clamp(logRatio, -MOST_EVIDENCE, MOST_EVIDENCE) - ALLOWANCE;
  });
}

/** Whether this one event counts against the assumed elevation. Some do when it is right. */
export const castsDoubt = (event: Measurement, site: Site, assumed: AssumedPointing): boolean =>
  event.kind === 'debris' && isTelling(event, assumed, []) && evidenceOf(event, site, assumed).some((one) => one > 0);

/** The spans in which the events' motion is that of another elevation than the assumed one. */
export function contradictedByMotion(timeline: Timeline, site: Site): Span[] {
  const witnesses: { index: number; evidence: number[] }[] = [];
  const earlier: Measurement[] = [];
  timeline.events.forEach(({ measurement, assumed }, index) => {
    if (!assumed || !isTelling(measurement, assumed, earlier)) return;
    earlier[witnesses.length % REMEMBERED] = measurement;
    witnesses.push({ index, evidence: evidenceOf(measurement, site, assumed) });
  });
  const score = (n: number, state: number): number => (state === 0 ? 0 : witnesses[n].evidence[state - 1]);
  const { runs } = bestRuns(witnesses.length, OTHER_ELEVATIONS_DEG.length + 1, score, CONTRADICTION, CONTRADICTION);
  // The antenna moved somewhere among the witnesses next to a run, and it is safer to doubt them.
  const spans: Span[] = [];
  for (const { from, to } of runs.filter(({ state }) => state > 0)) {
    const span = timeline.spanOf(witnesses, Math.max(0, from - 1), Math.min(witnesses.length, to + 1), true);
    const joins = spans.length > 0 && spans.at(-1)!.toMs >= span.fromMs;
    spans.push(joins ? { fromMs: spans.pop()!.fromMs, toMs: span.toMs } : span);
  }
  return spans;
}
