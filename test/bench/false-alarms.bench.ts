// False events with every disturbance, old and new, and in noise against the configured false alarm time.
// The two hours are twelve parts of ten minutes, each on its own seed. PARTS=0,1 runs only those, and PARTS=noise the rest.
import { typicalDisturbances } from '../../host/simulate/disturbances.js';
import { covers } from '../../host/simulate/scene.js';
import { radarScene, scanScene } from '../support/scenes.js';
import { checkCounted, DISTURBED_RADARS, disturbedScene, isCounted, isStrong, reasonFor } from './crossings.js';
import { check, sizeFrom } from './report.js';

const PART_S = sizeFrom('PART_S', 600);
const SEED = sizeFrom('SEED', 1301);
const PARTS = process.env.PARTS?.split(',') ?? [...DISTURBED_RADARS.keys()].map(String).concat('noise');

const aurora = typicalDisturbances(['aurora']).layers[0].during;
/** Strong, sent at full power, and not during aurora ten times the noise. */
const isClear = (truth) => isStrong(truth) && !covers(aurora, truth.offset_s);

const losses = [];
let [seconds, falseEvents, clearFound] = [0, 0, 0];
for (const [part, [name]] of DISTURBED_RADARS.entries()) {
  if (!PARTS.includes(String(part))) continue;
  const scene = disturbedScene(part, SEED, PART_S);
  const result = await scanScene(scene, {}, { threads: 1 });
  const dropped = [...new Set(result.rejections)].map(
    (why) => `${result.rejections.filter((own) => own === why).length} ${why}`,
  );
  console.log(
    `${part}, ${name}: ${result.falseEvents.length} false; ${result.found.length} of ${scene.targets.length} objects ` +
      `found; dropped ${dropped.join(', ')}`,
  );
  for (const event of result.falseEvents) console.log(`  false ${JSON.stringify(event)}`);
  for (const truth of result.missed)
    console.log(`  missed (${reasonFor(truth, result, scene)}) ${JSON.stringify({ ...truth, target: undefined })}`);
  losses.push(...result.missed.map((truth) => ({ truth, counted: isCounted(truth, result, scene) })));
  clearFound += result.found.filter(({ truth }) => isClear(truth)).length;
  seconds += PART_S;
  falseEvents += result.falseEvents.length;
}
if (seconds > 0) {
  check(`false events in ${seconds / 60} minutes of every disturbance`, falseEvents, '≤', 1);
  // Without this, a scan that drops everything would pass.
  const clearMissed = losses.filter(({ truth }) => isClear(truth)).length;
  check(`missed of ${clearFound + clearMissed} clear objects`, clearMissed, '≤', 0);
  checkCounted(losses);
}

for (const [name, radar] of PARTS.includes('noise') ? DISTURBED_RADARS.slice(0, 3) : []) {
  for (const everyS of [3, 30]) {
    const durationS = 20 * everyS;
    const scene = { ...radarScene(radar), durationS, seed: SEED + everyS };
    const { events } = await scanScene(scene, { false_alarm_h: everyS / 3600 }, { threads: 1 });
    const what = `${name}: ${events.length} false events in ${durationS} s of noise, set to one in ${everyS} s; off by`;
    check(what, Math.max(events.length / 20, 20 / events.length), '≤', 3, '×');
  }
}
