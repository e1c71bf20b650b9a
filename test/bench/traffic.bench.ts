// What a unit and its broker exchange, with a collector listening and the default periods: at rest, and for each event.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../../host/base/paths.js';
import { Mosquitto, relay } from '../support/broker.js';
import { LIGHT, startUnit, writeConfig } from '../support/unit.js';

const SPAN_S = 180;
const MONTH_S = 30 * 86_400;
/** TLS, TCP and IP around each message, and the acknowledgement that answers it. */
const OVERHEAD_BYTES = 22 + 52 + 52;

async function traffic(crossingsPerH) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  const broker = await Mosquitto.create(dir);
  const link = await relay(broker.port);
  const args = ['collect', '--url', broker.url, '--data', join(dir, 'fleet'), '--port', '0'];
  const collector = spawn(process.execPath, [packagePath('dist/cli/main.js'), ...args], { stdio: 'ignore' });
  const source = { kind: 'simulator', experiment: 'beata', crossings_per_h: crossingsPerH };
  const unit = startUnit(writeConfig(dir, { source, detect: LIGHT, mqtt: { url: link.url, health_s: 10 } }));
  const count = () => ({
    bytes: link.bytes + OVERHEAD_BYTES * (link.messages + link.bytes / 1400),
    events: unit.log.filter((line) => line.event).length,
  });
  try {
    await unit.started();
    await sleep(20_000);
    const before = count();
    await sleep(1000 * SPAN_S);
    return { bytes: count().bytes - before.bytes, events: count().events - before.events };
  } finally {
    collector.kill();
    await unit.stop();
    link.close();
    await broker.stop();
    rmSync(dir, { recursive: true, force: true });
  }
}

const [rest, busy] = [await traffic(0), await traffic(3600)];
const [restMb, eventKb] = [(rest.bytes * MONTH_S) / SPAN_S / 1e6, (busy.bytes - rest.bytes) / busy.events / 1e3];
console.table([
  {
    'MB a month at rest': Math.round(restMb),
    events: busy.events,
    'kB for each': +eventKb.toFixed(1),
    'MB a month at 20 an hour': Math.round(restMb + (eventKb * 20 * MONTH_S) / 3600 / 1e3),
  },
]);
