/** Three real units, a real broker and a collector, under random faults. Afterwards the stores must agree. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { loadExperiment } from '../../host/config/presets.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { eventKey } from '../../host/store/event-keys.js';
import { eventRecord } from '../../host/store/events.js';
import { hasCurves } from '../../host/store/facts/events.js';
import { pendingAsides } from '../../host/store/repair/set-aside.js';
import { STORE_FILE } from '../../host/store/store.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { Mosquitto, relay, until } from './broker.js';
import { hasAllOf, resultsOf, startCollector } from './fleet.js';
import { inStore, startUnit, writeConfig } from './unit.js';

/** 25 kS/s, so that the search costs little. */
const EXPERIMENT = packagePath('test/release/0.1.0/inputs/experiment.toml');
const REFUSABLE = ['event', 'alarm', 'summary', 'health', 'status', 'request/#', 'response/#'];
const SETTINGS = [{}, { integration_s: 0.2 }, { false_alarm_h: 40 }, { integration_s: 0.4, method: 'mf' }];

const cli = (...args) => execFileSync(process.execPath, [packagePath('dist/cli/main.js'), ...args], { stdio: 'pipe' });

export async function writeSlowNight(dir, durationS) {
  const targets = Array.from({ length: Math.floor(durationS / 3) }, (_, i) => ({
    timeS: 3 * i + 1.5,
    rangeKm: 500 + ((370 * i) % 700),
    dopplerKmS: ((i % 7) - 3) / 4,
    enrDb: 28,
  }));
  const source = simulatedSource({ experiment: loadExperiment(EXPERIMENT), durationS, targets });
  return (await writeSigmf(join(dir, 'night'), source.info, source.blocks())).metaPath;
}

/** Zeroes one page of a store that nobody has open, of any table or index. */
function damage(dataDir, random) {
  const file = join(dataDir, STORE_FILE);
  if (!existsSync(file)) return null;
  const db = new Database(file);
  let pages;
  try {
    pages = db.prepare('SELECT name, pageno FROM dbstat').all();
    db.pragma('wal_checkpoint(TRUNCATE)');
  } catch {
    return null;
  } finally {
    db.close();
  }
  if (pages.length === 0) return null;
  const { name, pageno } = pages[Math.floor(random.uniform() * pages.length)];
  const handle = openSync(file, 'r+');
  writeSync(handle, Buffer.alloc(4096), 0, 4096, 4096 * (pageno - 1));
  closeSync(handle);
  return name;
}

class Site {
  settings = {};

  constructor(dir, id, source, wire) {
    Object.assign(this, { id, source, wire, dir: join(dir, id), data: join(dir, id, 'data') });
    mkdirSync(this.dir);
  }

  configure() {
    return writeConfig(this.dir, {
      unit: { id: this.id },
      source: this.source,
      detect: {
        method: 'fmf',
        min_range_km: 400,
        max_range_km: 1300,
        max_velocity_km_s: 1.5,
        threads: 1,
        ...this.settings,
      },
      ring: { memory_mb: 8 },
      mqtt: { url: this.wire.url, keepalive_s: 2, health_s: 1, summary_s: 10 },
    });
  }

  start() {
    this.process ??= startUnit(this.configure());
  }

  async stop(signal) {
    const { process: running } = this;
    this.process = null;
    await running?.stop(signal);
  }
}

/** Reads report.json with its sums cut to 9 digits, since they are added up in the order of the rows. */
function reportOf(dataDir) {
  cli('report', '--data', dataDir, '--out', `${dataDir}-report`);
  const round = (_, value) => (typeof value === 'number' ? +value.toPrecision(9) : value);
  return JSON.parse(readFileSync(`${dataDir}-report/report.json`, 'utf8'), round);
}

function compare(dir, sites, collected) {
  const figures = { events: 0, counted: 0, liveS: 0, keptOnlyByCollector: 0 };
  for (const { id, data } of sites) {
    const [own, copy] = [data, collected].map((each) => inStore(each, (store) => resultsOf(store, id)));
    const ids = new Set(own.events.map((event) => event.id));
    assert.deepEqual(
      copy.events.filter((event) => ids.has(event.id)),
      own.events,
    );
    assert.deepEqual(copy.counted, own.counted);
    assert.deepEqual(copy.stretches, own.stretches);
    const curvesIn = (each) => inStore(each, (store) => own.events.map((event) => eventRecord(store, eventKey(event))));
    const copies = curvesIn(collected);
    curvesIn(data).forEach((record, i) => hasCurves(record) && assert.deepEqual(copies[i].curves, record.curves));
    figures.events += own.events.length;
    figures.counted += own.counted.length;
    figures.liveS += own.stretches.reduce((sum, stretch) => sum + stretch.live_s, 0);
    figures.keptOnlyByCollector += copy.events.length - own.events.length;
  }
  assert.deepEqual(
    inStore(collected, (store) => store.check()),
    [],
  );
  cli('merge', ...sites.map((site) => site.data), '--data', join(dir, 'merged'), '--no-raw');
  const report = reportOf(collected);
  assert.deepEqual(report, reportOf(join(dir, 'merged')));
  // All three have seen the recording, which counts once. The simulator's events do not count beside it.
  assert.equal(
    report.debris.all.events,
    inStore(sites[0].data, (store) => resultsOf(store, sites[0].id)).counted.length,
  );
  return figures;
}

