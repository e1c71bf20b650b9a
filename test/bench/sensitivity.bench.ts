// The strength at which half of the crossings by objects in orbit are seen. PARTS=uhf,vhf runs only the parts whose
// names begin so; the plot is drawn from the latest run of each.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../host/base/paths.js';
import { limitsOf } from '../../host/detect/search/geometry.js';
import { renderFigure } from '../../host/publish/plots/figure.js';
import { detectionLevel, type Trial } from '../support/detection-level.js';
import { orbitScene, radarScene, scanScene } from '../support/scenes.js';
import { check, sizeFrom } from './report.js';

const CROSSINGS = sizeFrom('CROSSINGS', 240);
const SEED = sizeFrom('SEED', 1);
const TOGETHER = sizeFrom('TOGETHER', 6);
const [ENERGY, PEAK] = ['Energy of the whole crossing (dB)', 'Peak ENR in 0.3 s (dB)'];

const byEnergy = (name, scene, energyDb, targetDb?) => ({
  name,
  axis: ENERGY,
  scene: { ...scene, energyDb },
  targetDb,
});
const byMethod = (experiment, skipPulses, refinedDb?) =>
  [
    { name: 'refined', enrDb: [8.5, 14.5], targetDb: refinedDb },
    { name: 'mf', enrDb: [13, 19], settings: { method: 'mf' } },
    { name: 'fmf', enrDb: [14, 20], settings: { method: 'fmf' } },
    { name: 'scanner', enrDb: [16, 23], settings: { method: 'fmf', gate_step: 3, skip_pulses: skipPulses } },
    { name: 'noncoherent', enrDb: [17, 24], settings: { method: 'noncoherent' } },
  ].map(({ name, enrDb, ...rest }) => ({
    name: `${experiment} ${name}`,
    axis: PEAK,
    scene: { experiment, enrDb },
    ...rest,
  }));

/** Each target lies within 0.5 dB of the figure in docs/figures.md. */
const PARTS = [
  byEnergy('uhf', {}, [14.5, 18.5], 16.6),
  byEnergy('vhf', { site: 'tromso-vhf', elevationDeg: 90 }, [14.5, 19], 16.6),
  byEnergy('low', { azimuthDeg: 180, elevationDeg: 30 }, [15, 19.5], 16.9),
  byEnergy('spinning', { body: 'spinner' }, [16, 22], 18.5),
  byEnergy('svalbard', { experiment: 'ipy' }, [14.5, 19], 16.8),
  byEnergy('short-bauds', { experiment: 'manda4' }, [15, 19.5], 17.4),
  ...byMethod('manda', 80, 11.4),
  ...byMethod('tau2', 32),
];

async function trialsOf(scene, settings) {
  const { found, missed, falseEvents } = await scanScene(scene, settings);
  const trial =
    (seen: boolean) =>
    ({ target }) => ({ db: target.energyDb ?? target.enrDb, seen });
  const trials: Trial[] = [...found.map(({ truth }) => truth).map(trial(true)), ...missed.map(trial(false))];
  return { trials, falseEvents: falseEvents.length };
}

/** The MF is a hundred times slower, so it searches only near half of the targets, at the whole search's threshold. */
async function nearEach(scene, settings) {
  const { threshold } = (await scanScene({ ...scene, targets: [], durationS: 0.6 }, { method: 'fmf' })).coverage[0];
  const runs = [];
  for (const [seed, target] of scene.targets.slice(0, CROSSINGS / 2).entries()) {
    const near = { ...settings, threshold, min_range_km: target.rangeKm - 2.2, max_range_km: target.rangeKm + 2.2 };
    const targets = [{ ...target, timeS: 0.9 + (target.timeS % 0.3) }];
    runs.push(await trialsOf({ ...scene, seed, durationS: 2.1, targets }, near));
  }
  return {
    trials: runs.flatMap((run) => run.trials),
    falseEvents: runs.reduce((sum, run) => sum + run.falseEvents, 0),
  };
}

/** The share seen in each sixth of the crossings, by strength. */
function curveOf(trials: Trial[]) {
  const sorted = trials.toSorted((a, b) => a.db - b.db);
  const sixths = [0, 1, 2, 3, 4, 5].map((n) => sorted.slice((n * sorted.length) / 6, ((n + 1) * sorted.length) / 6));
  const means = (of) => sixths.map((own) => own.reduce((sum, trial) => sum + Number(of(trial)), 0) / own.length);
  return { x: means((trial) => trial.db), y: means((trial) => trial.seen) };
}

const folder = packagePath('build/bench/sensitivity');
const pathOf = (name: string) => join(folder, `${name.replace(' ', '-')}.json`);
mkdirSync(folder, { recursive: true });

const asked = PARTS.filter(({ name }) => (process.env.PARTS ?? '').split(',').some((start) => name.startsWith(start)));
if (asked.length === 0) throw new Error(`PARTS names none of: ${PARTS.map(({ name }) => name).join(', ')}`);
for (const { name, scene: choice, settings = {}, targetDb } of asked) {
  const { minRangeKm, maxRangeKm } = limitsOf({}, radarScene(choice).site);
  const scene = orbitScene({
    ...choice,
    count: CROSSINGS,
    seed: SEED,
    together: TOGETHER,
    rangeKm: [minRangeKm + 50, maxRangeKm - 10],
  });
  const { trials, falseEvents } = await (settings.method === 'mf' ? nearEach : trialsOf)(scene, settings);
  const { halfDb, errorDb, nineInTenDb } = detectionLevel(trials);
  console.log(
    `${name}: half of ${trials.length} at ${halfDb.toFixed(2)} ± ${errorDb.toFixed(2)} dB, nine in ten at ${nineInTenDb.toFixed(1)} dB; ${falseEvents} false`,
  );
  if (targetDb) check(`${name}, 50 % detected at`, halfDb, '≤', targetDb, ' dB');
  writeFileSync(pathOf(name), JSON.stringify(curveOf(trials)));
}

const panelOf = (title: string, axis: string, belongs: (name: string) => boolean) => ({
  title,
  x: { label: axis },
  y: { label: 'Share of crossings seen', min: 0, max: 1 },
  layers: PARTS.filter((part) => part.axis === axis && belongs(part.name) && existsSync(pathOf(part.name))).map(
    ({ name }) => ({
      type: 'line',
      label: name,
      ...JSON.parse(readFileSync(pathOf(name), 'utf8')),
    }),
  ),
});
const panels = [
  panelOf('The default search', ENERGY, () => true),
  panelOf('The methods, on manda', PEAK, (name) => name.startsWith('manda')),
].filter(({ layers }) => layers.length > 0);
if (panels.length > 0) {
  const path = join(folder, 'sensitivity.svg');
  writeFileSync(path, renderFigure({ title: 'Detection probability at a 20 h false alarm time', panels }));
  console.log(`Plotted in ${path}`);
}
