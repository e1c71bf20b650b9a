// A chirp trades range for Doppler shift. This reads its sweep from the transmission sample.
import { mean } from '../base/numbers.js';
import type { Pulse } from '../detect/intake/pulses.js';
import type { KernelStream } from '../detect/kernel.js';
import { pulsesOf, type Pattern } from '../detect/learn/pattern.js';

const PULSES_READ = 8;
/** With a smaller product of bandwidth and length, a pulse's ends tell range from Doppler shift well enough. */
const LEAST_SWEEP_CYCLES = 4;

/** In turns for each sample squared. */
function sweepOfPulse({ sent }: KernelStream, { start, length, offsetI, offsetQ, sentOrigin }: Pulse): number {
  const first = start - sentOrigin;
  const [re, im] = [new Float64Array(length - 1), new Float64Array(length - 1)];
  for (let n = 0; n < re.length; n++) {
    const [word, next] = [sent[first + n], sent[first + n + 1]];
    const [i, q] = [((word << 16) >> 16) - offsetI, (word >> 16) - offsetQ];
    const [nextI, nextQ] = [((next << 16) >> 16) - offsetI, (next >> 16) - offsetQ];
    const [stepRe, stepIm] = [nextI * i + nextQ * q, nextQ * i - nextI * q];
    // Squaring the step from sample to sample removes a code's flips.
    re[n] = stepRe * stepRe - stepIm * stepIm;
    im[n] = 2 * stepRe * stepIm;
  }
  const lag = Math.ceil(length / 6);
  let [sumRe, sumIm] = [0, 0];
  for (let n = lag; n < re.length; n++) {
    sumRe += re[n] * re[n - lag] + im[n] * im[n - lag];
    sumIm += im[n] * re[n - lag] - re[n] * im[n - lag];
  }
  return Math.atan2(sumIm, sumRe) / (4 * Math.PI * lag);
}

/** The rate at which all the pulses sweep, in Hz a second; null unless they are chirps, and alike. */
export function sweepOf(stream: KernelStream, pattern: Pattern): number | null {
  const sweeps = pulsesOf(pattern)
    .filter((pulse) => pulse.length > pattern.pulseSamples / 2)
    .slice(0, PULSES_READ)
    .map((pulse) => sweepOfPulse(stream, pulse));
  const sweep = mean(sweeps);
  const bandTurns = Math.abs(sweep) * pattern.pulseSamples;
  const chirps =
    bandTurns * pattern.pulseSamples > LEAST_SWEEP_CYCLES &&
    bandTurns * pattern.baudSamples > 0.4 &&
    sweeps.every((own) => Math.abs(own / sweep - 1) < 0.5);
  return chirps ? sweep * stream.sampleRateHz ** 2 : null;
}
