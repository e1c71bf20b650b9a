// A cloud as it is printed, served and kept. docs/reference/outputs.md describes the keys.
import { mean, median, quantile, rounded, sum } from '../../base/numbers.js';
import { DAY_MS } from '../../base/utc.js';
import { earthAngleRad, type Orbit } from '../../catalogue/orbit.js';
import { beamPointAtRadius, EQUATOR_M, nodeRateRadS } from '../../radar/beam-point.js';
import { along, EARTH_SPIN_RAD_S, heightM, RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Cloud, Novelty } from './search.js';
import { driftRadS, nodeRadAt, Sheet, type Plane, type Shape } from './sheet.js';
import type { ParkedBeam, Sighting } from './watch.js';

export interface CloudMember {
  readonly id: string;
  readonly time: string;
  readonly site: string | null;
  readonly range_km: number;
  readonly doppler_km_s: number;
  readonly altitude_km: number;
  readonly diameter_cm: number | null;
  /** That it is a fragment, and not of the background. */
  readonly probability: number;
}

export interface CloudPass {
  readonly site: string | null;
  readonly azimuth_deg: number;
  readonly elevation_deg: number;
  readonly time: string;
  /** Nine tenths of the fragments come between these. */
  readonly from: string;
  readonly to: string;
  readonly range_km: number;
  readonly doppler_km_s: number;
}

export interface ObjectInPlane {
  readonly norad_id: number;
  readonly name: string | null;
  /** Between its plane and the cloud's. */
  readonly angle_deg: number;
  readonly perigee_km: number;
  readonly apogee_km: number;
}

export interface CloudRecord {
  readonly novelty: Novelty;
  readonly epoch: string;
  readonly inclination_deg: number;
  readonly inclination_error_deg: number;
  readonly raan_deg: number;
  readonly raan_error_deg: number;
  readonly raan_rate_deg_day: number;
  readonly other_plane: { readonly inclination_deg: number; readonly raan_deg: number } | null;
  readonly thickness_deg: number;
  readonly altitude_km: number;
  readonly min_altitude_km: number;
  readonly max_altitude_km: number;
  readonly events: number;
  readonly background_events: number;
  readonly chance: number;
  readonly first_seen: string;
  readonly last_seen: string;
  readonly diameter_cm: number | null;
  readonly min_diameter_cm: number | null;
  readonly max_diameter_cm: number | null;
  readonly catalogued: readonly ObjectInPlane[] | null;
  readonly next_passes: readonly CloudPass[];
  readonly members: readonly CloudMember[];
}

export interface Surroundings {
  /** Those whose next passes are given, from `afterMs` on. */
  readonly beams: readonly ParkedBeam[];
  readonly afterMs: number;
  /** A catalogue's objects, each with its sets of elements. */
  readonly objects?: readonly (readonly Orbit[])[];
}

/** Of Student's distribution, in its scales. */
const NINE_TENTHS = 2.02;
const PASS_STEP_MS = 20_000;
/** A parent that broke up has no later elements, and its node is still good to a degree after this long. */
const MAX_ELEMENTS_AGE_MS = 60 * DAY_MS;
const [LEAST_ANGLE_DEG, MAX_OBJECTS] = [0.5, 10];

const degrees = (rad: number, decimals = 2): number => rounded(rad / RADIANS_PER_DEGREE, decimals);
const iso = (ms: number): string => new Date(Math.round(ms)).toISOString();
const raanDeg = (plane: Plane, timeMs: number): number =>
  rounded((((nodeRadAt(plane, timeMs) / RADIANS_PER_DEGREE) % 360) + 360) % 360, 2) % 360;

/** The beam's passes in one turn of the Earth under the plane: two, or one if it only grazes it. */
function nextPasses(shape: Shape, beam: ParkedBeam, afterMs: number): CloudPass[] {
  const sheet = new Sheet(shape);
  const point = beamPointAtRadius(beam, EQUATOR_M + 1000 * shape.heightKm);
  const bearingAt = (timeMs: number): ReturnType<Sheet['bearing']> =>
    sheet.bearing(point, { beam, timeMs, earthRad: earthAngleRad(timeMs) });
  const offRad = (timeMs: number): number => Math.abs(bearingAt(timeMs).offRad);
  const edgeRad = NINE_TENTHS * shape.thicknessRad;
  const passes: CloudPass[] = [];
  const untilMs = afterMs + (2000 * Math.PI) / (EARTH_SPIN_RAD_S - driftRadS(shape));
  for (let ms = 1000 * Math.ceil(afterMs / 1000) + PASS_STEP_MS; ms < untilMs; ms += PASS_STEP_MS) {
    const ownRad = offRad(ms);
    const reachRad = Math.max(edgeRad, (EARTH_SPIN_RAD_S * PASS_STEP_MS) / 1000);
    if (ownRad > reachRad || ownRad > offRad(ms - PASS_STEP_MS) || ownRad >= offRad(ms + PASS_STEP_MS)) continue;
    const [from, to] = [-PASS_STEP_MS, PASS_STEP_MS].map((stepMs) => {
      let edgeMs = ms + stepMs;
      while (offRad(edgeMs) < edgeRad && Math.abs(edgeMs - ms) < DAY_MS / 2) edgeMs += stepMs;
      return iso(edgeMs);
    });
    passes.push({
      ...{ site: beam.site, azimuth_deg: beam.azimuthDeg, elevation_deg: beam.elevationDeg, time: iso(ms), from, to },
      range_km: Math.round(point.rangeM / 1000),
      doppler_km_s: rounded(sheet.dopplerMS(point, bearingAt(ms)) / 1000, 2),
    });
  }
  return passes;
}

