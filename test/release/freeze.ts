// Records what a release writes: npx tsx test/release/freeze.ts BUILT_CHECKOUT FOLDER
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { until } from '../support/broker.js';
import { INPUTS_DIR, programAt, viewsOf } from './program.js';
import { surfaceOf } from './surface.js';

const [root, folder] = process.argv.slice(2).map((path) => resolve(path));
const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
const save = (name, value) => writeFileSync(join(folder, name), `${JSON.stringify(value, null, 1)}\n`);
const program = programAt(root, dir);
const { run, json, startUnit } = program;
cpSync(INPUTS_DIR, dir, { recursive: true });
mkdirSync(folder, { recursive: true });

// Nobody listens to `event`, so the outbox keeps everything.
writeFileSync(join(dir, 'radar.txt'), 'azimuth_deg = 90\nelevation_deg = 80\npower_mw = 1.2\ntec_tecu = 8\n');
const unit = await startUnit([], { file: 'radar.txt' });
await unit.finished();
await unit.ask('settings', { set: { false_alarm_h: 40 } });
await unit.ask('pause');
const audit = (await unit.ask('audit')).data.entries;
await unit.stop();
cpSync(join(dir, 'data'), join(dir, 'unit'), { recursive: true });

// The collector has all of that unit, and one event that a unit with no records has published.
const again = await startUnit([], { file: 'radar.txt' });
const collect = ['collect', '--url', again.brokerUrl, '--data', 'collector', '--port', '0'];
const collector = spawn(process.execPath, [join(root, 'dist/cli/main.js'), ...collect], { cwd: dir });
const collected = (...flags) => json('events', '--data', 'collector', ...flags).catch(() => []);
await until(async () => (await collected('--counted')).length > 0);
const [bare] = JSON.parse(readFileSync(join(INPUTS_DIR, '../stored.json'), 'utf8')).events;
await again.publish('shardwatch/old/event', bare);
await until(async () => (await collected('--unit', 'old')).length > 0);
collector.kill();
await Promise.all([once(collector, 'close'), again.stop()]);

const scan = ['scan', 'night.sigmf-meta', '--data', 'scan', '--experiment', 'experiment.toml', '--no-raw'];
await run(...scan);
await run(...scan, '--integration-s', '0.2', '--power-mw', '0.9', '--tec', '12');

const stored = { audit };
for (const name of ['unit', 'collector', 'scan']) {
  cpSync(join(dir, name), join(folder, name), { recursive: true, filter: (path) => !/\.lock$|-shm$|-wal$/.test(path) });
  stored[name] = await viewsOf(program, name);
}
save('stored.json', stored);

rmSync(join(dir, 'data'), { recursive: true });
save('surface.json', await surfaceOf(root, dir));
rmSync(dir, { recursive: true });
