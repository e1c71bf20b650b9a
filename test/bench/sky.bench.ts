// The pointing and the clock from a real catalogue's objects, and the assumed elevation from no catalogue. PARTS chooses.
import { existsSync } from 'node:fs';
import { json2satrec } from 'satellite.js';
import { mean, median, quantile } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { ommOf } from '../../host/catalogue/orbit.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { solveSky } from '../../host/catalogue/sky.js';
import { loadSite } from '../../host/config/presets.js';
import { loadTimetable } from '../../host/config/timetable.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { patternOf } from '../../host/radar/pattern.js';
import { slotAt } from '../../host/radar/timetable.js';
import { satelliteCrossing } from '../../host/simulate/satellites.js';
import { shapeOf } from '../../host/simulate/population.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { TROMSO } from '../support/orbits.js';
import { radarScene, scanSource } from '../support/scenes.js';
import { apartDeg, astray, echoOf, following, HOUR_MS, sharesOf, straysAt, timedBy, windowOf } from '../support/sky.js';
import { check, cpuMs, sizeFrom } from './report.js';

const path = process.env.CATALOGUE ?? packagePath('../shared/samples/orbits/catalogue-2020-09.tle');
if (!existsSync(path)) {
  console.log(`Left out: there is no catalogue at ${path}.`);
  process.exit();
}
const catalogue = loadCatalogue(path);
const population = catalogue.objects.map(([orbit]) => shapeOf(orbit.elements));
const FROM_MS = HOUR_MS * Math.ceil(median(catalogue.objects.map(([orbit]) => orbit.elements.epochMs)) / HOUR_MS);
const DAY = { fromMs: FROM_MS, toMs: FROM_MS + 24 * HOUR_MS };
const PRESET = { azimuthDeg: 184.9, elevationDeg: 77.4 };
const LOW = { azimuthDeg: 184.9, elevationDeg: 45 };
const [MAIN_LOBE_DEG, DRAWN_WITHIN_DEG] = [0.55, 4];
const random = new Random(sizeFrom('SEED', 1));

function passesAt({ azimuthDeg, elevationDeg }, withinDeg, toMs = DAY.toMs) {
  const beam = beamOf({ ...TROMSO, azimuth_deg: azimuthDeg, elevation_deg: elevationDeg });
  return predictPasses(catalogue.objects, beam, withinDeg, FROM_MS, toMs).filter(
    ({ orbit, timeMs, rangeKm }) => rangeKm < 1900 && orbit.ageDays(timeMs) < 7,
  );
}

const truthOf = ({ orbit }) => json2satrec(astray(random, ommOf(orbit.elements)));

/** Each satellite gets 3 s of voltages of its own. The search is told nothing of the site. */
async function voltages() {
  const trials = [
    [PRESET, 0],
    [{ azimuthDeg: 90, elevationDeg: 75 }, 0],
    [LOW, 5],
  ];
  for (const [pointing, clockS] of trials) {
    const passes = passesAt(pointing, 1.1, FROM_MS + 4 * HOUR_MS);
    const chosen = [
      ...passes.filter(({ offsetDeg }) => offsetDeg < MAIN_LOBE_DEG).slice(0, 11),
      ...passes.filter(({ offsetDeg }) => offsetDeg > 0.9).slice(0, 4),
    ].sort((a, b) => a.timeMs - b.timeMs);
    const measurements = [];
    for (const [n, pass] of chosen.entries()) {
      const startUtcNs = BigInt(Math.round(pass.timeMs - 1500 + 1000 * clockS)) * 1_000_000n;
      const empty = { ...radarScene(pointing), seed: n, startUtcNs, durationS: 3, biases: { clockS } };
      const targets = [
        { ...satelliteCrossing(empty, truthOf(pass), 1.5), rcsCm2: pass.offsetDeg > 0.9 ? 10_000 : 300 },
      ];
      measurements.push(...(await scanSource(simulatedSource({ ...empty, targets }), {}, { threads: 1 })).events);
    }
    const { pointings, clocks } = solveSky(windowOf({ ...DAY, site: TROMSO, catalogue, measurements }));
    const [solved] = pointings;
    console.log(
      `${chosen.length} satellites, ${measurements.length} events, ${solved.satellites} used; stated error ${solved.errorDeg}°`,
    );
    check(`  Pointing ${Object.values(pointing).join('°, ')}°, off by`, apartDeg(solved, pointing), '≤', 0.2, '°');
    check(`  Clock ${clockS} s ahead, off by`, Math.abs((clocks[0]?.offsetS ?? 0) + clockS), '≤', clockS && 0.1, ' s');
  }
}

