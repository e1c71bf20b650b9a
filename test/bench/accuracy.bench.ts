// Crossings of objects in orbit, of every kind and on every radar: whether each gives exactly one event, which model
// takes those that give none, and how well the stated errors fit. ONLY chooses radars or kinds by a pattern.
import { median } from '../../host/base/numbers.js';
import { orbitScene, scanScene } from '../support/scenes.js';
import { accuracyScene, checkCounted, isCounted, KINDS, NO_HIT, reasonFor } from './crossings.js';
import { RADARS } from './radars.js';
import { check, rms, sizeFrom } from './report.js';

/** For each radar and kind. */
const CROSSINGS = sizeFrom('CROSSINGS', 16);
const SEED = sizeFrom('SEED', 1201);
const ONLY = new RegExp(process.env.ONLY ?? '');

const QUANTITIES = [
  ['rangeM', 'm', (event) => 1000 * event.range_error_km],
  ['velocityMS', 'm/s', (event) => 1000 * event.doppler_error_km_s],
  ['strengthDb', 'dB', (event) => event.strength_error_db],
  ['accelerationMS2', 'm/s²', (event) => event.acceleration_error_m_s2],
  ['timeS', 's', (event) => event.time_error_s],
] as const;

const short = (value: number) => Number(value.toPrecision(2));
const newTally = () => ({ crossings: 0, wrong: 0, reasons: new Map<string, number>() });
const losses = [];
const tallies = { strong: newTally(), faint: newTally() };
for (const [kind, draw] of Object.entries(KINDS)) {
  const found = [];
  for (const radar of Object.keys(RADARS)) {
    if (!ONLY.test(`${radar}, ${kind}`)) continue;
    const faint = 'energyDb' in draw;
    const scene = accuracyScene(radar, kind, SEED, CROSSINGS);
    const result = await scanScene(scene, {}, { threads: 1 });
    found.push(...result.found.map((pair) => ({ ...pair, radar })));
    const tally = tallies[faint ? 'faint' : 'strong'];
    tally.crossings += scene.targets.length;
    tally.wrong += result.missed.length + result.falseEvents.length;
    for (const truth of result.missed) {
      losses.push({ truth, counted: isCounted(truth, result, scene) });
      const reason = reasonFor(truth, result, scene);
      tally.reasons.set(reason, (tally.reasons.get(reason) ?? 0) + 1);
      if (faint && reason === NO_HIT) continue;
      console.log(`  ${radar}, ${kind}: missed (${reason}) ${JSON.stringify({ ...truth, target: undefined })}`);
    }
    for (const event of result.falseEvents) console.log(`  ${radar}, ${kind}: extra ${JSON.stringify(event)}`);
    if (process.env.LIST)
      for (const pair of result.found)
        console.log(`  ${JSON.stringify({ radar, kind, ...pair, truth: { ...pair.truth, target: undefined } })}`);
  }
  if (found.length === 0) continue;

  const flagged = found.filter(({ event }) => event.flags.includes('fluctuating'));
  const timed = found.filter(({ event }) => event.spin_period_s !== null);
  const right = timed.filter(({ event, truth }) => Math.abs(event.spin_period_s * truth.spin_hz - 1) < 0.05);
  console.log(
    `${kind}: ${found.length} events, ${flagged.length} flagged as fluctuating, ` +
      `${timed.length} with a spin period, ${right.length} of those within 5 %`,
  );
  for (const [n, [key, unit, statedOf]] of QUANTITIES.entries()) {
    const stated = found.filter(({ event }) => statedOf(event) > 0);
    const pulls = stated.map(({ errors, event }) => Math.abs(errors[key]) / statedOf(event));
    const within = (100 * pulls.filter((pull) => pull <= 3).length) / pulls.length;
    const what =
      `  ${key}: median error ${short(median(stated.map(({ errors }) => Math.abs(errors[key]))))} ${unit}, ` +
      `or ${short(median(pulls))} stated errors; within three`;
    if (n < 3) check(what, within, '≥', 95, ' %');
    else console.log(`${what}: ${within.toFixed(1)} %`);
  }
}
for (const [strength, { crossings, reasons }] of Object.entries(tallies)) {
  const counts = [...reasons].map(([reason, count]) => `${count} ${reason}`);
  console.log(`Of ${crossings} ${strength} crossings, lost: ${counts.join(', ') || 'none'}`);
}
const { crossings, wrong } = tallies.strong;
if (crossings > 0)
  check('strong crossings that give exactly one event', 100 * (1 - wrong / crossings), '≥', 99.8, ' %');
checkCounted(losses);

// The report's experiments at their own sample rates, with steady points at √ENR = 20, against the targets for those.
for (const experiment of ['manda', 'tau2', 'tau0'].filter((name) => ONLY.test(`${name}, RMS`))) {
  const plan = { experiment, count: 3 * CROSSINGS, seed: SEED, enrDb: 20 * Math.log10(20), rangeKm: [200, 1950] };
  const { found, missed, falseEvents } = await scanScene(orbitScene(plan), {}, { threads: 1 });
  console.log(`${experiment}: ${found.length} found, ${missed.length} missed, ${falseEvents.length} false`);
  const targets = {
    timeS: 0.1,
    rangeM: experiment === 'manda' ? 30 : 100,
    velocityMS: 0.5,
    accelerationMS2: 0.5,
    strengthDb: 1,
  };
  for (const [key, unit, statedOf] of QUANTITIES) {
    check(`  ${key} RMS`, rms(found.map(({ errors }) => errors[key])), '≤', targets[key], ` ${unit}`);
    const pull = rms(found.map(({ errors, event }) => errors[key] / statedOf(event)));
    check(`    scatter is ${pull.toFixed(2)} stated errors, off by`, Math.max(pull, 1 / pull), '≤', 2, '×');
  }
}
