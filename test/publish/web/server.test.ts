import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { webAccessProblem } from '../../../host/publish/web/access.js';
import { Store } from '../../../host/store/store.js';
import { crossingOf, CURVES, eventAt, fillAsGiven, findings } from '../../store/findings.js';
import { CLI, scratchDir, shardwatch } from '../../support/cli.js';
import { addUnit, filledStore, serve, TOKEN } from './fixtures.js';

const EVENTS = [
  eventAt(1, { range_km: 700, ratio: 30 }),
  eventAt(2, { range_km: 900, norad_id: 27386, object_name: 'ENVISAT' }),
  eventAt(3, { range_km: 100, kind: 'meteor' }),
];
const BEARER = { headers: { Authorization: `Bearer ${TOKEN}` } };

describe('the API', () => {
  it('lists, searches, sorts and pages the events as they were stored', async () => {
    const { json } = await serve({ dataDir: await filledStore(EVENTS) });
    const ids = async (query) => (await json(`api/events?${query}`)).events.map((event) => +event.id.slice(6));
    expect(await json('api/events')).toEqual({ events: EVENTS.toReversed(), total: 3, total_is_lower_bound: false });
    expect(await ids('q=envi')).toEqual([2]);
    expect(await ids('q=27386')).toEqual([2]);
    expect(await ids(`q=${encodeURIComponent("' OR 1=1 --")}`)).toEqual([]);
    expect(await ids('kind=debris&min_range_km=800')).toEqual([2]);
    expect(await ids('from=2006-03-01 00:00:02&to=2006-03-01T00:00:03Z')).toEqual([2]);
    expect(await ids('sort=range_km&order=ascending&offset=1&limit=1&kind=')).toEqual([1]);
    expect(await json('api/events/event-2')).toEqual(EVENTS[1]);
    expect(await json('api/events/event-2/details')).toMatchObject({
      curves: CURVES,
      threshold: 5.5,
      blind_zones_km: [[260, 310]],
    });
  });

  it('finds an event by whatever the page shows of it', async () => {
    const dataDir = await filledStore(EVENTS);
    await addUnit(dataDir, 'Kiruna-2', 200, 202, [eventAt(201, { norad_id: 5, object_name: '1998-067A' })]);
    const { json } = await serve({ dataDir });
    for (const [q, found] of [
      ['2006-03-01 00:00:02.000 UTC', [2]],
      ['ENVISAT (27386) at 2006-03-01 00:00:02.000 UTC, seen by a clipped', [2]],
      ['2006-03-01\u00a000:00:03', [3]],
      ['2006-03-01T02:03+02:00', [201]],
      ['1 Mar 2006 0:03', [201]],
      ['2006-3-1', [201, 3, 2, 1]],
      ['ENVISAT (27386)', [2]],
      ['1998-067A', [201]],
      ['kiruna', [201]],
    ]) {
      const { events } = await json(`api/events?${new URLSearchParams({ q })}`);
      expect([q, events.map((event) => +event.id.slice(6))]).toEqual([q, found]);
    }
    expect(await json('api/events?catalogued=true')).toMatchObject({ total: 2 });
    expect(await json('api/events?min_inclination_deg=83&max_inclination_deg=100')).toMatchObject({ total: 0 });
  });

  it('gives the whole filtered list as `events` writes it, also to several askers at once', async () => {
    const many = Array.from({ length: 1200 }, (_, n) => eventAt(n / 10, { range_km: 500 + (n % 600) }));
    const dataDir = await filledStore(many);
    const { url } = await serve({ dataDir });
    const get = async (path) => Buffer.from(await (await fetch(`${url}api/${path}`)).arrayBuffer()).toString();
    const [csv, sorted, hdf5, liveTime] = await Promise.all(
      ['events.csv?min_range_km=550&limit=5', 'events.jsonl?sort=range_km', 'events.h5', 'live-time.csv'].map(get),
    );
    const { stdout } = await shardwatch('events', '--data', dataDir, '--format', 'csv', '--min-range-km', '550');
    expect(csv.trim().split('\n')).toHaveLength(1101);
    expect(csv).toBe(stdout);
    const ranges = sorted
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).range_km);
    expect(ranges).toEqual(many.map((event) => event.range_km).sort((a, b) => b - a));
    const cutShort = (await fetch(`${url}api/events.jsonl`)).body.getReader();
    await cutShort.read();
    await cutShort.cancel();
    expect(hdf5.slice(1, 4)).toBe('HDF');
    expect(liveTime).toMatch(/live_s.*,117,/s);
  });

  it('keeps meteors apart from debris in a format that cannot tell them', async () => {
    const { url } = await serve({
      dataDir: await filledStore([eventAt(1), eventAt(2), eventAt(3, { kind: 'meteor' })]),
    });
    const rows = async (query) => (await (await fetch(`${url}api/events.eventlist${query}`)).text()).match(/^[^%\n]/gm);
    expect([(await rows('')).length, (await rows('?kind=meteor')).length]).toEqual([2, 1]);
  });

  it('gives up the work of an asker who leaves, and serves the next', async () => {
    const { url, json } = await serve({ dataDir: await filledStore(EVENTS), onError: (error) => expect.fail(error) });
    const left = [1, 2, 3].map(() => fetch(`${url}api/campaign`, { signal: AbortSignal.timeout(50) }));
    await Promise.allSettled(left);
    expect(await json('api/clouds')).toMatchObject({ clouds: [] });
  });

  it.each([
    ['api/events?q=2026-13-01', 400, 'does not exist'],
    ['api/events.csv?min_range=5', 400, 'min_range_km'],
    ['api/history?unit=a&span=decade', 400, 'week'],
    ['api/history?unit=a&until=2026-02-30', 400, 'does not exist'],
    ['api/campaign?from=2026-01-02&to=2026-01-01', 400, 'not before'],
    ['api/clouds?units=a', 400, 'no parameter'],
    ['api/events?min_range=5', 400, 'min_range_km'],
    ['api/events?limit=100000', 400, '1 to 1000'],
    ['api/events?min_ratio=7,5', 400, 'a point for decimals'],
    ['api/events?sort=id;--', 400, 'ratio'],
    ['api/events?from=soon', 400, 'soon'],
    ['figures/events/event-1/summary.svg?width=1e9', 400, 'width'],
    ['api/events/nothing', 404, 'no event nothing'],
    ['api/events/event-1/raw', 404, 'no raw data'],
    ['api/live', 404, 'no running unit'],
    ['scripts/..%2fserver.js', 404, 'nothing'],
    ['shardwatch.db', 404, 'nothing'],
  ])('refuses %s with %i', async (path, status, cause) => {
    const { url } = await serve({ dataDir: await filledStore(EVENTS) });
    const response = await fetch(url + path);
    expect([response.status, await response.json()]).toEqual([status, { error: expect.stringContaining(cause) }]);
  });

  it('is read-only', async () => {
    const { url } = await serve({ dataDir: await filledStore(EVENTS) });
    for (const method of ['POST', 'PUT', 'DELETE']) {
      expect((await fetch(`${url}api/events/event-1`, { method })).status).toBe(405);
    }
  });

  it("gives an event's raw samples as an archive that tar unpacks, until they are deleted", async () => {
    const dataDir = scratchDir();
    const store = new Store(dataDir);
    const iq = Int16Array.from({ length: 200_002 }, (_, i) => i);
    await fillAsGiven(store, [crossingOf(eventAt(1), [{ firstSample: 0, iq }]), ...findings(0, 2)]);
    store.close();
    const { url } = await serve({ dataDir });
    const response = await fetch(`${url}api/events/event-1/raw`);
    expect(response.headers.get('Content-Disposition')).toContain('event-1.sigmf');
    const out = scratchDir();
    execFileSync('tar', ['-x', '-C', out], { input: Buffer.from(await response.arrayBuffer()) });
    expect(readFileSync(join(out, 'event-1/event-1.sigmf-data')).equals(Buffer.from(iq.buffer))).toBe(true);
    expect(JSON.parse(readFileSync(join(out, 'event-1/event-1.sigmf-meta'), 'utf8')).global['core:datatype']).toBe(
      'ci16_le',
    );
    rmSync(join(dataDir, 'raw'), { recursive: true });
    expect((await fetch(`${url}api/events/event-1/raw`)).status).toBe(404);
  });

  it('stays up while the store is damaged, and follows the one that replaces it', async () => {
    const dataDir = await filledStore(EVENTS);
    const { url, json } = await serve({ dataDir });
    writeFileSync(join(dataDir, 'shardwatch.db'), 'x'.repeat(5000));
    expect(await json('api/status')).toMatchObject({ revision: null });
    expect((await fetch(`${url}api/events`)).status).toBe(503);
    expect((await fetch(`${url}api/events.csv`)).status).toBe(503);
    rmSync(dataDir, { recursive: true });
    renameSync(await filledStore([eventAt(9)]), dataDir);
    expect(await json('api/events')).toMatchObject({ total: 1 });
  });
});