/**
 * Cross sections are spread by 13 dB about 0.05 m², and an echo peaks where the pattern's gain on its path is greatest.
 * That gives about 60 satellites an hour, most of them in side lobes. There are 30 other objects an hour.
 */
function dayOf(timetable) {
  const isAt = (position, timeMs) =>
    slotAt(timetable, timeMs).position === position && !slotAt(timetable, timeMs).slewing;
  const pattern = patternOf(TROMSO);
  const alongsDeg = Array.from({ length: 80 }, (_, n) => 0.04 * n);
  const passes = timetable.positions.flatMap((position) =>
    passesAt(position, DRAWN_WITHIN_DEG).flatMap((pass) => {
      if (!isAt(position, pass.timeMs)) return [];
      const gainsDb = alongsDeg.map((alongDeg) => 2 * pattern.gainDb(Math.hypot(pass.offsetDeg, alongDeg)));
      const gainDb = Math.max(...gainsDb);
      return { ...pass, position, gainDb, alongDeg: alongsDeg[gainsDb.indexOf(gainDb)] };
    }),
  );
  const strays = new Map(timetable.positions.map((position) => [position, straysAt(TROMSO, position, population)]));
  return () => {
    const measurements = passes.flatMap((pass) => {
      const enrDb = 63 + 13 * random.gaussian() + pass.gainDb - 40 * Math.log10(pass.rangeKm / 1000);
      if (enrDb < 16) return [];
      const peakMs = pass.timeMs + (1000 * Math.sign(random.gaussian()) * pass.alongDeg) / pass.rateDegS;
      return {
        ...echoOf(random, truthOf(pass), peakMs, TROMSO, pass.position, pass.alongDeg === 0),
        ratio: 10 ** (enrDb / 20),
      };
    });
    for (let timeMs = DAY.fromMs; (timeMs += Math.round(120_000 * random.exponential())) < DAY.toMs;)
      measurements.push(strays.get(slotAt(timetable, timeMs).position)(random, timeMs));
    return { ...DAY, site: TROMSO, catalogue, measurements: timedBy(() => 0, measurements) };
  };
}

const hoursOf = (window) =>
  Array.from({ length: 24 }, (_, n) => ({
    ...window,
    fromMs: FROM_MS + n * HOUR_MS,
    toMs: FROM_MS + (n + 1) * HOUR_MS,
  }));

function stepping() {
  const cp2 = loadTimetable(packagePath('config/timetables/cp2.toml'));
  const window = windowOf(dayOf(cp2)(), () => PRESET);
  let day;
  const [firstMs, againMs] = [0, 1].map(() => cpuMs(() => (day = solveSky(window))));
  console.log(
    `cp2 has ${(window.events.filter(({ measurement }) => measurement.ratio !== 12).length / 24).toFixed(0)} satellites an hour, none while it slews`,
  );
  check(`A day of cp2, ${window.events.length} events, for each`, firstMs / window.events.length, '≤', 5, ' ms');
  console.log(`  Solving it again takes ${againMs.toFixed(0)} ms`);
  const percent = ({ right, wrong }) =>
    `${(100 * right).toFixed(0)} % of the time is right to 1°, ${(100 * wrong).toFixed(1)} % wrong`;
  console.log(`  By the day ${percent(sharesOf(day, window, following(cp2), 1))}`);
  const hours = hoursOf(window).map((hour) => {
    const sky = solveSky(hour);
    const found = sky.pointings.flatMap((span) => span.directions ?? []);
    const offDeg = cp2.positions.map((position) => Math.min(...found.map((one) => apartDeg(one, position))));
    return { offDeg, ...sharesOf(sky, hour, following(cp2), 1) };
  });
  console.log(
    `  By the hour ${percent({ right: mean(hours.map(({ right }) => right)), wrong: mean(hours.map(({ wrong }) => wrong)) })}`,
  );
  const offDeg = hours.flatMap((hour) => hour.offDeg).filter((deg) => deg < DRAWN_WITHIN_DEG);
  console.log(
    `  A position is off by ${median(offDeg).toFixed(2)}° in the median, and ${quantile(offDeg, 0.9).toFixed(2)}° in one of ten`,
  );
  const within = (deg) => hours.filter((hour) => Math.max(...hour.offDeg) < deg).length;
  console.log(`  ${within(0.6)} hours of 24 give all four positions within a beam width`);
  check('  Hours of 24 that give all four', within(DRAWN_WITHIN_DEG), '≥', 22);
}

