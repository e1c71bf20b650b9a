import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openCollectorStore } from '../../host/fleet/collector-store.js';
import { Collector, MAX_UNITS } from '../../host/fleet/collector.js';
import { recordsPage, recordsRequestSchema } from '../../host/publish/mqtt/records.js';
import { eventRecord } from '../../host/store/events.js';
import { storedAlarms } from '../../host/store/fleet.js';
import { countEvents } from '../../host/store/query.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { crossingOf, CURVES, eventAt, fill, findings, STREAM } from '../store/findings.js';
import { lacksMosquitto, Mosquitto, until } from '../support/broker.js';
import { scratchDir, shardwatch } from '../support/cli.js';
import { hasAllOf, healthOf, listedUnits, resultsOf, standIn } from '../support/fleet.js';
import { inStore, storedEvents } from '../support/unit.js';
import { collecting } from './support.js';

async function unitStore(unit, given) {
  const store = openUnitStore(scratchDir());
  onTestFinished(() => store.close());
  await fill(store, given, { stream: { ...STREAM, unit } });
  return store;
}

async function brokerWith(...lines) {
  const broker = await Mosquitto.create(scratchDir(), ['allow_anonymous true', ...lines]);
  onTestFinished(() => broker.stop());
  return broker;
}

function unitOn(broker, ...rest) {
  const unit = standIn(broker.port, ...rest);
  onTestFinished(() => unit.stop());
  return unit;
}

async function clientOf(broker) {
  const client = await mqtt.connectAsync(broker.url);
  onTestFinished(() => client.endAsync(true));
  return (topic, body, how = {}) =>
    client.publishAsync(`shardwatch/${topic}`, typeof body === 'string' ? body : JSON.stringify(body), {
      qos: 1,
      ...how,
    });
}

const listed = (dir, id) => listedUnits(dir).find(({ unit }) => unit === id);

