import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SentSamples } from '../../host/detect/intake/sent-samples.js';

const [SEGMENT, CAPACITY, LENGTH] = [8192, 8 * 8192, 60 * 8192];
/** Each sample holds its own number. */
const stream = { raw: Int32Array.from({ length: LENGTH }, (_, n) => n), rawCapacity: LENGTH };

/** Keeps windows of these lengths and gaps in turn, and gives those that are still within the capacity at the end. */
function kept(sent, cycle) {
  const windows = [];
  for (let n = 0, start = 100; start < LENGTH - SEGMENT; n++) {
    const [length, gap] = cycle[Math.floor((start * cycle.length) / LENGTH)];
    windows.push({ start, length, origin: sent.keep(stream, start, start + length, LENGTH, start - CAPACITY) });
    start += length + gap;
  }
  return windows.filter(({ start }) => start >= windows.at(-1).start - CAPACITY);
}

it('holds every window within its capacity, with its edges, however the duty cycle changes', () => {
  const timing = fc.tuple(fc.integer({ min: 8, max: SEGMENT / 2 }), fc.integer({ min: 1, max: 5000 }));
  fc.assert(
    fc.property(fc.array(timing, { minLength: 1, maxLength: 12 }), (cycle) => {
      const sent = new SentSamples(CAPACITY, SEGMENT);
      return kept(sent, cycle).every(({ start, length, origin }) =>
        sent.words.subarray(start - 2 - origin, start + length + 2 - origin).every((word, n) => word === start - 2 + n),
      );
    }),
    { seed: 1, numRuns: 60 },
  );
});

it('touches little more memory than the windows fill', () => {
  const sent = new SentSamples(CAPACITY, SEGMENT);
  kept(sent, [[500, 1500]]);
  expect(sent.words.findLastIndex((word) => word !== 0)).toBeLessThan(0.3 * CAPACITY + 4 * SEGMENT);
});
