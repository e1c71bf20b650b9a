import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { countEvents } from '../../host/store/query.js';
import { newAside } from '../../host/store/repair/set-aside.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { Alarms } from '../../host/unit/health/alarms.js';
import { StoreGuard } from '../../host/unit/storage/store-guard.js';
import { eventAt, fill, findings } from '../store/findings.js';
import { until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';

function guarding(dir) {
  const alarms = new Alarms(() => {}, String);
  const search = { held: false };
  const guard = new StoreGuard(dir, alarms, {
    unit: 'u',
    warn: expect.fail,
    leftDirs: [],
    release: async () => void (search.held = true),
    resume: () => (search.held = false),
    salvaged: () => {},
  });
  const timer = setInterval(() => guard.tend(), 20);
  onTestFinished(() => (clearInterval(timer), guard.close()));
  const detailOf = (code) => alarms.list.find((alarm) => alarm.code === code)?.detail;
  return { guard, search, detailOf };
}

/** Ends the program of that name as it starts. */
function crash(program) {
  const preload = join(scratchDir(), 'crash.cjs');
  writeFileSync(preload, `if (process.argv[1].includes('${program}')) process.kill(process.pid, 'SIGKILL');`);
  vi.stubEnv('NODE_OPTIONS', `--require ${preload}`);
  onTestFinished(() => vi.unstubAllEnvs());
}

async function storeWithBadIndex() {
  const dir = scratchDir();
  const store = openUnitStore(dir);
  await fill(store, findings(0, 3, [eventAt(1), eventAt(2)]));
  const offset = store.db.prepare("SELECT pgoffset FROM dbstat WHERE name = 'events_ratio'").pluck().get();
  store.close();
  const path = join(dir, 'shardwatch.db');
  writeFileSync(path, readFileSync(path).fill(0, offset, offset + 4096));
  return dir;
}

it('raises an alarm for a check that crashes, and calls a fault of the program by its name', async () => {
  crash('check-main');
  const { guard, detailOf } = guarding(scratchDir());
  await guard.start();
  expect(await until(() => detailOf('store-unchecked'))).toMatch(/SIGKILL/);
  expect(guard.write((store) => store.sql('SELECT nothing FROM nowhere').get())).toBe(false);
  expect([detailOf('internal-error'), guard.failure]).toEqual([expect.stringMatching(/nothing|nowhere/), null]);
  expect(guard.write(() => {})).toBe(true);
});

it('lets the search go on when a salvage fails, says so, and takes it up again after a restart', async () => {
  const dir = await storeWithBadIndex();
  crash('salvage-main');
  const first = guarding(dir);
  await first.guard.start();
  expect(await until(() => first.detailOf('salvage-failed'))).toMatch(/damaged-.*SIGKILL/);
  expect([first.search.held, first.guard.read(countEvents)]).toEqual([false, 0]);
  await first.guard.close();

  vi.unstubAllEnvs();
  const second = guarding(dir);
  await second.guard.start();
  await until(() => /Salvaged events: 2. Nothing was lost/.test(second.detailOf('store-damaged')));
  expect(second.guard.read(countEvents)).toBe(2);
});

it('lets the search go on when the store cannot be moved, and finishes a move that was cut short', async () => {
  const dir = await storeWithBadIndex();
  const obstacle = join(newAside(dir), 'raw');
  mkdirSync(join(dir, 'raw'));
  writeFileSync(obstacle, '');
  const first = guarding(dir);
  await first.guard.start();
  expect(await until(() => first.detailOf('salvage-failed'))).toMatch(/cannot be set aside/);
  expect([first.search.held, existsSync(join(dir, 'shardwatch.db'))]).toEqual([false, true]);
  await first.guard.close();

  rmSync(obstacle);
  const second = guarding(dir);
  await second.guard.start();
  await until(() => second.guard.read(countEvents) === 2);
});
