import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { STORE_FILE } from '../../host/store/store.js';
import { datasetOf, withHdf5 } from '../../host/stream/drf/hdf5.js';
import { crossingOf, eventAt, fillAsGiven, findings, hitAt, INFO, STREAM } from '../store/findings.js';
import { scratchStore } from '../store/support.js';
import { CLI, jsonLines, scratchDir, shardwatch } from '../support/cli.js';

const EVENTS = [
  eventAt(1, { ratio: 8, range_km: 500, diameter_cm: null, inclination_deg: 82 }),
  eventAt(20, { ratio: 300, norad_id: 27386, object_name: 'ENVI\x1b[2JSAT' }),
  eventAt(70, { kind: 'meteor', range_km: 95, doppler_km_s: -30, inclinations_deg: null }),
];

/** The store stays open for writing, as a unit's does. */
async function night() {
  const store = scratchStore();
  await fillAsGiven(store, [{ type: 'rejected', hits: [hitAt(3, 'alias')] }, ...findings(0, 100, EVENTS)]);
  return { store, events: (...args) => shardwatch('events', '--data', store.dir, ...args) };
}

describe('events', () => {
  it('prints the stored objects, or a table that a name cannot upset', async () => {
    const { events } = await night();
    expect(jsonLines((await events('--json')).stdout)).toEqual(EVENTS);
    const { stdout } = await events();
    expect(stdout).toMatch(/^2006-03-01 00:00:01\.000 +debris +500\.000 +-0\.400 +55\.0 +8\.0 +- /m);
    expect(stdout).toContain('27386 ENVI [2JSAT');
  });

  it.each([
    [['--kind', 'Meteor'], [70]],
    [['--from', '1 March 2006 00:00:20', '--to', '2006-03-01T01:01:10+01:00'], [20]],
    [['--min-range-km', '400', '--max-ratio', '100'], [1]],
    [['--min-diameter-cm', '1', '--sort', 'ratio', '--descending', '--limit', '1'], [20]],
    [['--catalogued', '--min-inclination-deg', '100'], [20]],
    [['--uncatalogued', '--min-doppler-km-s', '-1', '--max-inclination-deg', '83'], [1]],
    [['--uncatalogued', '--min-inclination-deg', '100'], []],
  ])('filters by %j', async (args, seconds) => {
    const { events } = await night();
    expect(jsonLines((await events('--json', ...args)).stdout).map((event) => event.id)).toEqual(
      seconds.map((s) => `event-${s}`),
    );
  });

  it("exports the HDF5 file of EISCAT's analysis", async () => {
    const { events } = await night();
    const path = join(scratchDir(), 'events.h5');
    const leftOut = expect.stringContaining('Left out 1 meteor,');
    expect(await events('--out', path)).toMatchObject({ status: 0, stdout: '', stderr: leftOut });
    const read = (name) => withHdf5(path, (file) => [...datasetOf(file, name).value]);
    expect(Object.fromEntries(['t', 'r', 'v', 'snr', 'diams', 'a'].map((name) => [name, read(name)]))).toEqual({
      t: [1_141_171_201, 1_141_171_220],
      r: [500, 850],
      v: [-0.4, -0.4],
      snr: [64, 90_000],
      diams: [NaN, 2.5],
      a: [0.055, 0.055],
    });
    expect(await events('--norad', '1', '--out', path)).toMatchObject({ status: 0 });
    expect(withHdf5(path, (file) => datasetOf(file, 'dur').shape)).toEqual([0]);
    expect(await events('--format', 'hdf5')).toMatchObject({ status: 2, stderr: expect.stringContaining('--out') });
  });

  it('exports to standard output, a file or a folder', async () => {
    const { events } = await night();
    const out = scratchDir();
    const csv = (await events('--format', 'csv')).stdout;
    expect(csv.trim().split('\n')).toHaveLength(4);
    expect((await events('--out', join(out, 'new', 'night.csv'))).stdout).toBe('');
    expect(readFileSync(join(out, 'new', 'night.csv'), 'utf8')).toBe(csv);
    await events('--format', 'epar', '--out', join(out, 'epar'));
    expect(readdirSync(join(out, 'epar'))).toHaveLength(2);
    expect((await events('--format', 'eventlist', '--kind', 'meteor')).stdout.match(/^[^%\n]/gm)).toHaveLength(1);
    expect((await events('--format', 'livetime')).stdout).toContain('2006-03-01T00:01:40.000Z,searched,90,');
  });

  it('lists searches and dropped hits, and warns of repeats', async () => {
    const { store, events } = await night();
    await fillAsGiven(store, findings(0, 10, [eventAt(1, { id: 'again' })]), { settings: { method: 'fmf' } });
    const searches = jsonLines((await events('--searches', '--json')).stdout);
    expect(searches).toMatchObject([
      { live_s: 90, events: 3 },
      { live_s: 9, events: 1, settings: { method: 'fmf' } },
    ]);
    expect(jsonLines((await events('--json', '--settings', searches[1].settings_id)).stdout)).toMatchObject([
      { id: 'again' },
    ]);
    expect((await events()).stderr).toContain('--counted');
    expect(jsonLines((await events('--counted', '--json')).stdout)).toHaveLength(3);
    expect((await events('--rejected')).stdout).toMatch(/00:00:03\.000 .* alias/);
  });

  it('ends quietly when its reader leaves', async () => {
    const store = scratchStore();
    await fillAsGiven(store, [...Array.from({ length: 500 }, (_, s) => crossingOf(eventAt(s))), ...findings(0, 1)]);
    const line = 'set -o pipefail; exec 2>&1; "$@" | head -c 1';
    expect(
      execFileSync('bash', ['-c', line, '', process.execPath, CLI, 'events', '--json', '--data', store.dir]).toString(),
    ).toBe('{');
  });

  it('refuses bad input with status 2, and harms nothing', async () => {
    const { store, events } = await night();
    const missing = join(scratchDir(), 'missing');
    const refusals = [
      [await shardwatch('events', '--data', missing), /no store in/],
      [await events('--from', '01/03/2006'), /ambiguous/],
      [await events('--min-ratio', '9', '--max-ratio', '8'), /--min-ratio exceeds/],
      [await events('--out', join(store.dir, STORE_FILE)), /own name/],
    ];
    for (const [result, cause] of refusals)
      expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
    expect([existsSync(missing), store.check()]).toEqual([false, []]);
  });
});