describe.skipIf(lacksMosquitto())('the collector', () => {
  it("fetches an event in pieces where it is over the broker's limit, under a prefix", async () => {
    const broker = await brokerWith('message_size_limit 5000');
    const ratio = Array.from({ length: 1500 }, (_, i) => i / 4);
    const curves = { ...CURVES, range_profile: { range_km: ratio, ratio } };
    const { crossing } = crossingOf(eventAt(1, { experiment: 'Ω'.repeat(900) }));
    const store = await unitStore('north', [
      { type: 'crossing', crossing: { ...crossing, curves } },
      ...findings(0, 5),
    ]);
    unitOn(broker, 'north', store, { prefix: 'far/away' });
    const { dir } = await collecting(broker, { prefix: 'far/away' });
    await until(() => hasAllOf(dir, 'north', store));
    expect(inStore(dir, (copy) => resultsOf(copy, 'north'))).toEqual(resultsOf(store, 'north'));
    expect(inStore(dir, (copy) => eventRecord(copy, 'event-1').curves)).toEqual(curves);
  });

  it.each([
    ['0.1.0', {}],
    ['0.2.0', { records: () => ({ version: 1, last: 3 }) }],
  ])('says that a unit of release %s must be upgraded, and takes everything once it is', async (version, handlers) => {
    const broker = await brokerWith();
    const store = await unitStore('old', findings(0, 10, [eventAt(1), eventAt(5)]));
    const old = unitOn(broker, 'old', store, { handlers, health: { version } });
    const { dir } = await collecting(broker);
    await until(() => listed(dir, 'old')?.problem);
    expect(listed(dir, 'old').problem).toMatch(/must be upgraded/);

    const alarm = { code: 'disk-low', message: 'Low.', detail: '', since: '2025-01-01T00:00:00.000Z' };
    const messages = [
      ['event', eventAt(20)],
      ...['a', 'b', 'b'].map((id) => ['summary', { id, from: alarm.since, live_s: 540 }]),
      ['alarm', { ...alarm, state: 'raised', time: alarm.since }],
      ['alarm', { ...alarm, state: 'cleared', time: '2025-01-01T00:00:09.000Z' }],
    ];
    for (const [topic, body] of messages) await old.link.publish(topic, JSON.stringify(body));
    await until(() => inStore(dir, (copy) => storedAlarms(copy, 'old', 9)[0]?.cleared));
    expect([storedEvents(dir), inStore(dir, (copy) => copy.sql('SELECT id FROM fleet_summaries').all())]).toEqual([
      [],
      [{ id: 'a' }, { id: 'b' }],
    ]);

    await old.stop();
    unitOn(broker, 'old', store);
    await until(() => hasAllOf(dir, 'old', store));
    expect(inStore(dir, (copy) => resultsOf(copy, 'old'))).toEqual(resultsOf(store, 'old'));
  });

  it('counts and refuses bad messages and records, takes the good ones between them, and still reports', async () => {
    const broker = await brokerWith();
    const store = await unitStore('north', findings(0, 5, [eventAt(1)]));
    const records = (request) => {
      const answer = recordsPage(store, 'north', recordsRequestSchema.parse(request));
      const { searches, records: good } = answer.page;
      if (good.length === 0) return answer;
      const [event, stretch, log] = ['event', 'stretch', 'log'].map((kind) =>
        good.find((record) => record.kind === kind),
      );
      const changed = (fields) => ({
        ...event,
        data: { ...event.data, measurement: { ...event.data.measurement, ...fields } },
      });
      searches[2] = { ...searches[1], stream: { ...searches[1].stream, unit: 'south' } };
      const bad = [
        { ...changed({ id: 'forged' }), search: 2 },
        { ...event, search: 3 },
        changed({ id: 'event-1@south' }),
        changed({ time: '9999-01-01T00:00:00Z' }),
        changed({ range_km: '<b>' }),
        { ...event, data: { ...event.data, curves: {} } },
        { ...stretch, data: { ...stretch.data, to_sample: 1e15 } },
        { ...stretch, data: { ...stretch.data, scheme: { name: 1 } } },
        { ...log, data: { ...log.data, said: { timetable: { startMs: 0, positions: [] } } } },
        { kind: 'constructor', search: 1, data: {} },
        { kind: 'alarm', search: null, data: null },
      ];
      return { ...answer, page: { ...answer.page, records: [good[0], ...bad, ...good.slice(1)] } };
    };
    const { dir, get } = await collecting(broker);
    unitOn(broker, 'north', store, { handlers: { records } });
    await until(() => hasAllOf(dir, 'north', store));
    const send = await clientOf(broker);
    const rubbish = [
      '{',
      'null',
      '[]',
      '"text"',
      '['.repeat(20_000),
      JSON.stringify('x'.repeat(2 << 20)),
      '{"state":7}',
    ];
    for (const topic of ['status', 'health', 'event', 'alarm', 'summary', 'response/records'])
      for (const payload of rubbish) await send(`north/${topic}`, payload);
    for (const id of ['', 'x'.repeat(65), '\u202e']) await send(`${id}/health`, healthOf(id));
    await send('north/health', healthOf('north', { samples_lost: -1, lag_s: 'x', noise_db: {}, radar: null }));
    // Eleven records, six messages on each of four topics, and the two events that are no JSON or too deep.
    // The broker itself keeps back those over a mebibyte.
    await until(() => listed(dir, 'north').health.lag_s && listed(dir, 'north').refused >= 37);

    const { collector, units } = JSON.parse(await get('api/units'));
    expect([collector.refused, units.map((unit) => unit.unit)]).toEqual([3, ['north']]);
    expect(await get('metrics')).toMatch(/^shardwatch_unit_stored_events\{unit="north"\} 1$/m);
    expect(inStore(dir, (copy) => resultsOf(copy, undefined))).toEqual(resultsOf(store, 'north'));
    expect((await shardwatch('report', '--data', dir, '--out', scratchDir())).stdout).toMatch(/1 event in/);
  });

  it('lets a real unit in through a flood of made-up ones, and forgets a unit whose status is cleared', async () => {
    const broker = await brokerWith();
    const { dir, get, log } = await collecting(broker);
    const send = await clientOf(broker);
    await send('first/status', { state: 'online' }, { retain: true });
    await until(() => listed(dir, 'first'));
    for (let i = 0; i < 2 * MAX_UNITS; i++) await send(`fake-${i}/event`, eventAt(i));
    for (let i = 0; i < 2 * MAX_UNITS; i++) await send(`mute-${i}/status`, { state: 'online' });
    await until(() => listed(dir, `mute-${2 * MAX_UNITS - 1}`));
    const store = await unitStore('north', findings(0, 5, [eventAt(1)]));
    const north = unitOn(broker, 'north', store);
    await until(() => hasAllOf(dir, 'north', store));
    expect(JSON.parse(await get('api/units')).units).toHaveLength(MAX_UNITS);
    expect(storedEvents(dir)).toHaveLength(1);
    expect(log.length).toBeLessThan(100);

    await north.stop();
    await send('north/status', '', { retain: true });
    await until(() => !listed(dir, 'north'));
    expect(storedEvents(dir).filter((event) => event.unit === 'north')).toHaveLength(1);
  });

  it('says when its disk is full, and fetches everything once there is room', async () => {
    const broker = await brokerWith();
    const events = Array.from({ length: 40 }, (_, s) => eventAt(s));
    const store = await unitStore('north', findings(0, 40, events));
    const log = { info() {}, warn() {} };
    const copy = openCollectorStore(scratchDir(), log);
    copy.db.pragma('max_page_count = 1');
    const address = { host: '127.0.0.1', port: broker.port, keepaliveS: 60 };
    const collector = new Collector(copy, { broker: address, prefix: 'shardwatch', silentS: 600, log });
    onTestFinished(() => void (collector.stop(), copy.close()));
    collector.start();
    unitOn(broker, 'north', store);
    await until(() => /full/.test(collector.units[0]?.problem) && collector.state.failure);
    await until(() => listed(copy.dir, 'north')?.problem);
    expect([collector.state.failure, countEvents(copy)]).toEqual([expect.stringContaining('full'), 0]);
    copy.db.pragma('max_page_count = 1000000');
    await until(() => hasAllOf(copy.dir, 'north', store));
    expect([resultsOf(copy, 'north'), collector.state.failure]).toEqual([resultsOf(store, 'north'), null]);
  });

  it('does not take the retained health of a dead unit for a sign of life', async () => {
    const broker = await brokerWith();
    const send = await clientOf(broker);
    await send('dead/status', { state: 'online' }, { retain: true });
    await send('dead/health', healthOf('dead', { time: '2025-01-01T00:00:00.000Z' }), { retain: true });
    const { dir, get } = await collecting(broker);
    await until(() => listed(dir, 'dead')?.health);
    expect(JSON.parse(await get('api/units')).units).toMatchObject([
      { state: 'silent', last_heard: '2025-01-01T00:00:00.000Z' },
    ]);
    expect(await get('metrics')).toContain('shardwatch_unit_up{unit="dead"} 0');
  });
});

it('names what is wrong with its options, and never the password', async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'password'), 'sesame\n');
  for (const [options, words] of [
    [['--url', 'http://me:sesame@127.0.0.1'], "--url is not a broker's URL"],
    [['--url', 'mqtt://127.0.0.1:1', '--password-file', join(dir, 'password')], '--username is needed with a password'],
  ]) {
    const { status, stderr } = await shardwatch('collect', '--data', dir, ...options);
    expect([status, stderr.includes(words), stderr.includes('sesame')], stderr).toEqual([2, true, false]);
  }
});