describe('access', () => {
  it('is by loopback, under its own names only, where there is no token', async () => {
    const { url } = await serve({ dataDir: await filledStore(EVENTS) });
    expect(new URL(url).hostname).toBe('127.0.0.1');
    const statusAs = async (host) =>
      (await once(get(`${url}api/events`, { headers: { host } }), 'response'))[0].resume().statusCode;
    expect(await statusAs('localhost:9000')).toBe(200);
    expect(await statusAs('127.0.0.1.example.test')).toBe(403);
  });

  it('needs a token on any other address, and a long one', async () => {
    for (const host of ['0.0.0.0', '::', '', '127.example.test']) {
      expect(webAccessProblem(host, undefined)).toContain('needs a token');
      expect(webAccessProblem(host, TOKEN)).toBeNull();
    }
    await expect(serve({ dataDir: scratchDir(), token: 'secret' })).rejects.toThrow('fewer than 16');
  });

  it('needs the token on every route that tells anything', async () => {
    const { url } = await serve({ dataDir: await filledStore(EVENTS), token: TOKEN });
    for (const path of [
      '',
      'api/status',
      'api/events',
      'api/events.csv',
      'api/campaign',
      'api/events/event-1/raw',
      'figures/events/event-1/match.svg',
      'metrics',
    ]) {
      for (const headers of [{}, { Authorization: `Bearer ${TOKEN}x` }]) {
        const response = await fetch(url + path, { headers });
        expect([path, response.status]).toEqual([path, 401]);
        expect(await response.text()).not.toContain(TOKEN);
      }
    }
    expect((await fetch(`${url}api/events`, BEARER)).status).toBe(200);
    const cookie = (await fetch(`${url}?token=${TOKEN}`, { redirect: 'manual' })).headers.get('Set-Cookie');
    expect(cookie).toContain('HttpOnly');
    expect(cookie).not.toContain(TOKEN);
    expect((await fetch(`${url}api/events`, { headers: { Cookie: cookie.split(';')[0] } })).status).toBe(200);
  });
});

describe('shardwatch serve', () => {
  it('serves a store with a token file as Notepad saves it, and stops cleanly', async () => {
    const tokenFile = join(scratchDir(), 'token.txt');
    writeFileSync(tokenFile, `\ufeff${TOKEN}\r\n`, 'utf16le');
    const options = ['--data', await filledStore(EVENTS), '--port', '0', '--token-file', tokenFile];
    const child = spawn(process.execPath, [CLI, 'serve', ...options]);
    onTestFinished(() => void child.kill());
    const [url] = /http\S+/.exec(String(await once(child.stderr, 'data')));
    expect((await fetch(`${url}api/events`)).status).toBe(401);
    expect(await (await fetch(`${url}api/events`, BEARER)).json()).toMatchObject({ total: 3 });
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('names a missing store and a taken port', async () => {
    const dataDir = await filledStore(EVENTS);
    const { port } = new URL((await serve({ dataDir })).url);
    const refusal = (cause) => ({ status: 2, stderr: expect.stringContaining(cause) });
    expect(await shardwatch('serve', '--data', scratchDir(), '--port', port)).toMatchObject(refusal('no store'));
    expect(await shardwatch('serve', '--data', dataDir, '--port', port)).toMatchObject(refusal('another port'));
  });
});
