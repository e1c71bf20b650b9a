import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { simulatedSource } from '../../host/simulate/source.js';
import { Ring } from '../../host/stream/ring.js';
import { endOf } from '../../host/stream/sample-index.js';
import { LookBack } from '../../host/unit/search/look-back.js';
import { narrowed } from '../bench/radars.js';
import { collect, digest, read } from '../stream/reading.js';
import { until } from '../support/broker.js';
import { scratchDir } from '../support/cli.js';
import { feedLive, supervise } from '../support/handovers.js';

/** I and Q are the sample's index. */
const block = (firstSample, count) => ({
  firstSample,
  iq: Int16Array.from({ length: 2 * count }, (_, n) => firstSample + (n >> 1)),
});
const samplesOf = ({ iq }) => [...iq].filter((_, n) => n % 2 === 0);

it('gives again all that a search has lately taken, whatever its lag, the gaps and the size of the ring', () => {
  const step = fc.oneof(
    fc.record({ gap: fc.constantFrom(0, 0, 0, 7, 300), count: fc.integer({ min: 1, max: 60 }) }),
    fc.record({ asked: fc.integer({ min: 1, max: 40 }) }),
  );
  const size = fc.integer({ min: 20, max: 200 });
  const check = (capacity, keep, steps) => {
    const ring = new Ring(capacity);
    const lookBack = new LookBack(ring, keep);
    const taken = [];
    let inHand = null;
    for (const { gap, count, asked } of steps) {
      if (count) ring.write(block(ring.head + gap, count));
      else {
        lookBack.taken();
        if (inHand) taken.push(...samplesOf(inHand));
        inHand = ring.read((taken.at(-1) ?? -1) + 1, new Int16Array(2 * asked));
        if (inHand) lookBack.give(inHand);
      }
      const toSample = (taken.at(-1) ?? -1) + 1;
      const fromSample = Math.max(0, toSample - keep);
      const again = [];
      const buffer = new Int16Array(50);
      for (let got = lookBack.read(fromSample, buffer); got; got = lookBack.read(endOf(got), buffer))
        again.push(...samplesOf(got));
      expect(again.filter((sample) => sample < toSample)).toEqual(taken.filter((sample) => sample >= fromSample));
    }
  };
  fc.assert(fc.property(size, size, fc.array(step, { minLength: 20, maxLength: 80 }), check), {
    seed: 1,
    numRuns: 300,
  });
});

it.each([8, 40])('stores the very samples of a live event, with a ring of %d s', async (ringS) => {
  const targets = [{ timeS: 4, rangeKm: 1000, dopplerKmS: 0.5, enrDb: 30 }];
  const scene = { experiment: narrowed('beata', 100e3), durationS: 30, targets };
  const source = simulatedSource(scene);
  const dataDir = join(scratchDir(), 'data');
  const detect = { min_range_km: 960, max_range_km: 1040 };
  const steering = () => ({ paused: false, timeTrusted: null, rawRoomBytes: 1e9 });
  const supervisor = supervise(dataDir, { detect, alarms: [], overrun: 0 }, { lossless: true, steering });
  onTestFinished(() => supervisor.close());
  await feedLive(supervisor, source, ringS);
  await until(() => supervisor.finished);

  const meta = readdirSync(dataDir, { recursive: true }).find((name) => name.endsWith('.sigmf-meta'));
  const { info, iq } = await read(join(dataDir, meta));
  const fromSample = Math.round(Number(info.startUtcNs - source.info.startUtcNs) * 1e-9 * info.sampleRateHz);
  // The crossing is 0.9 s wide, and is kept to 1.5 widths and half a second on either side.
  expect([fromSample, fromSample + iq.length / 2].map((n) => Math.round(n / info.sampleRateHz))).toEqual([2, 6]);
  expect(digest(iq)).toBe(digest((await collect(simulatedSource(scene), fromSample, fromSample + iq.length / 2)).iq));
});
