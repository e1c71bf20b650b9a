// The stated 50 % detection level against the simulator's objects in orbit, while the ionosphere and the power change.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decibels, mean } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { isStrong } from '../../host/radar/detection-level.js';
import { orbitCrossing } from '../../host/simulate/orbits.js';
import type { Scene, Target } from '../../host/simulate/scene.js';
import { withStore } from '../../host/store/store.js';
import { detectionLevel } from '../support/detection-level.js';
import { pairUp, radarScene, truthsOf } from '../support/scenes.js';
import { scanInto, statedIn } from '../support/sensitivity.js';
import { check, sizeFrom } from './report.js';

/** For each band of range and each state of the sky. */
const TARGETS = sizeFrom('TARGETS', 60);
const TRIALS = sizeFrom('TRIALS', 40);
const SEED = sizeFrom('SEED', 1);
const EXPERIMENTS = (process.env.EXPERIMENTS ?? 'beata,tau2,manda').split(',');
const SETTINGS = JSON.parse(process.env.SETTINGS ?? '{}');
const SHED_STEP = sizeFrom('SHED_STEP', 0);
const elevationDeg = process.env.ELEVATION ? Number(process.env.ELEVATION) : undefined;
const EDGES_KM = (process.env.EDGES_KM ?? '300,550,800,1100,1500,1950').split(',').map(Number);
const BANDS_KM = EDGES_KM.slice(1).map((toKm, n) => [EDGES_KM[n], toKm] as const);
const STATES = ['night', 'day'];
const SPACING_S = 0.6;

/** By day there is an ionosphere, and the transmitter gives half its power without saying so. */
function skyOf(experiment: string, stateS: number, durationS: number): Scene {
  const day = { fromS: stateS, lengthS: stateS, everyS: 2 * stateS };
  const layers = [{ fromKm: 180, toKm: 600, snrDb: 3, coherenceS: 0, spreadMS: 800, during: day }];
  const disturbances = { layers, powerSteps: [{ ...day, db: -3 }] };
  return { ...radarScene({ experiment, elevationDeg }), seed: SEED, durationS, disturbances };
}

async function scanned(scene: Scene, trialEveryS?: number) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  return withStore(dir, {}, async (store) => ({
    ...(await scanInto(store, scene, SETTINGS, { shedStep: () => SHED_STEP, sensitivity: { trialEveryS } })),
    stated: statedIn(store, scene),
  })).finally(() => rmSync(dir, { recursive: true }));
}

for (const name of EXPERIMENTS) {
  // A short scan shows roughly how strong to make the targets. It does not enter the result.
  const pilot = (await scanned({ ...skyOf(name, 3.6, 7.2), seed: SEED + 1000 })).stated;
  const stateS = 31;
  const random = new Random(SEED, 17);
  const empty = skyOf(name, stateS, 0);
  const targets: Target[] = [];
  let timeS = 0;
  for (let state = 0; targets.length < TARGETS * BANDS_KM.length * STATES.length || state % 2 === 1; state++) {
    for (timeS = state * stateS + 1.5; timeS < (state + 1) * stateS - 1.5; timeS += SPACING_S) {
      const rangeKm = BANDS_KM[targets.length % BANDS_KM.length];
      const roughDb = (target: Target) => pilot(1.8 + 3.6 * (state % 2), target.rangeKm).half_seen_enr_db;
      let target: Target;
      do target = orbitCrossing(random, empty, timeS, { rangeKm });
      while (typeof roughDb(target) !== 'number');
      targets.push({ ...target, enrDb: roughDb(target) + 3 * (state % 2) + random.uniform(-2.5, 2.5) });
    }
  }
  const scene = { ...empty, targets, durationS: timeS + 1.4 };
  const { events, trials, stated } = await scanned(scene);
  const truths = truthsOf(scene);
  const { missed, falseEvents } = pairUp(events, truths);
  const tries = truths.flatMap((truth) => {
    const { half_seen_enr_db: enrDb, half_seen_rcs_cm2: rcsCm2 } = stated(truth.offset_s, truth.range_km);
    if (typeof enrDb !== 'number') return [];
    const db = 2 * decibels(truth['ratio_0.3s']) - enrDb;
    const rcsDb = decibels(truth.rcs_cm2 / rcsCm2) - truth.beam_loss_db;
    const state = STATES[Math.floor(truth.offset_s / stateS) % 2];
    return [{ state, rangeKm: truth.range_km, enrDb, db, rcsDb, seen: !missed.includes(truth) }];
  });
  const all = detectionLevel(tries);
  const echoes = trials.flatMap((trial) => trial.echoes).length;
  console.log(
    `${name}: ${tries.length} targets in ${Math.round(scene.durationS)} s, ${falseEvents.length} false events, ${echoes} test echoes; ` +
      `50 % detected at ${all.halfDb.toFixed(2)} ± ${all.errorDb.toFixed(2)} dB from the stated level, nine in ten at ${all.nineInTenDb.toFixed(2)} dB`,
  );
  let [worstEnrDb, worstRcsDb] = [0, 0];
  for (const state of STATES) {
    for (const [fromKm, toKm] of BANDS_KM) {
      const own = tries.filter((one) => one.state === state && one.rangeKm >= fromKm && one.rangeKm < toKm);
      const enr = detectionLevel(own);
      const rcs = detectionLevel(own.map(({ rcsDb, seen }) => ({ db: rcsDb, seen })));
      console.log(
        `  ${state} ${fromKm} to ${toKm} km: stated ${mean(own.map((one) => one.enrDb)).toFixed(1)} dB; ` +
          `targets show ${enr.halfDb.toFixed(2)} ± ${enr.errorDb.toFixed(2)} dB more in ENR, ${rcs.halfDb.toFixed(2)} in cross section`,
      );
      [worstEnrDb, worstRcsDb] = [
        Math.max(worstEnrDb, Math.abs(enr.halfDb)),
        Math.max(worstRcsDb, Math.abs(rcs.halfDb)),
      ];
    }
  }
  check(`${name}, worst error of the 50 % level in ENR`, worstEnrDb, '≤', 1, ' dB');
  check(`${name}, worst error of the 50 % level in cross section`, worstRcsDb, '≤', 1, ' dB');

  if (TRIALS === 0) continue;

  // Calibration is right only if test echoes are as hard to find as the simulator's.
  const dense = await scanned(skyOf(name, 36, 1.8 * (TRIALS + 2)), 1.8);
  const tests = dense.trials.flatMap((trial) => trial.echoes);
  const [strong, faint] = [tests.filter(isStrong), tests.filter((echo) => !isStrong(echo))];
  const byEchoes = detectionLevel(faint.map((echo) => ({ db: echo.enr_db - echo.model_db, seen: echo.seen })));
  console.log(
    `  ${faint.length} faint test echoes have their 50 % level at ${byEchoes.halfDb.toFixed(2)} ± ${byEchoes.errorDb.toFixed(2)} dB from the model; ` +
      `${strong.filter((echo) => echo.seen).length} of ${strong.length} strong ones are found`,
  );
  check(`${name}, test echoes against targets`, Math.abs(byEchoes.halfDb - all.halfDb), '≤', 1, ' dB');
}
