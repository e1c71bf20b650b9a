/** Runs `shardwatch collect`, and units that are only a store and a link, which cost next to nothing. */
import assert from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { packagePath } from '../../host/base/paths.js';
import { takePage } from '../../host/publish/mqtt/intake.js';
import { Link } from '../../host/publish/mqtt/link.js';
import { recordsPage, recordsRequestSchema } from '../../host/publish/mqtt/records.js';
import { checked, Requests } from '../../host/publish/mqtt/requests.js';
import { Edit } from '../../host/store/edit.js';
import { unitStates } from '../../host/store/fleet.js';
import { lastNumber } from '../../host/store/journal.js';
import { liveTime } from '../../host/store/live-time.js';
import { iterateEvents } from '../../host/store/query.js';
import { until } from './broker.js';
import { inStore } from './unit.js';

export function startCollector(args, { env = {} } = {}) {
  const child = spawn(process.execPath, [packagePath('dist/cli/main.js'), 'collect', ...args.map(String)], {
    env: { ...process.env, ...env },
  });
  const exited = once(child, 'close');
  const collector = {
    child,
    log: [],
    stdout: '',
    async logged(passes) {
      await until(() => collector.log.some(passes) || child.exitCode !== null, String(passes));
      return collector.log.find(passes) ?? Promise.reject(new Error(JSON.stringify(collector.log.slice(-10))));
    },
    started: () => collector.logged((line) => line.msg === 'Started'),
    connected: () => collector.logged((line) => line.msg === 'Connected to the broker'),
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  child.stdout.on('data', (text) => (collector.stdout += text));
  createInterface(child.stderr).on('line', (line) =>
    collector.log.push(line[0] === '{' ? JSON.parse(line) : { msg: line }),
  );
  return collector;
}

export const healthOf = (unit, fields = {}) => ({
  unit,
  version: '0.2.0',
  time: new Date().toISOString(),
  state: 'searching',
  alarms: [],
  ...fields,
});

/** Answers `records` from `unit.store`, as a real unit does, unless `handlers` says otherwise. */
export function standIn(port, unitId, store, { handlers, health = {}, prefix = 'shardwatch' } = {}) {
  const records = (parameters) => recordsPage(unit.store, unitId, checked(recordsRequestSchema, parameters));
  const requests = new Requests(new Map(Object.entries(handlers ?? { records })), (...response) =>
    link.respond(...response),
  );
  const link = new Link(
    { prefix, unitId },
    { host: '127.0.0.1', port, keepaliveS: 60 },
    {
      connected: () => unit.sendHealth(),
      disconnected() {},
      notice() {},
      message: ({ topic, payload, retained, ...replyTo }) =>
        void requests.receive(topic.slice('request/'.length), payload, retained, replyTo),
    },
  );
  const unit = {
    store,
    link,
    health,
    sendHealth: () => link.sendHealth(healthOf(unitId, unit.health)),
    stop: () => link.stop(),
  };
  link.start();
  return unit;
}

/** A collector without the broker. It fetches up to so many pages, and says how many records they held. */
export function puller(store, unit) {
  let cursor = [];
  return (from, pages = Infinity, max_bytes = 4000) => {
    for (let records = 0; ;) {
      const { page, last } = JSON.parse(
        JSON.stringify(recordsPage(from, unit, recordsRequestSchema.parse({ cursor, max_bytes }))),
      );
      Edit.of(store, (edit) => takePage(edit, unit, page, assert.fail));
      cursor = page.cursor;
      records += page.records.length;
      if (page.until === last || --pages === 0) return records;
    }
  };
}

/** Empty until the collector has made its store. */
export function listedUnits(dataDir) {
  try {
    return inStore(dataDir, unitStates);
  } catch {
    return [];
  }
}

/** Whether the collector has fetched the store's newest entry, known by its number and its mark. */
export function hasAllOf(dataDir, unitId, store) {
  const [number, mark] = listedUnits(dataDir).find(({ unit }) => unit === unitId)?.cursor[0] ?? [];
  return (
    number === lastNumber(store) && store.sql('SELECT mark FROM journal WHERE number = ?').get(number).mark === mark
  );
}

/** A unit's results, in a form that is the same in any store. */
export function resultsOf(store, unit) {
  const stretches = Array.from(liveTime(store, { unit }), ({ search, ...stretch }) => ({
    ...stretch,
    stream: search.stream.key,
    settings: search.settingsId,
  }));
  return {
    events: [...iterateEvents(store, { unit })],
    counted: Array.from(iterateEvents(store, { unit, counted: true }), (event) => event.id),
    stretches: stretches.sort((a, b) => a.from_ms - b.from_ms || a.stream.localeCompare(b.stream)),
  };
}
