// Moves a hit to the top of its peak by the pulses' powers alone, which is far cheaper than a fit.
import { clamp } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { readEnvelope, type Envelope } from './envelope.js';
import type { Stretch, View } from './view.js';

const MOST_ROUNDS = 4;

/** The track after one step towards the envelope's delay and velocity. A chirp's moves along its ridge. */
export function steppedTrack(view: View, { track, span }: Stretch, { rangeM, velocityMS }: Envelope): Track {
  const couplingS = view.couplingS(track);
  const reachMS = couplingS === 0 ? view.resolutionMS / 2 : view.baudM / span.widthS;
  const byMS = clamp(velocityMS.value, -reachMS, reachMS);
  return { ...track, rangeM: track.rangeM + rangeM.value + couplingS * byMS, velocityMS: track.velocityMS + byMS };
}

export interface Sharpened {
  /** About the span's centre. */
  readonly track: Track;
  /** Of the delay, so a chirp's lacks the doubt along its ridge. */
  readonly rangeErrorM: number;
  readonly velocityErrorMS: number;
}

/** The errors include the last step, so they are large if the peak was not reached. */
export function sharpen(view: View, echo: Stretch, every = 1): Sharpened {
  const span = { ...echo.span, widthS: echo.span.widthS || 2 * echo.span.halfS };
  let [track, rangeNoiseM] = [view.about(echo.track, span.centreSample), Infinity];
  for (let round = 1; ; round++) {
    const envelope = readEnvelope(view, { track, span, coherent: false }, 1, rangeNoiseM, every);
    const { rangeM, velocityMS } = envelope;
    track = steppedTrack(view, { track, span }, envelope);
    rangeNoiseM = envelope.rangeNoiseM;
    if (round === MOST_ROUNDS || [rangeM, velocityMS].every(({ value, error }) => Math.abs(value) < 2 * error)) {
      const [rangeErrorM, velocityErrorMS] = [rangeM, velocityMS].map(({ value, error }) =>
        Math.hypot(value / 2, error),
      );
      return { track, rangeErrorM, velocityErrorMS };
    }
  }
}
