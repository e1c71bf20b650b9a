import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { loadExperiment } from '../../host/config/presets.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';
import { coverageIn, feedOf, handovers, supervise } from '../support/handovers.js';

it.each([
  ['a replay', { seed: 1, durationS: 14, everyS: 3 }],
  ['a live stream', { seed: 2, durationS: 40, everyS: 5, ringS: 32 }],
  ['a live stream whose ring holds 4 s', { seed: 3, durationS: 24, everyS: 3, ringS: 4 }],
])('tiles %s and gives each crossing once, through changes, crashes and restarts', async (_, how) => {
  const { searches } = await handovers(scratchDir(), how);
  expect(searches).toBeGreaterThanOrEqual(2);
});

function live(options) {
  const dataDir = join(scratchDir(), 'data');
  const state = { detect: { max_range_km: 890 }, alarms: [], overrun: 0 };
  const supervisor = supervise(dataDir, state, options);
  onTestFinished(() => supervisor.close(true));
  return { dataDir, state, supervisor };
}

const quiet = (durationS, more) => simulatedSource({ experiment: loadExperiment('manda'), durationS, ...more });

it('sheds nothing for a change of settings, and kills a frozen search long before six stall times', async () => {
  const { dataDir, state, supervisor } = live({ stallS: 3600 });
  const source = quiet(120);
  const feed = feedOf(source.info, 12);
  const write = async (fromS, toS) => {
    for await (const block of source.blocks(5e5 * fromS, 5e5 * toS)) {
      feed.ring.write(block);
      await until(() => supervisor.waitingSamples < 5e5);
    }
  };
  supervisor.offer(feed);
  await write(0, 11);
  await until(() => supervisor.advancedMs > 0);
  const { pid } = supervisor;
  state.detect = { ...state.detect, threshold: 9 };
  // The old search may need more samples before it can hand over, and a radar goes on giving them.
  let nowS = 11;
  while (supervisor.pid === pid) await write(nowS, ++nowS);
  await write(nowS, (nowS += 2));
  process.kill(supervisor.pid, 'SIGSTOP');
  await write(nowS, ++nowS);
  feed.ring.end();
  await until(() => supervisor.finished);
  expect(state.alarms).toMatchObject([{ code: 'detector-crashed', detail: expect.stringMatching(/did nothing/) }]);
  const rows = coverageIn(dataDir);
  expect(new Set(rows.map((row) => `${row.state} ${row.shed_step}`))).toEqual(new Set(['searched 0']));
  expect(rows.reduce((sum, row) => sum + row.to_sample - row.from_sample, 0)).toBe(nowS * 5e5);
});

it('searches every one of several streams that follow each other quickly', async () => {
  const { dataDir, supervisor } = live();
  for (const startS of [0n, 10n, 20n]) {
    const source = quiet(1, { startUtcNs: (1_800_000_000n + startS) * 10n ** 9n });
    const feed = feedOf(source.info, 2);
    supervisor.offer(feed);
    for await (const block of source.blocks()) feed.ring.write(block);
    feed.ring.end();
  }
  await until(() => supervisor.finished && supervisor.info.startUtcNs % 10n ** 11n === 20n * 10n ** 9n);
  expect(coverageIn(dataDir).reduce((sum, row) => sum + row.to_ms - row.from_ms, 0)).toBeCloseTo(3000);
});
