// One echo spoiling another: faint objects beside far stronger ones or with clutter at other ranges, and objects beyond
// the searched ranges.
import { typicalDisturbances } from '../../host/simulate/disturbances.js';
import { orbitScene, scanScene } from '../support/scenes.js';
import { checkCounted, DISTURBED_RADARS, farScene, isCounted, neighbourScene, reasonFor } from './crossings.js';
import { RADARS } from './radars.js';
import { check, sizeFrom } from './report.js';

const SEED = sizeFrom('SEED', 1201);
/** For each radar. */
const PAIRS = sizeFrom('PAIRS', 20);
const CLUTTERED = sizeFrom('CLUTTERED', 20);
const FAR = sizeFrom('FAR', 100);

const NEAR_RADARS = ['beata', 'bella', 'ipy', 'manda4', 'leo_bpark'];
const FAR_RADARS = ['beata', 'ipy'];
const disturbed = Object.fromEntries(DISTURBED_RADARS);
/** With ranges whose echoes come back after all the clutter has. */
const CLUTTERED_RADARS = [
  ['one code', disturbed['one code'], [1520, 1640]],
  ['bella', disturbed.bella, [750, 1450]],
  ['plain pulse', disturbed['plain pulse'], [750, 1900]],
] as const;

const losses = [];
for (const [n, name] of PAIRS > 0 ? NEAR_RADARS.entries() : []) {
  const scene = neighbourScene(RADARS[name], 100 * SEED + n, PAIRS);
  const result = await scanScene(scene, {}, { threads: 1 });
  console.log(`${name}: ${result.found.length} of ${2 * PAIRS} found, ${result.falseEvents.length} false`);
  for (const truth of result.missed) {
    console.log(`  missed (${reasonFor(truth, result, scene)}) ${JSON.stringify({ ...truth, target: undefined })}`);
    losses.push({ truth, counted: isCounted(truth, result, scene) });
  }
}
const pairs = PAIRS * NEAR_RADARS.length;
if (pairs > 0) check(`found beside a stronger one, of ${pairs}`, 100 * (1 - losses.length / pairs), '≥', 90, ' %');
checkCounted(losses);

for (const [n, [name, radar, rangeKm]] of CLUTTERED > 0 ? CLUTTERED_RADARS.entries() : []) {
  const draw = { ...radar, rangeKm, count: CLUTTERED, together: 1, energyDb: 21, seed: 100 * SEED + n };
  const disturbances = typicalDisturbances(['ground', 'ionosphere', 'summer-layer', 'electrojet']);
  const { found } = await scanScene(orbitScene({ ...draw, scene: { disturbances } }), {}, { threads: 1 });
  check(
    `${name}: found at 21 dB in all, with clutter at other ranges`,
    (100 * found.length) / CLUTTERED,
    '≥',
    90,
    ' %',
  );
}

let falseEvents = 0;
for (const [n, name] of FAR > 0 ? FAR_RADARS.entries() : []) {
  const result = await scanScene(farScene(RADARS[name], 100 * SEED + n, FAR), {}, { threads: 1 });
  for (const event of result.falseEvents) console.log(`  ${name}: false ${JSON.stringify(event)}`);
  falseEvents += result.falseEvents.length;
}
if (FAR > 0) check(`false events from ${FAR * FAR_RADARS.length} far objects`, falseEvents, '≤', 1);
