import assert from 'node:assert';
import type { SampleBlock } from './source.js';

/** A typed array rounds a fractional index in silence: I and Q change places, or a read comes back empty for ever. */
export function assertWholeSamples(samples: number): void {
  if (!Number.isSafeInteger(samples)) assert.fail(`${samples} is not a whole number of samples`);
}

/** One past the block's last sample. The block must begin and end on whole samples. */
export function endOf({ firstSample, iq }: SampleBlock): number {
  assertWholeSamples(firstSample);
  assertWholeSamples(iq.length / 2);
  return firstSample + iq.length / 2;
}
