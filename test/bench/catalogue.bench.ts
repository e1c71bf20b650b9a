/** Arguments: the count of stray events, and a TLE file. Events fall in the day after the file's median epoch. */
import { existsSync, readFileSync } from 'node:fs';
import { median } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { ommOf } from '../../host/catalogue/orbit.js';
import { loadSite } from '../../host/config/presets.js';
import { shapeOf } from '../../host/simulate/population.js';
import { crossingOf, epochMsOf, lookAt, recordsOf } from '../support/orbits.js';
import { astray, noisy, straysAt } from '../support/sky.js';
import { json2satrec } from 'satellite.js';
import { check, cpuMs } from './report.js';

const STRAYS = Number(process.argv[2] ?? 42_000);
const path = process.argv[3] ?? packagePath('../shared/samples/orbits/catalogue-2020-09.tle');
if (!existsSync(path)) {
  console.log(`Left out: there is no catalogue at ${path}.`);
  process.exit();
}

let catalogue;
console.log(
  `Loading: ${cpuMs(() => (catalogue = loadCatalogue(path))).toFixed(0)} ms of CPU for ${catalogue.size} objects`,
);
const fromMs = median(recordsOf(readFileSync(path, 'utf8')).map(epochMsOf));
const orbits = catalogue.objects.map(([orbit]) => orbit);
// Strays as like the catalogue's objects as can be.
const population = orbits.map(({ elements }) => shapeOf(elements));
const BEAMS = [
  ['tromso-uhf', 184.9, 77.4],
  ['tromso-uhf', 90, 45],
  ['tromso-vhf', 0, 30],
  ['svalbard-42m', 185.5, 82.1],
  ['millstone-zenith', 0, 90],
  ['sanya', 0, 90],
];
const random = new Random(2);
const anyTimeMs = () => Math.round(fromMs + random.uniform(0, 86_400_000));
const unaimed = (site) => ({ ...site, azimuth_deg: null, elevation_deg: null });
const wrong = [0, 0];
let spentMs = 0;
for (const [name, azimuthDeg, elevationDeg] of BEAMS) {
  const site = { ...loadSite(name), azimuth_deg: azimuthDeg, elevation_deg: elevationDeg };
  const stray = straysAt(site, { azimuthDeg, elevationDeg }, population);
  const events = Array.from({ length: STRAYS / BEAMS.length }, (_, n) =>
    stray(random, anyTimeMs(), [0.3, 1, 5][n % 3]),
  );
  [site, unaimed(site)].forEach((told, n) => {
    spentMs += cpuMs(() => (wrong[n] += events.filter((event) => catalogue.identify(event, told)).length));
  });
}
check('Naming an event', spentMs / (2 * STRAYS), '≤', 5, ' ms');
['with', 'without'].forEach((how, n) =>
  check(`Named ${how} the pointing, of ${STRAYS} uncatalogued events`, wrong[n], '≤', STRAYS / 10_000),
);

const places = BEAMS.map(([name]) => loadSite(name));
const truths = orbits.map(({ elements }) => json2satrec(astray(random, ommOf(elements))));
for (const times of [1, 5]) {
  const right = [0, 0];
  const TRIES = 600;
  for (let count = 0; count < TRIES;) {
    const [n, timeMs] = [Math.floor(random.uniform(0, orbits.length)), anyTimeMs()];
    const place = places[count % places.length];
    const look = orbits[n].ageDays(timeMs) < 3 && lookAt(truths[n], timeMs, place);
    if (!look || look.elevation < 0.5 || look.rangeSat > 3000) continue;
    const { measurement, site } = crossingOf(truths[n], timeMs, place, place.beamwidth_deg * random.uniform(0, 3));
    const event = noisy(random, measurement, times);
    [site, unaimed(site)].forEach(
      (told, how) => (right[how] += Number(catalogue.identify(event, told)?.noradId === orbits[n].elements.noradId)),
    );
    count++;
  }
  console.log(
    `Catalogued, with ${times} times the errors of a 20 dB echo: ${right.map((count) => ((100 * count) / TRIES).toFixed(1)).join(' % named with the pointing, ')} % without`,
  );
}
