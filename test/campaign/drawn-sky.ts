/** The events of a beam-park campaign, drawn from Kepler orbits that the Earth's flattening turns. It shares no geometry with the search. */
import { geodeticToEcf, gstime } from 'satellite.js';
import { Random } from '../../host/base/random.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { randomOrbit } from '../../host/simulate/population.js';

export const [RAD, DAY_MS] = [Math.PI / 180, 86_400_000];
const [GM, EARTH_KM, J2, SPIN] = [398_600.44, 6378.137, 1.08263e-3, 7.292115e-5];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const plus = (a, b, k) => [a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]];
const unit = (a) => plus([0, 0, 0], a, 1 / Math.hypot(...a));
const earthAngle = (ms) => gstime(ms / DAY_MS + 2_440_587.5);
const turn = (rad) => ((rad % (2 * Math.PI)) + 2 * Math.PI) % (2 * Math.PI);

/** Lengths are in km, and angles in radians at `epochMs`. */
export function keplerOrbit({ a, e, i, node, perigee, epochMs }) {
  const rate = (1.5 * J2 * Math.sqrt(GM / a ** 3) * (EARTH_KM / (a * (1 - e * e))) ** 2) / 1000;
  const [nodeRate, perigeeRate] = [-rate * Math.cos(i), rate * (2 - 2.5 * Math.sin(i) ** 2)];
  return { a, e, i, node, perigee, epochMs, nodeRate, perigeeRate };
}

export const nodeDegAt = (orbit, ms) => turn(orbit.node + orbit.nodeRate * (ms - orbit.epochMs)) / RAD;

export const orbitOfElements = ({ revsPerDay, eccentricity: e, inclinationDeg, nodeDeg, perigeeDeg, epochMs }) =>
  keplerOrbit({
    ...{ a: Math.cbrt(GM * (86_400 / (2 * Math.PI * revsPerDay)) ** 2), e, epochMs },
    ...{ i: inclinationDeg * RAD, node: nodeDeg * RAD, perigee: perigeeDeg * RAD },
  });

/** Orbits like the catalogue's, with their nodes anywhere. */
export function generatedOrbits(count, epochMs, random = new Random(3)) {
  return Array.from({ length: count }, () => {
    const { perigeeKm, apogeeKm, inclinationDeg } = randomOrbit(random);
    const a = EARTH_KM + (perigeeKm + apogeeKm) / 2;
    const [node, perigee] = [random.uniform(0, 2 * Math.PI), random.uniform(0, 2 * Math.PI)];
    const e = (apogeeKm - perigeeKm) / 2 / a;
    return keplerOrbit({ a, e, i: inclinationDeg * RAD, node, perigee, epochMs });
  });
}

export const roundOrbit = (heightKm, inclinationDeg, nodeDeg, epochMs) =>
  keplerOrbit({ a: EARTH_KM + heightKm, e: 0.001, i: inclinationDeg * RAD, node: nodeDeg * RAD, perigee: 1, epochMs });

function stateOf({ a, e, i }, node, argument, anomaly) {
  const latus = a * (1 - e * e);
  const toNode = [Math.cos(node), Math.sin(node), 0];
  const ahead = [-Math.cos(i) * Math.sin(node), Math.cos(i) * Math.cos(node), Math.sin(i)];
  const up = plus(plus([0, 0, 0], toNode, Math.cos(argument)), ahead, Math.sin(argument));
  const level = plus(plus([0, 0, 0], toNode, -Math.sin(argument)), ahead, Math.cos(argument));
  const [speed, bulge] = [Math.sqrt(GM / latus), 1 + e * Math.cos(anomaly)];
  const velocity = plus(plus([0, 0, 0], level, speed * bulge), up, speed * e * Math.sin(anomaly));
  return { position: plus([0, 0, 0], up, latus / bulge), velocity };
}

