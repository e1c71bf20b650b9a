// What a unit keeps for the next search, at every radar and wherever the ring wraps. No search is started.
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { loadExperiment, loadSite, presetNames } from '../../host/config/presets.js';
import { Progress } from '../../host/unit/search/progress.js';
import { Reserve } from '../../host/unit/search/reserve.js';
import { feedOf } from '../support/handovers.js';

/** I is the sample's index, and Q is not. */
function block(firstSample, count) {
  const iq = new Int16Array(2 * count);
  for (let n = 0; n < count; n++) iq[2 * n] = (firstSample + n) | 1;
  return { firstSample, iq };
}

it('keeps all that the next search needs, though the ring comes round', async () => {
  const draws = fc.record({
    siteHz: fc.constantFrom(...presetNames('site').map((name) => loadSite(name).frequency_mhz * 1e6)),
    // A thousandth of the rate keeps the seconds, and costs nothing.
    sampleRateHz: fc.constantFrom(
      ...presetNames('experiment').map((name) => loadExperiment(name).sample_rate_hz / 1e3),
    ),
    ringS: fc.integer({ min: 30_000, max: 60_000 }).map((ms) => ms / 1000),
    settledS: fc.integer({ min: 25_000, max: 200_000 }).map((ms) => ms / 1000),
  });
  const check = async ({ siteHz, sampleRateHz, ringS, settledS }) => {
    const feed = feedOf({ centreFrequencyHz: siteHz, sampleRateHz }, ringS);
    const { ring, read } = feed;
    let reads = 0;
    // A loop that gets no further would otherwise hang the test.
    feed.read = async (...args) => (++reads > 5000 ? null : read(...args));
    const onFault = vi.fn();
    const progress = new Progress(feed, onFault);
    const settled = Math.round(settledS * sampleRateHz);
    ring.write(block(0, settled));
    progress.settle(settled, true);
    progress.expectStart();
    for (let seconds = 0; seconds < ringS - 2; seconds++) {
      ring.write(block(ring.head, sampleRateHz));
      await nextTurn();
    }
    ring.end();
    expect(reads).toBeLessThan(5000);
    expect(onFault).not.toHaveBeenCalled();

    // At no frequency does a search look back less than this.
    const buffer = new Int16Array(2 * 50_000);
    for (let next = settled - 15 * sampleRateHz; next < ring.head;) {
      const got = await progress.read(next, buffer);
      const count = got.block.iq.length / 2;
      expect([got.block.firstSample, got.overrun, count > 0]).toEqual([next, 0, true]);
      expect(Buffer.from(got.block.iq.slice().buffer).equals(Buffer.from(block(next, count).iq.buffer))).toBe(true);
      next += count;
    }
  };
  await fc.assert(fc.asyncProperty(draws, check), { seed: 1, numRuns: 60, endOnFailure: true });
});

it.each([
  ['fails', () => Promise.reject(new Error('no such disk')), /no such disk/],
  ['gets no further', async () => block(0, 0), /no samples from 0/],
])('reports a read that %s', async (_, read, cause) => {
  const feed = feedOf({ sampleRateHz: 1000 }, 10);
  feed.ring.write(block(0, 9000));
  let reads = 0;
  const onFault = vi.fn();
  new Reserve({ ...feed, read: async () => (++reads > 100 ? null : read()) }, onFault).begin(0);
  await nextTurn();
  expect(onFault.mock.calls).toEqual([[expect.objectContaining({ message: expect.stringMatching(cause) })]]);
});
