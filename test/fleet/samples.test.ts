// The files that operators copy, each tried with the program that reads it.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { freePort, lacksMosquitto, logins, Mosquitto, until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';
import { listedUnits, startCollector } from '../support/fleet.js';
import { writeSlowNight } from '../support/fleet-ordeal.js';
import { startUnit, storedEvents, UNIT_ID, writeConfig } from '../support/unit.js';

const sample = (name) => readFileSync(packagePath(`config/fleet/${name}`), 'utf8');
const promtool = (args, input) =>
  spawnSync('promtool', args, { input, encoding: 'utf8', cwd: packagePath('config/fleet') });
const lacksPromtool = promtool(['--version']).status !== 0;
if (lacksPromtool)
  console.warn("Left out: the checks of metrics and alert rules, since Debian's prometheus is not installed.");

it.skipIf(lacksPromtool)('has alert rules that promtool accepts, and that pass their tests', () => {
  for (const args of [
    ['check', 'rules', 'alerts.yml'],
    ['test', 'rules', 'alerts.test.yml'],
  ]) {
    const { status, stdout, stderr } = promtool(args);
    expect(status, stdout + stderr).toBe(0);
  }
});

it.skipIf(lacksMosquitto())(
  'gathers a unit over TLS with the sample broker, whose rules keep each in its place',
  async () => {
    const [dir, port, pagePort] = [scratchDir(), await freePort(), await freePort()];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', 'broker.key'];
    const name = ['-subj', '/CN=broker', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync('openssl', ['req', '-x509', ...key, ...name, '-out', 'broker.pem'], { cwd: dir, stdio: 'pipe' });
    const [url, ca] = [`mqtts://127.0.0.1:${port}`, join(dir, 'broker.pem')];
    logins(dir, { [UNIT_ID]: 'one', collector: 'two', stranger: 'three' });
    writeFileSync(join(dir, 'shardwatch.acl'), sample('mosquitto.acl'), { mode: 0o600 });
    writeFileSync(join(dir, 'collector.password'), 'two\n');
    const here = (text) => text.replace(/\/etc\/(mosquitto(\/certs)?|shardwatch)/g, dir);
    const lines = here(sample('mosquitto.conf'))
      .replace('shardwatch.passwords', 'passwords')
      .replace('8883', `${port} 127.0.0.1`);
    const broker = await Mosquitto.create(dir, [lines]);
    onTestFinished(() => broker.stop());

    const settings = here(sample('collector.env'))
      .replace(/mqtts:.*/, url)
      .replace('ca.pem', 'broker.pem');
    const env = Object.fromEntries(settings.match(/^\w+=.*/gm).map((line) => line.split('=')));
    const collected = join(dir, 'collected');
    const collector = startCollector(['--data', collected, '--port', pagePort], { env });
    onTestFinished(() => collector.stop());
    const source = { kind: 'replay', path: await writeSlowNight(dir, 3), speed: 0 };
    const login = { url, username: UNIT_ID, password: 'one', ca_file: ca };
    const unit = startUnit(writeConfig(dir, { source, mqtt: login, detect: { threads: 1, max_velocity_km_s: 1.5 } }));
    onTestFinished(() => unit.stop());
    await unit.finished();
    await until(() => listedUnits(collected).some(({ live_s, health }) => live_s > 2 && health?.outbox_depth === 0));
    expect(storedEvents(collected)).toMatchObject([{ unit: UNIT_ID, range_km: expect.closeTo(500, -1) }]);
    expect(listedUnits(collected)[0]).toMatchObject({ refused: 0, health: { outbox_refused: 0 } });

    const connect = (username, password) =>
      mqtt.connectAsync(url, { ca: readFileSync(ca), username, password, protocolVersion: 5, reconnectPeriod: 0 });
    await expect(connect()).rejects.toThrow(/Not authorized/);
    for (const [user, password, topic] of [
      ['stranger', 'three', 'event'],
      ['collector', 'two', 'request/pause'],
    ]) {
      const client = await connect(user, password);
      await expect(client.publishAsync(`shardwatch/${UNIT_ID}/${topic}`, '{}', { qos: 1 })).rejects.toThrow(
        /Not authorized/,
      );
      await client.endAsync(true);
    }

    const metrics = await (await fetch(`http://127.0.0.1:${pagePort}/metrics`)).text();
    const watched = new Set(sample('alerts.yml').match(/shardwatch_\w+/g));
    for (const raised of ['shardwatch_alarm', 'shardwatch_cloud_alert_timestamp_seconds']) watched.delete(raised);
    expect([...watched].filter((metric) => !metrics.includes(`\n${metric}`))).toEqual([]);
    if (!lacksPromtool) expect(promtool(['check', 'metrics'], metrics).stderr).toBe('');
  },
);
