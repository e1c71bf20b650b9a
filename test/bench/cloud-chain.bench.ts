// A break-up's cloud, from simulated voltages through a unit to the collector's alert. To save time the radar is on for a
// few seconds every three minutes around the cloud's two passes, and 30 fragments come in those seconds.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { wrapped } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { cloudAlerts, searchedSeq } from '../../host/campaign/clouds/alerts.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { latestSeq } from '../../host/store/query.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import * as sky from '../campaign/drawn-sky.js';
import { freePort } from '../support/broker.js';
import { startCollector } from '../support/fleet.js';
import { radarScene } from '../support/scenes.js';
import { inStore, startUnit, storedEvents, writeConfig } from '../support/unit.js';
import { RADARS } from './radars.js';
import { ORBITS, START_MS } from './real-sky.js';
import { check, sizeFrom } from './report.js';

const [ON_S, EVERY_S, FLANK_S, FRAGMENTS, PER_HOUR] = [8, 180, 2100, 30, 240];
const random = new Random(sizeFrom('SEED', 1), 27);
const radar = radarScene(RADARS.bella);
const startMs = 1000 * Math.round(START_MS / 1000);
const parent = sky.roundOrbit(800, 82.5, random.uniform(0, 360), startMs);
const fragments = sky.fragmentsOf(parent, startMs - 3 * sky.DAY_MS, 3000, 60, random);
const passesS = sky.meetingsOf([parent], radar.site, startMs).map(({ timeMs }) => (timeMs - startMs) / 1000);
const startsS = Array.from({ length: 86_400 / EVERY_S }, (_, n) => n * EVERY_S).filter((s) =>
  passesS.some((passS) => Math.abs(s - passS) < FLANK_S),
);
const heard = (events) =>
  events
    .map(({ timeMs, rangeKm, dopplerKmS, accelerationMS2 }) => ({
      ...{ timeS: (timeMs - startMs) / 1000 - startsS[0], rangeKm, dopplerKmS, accelerationMS2 },
      enrDb: random.uniform(18, 30),
    }))
    .filter(({ timeS }) => startsS.some((s) => Math.abs(timeS + startsS[0] - s - ON_S / 2) < ON_S / 2 - 1));
const targets = [
  ...heard(sky.dayOf(ORBITS, radar.site, startMs, 24 * PER_HOUR, random)),
  ...heard(sky.dayOf(fragments, radar.site, startMs, 3000, random)).slice(0, FRAGMENTS),
];
const gaps = startsS
  .slice(1)
  .map((s, n) => ({ fromS: startsS[n] + ON_S - startsS[0], lengthS: s - startsS[n] - ON_S }));
const source = simulatedSource({
  ...radar,
  targets,
  disturbances: { gaps },
  durationS: startsS.at(-1) + ON_S - startsS[0],
  startUtcNs: BigInt(startMs + 1000 * startsS[0]) * 1_000_000n,
});

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
const [port, fleetDir] = [await freePort(), join(dir, 'fleet')];
const { metaPath } = await writeSigmf(join(dir, 'day'), source.info, source.blocks());
const tables = {
  source: { kind: 'replay', path: metaPath, speed: 0 },
  detect: { threads: 1 },
  mqtt: { embedded_port: port },
};
const unit = startUnit(writeConfig(dir, tables));
const collector = startCollector(['--url', `mqtt://127.0.0.1:${port}`, '--data', fleetDir, '--port', 0]);
try {
  await collector.connected();
  while (!unit.log.some((line) => /searched to its end/.test(line.msg)) && unit.child.exitCode === null)
    await sleep(1000);
  const events = storedEvents(join(dir, 'data')).length;
  while (!inStore(fleetDir, (store) => latestSeq(store) >= events && searchedSeq(store) === latestSeq(store)))
    await sleep(1000);
  const alerts = collector.log.filter((line) => line.alert === 'new-cloud');
  console.log(`${targets.length} objects in ${startsS.length * ON_S} s of voltages gave ${events} events.`, alerts);
  check('Alerts', alerts.length, '≥', 1);
  check('Alerts', alerts.length, '≤', 1);
  for (const { cloud } of inStore(fleetDir, cloudAlerts)) {
    console.log(`In the end it has ${cloud.events} members, at ${cloud.altitude_km} km.`);
    check('Error in inclination', Math.abs(cloud.inclination_deg - parent.i / sky.RAD), '≤', 0.5, '°');
    const nodeDeg = sky.nodeDegAt(parent, Date.parse(cloud.epoch));
    check('Error in node', Math.abs(wrapped(cloud.raan_deg - nodeDeg, 360)), '≤', 3, '°');
  }
} finally {
  await Promise.all([collector.stop(), unit.stop()]);
  rmSync(dir, { recursive: true });
}
