// The cloud of a breakup: two spinning fragments a second, on like orbits. Its scan's CPU time, and then a unit that
// replays it at its own pace with one thread. That second part needs the machine to itself; UNIT=0 leaves it out.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { simulatedSource } from '../../host/simulate/source.js';
import { openRecording } from '../../host/stream/open.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { freePort } from '../support/broker.js';
import { pairUp, scanSource, truthsOf } from '../support/scenes.js';
import { startUnit, storedEvents, writeConfig } from '../support/unit.js';
import { checkCounted, cloudScene, isCounted } from './crossings.js';
import { check, sizeFrom } from './report.js';

const CLOUD_S = sizeFrom('CLOUD_S', 60);
const SEED = sizeFrom('SEED', 1201);
const EXPERIMENTS = (process.env.EXPERIMENTS ?? 'beata,manda4').split(',');

async function shedByUnit(dir: string, path: string) {
  const tables = {
    source: { kind: 'replay', path, speed: 1 },
    detect: { threads: 1 },
    web: { port: await freePort() },
  };
  const unit = startUnit(writeConfig(dir, tables));
  try {
    const { page } = await unit.started();
    while ((await (await fetch(`${page}api/status`)).json()).health.state !== 'finished') await sleep(1000);
    const metrics = await (await fetch(`${page}metrics`)).text();
    const figure = (name: string) => Number(new RegExp(`^shardwatch_${name}\\S* (.+)$`, 'm').exec(metrics)[1]);
    return {
      shedS: figure('shed_seconds_total'),
      fellBehind: unit.log.some((line) => line.alarm === 'falling-behind'),
    };
  } finally {
    await unit.stop();
  }
}

for (const experiment of EXPERIMENTS) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  try {
    const scene = cloudScene(experiment, SEED, CLOUD_S);
    const source = simulatedSource(scene);
    const { metaPath } = await writeSigmf(join(dir, 'cloud'), source.info, source.blocks());
    const recording = await openRecording(metaPath, {});
    const before = process.cpuUsage();
    const result = await scanSource(recording, {}, { threads: 1, siteAt: () => scene.site });
    const { user, system } = process.cpuUsage(before);
    await recording.close();
    const { found, missed, falseEvents } = pairUp(result.events, truthsOf(scene));
    console.log(`${experiment}: ${found.length} of ${scene.targets.length} found, ${falseEvents.length} false`);
    check('  found', (100 * found.length) / scene.targets.length, '≥', 98.3, ' %');
    checkCounted(missed.map((truth) => ({ truth, counted: isCounted(truth, result, scene) })));
    check('  cores for real time', (user + system) / 1e6 / scene.durationS, '≤', 1);
    if (!sizeFrom('UNIT', 1)) continue;
    const { shedS, fellBehind } = await shedByUnit(dir, metaPath);
    console.log(`  the unit stored ${storedEvents(join(dir, 'data')).length} events`);
    check('  times that it fell behind', Number(fellBehind), '≤', 0);
    check('  seconds that it shed', shedS, '≤', 0);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