describe('merge', () => {
  it('warns of a missing shard, and passes over its own target', async () => {
    const shard = scratchStore();
    await fillAsGiven(shard, findings(0, 50, EVENTS), {
      stream: { ...STREAM, info: { ...INFO, lengthSamples: 100_000 } },
    });
    const all = scratchDir();
    const { status, stderr } = await shardwatch('merge', shard.dir, all, '--data', all);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/2 events, 2 new[^]*not scanned from 50.0 to 100.0 s/)]);
  });

  it('merges nothing if any store is missing or wholly unreadable', async () => {
    const { store } = await night();
    const [damaged, all] = [scratchDir(), join(scratchDir(), 'all')];
    writeFileSync(join(damaged, STORE_FILE), Buffer.alloc(50_000, 0x5a));
    for (const [other, cause] of [
      [damaged, /damaged/],
      [scratchDir(), /no store/],
    ]) {
      expect(await shardwatch('merge', store.dir, other, '--data', all)).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(cause),
      });
    }
    expect(existsSync(all)).toBe(false);
  });
});

it('works out the chosen inclinations of a released store as it reads it', async () => {
  const dir = scratchDir();
  cpSync(packagePath('test/release/0.2.0/scan'), dir, { recursive: true });
  const events = jsonLines((await shardwatch('events', '--data', dir, '--json', '--min-inclination-deg', '60')).stdout);
  expect(events.length).toBeGreaterThan(0);
  for (const event of events) expect(event.inclination_error_deg).toBeGreaterThan(0);
});
