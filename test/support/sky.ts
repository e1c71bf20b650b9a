/** Hours of a radar's events, drawn one by one with no voltages. Satellites fly by other elements than those that name them. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json2satrec } from 'satellite.js';
import { Random } from '../../host/base/random.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { slotAt } from '../../host/radar/timetable.js';
import { orbitCrossing } from '../../host/simulate/orbits.js';
import { eventAt } from '../store/findings.js';
import { crossingOf, lookAt, TROMSO } from './orbits.js';
import { objectThrough } from './satellites.js';
import { radarScene } from './scenes.js';

const RAD = Math.PI / 180;
export const HOUR_MS = 3_600_000;

export function apartDeg(a, b) {
  const [one, other] = [a.elevationDeg * RAD, b.elevationDeg * RAD];
  const level = Math.cos(one) * Math.cos(other) * Math.cos((a.azimuthDeg - b.azimuthDeg) * RAD);
  return Math.acos(Math.min(1, Math.sin(one) * Math.sin(other) + level)) / RAD;
}

function aside({ azimuthDeg, elevationDeg }, offsetDeg, turnRad) {
  const [elevation, offset] = [elevationDeg * RAD, offsetDeg * RAD];
  const up = Math.sin(elevation) * Math.cos(offset) + Math.cos(elevation) * Math.sin(offset) * Math.cos(turnRad);
  const ahead = Math.cos(elevation) * Math.cos(offset) - Math.sin(elevation) * Math.sin(offset) * Math.cos(turnRad);
  return {
    azimuth_deg: azimuthDeg + Math.atan2(Math.sin(offset) * Math.sin(turnRad), ahead) / RAD,
    elevation_deg: Math.asin(up) / RAD,
  };
}

export function catalogueOf(records) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  writeFileSync(join(dir, 'orbits.json'), JSON.stringify(records));
  const catalogue = loadCatalogue(join(dir, 'orbits.json'), () => {});
  rmSync(dir, { recursive: true });
  return catalogue;
}

/** 0.1 s along the track, 150 m across it and 100 m in height, and `lateS` more that all objects share. */
export const astray = (random, omm, lateS = 0) => ({
  ...omm,
  MEAN_ANOMALY: omm.MEAN_ANOMALY + ((0.1 * random.gaussian() - lateS) * omm.MEAN_MOTION) / 240,
  INCLINATION: omm.INCLINATION + 0.0012 * random.gaussian(),
  ECCENTRICITY: Math.abs(omm.ECCENTRICITY + 2e-5 * random.gaussian()),
});

/** With the errors of an echo of about 20 dB, or that many times more. */
export function noisy(random, event, times = 1) {
  const [rangeKm, dopplerKmS, accelerationMS2] = [0.03 * times, 0.0003 * times, 0.2 * times];
  return {
    ...event,
    range_km: event.range_km + rangeKm * random.gaussian(),
    doppler_km_s: event.doppler_km_s + dopplerKmS * random.gaussian(),
    acceleration_m_s2: event.acceleration_m_s2 + accelerationMS2 * random.gaussian(),
    range_error_km: rangeKm,
    doppler_error_km_s: dopplerKmS,
    acceleration_error_m_s2: accelerationMS2,
  };
}

/** Gives events of objects in no catalogue, whose orbits have the shapes of `population`. */
export function straysAt(site, { azimuthDeg, elevationDeg }, population?) {
  const scene = radarScene({ site, azimuthDeg, elevationDeg });
  return (random, timeMs, times = 1) => {
    const { rangeKm, dopplerKmS, accelerationMS2 } = orbitCrossing(random, scene, 0, { population });
    const motion = { range_km: rangeKm, doppler_km_s: dopplerKmS, acceleration_m_s2: accelerationMS2 };
    return noisy(random, eventAt(0, { time: new Date(timeMs).toISOString(), ...motion }), times);
  };
}

/** The event of a satellite that is about nearest to the axis at `nearMs`. */
export function echoOf(random, record, nearMs, site, pointing, inMainLobe) {
  const offsetDeg = (ms) => {
    const { azimuth, elevation } = lookAt(record, ms, site);
    return apartDeg(pointing, { azimuthDeg: azimuth / RAD, elevationDeg: elevation / RAD });
  };
  let timeMs = nearMs;
  if (inMainLobe) {
    const [before, now, after] = [-1000, 0, 1000].map((ms) => offsetDeg(nearMs + ms) ** 2);
    // A third of the objects tumble, and peak some way from their nearest.
    timeMs +=
      (500 * (before - after)) / (before - 2 * now + after) + (random.uniform() < 1 / 3 ? 300 : 30) * random.gaussian();
  }
  return noisy(random, crossingOf(record, Math.round(timeMs), site).measurement);
}

