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

/** The track about the span's centre. */
export function sharpen(view: View, echo: Stretch, every = 1): Track {
  const span = { ...echo.span, widthS: echo.span.widthS || 2 * echo.span.halfS };
  let [track, rangeNoiseM] = [view.about(echo.track, span.centreSample), Infinity];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const envelope = readEnvelope(view, { track, span, coherent: false }, 1, rangeNoiseM, every);
    track = steppedTrack(view, { track, span }, envelope);
    rangeNoiseM = envelope.rangeNoiseM;
    if ([envelope.rangeM, envelope.velocityMS].every(({ value, error }) => Math.abs(value) < 2 * error)) break;
  }
  return track;
}
