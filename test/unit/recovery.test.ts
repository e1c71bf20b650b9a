import { execFileSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { liveTime } from '../../host/store/live-time.js';
import { subscribe, until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';
import { idsOf, inStore, LIGHT, startUnit, storedEvents, UNIT_ID, writeConfig, writeNight } from '../support/unit.js';

/** A fifth of the crossings lie within the search. At speed 0, even a busy machine sheds none. */
const SIMULATOR = {
  source: { kind: 'simulator', crossings_per_h: 3600, speed: 0 },
  detect: { ...LIGHT, min_range_km: 700, max_range_km: 1000, gate_step: 2 },
};

function running(config, options) {
  const unit = startUnit(config, options);
  onTestFinished(() => unit.stop('SIGKILL'));
  return unit;
}

const nextEvent = (unit) => unit.logged((line) => line.event, unit.log.length);
const stretchesIn = (dir) => inStore(join(dir, 'data'), (store) => [...liveTime(store)]);

it.each([
  ['header', 0],
  ['middle', 0.5],
])('sets aside a store with a damaged %s, and finds the events again', async (_, share) => {
  const dir = scratchDir();
  const config = writeConfig(dir, { source: { kind: 'replay', path: (await writeNight(dir, 3)).path, speed: 0 } });
  const first = running(config);
  await first.finished();
  await first.stop();
  const data = join(dir, 'data');
  const events = storedEvents(data);
  expect(events).toHaveLength(1);
  const path = join(data, 'shardwatch.db');
  const file = openSync(path, 'r+');
  writeSync(file, Buffer.alloc(16_384, 0x5a), 0, 16_384, 4096 * Math.floor((share * readFileSync(path).length) / 4096));
  closeSync(file);
  const damaged = readFileSync(path);

  const second = running(config);
  await second.alarm('store-damaged');
  await second.finished();
  expect(storedEvents(data)).toEqual(events);
  expect(inStore(data, (store) => store.check())).toEqual([]);
  const aside = readdirSync(data).filter((name) => name.startsWith('damaged-'));
  expect(aside).toHaveLength(1);
  expect(readFileSync(join(data, aside[0], 'shardwatch.db')).equals(damaged)).toBe(true);
});

it('starts a crashed or hung search again with no hole in the record, and feeds the watchdog only while it works', async () => {
  const dir = scratchDir();
  const heardPath = join(dir, 'notified');
  mkdirSync(join(dir, 'bin'));
  writeFileSync(join(dir, 'bin', 'systemd-notify'), `#!/bin/sh\necho "$1" >> ${heardPath}\n`, { mode: 0o755 });
  const env = { PATH: `${dir}/bin:${process.env.PATH}`, NOTIFY_SOCKET: join(dir, 'socket'), WATCHDOG_USEC: '400000' };
  const notified = () => readFileSync(heardPath, 'utf8').trim().split('\n');
  const unit = running(
    writeConfig(dir, {
      ...SIMULATOR,
      source: { ...SIMULATOR.source, speed: 1 },
      ring: { memory_mb: 8, disk_mb: 64 },
    }),
    {
      env,
    },
  );
  await nextEvent(unit);
  await until(() => notified().includes('WATCHDOG=1') && notified().includes('READY=1'));

  process.kill(unit.searchPid(), 'SIGSEGV');
  expect((await unit.alarm('detector-crashed')).detail).toMatch(/SIGSEGV/);
  await nextEvent(unit);

  process.kill(unit.searchPid(), 'SIGSTOP');
  await sleep(2000);
  const fed = notified().length;
  await sleep(2000);
  expect(notified()).toHaveLength(fed);
  await nextEvent(unit);
  await until(() => notified().length > fed);
  await unit.alarm('detector-crashed', 'cleared');

  expect(await unit.stop()).toBe(0);
  const stretches = stretchesIn(dir);
  for (const [i, { from_ms }] of stretches.slice(1).entries()) expect(from_ms).toBeCloseTo(stretches[i].to_ms, 1);
  expect(stretches.slice(1, -1).map(({ state }) => state)).not.toContain('no-data');
});

it('sheds work when it cannot keep up, and records what it left out', async () => {
  const dir = scratchDir();
  const source = { kind: 'replay', path: (await writeNight(dir, 12)).path, speed: 1000 };
  const unit = running(writeConfig(dir, { source, ring: { memory_mb: 8 } }));
  await unit.finished();
  const stretches = stretchesIn(dir);
  const seconds = (rows) => rows.reduce((sum, row) => sum + row.to_ms - row.from_ms, 0) / 1000;
  expect(seconds(stretches)).toBeCloseTo(12, 2);
  expect(seconds(stretches.filter((row) => row.state === 'shed'))).toBeGreaterThan(1);
});

it('notices a clock that steps back, while running and across a restart, and keeps its events in order', async () => {
  const dir = scratchDir();
  const preload = join(dir, 'clock.cjs');
  writeFileSync(
    preload,
    `const { now } = Date; let backMs = +process.env.BACK_MS; Date.now = () => now() - backMs;
    process.on('SIGUSR2', () => (backMs += 3_600_000));`,
  );
  const config = writeConfig(dir, SIMULATOR);
  const start = (backMs) => running(config, { nodeArgs: ['--require', preload], env: { BACK_MS: String(backMs) } });
  const unit = start(0);
  const before = await nextEvent(unit);
  unit.child.kill('SIGUSR2');
  expect((await unit.alarm('clock-stepped')).detail).toBe('It went back by 3600 s');
  expect(Date.parse((await nextEvent(unit)).event.time)).toBeGreaterThan(Date.parse(before.event.time) - 60_000);
  await unit.stop();
  expect((await start(86_400_000).alarm('clock-stepped')).detail).toMatch(/back by 82\d{3} s/);
});

it('dates its events anew when a clock that was behind at the start is put right', async () => {
  const dir = scratchDir();
  const preload = join(dir, 'clock.cjs');
  writeFileSync(
    preload,
    `const { now } = Date; let behindMs = 86_400_000; Date.now = () => now() - behindMs;
    process.on('SIGUSR2', () => (behindMs = 0));`,
  );
  const unit = running(writeConfig(dir, SIMULATOR), { nodeArgs: ['--require', preload] });
  const { event } = await nextEvent(unit);
  unit.child.kill('SIGUSR2');
  const stored = () => storedEvents(join(dir, 'data')).find(({ id }) => id === event.id);
  await until(() => stored().clock_offset_s !== 0);
  expect(Date.parse(stored().time) - Date.parse(event.time)).toBeCloseTo(86_400_000, -2);
});

/** Past this size a process's files cannot grow, which is a full disk that needs no privilege. */
function limitFiles(pids, bytes) {
  for (const pid of pids) execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:unlimited`]);
}

it('reports events while the disk is full, and stores them once it is not', async () => {
  const dir = scratchDir();
  const unit = running(writeConfig(dir, SIMULATOR));
  const watcher = await subscribe((await unit.started()).broker, UNIT_ID);
  onTestFinished(() => watcher.close());
  await nextEvent(unit);
  const pids = [unit.child.pid, unit.searchPid()];
  limitFiles(pids, 0);
  await unit.alarm('disk-full');
  const storedIds = () => idsOf(storedEvents(join(dir, 'data')));
  const stored = storedIds();
  await until(() => idsOf(watcher.on('event')).length >= stored.length + 2);
  await until(() =>
    watcher
      .on('health')
      .at(-1)
      .alarms.some(({ code }) => code === 'disk-full'),
  );
  expect(storedIds()).toEqual(stored);

  const heard = idsOf(watcher.on('event'));
  limitFiles(pids, 'unlimited');
  await unit.alarm('disk-full', 'cleared', unit.log.length);
  await nextEvent(unit);
  expect(storedIds()).toEqual(expect.arrayContaining(heard));
  expect(inStore(join(dir, 'data'), (store) => store.check())).toEqual([]);
});
