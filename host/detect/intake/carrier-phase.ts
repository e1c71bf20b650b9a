// A transmitter's oscillator runs on between pulses, so its phase tells a pause from lost samples.
// The samples are squared, which removes a binary code and doubles every phase.
import { mean, sum, wrapped } from '../../base/numbers.js';
import type { KernelStream } from '../kernel.js';
import type { Pulse } from './pulses.js';

/** Of the squared pulse's energy, what one carrier must hold. A chirp's does not. */
const LEAST_PURITY = 0.7;
const LEAST_TOLERANCE_TURNS = 0.015;
const MOST_TOLERANCE_TURNS = 0.12;

/** The squared samples' phase against a carrier that has phase 0 at `originSample`. NaN if they are no carrier. */
function phaseTurns({ sent }: KernelStream, pulse: Pulse, turnsPerSample: number, originSample: number): number {
  let [re, im, energy] = [0, 0, 0];
  for (let n = 0; n < pulse.length; n++) {
    const word = sent[pulse.start - pulse.sentOrigin + n];
    const i = ((word << 16) >> 16) - pulse.offsetI;
    const q = (word >> 16) - pulse.offsetQ;
    const angle = 2 * Math.atan2(q, i) - 2 * Math.PI * turnsPerSample * (pulse.start + n - originSample);
    re += (i * i + q * q) * Math.cos(angle);
    im += (i * i + q * q) * Math.sin(angle);
    energy += i * i + q * q;
  }
  return Math.hypot(re, im) > LEAST_PURITY * energy ? Math.atan2(im, re) / (2 * Math.PI) : NaN;
}

function halvesOf(pulse: Pulse): [Pulse, Pulse] {
  const length = pulse.length >> 1;
  return [
    { ...pulse, length },
    { ...pulse, length, start: pulse.start + length },
  ];
}

/**
 * Whether the carrier keeps step with the count of samples from one run of pulses to the next. It is `unknown` if the
 * phase cannot be followed, or would look the same after a loss of `lostSamples`. A cycle has `cyclePulses`.
 */
export function carrierAcross(
  stream: KernelStream,
  before: readonly Pulse[],
  after: readonly Pulse[],
  cyclePulses: number,
  lostSamples: number,
): 'continuous' | 'broken' | 'unknown' {
  const model = before[before.length - 1];
  const isLikeModel = (pulse: Pulse): boolean =>
    Math.abs(pulse.length / model.length - 1) < 0.1 &&
    Math.abs(pulse.carrierHz - model.carrierHz) < stream.sampleRateHz / model.length;
  const runs = [before, after].map((run) => run.filter(isLikeModel));
  if (runs.some((run) => run.length <= cyclePulses)) return 'unknown';
  const all = runs.flat();
  let turnsPerSample = (2 * mean(all.map((pulse) => pulse.carrierHz))) / stream.sampleRateHz;
  const stepTurns = ([a, b]: readonly Pulse[]): number =>
    wrapped(phaseTurns(stream, b, turnsPerSample, model.start) - phaseTurns(stream, a, turnsPerSample, model.start), 1);

  // The frequency is refined within the pulses, and then from pulse to pulse.
  const neighbours = runs.flatMap((run) => run.slice(1).map((pulse, n) => [run[n], pulse]));
  for (const pairs of [all.map(halvesOf), neighbours])
    turnsPerSample += sum(pairs.map(stepTurns)) / sum(pairs.map(([a, b]) => b.start - a.start));

  const toleranceTurns = LEAST_TOLERANCE_TURNS + 5 * Math.sqrt(mean(neighbours.map((pair) => stepTurns(pair) ** 2)));
  if (!(toleranceTurns < MOST_TOLERANCE_TURNS)) return 'unknown';
  if (Math.abs(stepTurns([model, runs[1][0]])) > toleranceTurns) return 'broken';
  return Math.abs(wrapped(turnsPerSample * lostSamples, 1)) > 2 * toleranceTurns ? 'continuous' : 'unknown';
}
