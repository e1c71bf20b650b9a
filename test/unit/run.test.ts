import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { liveTime } from '../../host/store/live-time.js';
import { freePort, lacksMosquitto, Mosquitto, subscribe, until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { ordeal } from '../support/ordeal.js';
import { inStore, LIGHT, startUnit, storedEvents, UNIT_ID, writeConfig, writeNight } from '../support/unit.js';

function running(config, options) {
  const unit = startUnit(config, options);
  onTestFinished(() => unit.stop('SIGKILL'));
  return unit;
}

async function watching(url) {
  const watcher = await subscribe(url, UNIT_ID);
  onTestFinished(() => watcher.close());
  return watcher;
}

async function mosquitto(dir) {
  const broker = await Mosquitto.create(dir);
  onTestFinished(() => broker.stop());
  return broker;
}

describe.skipIf(lacksMosquitto())('against mosquitto', () => {
  it('runs on the smallest configuration, gives the events of a scan, stays up, and leaves its will', async () => {
    const dir = scratchDir();
    const { path } = await writeNight(dir, 3);
    const broker = await mosquitto(dir);
    const watcher = await watching(broker.url);
    const config = join(dir, 'unit.toml');
    writeFileSync(
      config,
      `[unit]\nid = "${UNIT_ID}"\ndata_dir = "${dir}/data"\n[site]\npreset = "tromso-uhf"
       [source]\nkind = "replay"\npath = "night.sigmf-meta"\nspeed = 0
       [mqtt]\nurl = "${broker.url}"\n[web]\nport = ${await freePort()}`,
    );
    const unit = running(config);
    const { page } = await unit.started();
    await until(() => watcher.on('summary').length > 0 && watcher.on('health').at(-1).state === 'finished');
    const scanned = jsonLines((await shardwatch('scan', path, '--json', '--site', 'tromso-uhf')).stdout).map(
      (event) => ({ ...event, unit: UNIT_ID }),
    );
    expect(scanned).toHaveLength(1);
    expect(watcher.heard.filter(({ topic }) => topic === 'event')).toEqual([
      { topic: 'event', body: scanned[0], qos: 1, retain: false },
    ]);
    expect(watcher.on('summary')).toMatchObject([{ debris: 1, shed_s: 0, pointings: [{ elevation_deg: 77.4 }] }]);
    expect(watcher.on('health').at(-1)).toMatchObject({
      alarms: [],
      transmitter: 'on',
      experiment: 'manda',
      events: 1,
    });
    expect(await (await fetch(`${page}metrics`)).text()).toContain('shardwatch_events_total{unit="tromso-1"} 1\n');
    expect(await watcher.ask('pause')).toMatchObject({ status: 'error', error: expect.stringContaining('mqtt.allow') });
    expect((await watcher.ask('events', { from: '2025-01-01' })).data).toEqual({ events: scanned, more: false });
    expect((await watcher.ask('selftest')).data.passed).toBe(true);
    expect(await shardwatch('run', '--config', config)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Another unit'),
    });

    await unit.stop('SIGKILL');
    await until(() => watcher.on('status').length === 2);
    const late = await subscribe(broker.url, UNIT_ID, { clientId: 'late' });
    await until(() => late.heard.length === 2).finally(() => late.close());
    expect(late.on('status')).toEqual([{ state: 'offline' }]);
    expect(late.on('health')).toHaveLength(1);
  });

  it('loses and repeats nothing over kills, an outage, a refused login and a silent link', async () => {
    expect((await ordeal(scratchDir(), { kills: 5, durationS: 24 })).events).toBe(8);
  });

  it('obeys what is allowed, keeps it over a restart, audits it, and detects through a flood', async () => {
    const dir = scratchDir();
    const { path, targets } = await writeNight(dir, 15);
    const broker = await mosquitto(dir);
    const watcher = await watching(broker.url);
    const tables = (detect) => ({
      source: { kind: 'replay', path, speed: 1 },
      mqtt: { url: broker.url, allow: ['pause', 'resume', 'settings'] },
      ring: { memory_mb: 1000 },
      detect: { ...LIGHT, ...detect },
    });
    const config = writeConfig(dir, tables());
    const online = (times) =>
      until(() => watcher.on('status').filter(({ state }) => state === 'online').length >= times);
    await watcher.send('request/settings', { set: { threshold: 99 } }, { retain: true, qos: 1 });
    let unit = running(config);
    await online(1);
    expect((await watcher.ask('pause')).data).toMatchObject({ paused: true, overrides: {} });
    expect((await watcher.ask('settings', { set: { threshold: 0.5 } })).error).toMatch(/threshold/);
    expect((await watcher.ask('settings', { set: { treshold: 7 } })).error).toMatch(/treshold/);
    expect((await watcher.ask('settings', { set: { threshold: 7 } })).data.settings.threshold).toBe(7);

    await unit.stop('SIGKILL');
    unit = running(config);
    await online(2);
    expect((await watcher.ask('status')).data).toMatchObject({
      health: { state: 'paused' },
      overrides: { threshold: 7 },
    });

    writeConfig(dir, tables({ integraton_s: 0.2 }));
    unit.child.kill('SIGHUP');
    expect((await unit.alarm('config-rejected')).detail).toContain('integration_s');
    writeConfig(dir, tables({ max_range_km: 970 }));
    unit.child.kill('SIGHUP');
    await unit.alarm('config-rejected', 'cleared');
    await watcher.send('radar', { azimuth_deg: 90, elevation_deg: 75, power_mw: 0.9 });
    await watcher.ask('resume');
    expect((await watcher.ask('audit', { limit: 4 })).data.entries).toMatchObject([
      { origin: 'mqtt', action: 'resume' },
      { origin: 'config', details: { changes: { max_range_km: { from: 960, to: 970 } } } },
      { origin: 'mqtt', details: { id: 'ask-4', changes: { threshold: { from: null, to: 7 } } } },
      { origin: 'mqtt', action: 'pause' },
    ]);

    await watcher.send('request/events', Buffer.alloc(500_000, '['));
    expect((await until(() => watcher.on('response/events')[0])).error).toMatch(/8192 bytes/);
    await watcher.send('request/events', Buffer.alloc(5e6));
    for (let i = 0; i < 10_000; i++) await watcher.send('request/events', '{"limit":100}');
    await unit.finished();
    await until(() => watcher.on('summary').length > 0);
    expect(watcher.on('response/events').length).toBeLessThan(2000);
    expect(storedEvents(join(dir, 'data'))).toHaveLength(targets.length);
    expect(watcher.on('event').at(-1)).toMatchObject({ azimuth_deg: 90, elevation_deg: 75, power_mw: 0.9, flags: [] });
    expect(inStore(join(dir, 'data'), (store) => [...liveTime(store)]).findLast((row) => row.threshold).threshold).toBe(
      7,
    );
  });
});
