// The CPU and memory of whole scans of every preset, at three elevations, in a quiet sky and a busy one, beside the
// last release. That is built from this repository's history, unless RELEASE_DIR names a built checkout of it.
// PARTS='manda4 30,taro' runs only the parts whose names begin so, and SETS=avx2 takes other vectors than 128 bits.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../host/base/paths.js';
import { loadExperiment, loadSite, presetNames } from '../../host/config/presets.js';
import { limitsOf } from '../../host/detect/search/geometry.js';
import { instructionSets } from '../../host/detect/kernel.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { orbitScene, radarScene } from '../support/scenes.js';
import { timedScan } from './processes.js';
import { check, sizeFrom } from './report.js';

const RELEASE = '287441a';
/** Longer than the rings, so that the memory is that of any longer scan. */
const SECONDS = sizeFrom('STREAM_S', 40);
const BUSY_EVERY_S = 10;
const MOST_MB = 300;
const LEAST_SPEED_UP = { 'manda4 30': 2.5, 'taro 30': 1.5, 'ipy far': 4, 'beata bright': 1 / 1.25 };
/** These dishes do not move, but have a neighbour that does. */
const STEERABLE = { 'svalbard-42m': 'svalbard-32m', 'millstone-zenith': 'millstone-misa' };
const SETS = process.env.SETS?.split(',') ?? [instructionSets().slice(0, 2).at(-1)];

const PRESET_PARTS = presetNames('experiment').flatMap((experiment) => {
  const { site } = loadExperiment(experiment);
  const low = (elevationDeg) => ({ site: STEERABLE[site] ?? site, elevationDeg, azimuthDeg: 180 });
  const high = {
    site,
    elevationDeg: loadSite(site).elevation_deg ?? 90,
    azimuthDeg: loadSite(site).azimuth_deg ?? 180,
  };
  return Object.entries({ 30: low(30), 45: low(45), zenith: high }).flatMap(([pointing, radar]) =>
    ['quiet', 'busy'].map((sky) => ({
      name: `${experiment} ${pointing} ${sky}`,
      radar: { experiment, ...radar },
      sky,
    })),
  );
});

/** Skies whose echoes cost more than the search does. Those beyond the searched ranges give no event. */
const HEAVY_SKIES = {
  'ipy far objects': { spacingS: 8, enrDb: [25, 55], rangeKm: [2300, 9000] },
  'ipy far tumblers': { enrDb: 45, body: 'tumbler', rangeKm: [2300, 9000] },
  'beata bright satellites': { enrDb: 75, body: 'tumbler' },
};
const PARTS = [
  ...PRESET_PARTS,
  ...Object.entries(HEAVY_SKIES).map(([name, echoes]) => ({
    ...PRESET_PARTS.find((part) => part.name === `${name.split(' ')[0]} zenith busy`),
    name,
    echoes,
  })),
];

function sceneOf({ radar, sky, echoes = {} }) {
  const { minRangeKm, maxRangeKm } = limitsOf({}, radarScene(radar).site);
  const draw = {
    seed: 1,
    together: 1,
    spacingS: BUSY_EVERY_S,
    enrDb: [20, 35],
    rangeKm: [minRangeKm + 250, maxRangeKm - 50],
    ...echoes,
  };
  const count = sky === 'busy' ? Math.floor(SECONDS / draw.spacingS) : 0;
  return { ...orbitScene({ ...radar, ...draw, count }), durationS: SECONDS };
}

function builtRelease() {
  const root = packagePath(`build/cache/release-${RELEASE}`);
  mkdirSync(root, { recursive: true });
  if (!existsSync(join(root, 'node_modules'))) {
    execFileSync('tar', ['-xC', root], { input: execFileSync('git', ['archive', RELEASE], { maxBuffer: 1 << 28 }) });
    symlinkSync(packagePath('node_modules'), join(root, 'node_modules'));
  }
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { cwd: root });
  execFileSync('make', ['-s', '-j2', '-C', 'native', 'NODE_MODULES=../node_modules/'], { cwd: root });
  return root;
}

const [then, now] = [process.env.RELEASE_DIR ?? builtRelease(), packagePath('')].map((root) =>
  join(root, 'dist/cli/main.js'),
);
const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
process.on('exit', () => rmSync(dir, { recursive: true }));

const asked = PARTS.filter(({ name }) => (process.env.PARTS ?? '').split(',').some((start) => name.startsWith(start)));
if (asked.length === 0) throw new Error(`PARTS names no part. Their names are like "${PARTS[0].name}".`);
for (const part of asked) {
  const { name, radar } = part;
  const scene = sceneOf(part);
  const source = simulatedSource(scene);
  const folder = mkdtempSync(join(dir, 'part-'));
  const recording = {
    path: (await writeSigmf(join(folder, 'night'), source.info, source.blocks())).metaPath,
    seconds: SECONDS,
  };
  const options =
    `--threads 1 --site ${radar.site} --elevation ${radar.elevationDeg} --azimuth ${radar.azimuthDeg}`.split(' ');
  for (const set of SETS) {
    const [before, after] = [then, now].map((cli) => timedScan(cli, folder, recording, options, set));
    const cost = ({ cpu, peakMb }) => `${cpu.toFixed(3)} cores, ${peakMb.toFixed(0)} MB`;
    console.log(
      `${name}, ${set}: ${cost(after)}; the release ${cost(before)}; ${(before.cpu / after.cpu).toFixed(2)} times as fast`,
    );
    const leastSpeedUp = LEAST_SPEED_UP[name.replace(/ \w+$/, '')];
    if (leastSpeedUp) check('  speed over the release', before.cpu / after.cpu, '≥', leastSpeedUp, '×');
    check('  peak memory', after.peakMb, '≤', MOST_MB, ' MB');
    const crossings = name.includes(' far ') ? 0 : scene.targets.length;
    check('  events more or less than the crossings', Math.abs(after.events - crossings), '≤', 0);
    if (name !== 'manda4 zenith busy') continue;
    const withMeteors = timedScan(now, folder, recording, [...options, '--meteors'], set);
    check('  CPU with --meteors', withMeteors.cpu / after.cpu, '≤', 1.5, '×');
  }
  rmSync(folder, { recursive: true });
}
