// How much of a stream is blanked as another radar's pulses.
import { decibels, sum } from '../../base/numbers.js';
import type { Coverage } from '../types.js';
import type { Segment } from './intake.js';

/** Interference that pauses for less than this, as under a turning antenna, is told of once. */
const QUIET_S = 600;

export function blankedIn(segments: readonly Segment[]): Pick<Coverage, 'blankedShare'> {
  const blanked = sum(segments.map((segment) => segment.interferenceSamples));
  if (blanked === 0) return {};
  const heard = segments.map(({ recordedSamples, windowEdges }) =>
    windowEdges.reduce((samples, edge, n) => samples + (n % 2 === 0 ? edge : -edge), recordedSamples),
  );
  return { blankedShare: blanked / Math.max(blanked, sum(heard)) };
}

export class BlankingWatch {
  private lastSample = -Infinity;

  *warnings(
    { blankedShare, fromSample }: Coverage,
    sampleRateHz: number,
  ): Generator<{ type: 'warning'; code: string; message: string }> {
    if (blankedShare === undefined) return;
    const isNew = fromSample - this.lastSample > QUIET_S * sampleRateHz;
    this.lastSample = fromSample;
    if (!isNew) return;
    const message =
      `Another radar's pulses are blanked from ${(fromSample / sampleRateHz).toFixed(1)} s on. At first they take ` +
      `${Number((100 * blankedShare).toPrecision(2))} % of the samples, which costs ${(-decibels(1 - blankedShare)).toFixed(1)} dB.`;
    yield { type: 'warning', code: 'interference', message };
  }
}