/** Thrown every way from one point of the parent's orbit. Their speeds scatter by 0.4 decades, as in NASA's break-up model. */
export function fragmentsOf(parent, atMs, count, medianMS, random) {
  const argument = random.uniform(0, 2 * Math.PI);
  const anomaly = argument - parent.perigee - parent.perigeeRate * (atMs - parent.epochMs);
  const { position, velocity } = stateOf(parent, nodeDegAt(parent, atMs) * RAD, argument, anomaly);
  const fragments = [];
  while (fragments.length < count) {
    const way = unit([random.gaussian(), random.gaussian(), random.gaussian()]);
    const thrown = plus(velocity, way, (medianMS / 1000) * 10 ** (0.4 * random.gaussian()));
    const momentum = cross(position, thrown);
    const toPerigee = plus(plus([0, 0, 0], cross(thrown, momentum), 1 / GM), unit(position), -1);
    const [pole, e] = [unit(momentum), Math.hypot(...toPerigee)];
    const a = 1 / (2 / Math.hypot(...position) - dot(thrown, thrown) / GM);
    const toNode = unit([-pole[1], pole[0], 0]);
    const perigee = Math.atan2(dot(toPerigee, cross(pole, toNode)), dot(toPerigee, toNode));
    const node = Math.atan2(toNode[1], toNode[0]);
    if (a > 0 && a * (1 - e) > EARTH_KM + 200)
      fragments.push(keplerOrbit({ a, e, i: Math.acos(pole[2]), node, perigee, epochMs: atMs }));
  }
  return fragments;
}

function beamAt({ latitude_deg, longitude_deg, altitude_m, azimuth_deg, elevation_deg }) {
  const [latitude, longitude] = [latitude_deg * RAD, longitude_deg * RAD];
  const { x, y, z } = geodeticToEcf({ latitude, longitude, height: altitude_m / 1000 });
  const up = [Math.cos(latitude) * Math.cos(longitude), Math.cos(latitude) * Math.sin(longitude), Math.sin(latitude)];
  const east = unit(cross([0, 0, 1], up));
  const level = plus(plus([0, 0, 0], east, Math.sin(azimuth_deg * RAD)), cross(up, east), Math.cos(azimuth_deg * RAD));
  const axis = plus(plus([0, 0, 0], level, Math.cos(elevation_deg * RAD)), up, Math.sin(elevation_deg * RAD));
  return { origin: [x, y, z], axis };
}

/** Where the beam meets an orbit's track, going north or south, as the Earth turns. Null if it never does. */
function meetingOf(orbit, side, { origin, axis }, nearMs) {
  const { a, e, i } = orbit;
  const perigee = orbit.perigee + orbit.perigeeRate * (nearMs - orbit.epochMs);
  const rise = dot(origin, axis);
  let [radius, point, range, argument] = [a * (1 - e), origin, 0, 0];
  for (let step = 0; step < 4; step++) {
    range = Math.sqrt(rise ** 2 + radius ** 2 - dot(origin, origin)) - rise;
    point = plus(origin, axis, range);
    const sine = point[2] / radius / Math.sin(i);
    if (!(Math.abs(sine) < 1 && range < 6000)) return null;
    argument = side > 0 ? Math.asin(sine) : Math.PI - Math.asin(sine);
    radius = (a * (1 - e * e)) / (1 + e * Math.cos(argument - perigee));
  }
  const fromNode = Math.atan2(Math.cos(i) * Math.sin(argument), Math.cos(argument));
  const node = Math.atan2(point[1], point[0]) - fromNode;
  // The chance that the object comes by while a beam 1 rad wide lies across its track.
  const sweepKmS = SPIN * radius * Math.sin(i) * Math.max(0.03, Math.abs(Math.cos(argument)));
  const chance = range / sweepKmS / (2 * Math.PI * Math.sqrt(a ** 3 / GM));
  return { orbit, node, argument, anomaly: argument - perigee, range, chance };
}