/** The same day's passes, each time with other errors and other side lobes. */
function parked() {
  const days = sizeFrom('DAYS', 30);
  const draw = dayOf({ startMs: 0, positions: [{ ...PRESET, slewS: 0, dwellS: 3600 }] });
  const skies = Array.from({ length: days }, () => {
    const window = windowOf(draw(), () => PRESET);
    const early = hoursOf(window).flatMap((hour) =>
      [5, 10, 20].map((minutes) => ({ ...hour, toMs: hour.fromMs + 60_000 * minutes })),
    );
    return [window, ...hoursOf(window), ...early].map((part) => solveSky(part));
  }).flat();
  const count = (test) => skies.filter(test).length;
  console.log(
    `${days} days of a right preset, in ${skies.length} windows of 5 minutes to a day: ${count((sky) => sky.confirmed.length)} confirm it`,
  );
  check(
    '  Contradict it',
    count((sky) => sky.contradicted.length),
    '≤',
    0,
  );
  check(
    '  Find a clock wrong',
    count((sky) => sky.clocks.length),
    '≤',
    0,
  );
  check(
    '  Find a move',
    count((sky) => sky.pointings.some(({ kind }) => kind !== 'parked')),
    '≤',
    0,
  );
  const errors = skies.flatMap((sky) =>
    sky.pointings.flatMap((span) => (span.errorDeg ? apartDeg(span, PRESET) / span.errorDeg : [])),
  );
  console.log(
    `  The solved pointing is off by ${median(errors).toFixed(1)} of its errors in the median, and ${quantile(errors, 0.99).toFixed(1)} in one of 100`,
  );
}

function motion() {
  const [MONTH, POOL, WINDOW] = [60_000, 2000, 40];
  const windowsAt = (site, truth, assumed) => {
    const stray = straysAt(site, truth, population);
    const pool = Array.from({ length: POOL }, (_, n) => stray(random, 0, [0.3, 1, 5][n % 3]));
    const times = Array.from({ length: WINDOW }, (_, n) => new Date(FROM_MS + 60_000 * n).toISOString());
    return () => {
      const measurements = times.map((time) => ({ ...pool[Math.floor(random.uniform(0, POOL))], time }));
      return windowOf({ ...DAY, site, catalogue: null, measurements }, () => assumed);
    };
  };
  for (const [truth, assumed] of [
    [LOW, PRESET],
    [PRESET, LOW],
  ]) {
    const draw = windowsAt(TROMSO, truth, assumed);
    const needed = Array.from({ length: 200 }, draw).map((window) => {
      const caught = (_, n) => solveSky({ ...window, events: window.events.slice(0, n + 1) }).contradicted.length > 0;
      return window.events.findIndex(caught) + 1 || Infinity;
    });
    console.log(
      `${truth.elevationDeg}° taken for ${assumed.elevationDeg}° is caught in ${median(needed)} events in the median, and in ${quantile(needed, 0.9)} nine times in ten`,
    );
  }
  const BEAMS = {
    'tromso-uhf': [
      [184.9, 77.4],
      [0, 90],
      [180, 45],
      [180, 25],
      [90, 60],
      [0, 30],
    ],
    'svalbard-32m': [
      [185.5, 82.1],
      [331, 30],
      [180, 45],
    ],
    'millstone-misa': [
      [0, 90],
      [90, 45],
      [0, 45],
      [270, 10],
    ],
    sanya: [
      [null, 90],
      [180, 60],
    ],
    jicamarca: [[null, 90]],
    pansy: [[null, 90]],
  };
  let spentMs = 0;
  const beams = Object.entries(BEAMS).flatMap(([name, angles]) =>
    angles.map(([azimuthDeg, elevationDeg]) => ({ name, azimuthDeg, elevationDeg })),
  );
  for (const { name, ...pointing } of beams) {
    const windows = Array.from({ length: MONTH / WINDOW }, windowsAt(loadSite(name), pointing, pointing));
    let wrong;
    spentMs += cpuMs(() => (wrong = windows.filter((window) => solveSky(window).contradicted.length > 0).length));
    check(
      `${name} at ${pointing.azimuthDeg}°, ${pointing.elevationDeg}°: contradicted in ${MONTH} events`,
      wrong,
      '≤',
      0,
    );
  }
  check('With no catalogue, an event takes', (1000 * spentMs) / (MONTH * beams.length), '≤', 10, ' µs');
}

const parts = { voltages, stepping, parked, motion };
for (const name of process.env.PARTS?.split(',') ?? Object.keys(parts)) await parts[name]();
