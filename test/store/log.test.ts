import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Edit } from '../../host/store/edit.js';
import { enter, entriesOf } from '../../host/store/facts/log.js';
import { Store } from '../../host/store/store.js';
import { recorderOn } from './findings.js';

it("finds every entry of the radar's log that overlaps a span, whatever its length", () => {
  const store = new Store(null);
  const { search } = recorderOn(store);
  const lengths = [0.5, 1, 9.5, 10, 99, 100, 1e6 - 1, 1e6, 2e15, 1e16, 1e20];
  const entries = lengths
    .flatMap((length) => [-length, -length / 2, 0, 7].map((from) => ({ from_sample: from, to_sample: from + length })))
    .map((span, n) => ({ ...span, source: 'reported', entered_ms: n, said: { tsys_k: 50 + n } }));
  Edit.of(store, (edit) => entries.forEach((entry) => enter(edit, search, entry)));
  const sample = fc.constantFrom(...entries.flatMap((one) => [one.from_sample + 0.25, one.to_sample]));
  const found = (span) => entriesOf(store, search, [{ search, shiftSamples: 0 }], span);
  fc.assert(
    fc.property(sample, fc.constantFrom(0.25, 1, 1000), (from_sample, length) => {
      const to_sample = from_sample + length;
      expect(found({ from_sample, to_sample }).sort((a, b) => a.entered_ms - b.entered_ms)).toEqual(
        entries.filter((entry) => entry.to_sample > from_sample && entry.from_sample < to_sample),
      );
    }),
    { seed: 1, numRuns: 300 },
  );
  store.close();
});