/** The nearest first. Null if no elements are of that date. */
function objectsInPlane({ finding }: Cloud, objects: readonly (readonly Orbit[])[]): ObjectInPlane[] | null {
  const { shape } = finding.sheet;
  const ageMs = (orbit: Orbit): number => Math.abs(orbit.elements.epochMs - shape.epochMs);
  const current = objects
    .map((orbits) => orbits.reduce((a, b) => (ageMs(b) < ageMs(a) ? b : a)))
    .filter((orbit) => ageMs(orbit) < MAX_ELEMENTS_AGE_MS);
  const withinDeg = LEAST_ANGLE_DEG + 3 * degrees(Math.hypot(finding.inclinationErrorRad, finding.nodeErrorRad));
  const found = current.flatMap(({ elements, semiMajorAxisM }) => {
    const { inclinationDeg, nodeDeg, eccentricity, epochMs } = elements;
    const [perigee_km, apogee_km] = [-1, 1].map((side) =>
      Math.round((semiMajorAxisM * (1 + side * eccentricity) - EQUATOR_M) / 1000),
    );
    if (perigee_km > shape.heightKm + 2 * shape.depthKm || apogee_km < shape.heightKm - 2 * shape.depthKm) return [];
    const tiltRad = inclinationDeg * RADIANS_PER_DEGREE;
    const nodeRad =
      nodeDeg * RADIANS_PER_DEGREE +
      (nodeRateRadS(semiMajorAxisM, tiltRad, eccentricity) * (shape.epochMs - epochMs)) / 1000;
    const cosine =
      Math.cos(tiltRad) * Math.cos(shape.inclinationRad) +
      Math.sin(tiltRad) * Math.sin(shape.inclinationRad) * Math.cos(nodeRad - shape.nodeRad);
    const angle_deg = degrees(Math.acos(Math.min(1, cosine)));
    return angle_deg > withinDeg
      ? []
      : { norad_id: elements.noradId, name: elements.name, angle_deg, perigee_km, apogee_km };
  });
  return current.length === 0 ? null : found.sort((a, b) => a.angle_deg - b.angle_deg).slice(0, MAX_OBJECTS);
}

function memberOf({ detection, beam }: Sighting, probability: number): CloudMember {
  return {
    id: detection.id,
    time: iso(detection.timeMs),
    site: beam.site,
    range_km: detection.rangeKm,
    doppler_km_s: detection.dopplerKmS,
    altitude_km: rounded(heightM(along(beam.originM, beam.axis, 1000 * detection.rangeKm)) / 1000, 1),
    diameter_cm: detection.diameterCm,
    probability: rounded(probability, 2),
  };
}

export function recordOf(cloud: Cloud, { beams, afterMs, objects }: Surroundings): CloudRecord {
  const { finding } = cloud;
  const { shape } = finding.sheet;
  const epochMs = 1000 * Math.round(mean(finding.members.map(({ sighting }) => sighting.timeMs)) / 1000);
  const members = [...cloud.members].sort(([a], [b]) => a.timeMs - b.timeMs).map((member) => memberOf(...member));
  const altitudesKm = members.map((member) => member.altitude_km);
  const diametersCm = members.flatMap((member) => member.diameter_cm ?? []);
  const diameterAt = (share: number): number | null => (diametersCm.length > 0 ? quantile(diametersCm, share) : null);
  return {
    novelty: cloud.novelty,
    epoch: iso(epochMs),
    inclination_deg: degrees(shape.inclinationRad),
    inclination_error_deg: Math.max(0.01, degrees(finding.inclinationErrorRad)),
    raan_deg: raanDeg(shape, epochMs),
    raan_error_deg: Math.max(0.01, degrees(finding.nodeErrorRad)),
    raan_rate_deg_day: degrees(86_400 * driftRadS(shape), 3),
    other_plane: finding.rival && {
      inclination_deg: degrees(finding.rival.inclinationRad),
      raan_deg: raanDeg(finding.rival, epochMs),
    },
    thickness_deg: degrees(shape.thicknessRad),
    altitude_km: median(altitudesKm),
    min_altitude_km: quantile(altitudesKm, 0),
    max_altitude_km: quantile(altitudesKm, 1),
    events: members.length,
    background_events: rounded(members.length - sum([...cloud.members.values()]), 1),
    chance: Number(Math.max(1e-300, Math.exp(cloud.logChance)).toPrecision(1)),
    first_seen: members[0].time,
    last_seen: members.at(-1)!.time,
    diameter_cm: diameterAt(0.5),
    min_diameter_cm: diameterAt(0),
    max_diameter_cm: diameterAt(1),
    catalogued: objects ? objectsInPlane(cloud, objects) : null,
    next_passes: beams.flatMap((beam) => nextPasses(shape, beam, afterMs)).sort((a, b) => a.time.localeCompare(b.time)),
    members,
  };
}
