/*
 * Old elements against later ones of the same objects. SNAPSHOTS is a folder of TLE files, each a whole catalogue, whose
 * names sort by time and which span a week. The errors were fitted to objects with even numbers, so odd ones are judged.
 * The stated figures are for a file from each commit of 24 to 30 May 2026 in github.com/astrion-tech/celestrak-mirror,
 * joining its Starlink, OneWeb, resource, weather and science lists.
 * The odds that a name takes were set with odd ones in view, and PARITY=0 judges the even ones.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json2satrec, sgp4, twoline2satrec } from 'satellite.js';
import { median } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { ommOf } from '../../host/catalogue/orbit.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { solveSky } from '../../host/catalogue/sky.js';
import { loadSite } from '../../host/config/presets.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { crossingOf, epochMsOf, lookAt } from '../support/orbits.js';
import { apartDeg, catalogueOf, echoOf, HOUR_MS, noisy, timedBy, windowOf } from '../support/sky.js';
import { check, sizeFrom } from './report.js';

const DAY_MS = 86_400_000;
const EVENTS = sizeFrom('EVENTS', 10_000);
const PARITY = sizeFrom('PARITY', 1);
const SITES = ['tromso-uhf', 'millstone-misa', 'sanya'].map((name) => loadSite(name));
if (!process.env.SNAPSHOTS) {
  console.log('Left out: SNAPSHOTS names no folder of catalogues. The head of this file says where to get them.');
  process.exit();
}
const paths = readdirSync(process.env.SNAPSHOTS)
  .sort()
  .map((name) => join(process.env.SNAPSHOTS, name));
const catalogue = loadCatalogue(paths[0]);
const oldest = new Map(catalogue.objects.map(([orbit]) => [orbit.elements.noradId, orbit]));

const sets = new Map();
for (const path of paths) {
  const lines = readFileSync(path, 'utf8').split(/\r?\n/);
  lines.forEach(
    (line, n) => line.startsWith('1 ') && line[6] % 2 === PARITY && sets.set(line.slice(2, 32), lines.slice(n, n + 2)),
  );
}
const records = [...sets.values()].map(([first, second]) => twoline2satrec(first, second));
const oldRecords = new Map(records.toReversed().map((record) => [Number(record.satnum), record]));
const isStarlink = (record) => /STARLINK/.test(oldest.get(Number(record.satnum)).elements.name);

/** How far ahead of the old elements the object is, at the new ones' epoch. */
function earlyS(record) {
  const old = oldRecords.get(Number(record.satnum));
  const { position } = sgp4(record, 0);
  let seconds = 0;
  for (let step = 0; step < 6; step++) {
    const state = sgp4(old, (record.jdsatepoch - old.jdsatepoch) * 1440 + seconds / 60);
    if (!state) return Infinity;
    const { x, y, z } = state.velocity;
    const ahead =
      (position.x - state.position.x) * x + (position.y - state.position.y) * y + (position.z - state.position.z) * z;
    seconds += ahead / (x * x + y * y + z * z);
  }
  return seconds;
}

const random = new Random(1);
const totals = { events: 0, wrong: [0, 0] };
for (const days of [1, 3, 5]) {
  const aged = records.filter((one) => Math.abs(oldest.get(Number(one.satnum))?.ageDays(epochMsOf(one)) - days) < 0.3);
  const groups = {
    Starlink: aged.filter(isStarlink),
    'Starlink over 65°': aged.filter((record) => isStarlink(record) && record.inclo > 1.13),
    'Other low orbits': aged.filter((record) => !isStarlink(record) && record.no > 0.05),
  };
  for (const [name, group] of Object.entries(groups)) {
    const trueS = group.map((record) => Math.abs(earlyS(record)));
    const statedS = group.map((record) => oldest.get(Number(record.satnum)).latenessS(epochMsOf(record)));
    const beyond = (errors) => (100 * trueS.filter((own, n) => own > errors * statedS[n]).length) / group.length;
    console.log(
      `\n${name} at ${days} days, ${group.length} sets: median ${median(trueS).toFixed(2)} s; ${beyond(1).toFixed(0)} % beyond one error`,
    );
    check('  Beyond four errors', beyond(4), '≤', 15, ' %');
    check('  Median stated over median true', median(statedS) / median(trueS), '≤', 6);
  }

  const named = [0, 0];
  for (let count = 0; count < EVENTS;) {
    const record = groups.Starlink[Math.floor(random.uniform(0, groups.Starlink.length))];
    const [timeMs, place] = [
      Math.round(epochMsOf(record) + random.uniform(-0.1, 0.1) * DAY_MS),
      SITES[count % SITES.length],
    ];
    if (!(lookAt(record, timeMs, place)?.elevation > 0.5)) continue;
    const { measurement, site } = crossingOf(
      record,
      timeMs,
      place,
      place.beamwidth_deg * (random.uniform() < 0.5 ? random.uniform(0, 1) : random.uniform(1, 5)),
    );
    const event = noisy(random, measurement);
    [site, { ...site, elevation_deg: null }].forEach((told, n) => {
      const object = catalogue.identify(event, told);
      if (object) (object.noradId === Number(record.satnum) ? named : totals.wrong)[n]++;
    });
    count++;
    totals.events++;
  }
  console.log(
    `Starlink at ${days} days, named rightly with and without the pointing: ${named.map((count) => ((100 * count) / EVENTS).toFixed(0))} %`,
  );
}
console.log();
['with', 'without'].forEach((how, n) =>
  check(`Wrong names ${how} the pointing, of ${totals.events} crossings`, totals.wrong[n], '≤', totals.events / 5000),
);

// All of these orbits are late together, which must not pass for a clock's error.
const starlinkAlone = catalogueOf(
  catalogue.objects.map(([orbit]) => ommOf(orbit.elements)).filter((omm) => /STARLINK/.test(omm.OBJECT_NAME)),
);
const pointing = { azimuthDeg: 180, elevationDeg: 70 };
const site = { ...SITES[1], azimuth_deg: pointing.azimuthDeg, elevation_deg: pointing.elevationDeg };
for (const share of [0.15, 0.4, 0.7]) {
  const { objects } = loadCatalogue(paths[Math.round(share * paths.length)]);
  const fromMs = Math.round(median(objects.map(([orbit]) => orbit.elements.epochMs)));
  const window = { site, catalogue: starlinkAlone, fromMs, toMs: fromMs + 6 * HOUR_MS };
  const measurements = predictPasses(objects, beamOf(site), 2, fromMs, window.toMs).map(({ orbit, timeMs }) =>
    echoOf(random, json2satrec(ommOf(orbit.elements)), timeMs, site, pointing, true),
  );
  const [right, wrong] = [0, 5].map((offsetS) =>
    solveSky(windowOf({ ...window, measurements: timedBy(() => offsetS, measurements) }, () => pointing)),
  );
  const days = median(starlinkAlone.objects.map(([orbit]) => orbit.ageDays(fromMs)));
  const found = wrong.clocks.map(({ offsetS, errorS }) => `${offsetS} ± ${errorS} s`).join(', ') || 'nothing';
  console.log(
    `\nSix hours by Starlink alone, ${days.toFixed(1)} days old, ${measurements.length} events: a clock 5 s off gives ${found}`,
  );
  check('  Offsets of a right clock, and contradictions', right.clocks.length + right.contradicted.length, '≤', 0);
  check(
    '  The pointing is off by',
    Math.max(...right.pointings.map((span) => apartDeg(span, pointing))),
    '≤',
    0.2,
    '°',
  );
}
