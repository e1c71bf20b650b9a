import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Ring } from '../../host/stream/ring.js';
import { Acquisition, ringSamples } from '../../host/unit/source/acquisition.js';
import { Alarms } from '../../host/unit/health/alarms.js';
import { recordHourly } from '../../host/unit/storage/full-recording.js';
import { nextShedStep } from '../../host/unit/search/shedding.js';
import { INFO, START_MS, reporting, STREAM } from '../store/findings.js';
import { until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';

const block = (firstSample, count) => ({ firstSample, iq: new Int16Array(2 * count).fill(firstSample + 2) });

it('raises an alarm for a source that hangs, will not open or fails, and opens it until samples come', async () => {
  const news = [];
  const alarms = new Alarms((alarm, state) => news.push(`${alarm.code} ${state}`), String);
  const never = new Promise(() => {});
  const attempts = [
    async function* () {
      yield* [block(0, 10), block(15, 10)];
      await never;
    },
    null,
    async function* () {
      yield block(0, 10);
      throw new Error('unplugged');
    },
    async function* () {
      for (let first = 0; ; first += 10) yield block(first, 10);
    },
  ];
  const [feeds, warnings] = [[], []];
  let closed = 0;
  const open = async () => ({
    info: INFO,
    blocks: attempts.shift() ?? expect.fail('absent'),
    close: async () => closed++,
  });
  const sizes = { dataDir: scratchDir(), memoryBytes: 400, diskBytes: 0, stallS: 0.5 };
  const acquisition = new Acquisition(
    {
      ...sizes,
      open,
      warn: (message) => warnings.push(message),
      mustWait: () => false,
      onFeed: (feed) => feeds.push(feed),
    },
    alarms,
  );
  acquisition.start();
  onTestFinished(() => acquisition.stop());
  // Nobody reads the ring, and acquisition goes on regardless.
  await until(() => (acquisition.tend(), acquisition.samplesReceived > 10_000));

  const stall = ['source-stalled raised', 'source-stalled cleared'];
  expect(news).toEqual(['sample-loss raised', ...stall, ...stall]);
  expect(warnings).toEqual([expect.stringMatching(/given up, as nothing has come for/)]);
  expect([acquisition.samplesLost, closed]).toEqual([5, 2]);
  expect(feeds.map((feed) => feed.ring.ended)).toEqual([true, true, false]);
});

it.each([
  [100e3, 160],
  [500e3, 32],
  [2e6, 32],
  [4e6, 16],
])('holds a stream of %d S/s for %d s, unless its memory is given', (sampleRateHz, seconds) => {
  expect(ringSamples({ sampleRateHz }) / sampleRateHz).toBe(seconds);
  expect(ringSamples({ sampleRateHz }, 8e6)).toBe(2e6);
});

it('sheds in steps as the ring fills, and takes work up again only well below', () => {
  let step = 0;
  const shares = [0.2, 0.25, 0.2, 0.45, 0.6, 0.9, 0.6, 0.5, 0.3, 0.15, 0.1];
  expect(shares.map((share) => (step = nextShedStep(step, share)))).toEqual([0, 1, 1, 2, 3, 4, 4, 3, 2, 1, 0]);
});

it('records a stream for each hour, with short gaps as zeros and long ones as new streams', async () => {
  const dir = scratchDir();
  const info = { ...INFO, startUtcNs: BigInt(START_MS - 2000) * 1_000_000n };
  const ring = new Ring(100_000);
  for (const [first, count] of [
    [0, 1000],
    [1500, 1500],
    [9000, 500],
  ])
    ring.write(block(first, count));
  ring.end();
  const witness = reporting((sample) => ({ power_mw: sample < 1000 ? 1 : 2 }));
  const observed = { stream: { ...STREAM, info, origin: 'live', unit: 'u' }, site: null, witness };
  await recordHourly(ring, info, {
    dir,
    observed: () => observed,
    clock: () => null,
    limitBytes: () => 1e9,
    report: (error) => expect.fail(String(error)),
  });

  const names = readdirSync(dir)
    .filter((name) => name.endsWith('-data'))
    .sort();
  const spans = [];
  for (const name of names) {
    const { captures } = JSON.parse(readFileSync(join(dir, name.replace(/data$/, 'meta')), 'utf8'));
    spans.push([Date.parse(captures[0]['core:datetime']) - START_MS, readFileSync(join(dir, name)).length / 4]);
  }
  expect(spans).toEqual([
    [-2000, 2000],
    [0, 1000],
    [7000, 500],
  ]);
  const logs = names.map(
    (name) => JSON.parse(readFileSync(join(dir, name.replace(/data$/, 'meta')))).global['shardwatch:radar_log'],
  );
  const powersOf = ({ entries }) => entries.map(({ from_sample, said }) => [from_sample, said.power_mw]);
  expect(logs.map(({ unit, lineage }) => [unit, lineage.firstSample])).toEqual([
    ['u', 0],
    ['u', 2000],
    ['u', 9000],
  ]);
  expect(logs.slice(0, 2).map(powersOf)).toEqual([
    [
      [0, 1],
      [1000, 2],
    ],
    [[0, 2]],
  ]);
  const first = readFileSync(join(dir, names[0]));
  expect([999, 1000, 1499, 1500].map((sample) => first.readInt16LE(4 * sample))).toEqual([2, 0, 0, 1502]);
});
