import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { withoutSecrets } from '../../host/config/tables.js';
import { loadUnitConfig } from '../../host/config/unit.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { crossingOf, eventAt, fill, findings } from '../store/findings.js';
import { until } from '../support/broker.js';
import { CLI, scratchDir, shardwatch } from '../support/cli.js';
import { writeConfig } from '../support/unit.js';

const SAVED = `[unit]\nid = "tromsø-1"\ndata_dir = "data"\n[source]\nkind = "simulator"\n[web]\ntoken = "open-sesame-please"
[mqtt]\nurl = "mqtt://127.0.0.1:1"\nusername = "me"\npassword_file = 'keys\\login.txt'\n`;

it('takes a configuration from a card only if it is sound, and leaves no secret there', async () => {
  const [card, etc] = [scratchDir(), scratchDir()];
  const path = join(etc, 'shardwatch.toml');
  const boot = async () => {
    const { status } = await shardwatch('card', card, '--config', path);
    return [status, fs.readFileSync(join(card, 'shardwatch-report.txt'), 'utf8')];
  };
  // As Notepad saves it.
  fs.writeFileSync(join(card, 'Shardwatch.toml.txt'), `\ufeff${SAVED.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(await boot()).toEqual([2, expect.stringContaining(`${join(card, 'keys/login.txt')} does not exist`)]);
  expect(fs.readdirSync(etc)).toEqual([]);

  fs.mkdirSync(join(card, 'keys'));
  fs.writeFileSync(join(card, 'keys/login.txt'), 'hunter2\r\n');
  fs.writeFileSync(join(card, 'shardwatch.toml~'), SAVED);
  expect(await boot()).toEqual([0, expect.stringMatching(/tromsø-1[^]*All is well/)]);
  expect(fs.readdirSync(card, { recursive: true }).sort()).toEqual([
    'keys',
    'shardwatch-in-use.toml',
    'shardwatch-report.txt',
  ]);
  const inUse = fs.readFileSync(join(card, 'shardwatch-in-use.toml'), 'utf8');
  expect(inUse).not.toMatch(/sesame/);

  fs.writeFileSync(join(card, 'shardwatch.toml'), inUse.replace('"me"', '"you"'));
  expect((await boot())[0]).toBe(0);
  expect(await loadUnitConfig(path)).toMatchObject({
    mqtt: { username: 'you', password_file: expect.stringContaining('hunter2') },
    web: { token: 'open-sesame-please' },
  });
  expect(fs.statSync(path).mode & 0o777).toBe(0o640);

  fs.copyFileSync('config/card.toml', join(card, 'shardwatch.toml'));
  expect(await boot()).toEqual([2, expect.stringMatching(/mqtt.password: stands for a secret[^]*goes on with/)]);
});

it.each([
  { mqtt: { passwrod: 'hunter2', password: 'hunter2' } },
  { mqtt: { url: 'mqtts://me:hun@ter2:hunter@broker.example.org' } },
  { mqtt: { url: 'wss://broker.example.org/mqtt?key=hunter2' } },
  { radar: { command: ['curl', '-u', 'hunter2'] } },
])('hides the secret of %j', (tables) => {
  expect(JSON.stringify(withoutSecrets(tables))).not.toMatch(/hun/);
});

it.skipIf(process.getuid() !== 0)("gives what root merges to the folder's owner", async () => {
  const [from, into] = [scratchDir(), scratchDir()];
  const store = openUnitStore(from);
  await fill(store, [crossingOf(eventAt(1), [{ firstSample: 0, iq: new Int16Array(8) }]), ...findings(0, 2)]);
  store.close();
  fs.chownSync(into, 4321, 4321);
  expect((await shardwatch('merge', from, '--data', into)).status).toBe(0);
  const names = fs.readdirSync(into, { recursive: true });
  expect(names.filter((name) => name.endsWith('sigmf-data'))).toHaveLength(1);
  expect(names.filter((name) => fs.statSync(join(into, name)).uid !== 4321)).toEqual([]);
});

it('with no receiver, feeds the watchdog under one standing alarm, which the journal takes for a warning', async () => {
  const dir = scratchDir();
  const [heard, journal] = [join(dir, 'notified'), join(dir, 'journal')];
  fs.writeFileSync(heard, '');
  fs.writeFileSync(join(dir, 'systemd-notify'), `#!/bin/sh\necho "$1" >> ${heard}\n`, { mode: 0o755 });
  const fd = fs.openSync(journal, 'w');
  const { dev, ino } = fs.fstatSync(fd);
  const env = { PATH: dir, NOTIFY_SOCKET: 'x', WATCHDOG_USEC: '400000', JOURNAL_STREAM: `${dev}:${ino}` };
  const config = writeConfig(dir, { source: { kind: 'pcie', xdma: join(dir, 'absent') } });
  const unit = spawn(process.execPath, [CLI, 'run', '--config', config], { env, stdio: ['ignore', 'ignore', fd] });
  onTestFinished(() => (unit.kill('SIGKILL'), fs.closeSync(fd)));
  await until(() => fs.readFileSync(heard, 'utf8').split('WATCHDOG=1').length > 6);
  const lines = fs.readFileSync(journal, 'utf8').split('\n');
  expect(lines.filter((line) => line.includes('source-stalled'))).toEqual([
    expect.stringMatching(/^<4>\{"level":"warn"/),
  ]);
  expect(lines).toContainEqual(expect.stringMatching(/^<6>.*Started/));
});

it.skipIf(process.getuid() !== 0)("checks a configuration as the service's user", async () => {
  const dir = scratchDir();
  // The user nobody stands in for it.
  fs.writeFileSync(join(dir, 'getent'), '#!/bin/sh\necho shardwatch:x:65534:65534\n', { mode: 0o755 });
  vi.stubEnv('PATH', `${dir}:${process.env.PATH}`);
  onTestFinished(() => vi.unstubAllEnvs());
  fs.chmodSync(dir, 0o755);
  fs.mkdirSync(join(dir, 'data'));
  fs.chownSync(join(dir, 'data'), 65534, 65534);
  fs.writeFileSync(join(dir, 'pass $word'), 'hunter2', { mode: 0o600 });
  const mqtt = { url: 'mqtt://127.0.0.1:1', username: 'me', password_file: 'pass $word' };
  const check = () =>
    shardwatch('run', '--check', '--config', writeConfig(dir, { source: { kind: 'simulator' }, mqtt }));
  expect(await check()).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/service cannot read .*pass \$word/),
  });
  fs.chmodSync(join(dir, 'pass $word'), 0o644);
  expect(await check()).toMatchObject({ status: 0 });
});
