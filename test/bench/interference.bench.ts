// Objects in orbit under the pulses of other radars, drawn at random, against the same objects in a clean sky.
import { decibels, mean } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { logUniform } from '../../host/simulate/body.js';
import { orbitScene, scanScene } from '../support/scenes.js';
import { check, sizeFrom } from './report.js';

const RADARS = sizeFrom('RADARS', 12);
const DUTY = sizeFrom('DUTY', 0);
const SEED = sizeFrom('SEED', 1);
const EXPERIMENTS = (process.env.EXPERIMENTS ?? 'beata,manda,ipy,tau0').split(',');

const random = new Random(SEED, 31);
const excessDb: number[] = [];
let [foundClean, foundSpoilt, falseEvents] = [0, 0, 0];
for (let n = 0; n < RADARS; n++) {
  const experiment = EXPERIMENTS[n % EXPERIMENTS.length];
  const scene = orbitScene({ experiment, count: 6, seed: 100 * SEED + n, enrDb: [18, 24], rangeKm: [500, 1600] });
  const [periodUs, duty] = [logUniform(random, [500, 20_000]), DUTY || logUniform(random, [0.03, 0.25])];
  const radar = {
    periodUs,
    pulseUs: duty * periodUs,
    snrDb: random.uniform(6, 45),
    carrierHz: scene.experiment.pulses[0].carrier_hz + random.uniform(-30e3, 30e3),
    bauds: n % 3 === 0 ? 13 : 1,
  };
  const clean = await scanScene(scene, {}, { threads: 1 });
  const spoilt = await scanScene({ ...scene, disturbances: { otherRadars: [radar] } }, {}, { threads: 1 });
  const lossesDb = spoilt.found.flatMap(({ truth, event }) => {
    const twin = clean.found.find((other) => other.truth.time === truth.time);
    return twin ? [2 * decibels(twin.event.ratio / event.ratio)] : [];
  });
  excessDb.push(...lossesDb.map((db) => db + decibels(1 - duty)));
  foundClean += clean.found.length;
  foundSpoilt += spoilt.found.length;
  falseEvents += spoilt.falseEvents.length;
  console.log(
    `${experiment}, ${radar.pulseUs.toFixed(0)} µs every ${periodUs.toFixed(0)} at ${radar.snrDb.toFixed(0)} dB: ` +
      `${spoilt.found.length} of ${clean.found.length} found, ${mean(lossesDb).toFixed(2)} dB weaker, ` +
      `where the missing time costs ${(-decibels(1 - duty)).toFixed(2)}; ${spoilt.falseEvents.length} false`,
  );
}
check(`Found, of the ${foundClean} that a clean sky gives`, (100 * foundSpoilt) / foundClean, '≥', 95, ' %');
check('Loss beyond that of the missing time', mean(excessDb), '≤', 0.2, ' dB');
check('False events', falseEvents, '≤', 0);