/** The antenna moves evenly in both angles. */
export const following = (timetable) => (timeMs) => {
  const { position, slewing, untilMs } = slotAt(timetable, timeMs);
  const before = timetable.positions.at(timetable.positions.indexOf(position) - 1);
  const left = slewing ? (untilMs - timeMs) / 1000 / position.slewS : 0;
  const between = (key) => position[key] + left * (before[key] - position[key]);
  return left === 0 ? position : { azimuthDeg: between('azimuthDeg'), elevationDeg: between('elevationDeg') };
};

export const FROM_MS = Date.UTC(2025, 3, 10, 12);

/** 60 made-up satellites an hour, `sideShare` of them in side lobes, and 30 other objects. `clockS` puts the clock right. */
export function madeUpSky({
  pointingAt,
  hours,
  seed = 1,
  site = TROMSO,
  sideShare = 0.4,
  clockS = () => 0,
  lateS = 0,
}) {
  const random = new Random(seed, 23);
  const [records, measurements] = [[], []];
  const toMs = FROM_MS + hours * HOUR_MS;
  for (let timeMs = FROM_MS; (timeMs += Math.round(40_000 * random.exponential())) < toMs;) {
    const pointing = pointingAt(timeMs);
    if (random.uniform() < 1 / 3) {
      measurements.push(straysAt(site, pointing)(random, timeMs));
      continue;
    }
    const inMainLobe = random.uniform() >= sideShare;
    const offsetDeg = site.beamwidth_deg * (inMainLobe ? random.uniform(0, 0.9) : random.uniform(1.5, 5.5));
    const omm = objectThrough(
      { ...site, ...aside(pointing, offsetDeg, random.uniform(0, 2 * Math.PI)) },
      {
        id: 80_000 + records.length,
        timeMs,
        rangeKm: random.uniform(700, 1500),
        inclinationDeg: [98, 82.5, 86.4][records.length % 3] + random.uniform(-0.5, 0.5),
        rising: random.uniform() < 0.5,
      },
    );
    records.push(omm);
    const record = json2satrec(astray(random, omm, lateS));
    measurements.push(echoOf(random, record, timeMs + 1000 * lateS, site, pointing, inMainLobe));
  }
  return { site, catalogue: catalogueOf(records), measurements: timedBy(clockS, measurements), fromMs: FROM_MS, toMs };
}

export const timedBy = (clockS, measurements) =>
  measurements
    .map((event) => ({
      ...event,
      time: new Date(Date.parse(event.time) - 1000 * clockS(Date.parse(event.time))).toISOString(),
    }))
    .sort((a, b) => a.time.localeCompare(b.time));

export const windowOf = ({ measurements, ...rest }, assumedAt?) => ({
  ...rest,
  events: measurements.map((measurement) => ({
    measurement,
    assumed: assumedAt?.(Date.parse(measurement.time)) ?? null,
  })),
});

export const covering = (spans, timeMs) => spans.find(({ fromMs, toMs }) => timeMs >= fromMs && timeMs < toMs);

/** Null where it is not known. */
export function solvedAt({ pointings }, timeMs) {
  const span = covering(pointings, timeMs);
  if (span?.kind !== 'cycle') return span?.kind === 'parked' ? span : null;
  const { position, slewing } = slotAt(span.timetable, timeMs);
  return slewing ? null : position;
}

/** The shares of the window's seconds whose solved pointing is within `withinDeg` of the truth, and beyond it. */
export function sharesOf(sky, { fromMs, toMs }, pointingAt, withinDeg) {
  let [right, wrong] = [0, 0];
  for (let timeMs = fromMs; timeMs < toMs; timeMs += 1000) {
    const solved = solvedAt(sky, timeMs);
    if (solved && apartDeg(solved, pointingAt(timeMs)) <= withinDeg) right++;
    else if (solved) wrong++;
  }
  return { right: (1000 * right) / (toMs - fromMs), wrong: (1000 * wrong) / (toMs - fromMs) };
}
