/**
 * Every command and route, on a small input and on one ten times as large. ONLY is a pattern for the names of those to
 * run, SEED draws another campaign, and STORES names a folder that keeps the stores for the next run.
 */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DOWNLOADS } from '../../host/publish/web/jobs/types.js';
import { FLEET_PART } from '../../host/store/fleet.js';
import { countEvents, iterateEvents } from '../../host/store/query.js';
import { Store } from '../../host/store/store.js';
import { simulateCampaign } from '../campaign/simulated.js';
import { liveS, START_MS } from '../store/findings.js';
import { inStore } from '../support/unit.js';
import { addCollector } from './fleet-store.js';
import { CLI, cpuSOf, measuredRun, peakNotes } from './processes.js';
import { FORMATS, PART_PULSES, PART_SAMPLES } from './recordings.js';
import { check, sizeFrom } from './report.js';
import * as strays from './stray-store.js';

const SCALES = [1, 10];
const SEED = sizeFrom('SEED', 1);
/** Of the small campaign, which has about 10,000 events. */
const HOURS = sizeFrom('HOURS', 72);
const UNIT = 'north';
/** The clock that counts CPU time ticks every 10 ms, so less than this is noise. */
const LEAST_S = 0.05;
/** Caches and the young heap fill up in a long run, which is not growth with the input. */
const FILLING_MB = 80;

const only = new RegExp(process.env.ONLY ?? '', 'i');
const scratch = mkdtempSync(join(tmpdir(), 'shardwatch-bench-'));
const stores = process.env.STORES ?? scratch;
const work = join(scratch, 'work');
const rows = [];

/** `costAt` gives the cost at a scale. It may use the folder `work`, which is empty each time. */
async function compare(name, costAt) {
  if (!only.test(name)) return;
  const costs = [];
  for (const scale of SCALES) {
    mkdirSync(work);
    costs.push(await costAt(scale));
    rmSync(work, { recursive: true });
  }
  const [smallS, largeS] = costs.map((cost) => cost['CPU s']);
  const [smallMb, largeMb] = costs.map((cost) => cost['peak MB']);
  const times = largeS / Math.max(smallS, LEAST_S);
  rows.push({ name, times, largeMb, grownMb: largeMb - smallMb });
  console.log(`| ${[name, smallS.toFixed(2), largeS.toFixed(2), times.toFixed(1), smallMb, largeMb].join(' | ')} |`);
}

function kept(name, fill) {
  const dir = join(stores, name);
  if (!existsSync(dir)) fill(dir);
  return dir;
}

/** An antenna that scans four positions, with debris and meteors, as a collector has it. */
const campaign = (scale) =>
  kept(`campaign-${SEED}-${scale * HOURS}`, (dir) => {
    const store = new Store(dir, { parts: [FLEET_PART] });
    simulateCampaign(store, { seed: SEED, hours: scale * HOURS, perHour: 250, meteorsPerHour: 60, unit: UNIT });
    addCollector(store, [UNIT], START_MS + 3.6e6 * scale * HOURS);
    store.close();
  });

const eventsIn = (dir) => inStore(dir, (store) => countEvents(store));
const linesOf = (text) => text.split('\n').length - 1;

function copyOf(dir) {
  cpSync(dir, join(work, 'copy'), { recursive: true });
  return join(work, 'copy');
}

async function recordings() {
  for (const [format, write] of Object.entries(FORMATS)) {
    const recording = (parts) => {
      mkdirSync(join(work, 'recording'));
      write(join(work, 'recording'), parts);
      return join(work, 'recording');
    };
    await compare(`scan, ${format}`, (parts) => {
      const data = join(work, 'data');
      const options = ['--experiment', 'leo_bpark', '--site', 'tromso-uhf', '--threads', '1', '--data', data];
      const { cost } = measuredRun('scan', recording(parts), ...options);
      assert(inStore(data, liveS) > (0.9 * parts * PART_SAMPLES) / 1e6);
      return cost;
    });
    if (format !== 'SigMF ci16_le, TX bit') continue;
    await compare('inspect', (parts) => {
      const { cost, stdout } = measuredRun('inspect', recording(parts), '--json', '--picture', join(work, 'it.svg'));
      assert(JSON.parse(stdout).pulses > 0.99 * parts * PART_PULSES);
      return cost;
    });
  }
  await compare('simulate', (scale) => {
    const scene = ['--experiment', 'beata', '--site', 'tromso-uhf', '--orbits', '--crossings', String(3 * scale)];
    const { cost, stdout } = measuredRun(
      'simulate',
      join(work, 'it'),
      ...scene,
      '--duration-s',
      String(12 * scale),
      '--json',
    );
    assert.equal(linesOf(stdout), 3 * scale);
    return cost;
  });
}

