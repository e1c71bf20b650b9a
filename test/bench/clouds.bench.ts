// The search for clouds, with a real catalogue as the background: how often it finds one, and how often it cries wolf.
// All of the catalogue's events count as uncatalogued, so its own bunches of planes are there to mislead.
import { median, wrapped } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { findClouds, WATCH_ODDS } from '../../host/campaign/clouds/search.js';
import * as sky from '../campaign/drawn-sky.js';
import { BEAMS, ORBITS, START_MS } from './real-sky.js';
import { check, sizeFrom } from './report.js';

const { DAY_MS, RAD } = sky;
const [TRIALS, DAYS, SEED] = [sizeFrom('TRIALS', 40), sizeFrom('DAYS', 365), sizeFrom('SEED', 1)];
const [FRAGMENTS, PER_DAY, EARLIER_DAYS] = [sizeFrom('FRAGMENTS', 30), 24 * 80, sizeFrom('EARLIER_DAYS', 0)];
/** The median speed at which fragments are thrown. NASA's break-up model gives an explosion's about 60 m/s. */
const THROWN_MS = sizeFrom('THROWN_MS', 60);
const beams = (process.env.BEAMS?.split(',') ?? Object.keys(BEAMS)).map((name) => [name, BEAMS[name]]);

const cpuS = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** The news, and the CPU time without that of drawing the events. */
function searched(site, fromMs, days, day, searchFromMs = fromMs) {
  let spentS = -cpuS();
  const campaign = sky.campaignOf(site, fromMs, days, (...when) => {
    spentS += cpuS();
    const events = day(...when);
    spentS -= cpuS();
    return events;
  });
  const { clouds } = findClouds(campaign, searchFromMs);
  const news = clouds.filter(({ novelty }) => novelty !== 'standing');
  return { news, standing: clouds.length - news.length, spentS: spentS + cpuS() };
}

/** A catalogued object in a nearly round orbit that reaches the beam breaks up, 1 to 14 days before. */
function cloudAt(site, fromMs, random) {
  for (;;) {
    const parent = ORBITS[Math.floor(random.uniform(0, ORBITS.length))];
    if (parent.e > 0.02 || sky.meetingsOf([parent], site, fromMs).length === 0) continue;
    const fragments = sky.fragmentsOf(parent, fromMs - random.uniform(1, 14) * DAY_MS, 1000, THROWN_MS, random);
    return { parent, events: sky.dayOf(fragments, site, fromMs, FRAGMENTS, random) };
  }
}

for (const [index, [name, site]] of (TRIALS > 0 ? beams : []).entries()) {
  const trials = Array.from({ length: TRIALS }, (_, trial) => {
    const random = new Random(SEED, index, trial);
    const fromMs = START_MS + trial * DAY_MS;
    const { parent, events } = cloudAt(site, fromMs, random);
    const day = (ms, n) => [...sky.dayOf(ORBITS, site, ms, PER_DAY, random), ...(n === EARLIER_DAYS ? events : [])];
    const { news, spentS } = searched(site, fromMs - EARLIER_DAYS * DAY_MS, EARLIER_DAYS + 1, day, fromMs);
    const errors = news.map(({ finding: { sheet } }) => [
      Math.abs(sheet.shape.inclinationRad - parent.i) / RAD,
      Math.abs(wrapped(sheet.shape.nodeRad / RAD - sky.nodeDegAt(parent, sheet.shape.epochMs), 360)),
    ]);
    const at = errors.findIndex(([tilt, node]) => tilt <= 0.5 && node <= 3);
    return { right: errors[at], alerts: news[at]?.logChance <= -Math.log(WATCH_ODDS), count: news.length, spentS };
  });
  const right = trials.flatMap((trial) => (trial.right ? [trial.right] : []));
  const [tilt, node] = [0, 1].map((n) => median(right.map((errors) => errors[n])));
  const others = trials.reduce((sum, trial) => sum + trial.count, -right.length);
  console.log(`\n${name}: median errors ${tilt?.toFixed(2)}° and ${node?.toFixed(2)}°; ${others} with another plane`);
  check(`Found with the right plane, of ${TRIALS}`, (100 * right.length) / TRIALS, '≥', 90, ' %');
  const alerts = trials.filter((trial) => trial.alerts).length;
  check('Sure enough for an alert on that day', (100 * alerts) / TRIALS, '≥', 90, ' %');
  check('CPU time of the slowest day', Math.max(...trials.map(({ spentS }) => spentS)), '≤', 5, ' s');
}

if (DAYS > 0) {
  const [name, site] = beams[0];
  const day = (ms, n) => sky.dayOf(ORBITS, site, ms, PER_DAY, new Random(SEED, 99, n));
  const { news, standing, spentS } = searched(site, START_MS, DAYS, day);
  console.log(`\n${DAYS} quiet days of ${name}: ${standing} standing planes`);
  for (const { novelty, logChance, finding } of news)
    console.log(' ', novelty, Math.exp(logChance), finding.sheet.shape);
  check('Alerts', news.length, '≤', Math.ceil(DAYS / 366));
  check('CPU time for each year', (spentS * 365) / DAYS, '≤', 300, ' s');
}
