// Strong crossings with a gap, a pause or a burst near their peak. A pass cannot be observed again.
import { interruptedCrossing, scanScene } from '../support/scenes.js';
import { check, sizeFrom } from './report.js';

const CROSSINGS = sizeFrom('CROSSINGS', 400);
const SEED = sizeFrom('SEED', 1);

let [missed, falseEvents] = [0, 0];
for (let seed = SEED * CROSSINGS; seed < (SEED + 1) * CROSSINGS; seed++) {
  const scene = interruptedCrossing(seed);
  const result = await scanScene(scene);
  missed += result.missed.length;
  falseEvents += result.falseEvents.length;
  if (result.missed.length + result.falseEvents.length === 0) continue;
  console.log(
    `  ${seed}, ${scene.experiment.name}: ${result.missed.length} missed, ${result.falseEvents.length} false, ` +
      `with ${JSON.stringify(scene.disturbances)}`,
  );
}
check(`missed of ${CROSSINGS}`, missed, '≤', CROSSINGS / 100);
check('false events', falseEvents, '≤', 0);