/** Two units replay one recording. The third is live, so what it misses is gone, and ends on the recording too. */
export async function fleetOrdeal(dir, { faults, durationS, seed = 1, tell = () => {} }) {
  const random = new Random(seed);
  const pick = (items) => items[Math.floor(random.uniform() * items.length)];
  const path = await writeSlowNight(dir, durationS);
  const acl = join(dir, 'acl');
  const refuse = (topic) =>
    writeFileSync(acl, `topic readwrite #\n${topic ? `topic deny shardwatch/+/${topic}\n` : ''}`, { mode: 0o600 });
  refuse(null);
  const broker = await Mosquitto.create(dir, ['allow_anonymous true', `acl_file ${acl}`]);
  const wires = await Promise.all([0, 1, 2, 3].map(() => relay(broker.port)));
  const live = { kind: 'simulator', experiment: EXPERIMENT, crossings_per_h: 1800 };
  const sites = [{ kind: 'replay', path }, { kind: 'replay', path }, live].map(
    (source, i) => new Site(dir, ['north', 'south', 'live'][i], source, wires[i]),
  );
  const collected = join(dir, 'collected');
  let collector = null;
  let brokerUp = true;
  const startCollecting = () => {
    collector ??= startCollector([
      '--url',
      wires[3].url,
      '--data',
      collected,
      '--port',
      0,
      '--keepalive-s',
      2,
      '--silent-s',
      6,
    ]);
  };
  const killCollector = async () => {
    if (random.uniform() < 0.7) await collector?.started();
    await collector?.stop('SIGKILL');
    collector = null;
  };
  const killUnit = async (site) => {
    if (random.uniform() < 0.7) await site.process?.started();
    const searchPid = site.process?.searchPid();
    await site.stop('SIGKILL');
    // A power cut takes the search too.
    if (searchPid) await until(() => !existsSync(`/proc/${searchPid}/fd/1`));
  };
  const killBroker = async (signal) => {
    broker.child.kill(signal);
    await broker.exited;
    brokerUp = false;
  };
  const startBroker = async () => {
    if (!brokerUp) await broker.start();
    brokerUp = true;
  };
  const partition = (wire) => ((wire.silent = true), () => (wire.silent = false));
  const damaged = [];

  /** Each returns what ends it. */
  const kinds = {
    'unit killed': async (site) => (await killUnit(site), () => site.start()),
    'collector killed': async () => (await killCollector(), startCollecting),
    'broker killed': async () => (await killBroker('SIGKILL'), startBroker),
    async 'broker wiped'() {
      await killBroker('SIGTERM');
      rmSync(join(dir, 'mosquitto.db'), { force: true });
      return startBroker;
    },
    'unit cut off': (site) => partition(site.wire),
    'collector cut off': () => partition(wires[3]),
    'topic refused'() {
      const reload = (topic) => (refuse(topic), brokerUp && broker.child.kill('SIGHUP'));
      reload(pick(REFUSABLE));
      return () => reload(null);
    },
    async "unit's page damaged"(site) {
      await site.process?.started();
      await site.stop('SIGTERM');
      damaged.push(damage(site.data, random));
      return () => site.start();
    },
    async "collector's page damaged"() {
      await collector?.started();
      await collector?.stop('SIGTERM');
      collector = null;
      damaged.push(damage(collected, random));
      return startCollecting;
    },
    async 'settings changed'(site) {
      site.settings = pick(SETTINGS.filter((settings) => settings !== site.settings));
      site.configure();
      await site.process?.started();
      site.process?.child.kill('SIGHUP');
      return () => {};
    },
  };

  try {
    for (const site of sites) site.start();
    await Promise.all(sites.map((site) => site.process.logged((line) => line.msg === 'Event')));
    startCollecting();
    let standing = [];
    let deck = [];
    for (let fault = 0; fault < faults; fault++) {
      if (deck.length === 0) deck = Object.keys(kinds);
      const [name] = deck.splice(Math.floor(random.uniform() * deck.length), 1);
      const site = pick(sites);
      tell(fault, name, site.id);
      // A fault lasts while up to two more strike.
      standing.push({ end: await kinds[name](site), until: fault + Math.floor(3 * random.uniform()) });
      await sleep(random.uniform(0, 1500));
      for (const { end } of standing.filter((each) => each.until <= fault)) await end();
      standing = standing.filter((each) => each.until > fault);
    }
    for (const { end } of standing) await end();
    for (const site of sites) await site.process.started();
    await Promise.all(sites.map((site) => site.stop('SIGTERM')));
    for (const site of sites) Object.assign(site, { source: { kind: 'replay', path, speed: 0 } }).start();
    const settled = ({ id, data, process: { log } }) => {
      const ended = log.findLastIndex((line) => /searched to its end/.test(line.msg));
      try {
        const whole = () => inStore(data, (store) => hasAllOf(collected, id, store) && store.check().length === 0);
        return ended >= 0 && pendingAsides(data).length === 0 && whole();
      } catch {
        return false;
      }
    };
    const collectorSound = () =>
      pendingAsides(collected).length === 0 && inStore(collected, (store) => store.check().length === 0);
    await until(
      async () => (await sleep(500), sites.every(settled) && collectorSound()),
      'the collector to have all',
      900_000,
    );
    await Promise.all(sites.map((site) => site.stop('SIGTERM')));
    assert.equal(await collector.stop(), 0);
  } finally {
    await Promise.all([...sites.map((site) => site.stop('SIGKILL')), collector?.stop('SIGKILL')]);
    for (const wire of wires) wire.close();
    await broker.stop();
  }
  return { ...compare(dir, sites, collected), pagesDamaged: damaged.filter(Boolean).length };
}