async function campaigns() {
  const exports = ['table', 'json', 'csv', 'eventlist', 'epar', 'tdm', 'hdf5', 'livetime', 'sensitivity'];
  for (const options of [...exports.map((format) => ['--format', format]), ['--sort', 'ratio'], ['--counted']]) {
    await compare(`events ${options.join(' ')}`, (scale) => {
      const out = join(work, 'out.txt');
      const { cost } = measuredRun('events', '--data', campaign(scale), ...options, '--out', out);
      assert(statSync(out).size > 10 * eventsIn(campaign(scale)));
      return cost;
    });
  }
  await compare('merge', (scale) => {
    const { cost } = measuredRun('merge', campaign(scale), '--data', join(work, 'merged'));
    assert.equal(eventsIn(join(work, 'merged')), eventsIn(campaign(scale)));
    return cost;
  });
  await compare('reprocess, with a correction', (scale) => {
    const { cost, stdout } = measuredRun('reprocess', '--data', copyOf(campaign(scale)), '--tsys', '120', '--json');
    assert.equal(JSON.parse(stdout).events, eventsIn(campaign(scale)));
    return cost;
  });
  await compare('report', (scale) => {
    const { cost } = measuredRun('report', '--data', campaign(scale), '--out', work);
    const { debris, meteor } = JSON.parse(readFileSync(join(work, 'report.json'), 'utf8'));
    assert.equal(debris.all.events + meteor.all.events, eventsIn(campaign(scale)));
    return cost;
  });
  await compare('flux', (scale) => {
    const { cost, stdout } = measuredRun('flux', '--data', campaign(scale), '--min-diameter-cm', '4', '--json');
    assert(JSON.parse(stdout).crossings_per_h > 0);
    return cost;
  });
}

/** A parked beam's events of so many hours. */
const sky = (hours) => kept(`sky-${hours}`, (dir) => strays.fillWithStrays(dir, hours * strays.PER_HOUR));

async function orbits() {
  await compare('clouds, from a store', (scale) => measuredRun('clouds', '--data', sky(48 * scale)).cost);
  await compare('clouds, from a table', (scale) => {
    const lines = inStore(sky(48 * scale), (store) =>
      Array.from(iterateEvents(store), (event) => [event.time, event.range_km, event.doppler_km_s].join()),
    );
    writeFileSync(join(work, 'list.csv'), ['time,range_km,doppler_km_s', ...lines].join('\n'));
    return measuredRun('clouds', join(work, 'list.csv'), '--site', 'tromso-uhf').cost;
  });
  if (!existsSync(strays.CATALOGUE)) return console.log(`Left out: all that needs ${strays.CATALOGUE}.`);
  const catalogue = ['--catalogue', strays.CATALOGUE, '--json'];
  await compare('passes', (scale) => {
    const [from, to] = [0, 3 * scale].map((hours) => new Date(strays.START_MS + 3.6e6 * hours).toISOString());
    const { cost, stdout } = measuredRun('passes', ...catalogue, '--site', 'tromso-uhf', '--from', from, '--to', to);
    assert(linesOf(stdout) > 30 * scale);
    return cost;
  });
  await compare('passes --data', (scale) => {
    const { cost, stdout } = measuredRun('passes', ...catalogue, '--data', sky(3 * scale));
    assert(linesOf(stdout) > 30 * scale);
    return cost;
  });
  await compare('reprocess, with a catalogue', (scale) => {
    const { cost, stdout } = measuredRun('reprocess', ...catalogue, '--data', copyOf(sky(6 * scale)));
    assert.equal(JSON.parse(stdout).events, 6 * scale * strays.PER_HOUR);
    return cost;
  });
}

/** One request to a new server, with the job that it may start. ID stands for an event's. */
async function requestCost(dir, route) {
  const peaks = peakNotes();
  const server = spawn(process.execPath, [CLI, 'serve', '--data', dir, '--port', '0'], { env: peaks.env });
  try {
    const [url] = /http\S+/.exec(String(await once(server.stderr, 'data')));
    const { events } = await (await fetch(`${url}api/events?limit=1`)).json();
    const beforeS = cpuSOf(server.pid);
    const response = await fetch(url + route.slice(1).replace('ID', events[0].id));
    assert.equal(response.status, 200, route);
    let bytes = 0;
    for await (const chunk of response.body) bytes += chunk.length;
    assert(bytes > 10, route);
    return { 'CPU s': cpuSOf(server.pid) - beforeS, 'peak MB': peaks.takeMb(server.pid) };
  } finally {
    server.kill('SIGKILL');
    await once(server, 'exit');
  }
}

async function routes() {
  const apis = [
    ...['status', 'units', 'alarms', 'clouds/alerts', 'events', 'events/ID', 'events/ID/details'],
    ...['events?sort=diameter_cm&kind=debris', 'events?min_inclination_deg=179', `history?unit=${UNIT}&span=year`],
    ...[...Object.keys(DOWNLOADS), 'campaign', 'report.html'],
  ];
  const figures = ['events/ID/summary.svg', 'events/ID/match.svg', `history.svg?unit=${UNIT}&span=year`];
  for (const route of ['/', ...apis.map((api) => `/api/${api}`), ...figures.map((figure) => `/figures/${figure}`)])
    await compare(`GET ${route}`, (scale) => requestCost(campaign(scale), route));
  await compare('GET /api/clouds', (scale) => requestCost(sky(48 * scale), '/api/clouds'));
}

try {
  console.log(
    '| What | CPU s, small | CPU s, large | Times | Peak MB, small | Peak MB, large |\n|---|---|---|---|---|---|',
  );
  for (const part of [recordings, campaigns, orbits, routes]) await part();
} finally {
  rmSync(scratch, { recursive: true });
}
assert(rows.length > 0, 'ONLY fits no name');
for (const [key, what, most, unit] of [
  ['times', 'Time for ten times the input', 12, ' times'],
  ['grownMb', 'Growth of memory', FILLING_MB, ' MB'],
  ['largeMb', 'Peak memory', 300, ' MB'],
]) {
  const ranked = rows.toSorted((a, b) => b[key] - a[key]);
  for (const row of ranked.filter((each, rank) => rank === 0 || each[key] > most))
    check(`${what}, at worst (${row.name})`, row[key], '≤', most, unit);
}