/** Each orbit's two meetings with the beam in the day from `fromMs`, below 2000 km, and a third if the day holds one. */
export function meetingsOf(orbits, site, fromMs) {
  const beam = beamAt(site);
  const [meetings, startRad] = [[], earthAngle(fromMs)];
  for (const orbit of orbits) {
    for (const side of [-1, 1]) {
      const meeting = meetingOf(orbit, side, beam, fromMs + DAY_MS / 2);
      if (!meeting || Math.hypot(...plus(beam.origin, beam.axis, meeting.range)) > EARTH_KM + 2000) continue;
      const radPerMs = SPIN / 1000 - orbit.nodeRate;
      const firstMs = turn(nodeDegAt(orbit, fromMs) * RAD - startRad - meeting.node) / radPerMs;
      for (let ms = firstMs; ms < DAY_MS; ms += (2 * Math.PI) / radPerMs)
        meetings.push({ ...meeting, beam, timeMs: fromMs + ms });
    }
  }
  return meetings;
}

/** What the radar measures of it, somewhere in a beam whose side lobes reach `missDeg`. */
export function eventOf({ orbit, node, argument, anomaly, beam, timeMs, range }, random, missDeg = 1) {
  const { position, velocity } = stateOf(orbit, node, argument, anomaly);
  const siteVelocity = cross([0, 0, SPIN], beam.origin);
  const relative = plus(velocity, siteVelocity, -1);
  const off = (deg) => range * RAD * random.uniform(-deg, deg);
  const across = unit(cross(beam.axis, relative));
  const sight = plus(plus(plus(position, beam.origin, -1), across, off(missDeg)), unit(relative), off(0.1));
  const [rangeKm, way] = [Math.hypot(...sight), unit(sight)];
  const dopplerKmS = dot(relative, way);
  const fall = plus(
    plus([0, 0, 0], position, -GM / Math.hypot(...position) ** 3),
    cross([0, 0, SPIN], siteVelocity),
    -1,
  );
  const accelerationMS2 = 1000 * ((dot(relative, relative) - dopplerKmS ** 2) / rangeKm + dot(fall, way));
  return {
    timeMs: Math.round(timeMs + random.uniform(-20_000, 20_000)),
    ...{ rangeKm, dopplerKmS, accelerationMS2: accelerationMS2 + 0.2 * random.gaussian(), orbit },
  };
}

/** So many events, each from a meeting that is drawn by its chance. */
export function drawEvents(meetings, count, random) {
  let total = 0;
  const below = meetings.map(({ chance }) => (total += chance));
  return Array.from({ length: total > 0 ? count : 0 }, () => {
    const mark = random.uniform(0, total);
    let [low, high] = [0, below.length - 1];
    while (low < high) {
      if (below[(low + high) >> 1] < mark) low = ((low + high) >> 1) + 1;
      else high = (low + high) >> 1;
    }
    return eventOf(meetings[low], random);
  });
}

export const dayOf = (orbits, site, fromMs, count, random) =>
  drawEvents(meetingsOf(orbits, site, fromMs), count, random);

export const inOrder = (events) => events.toSorted((a, b) => a.timeMs - b.timeMs);

export const tableOf = (events) =>
  `time,range_km,doppler_km_s,acceleration_m_s2\n${inOrder(events)
    .map(
      (e) =>
        `${new Date(e.timeMs).toISOString()},${e.rangeKm.toFixed(3)},${e.dopplerKmS.toFixed(4)},${e.accelerationMS2.toFixed(2)}\n`,
    )
    .join('')}`;

/** For `findClouds`. `day` gives the events of the day from a moment, so that a year need not be held. */
export function campaignOf(site, fromMs, days, day) {
  const beam = { ...beamOf(site), site: site.name, azimuthDeg: site.azimuth_deg, elevationDeg: site.elevation_deg };
  const toMs = fromMs + days * DAY_MS;
  let [held, drawn] = [[], 0];
  const read = (startMs, endMs) => {
    while (fromMs + drawn * DAY_MS < endMs) held = inOrder([...held, ...day(fromMs + drawn * DAY_MS, drawn++)]);
    held = held.filter(({ timeMs }) => timeMs >= startMs);
    const detections = held.filter(({ timeMs }) => timeMs < endMs);
    return {
      detections: detections.map((event) => ({ ...event, beam, id: String(event.timeMs), diameterCm: null })),
      watched: [{ beam, fromMs, toMs, live: 1 }],
    };
  };
  return { fromMs, toMs, read, nextWatchedMs: (ms) => ms };
}
