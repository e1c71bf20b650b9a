// The two promises. What lies in a release's folder was written by that release: never edit it to make a test pass.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';
import { INPUTS_DIR, programAt, viewsOf } from './program.js';
import { surfaceOf } from './surface.js';

const frozenPath = (name) => join(import.meta.dirname, name);
const frozen = (name) => JSON.parse(readFileSync(frozenPath(name), 'utf8'));
const SEARCH = ['--experiment', 'experiment.toml', '--threads', '1'];

/** Each frozen folder, with what its release read from it. */
const [first, second] = [frozen('0.1.0/stored.json'), frozen('0.2.0/stored.json')];
const FOLDERS = {
  '0.1.0/data': { ...first, counted: first.events.map(({ id }) => id) },
  '0.2.0/unit': { ...second.unit, audit: second.audit },
  '0.2.0/collector': second.collector,
  '0.2.0/scan': second.scan,
};

function upgraded(folder) {
  const dir = scratchDir();
  cpSync(INPUTS_DIR, dir, { recursive: true });
  if (folder) cpSync(frozenPath(folder), join(dir, 'data'), { recursive: true });
  return { dir, ...programAt(packagePath(''), dir) };
}

const rowsOf = (csv) => parse(csv, { columns: true });
const liveS = (csv) => rowsOf(csv).reduce((sum, row) => sum + Number(row.live_s), 0);

it('keeps every option, preset, column, key, topic and route of the releases', async () => {
  const surface = await surfaceOf(packagePath(''), upgraded().dir);
  const lost = ['0.1.0', '0.2.0']
    .flatMap((release) => Object.entries(frozen(`${release}/surface.json`)))
    .flatMap(([name, lines]) =>
      lines.filter((line) => !surface[name]?.includes(line)).map((line) => `${name}: ${line}`),
    );
  expect(lost).toEqual([]);
});

it('takes every key of its configuration', async () => {
  const { dir, run } = upgraded();
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', 'key.pem'];
  execFileSync('openssl', ['req', '-x509', ...key, '-subj', '/CN=frozen', '-out', 'cert.pem'], {
    cwd: dir,
    stdio: 'pipe',
  });
  writeFileSync(join(dir, 'password.txt'), 'made-up\n');
  const configs = readdirSync(dir).filter((name) => name.startsWith('every-key'));
  expect(configs).toHaveLength(3);
  for (const config of configs) await expect(run('run', '--config', config, '--check')).resolves.toBeTypeOf('string');
});

it.each(Object.entries(FOLDERS))('reads %s whole, merges it, and leaves it as it was', async (folder, stored) => {
  const program = upgraded(folder);
  await program.run('merge', 'data', '--data', 'merged');
  for (const data of ['data', 'merged']) {
    const { liveTime, ...views } = await viewsOf(program, data);
    const { events, counted, searches = [{}] } = stored;
    // Release 0.2.0 listed bare events as a search, with a start and settings that nothing had.
    expect(views).toMatchObject({
      events,
      counted,
      searches: searches.filter(({ stream }) => stream !== 'bare events'),
    });
    // 0.2.0 gave the UHF's nominal width, while its flux used the pattern's.
    const width = ({ beamwidth_deg: deg }) => (deg === '0.6' ? expect.stringMatching(/^0\.6(3539)?$/) : deg);
    expect(rowsOf(liveTime)).toMatchObject(
      rowsOf(stored.liveTime).map((row) => ({ ...row, beamwidth_deg: width(row) })),
    );
  }
  const bytesIn = (dir) => readFileSync(join(dir, 'shardwatch.db'));
  expect(bytesIn(join(program.dir, 'data')).equals(bytesIn(frozenPath(folder)))).toBe(true);
});

it("exports and reports on the first release's events as on today's", async () => {
  const { dir, run, json } = upgraded('0.1.0/data');
  const [[old], [fresh]] = [await json('events', '--data', 'data'), await json('scan', 'night.sigmf-meta', ...SEARCH)];
  expect(Object.keys(old).sort()).toEqual(Object.keys(fresh).sort());
  for (const format of ['table', 'csv', 'eventlist', 'epar', 'tdm']) {
    const text = await run('events', '--data', 'data', '--format', format);
    expect(text).toMatch(/\b500\.[56]/);
    expect(text).not.toContain('undefined');
  }
  await run('report', '--data', 'data', '--out', 'report');
  expect(readFileSync(join(dir, 'report/report.html'), 'utf8')).toContain('north');
});

describe.each(['0.1.0/data', '0.2.0/unit'])("a unit's folder, %s,", (folder) => {
  const stored = FOLDERS[folder];

  it('has raw data in which the event is found again', async () => {
    const { dir, json } = upgraded(folder);
    const raw = readdirSync(dir, { recursive: true }).find((name) => /^data.*sigmf-meta$/.test(name));
    // The simulated target, whose range a baud of 18 km tells to about a kilometre.
    const target = { site: 'north', range_km: expect.closeTo(500, -0.5), doppler_km_s: expect.closeTo(0.4, 1) };
    expect(await json('scan', raw)).toMatchObject([{ ...target, elevation_deg: stored.events[0].elevation_deg }]);
    expect(await json('redetect', '--data', 'data')).toHaveLength(1);
  });

  it.each([[[]], [['--integration-s', '0.2']]])('counts nothing twice after a scan with %j', async (options) => {
    const { run, json } = upgraded(folder);
    await run('scan', 'night.sigmf-meta', '--data', 'data', ...SEARCH, ...options);
    expect(await json('events', '--data', 'data', '--counted')).toHaveLength(1);
    expect((await json('events', '--data', 'data')).map(({ id }) => id)).toContain(stored.events[0].id);
    expect(liveS(await run('events', '--data', 'data', '--format', 'livetime'))).toBeCloseTo(liveS(stored.liveTime), 1);
  });

  it('gives a unit its outbox, its pause, its settings and its audit log', async () => {
    const unit = await upgraded(folder).startUnit(['event', 'summary']);
    onTestFinished(unit.stop);
    await until(() => unit.heard.event && unit.heard.summary?.length === 2);
    expect(unit.heard.event).toMatchObject(stored.events);
    expect((await unit.ask('status')).data).toMatchObject({ paused: true, overrides: { false_alarm_h: 40 } });
    expect((await unit.ask('audit')).data.entries.slice(-stored.audit.length)).toMatchObject(stored.audit);
  });
});
