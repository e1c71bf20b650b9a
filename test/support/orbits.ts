/** Crossings of catalogue objects, worked out with satellite.js alone. */
import { ecfToLookAngles, eciToEcf, eciToGeodetic, gstime, sgp4, twoline2satrec } from 'satellite.js';
import { loadSite } from '../../host/config/presets.js';
import { eventAt } from '../store/findings.js';

export const TROMSO = loadSite('tromso-uhf');
const DEGREES = 180 / Math.PI;
const julian = (timeMs) => timeMs / 86_400_000 + 2_440_587.5;

export const withChecksum = (line: string) =>
  line.slice(0, 68) +
  ([...line.slice(0, 68)].reduce((sum, mark) => sum + (mark === '-' ? 1 : Number(mark) || 0), 0) % 10);

export function recordsOf(text: string) {
  const lines = text.trim().split(/\r?\n/);
  return lines.flatMap((line, i) => (line.startsWith('1 ') ? [twoline2satrec(line, lines[i + 1])] : []));
}

export const epochMsOf = (record) => Math.round((record.jdsatepoch - 2_440_587.5) * 86_400_000);
// A Julian date is only good to 40 µs, which would spoil an acceleration.
const positionAt = (record, timeMs) =>
  sgp4(record, (timeMs - (record.jdsatepoch - 2_440_587.5) * 86_400_000) / 60_000)?.position;

export function lookAt(record, timeMs, site = TROMSO) {
  const observer = {
    latitude: site.latitude_deg / DEGREES,
    longitude: site.longitude_deg / DEGREES,
    height: site.altitude_m / 1000,
  };
  const position = positionAt(record, timeMs);
  return position && ecfToLookAngles(observer, eciToEcf(position, gstime(julian(timeMs))));
}

/** Tromsø's radar, moved to near the point under the object. */
export function siteUnder(record, timeMs) {
  const position = positionAt(record, timeMs);
  if (!position) return null;
  const { latitude, longitude } = eciToGeodetic(position, gstime(julian(timeMs)));
  return { ...TROMSO, latitude_deg: latitude * DEGREES * 0.99, longitude_deg: longitude * DEGREES + 1 };
}

/** What a radar measures of the object, and its site with the beam `offsetDeg` below it. */
export function crossingOf(record, timeMs, site = TROMSO, offsetDeg = 0) {
  const [before, now, after] = [-1000, 0, 1000].map((ms) => lookAt(record, timeMs + ms, site));
  const measurement = eventAt(0, {
    time: new Date(timeMs).toISOString(),
    range_km: now.rangeSat,
    doppler_km_s: (after.rangeSat - before.rangeSat) / 2,
    acceleration_m_s2: (after.rangeSat - 2 * now.rangeSat + before.rangeSat) * 1000,
    range_error_km: 0.02,
    doppler_error_km_s: 0.0003,
  });
  return {
    measurement,
    site: { ...site, azimuth_deg: now.azimuth * DEGREES, elevation_deg: now.elevation * DEGREES - offsetDeg },
  };
}

/** Events of objects in no catalogue, where the known ones are thickest. */
export function strayEvent(random, fromMs) {
  return eventAt(0, {
    time: new Date(fromMs + random.uniform(0, 86_400_000)).toISOString(),
    range_km: random.uniform() < 0.5 ? random.uniform(700, 1050) : random.uniform(450, 1900),
    doppler_km_s: random.uniform(-1.5, 1.5),
    range_error_km: 0.05,
    doppler_error_km_s: 0.0005,
  });
}
