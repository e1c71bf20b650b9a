import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Ring } from '../../host/stream/ring.js';
import { endOf } from '../../host/stream/sample-index.js';
import { LookBack } from '../../host/unit/search/look-back.js';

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
