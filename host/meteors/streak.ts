// Follows a head echo from one hit to both its ends.
import type { Span, Track } from '../detect/kernel.js';
import { MIN_METEOR_SPEED_M_S } from '../detect/search/meteor-search.js';
import type { View } from '../measure/view.js';
import { improveTrack } from './envelope.js';
import { evidenceOf, isHeard, pulsesAlong, runOfEcho, type HeadPulse } from './pulses.js';

/** The track is about the middle of the span, which holds just the pulses. */
export interface Piece {
  readonly track: Track;
  readonly span: Span;
  readonly pulses: readonly HeadPulse[];
}

export interface Streak {
  /** The first is the one about the hit. */
  readonly pieces: readonly Piece[];
  /** Of all pieces in order, with times that count from the first piece's middle. */
  readonly pulses: readonly HeadPulse[];
}

/** Drag grows so fast that one polynomial holds only for twice this. */
export const PIECE_HALF_S = 0.06;
/** How far from its hit an echo is followed. */
export const STREAK_REACH_S = 0.5;
const MAX_ROUNDS = 4;
const FURTHER_HALF_S = 0.025;
const MAX_STEP_M_S2 = 10e3;
/** The log-likelihood that is worth following, at the hit and further on. */
const [LEAST_FIRST_EVIDENCE, LEAST_FURTHER_EVIDENCE] = [10, 5];

function pieceOver(view: View, track: Track, run: readonly HeadPulse[]): Piece {
  const { sampleRateHz } = view.stream;
  const [fromS, toS] = [run[0].seconds, run[run.length - 1].seconds];
  const middle = view.about(track, track.sample + ((fromS + toS) / 2) * sampleRateHz);
  // A span takes pulses by their starts.
  const halfS = (toS - fromS) / 2 + (view.pattern.pulseSamples / 2 + 2) / sampleRateHz;
  const span = { centreSample: middle.sample, halfS, widthS: 0 };
  return { track: middle, span, pulses: pulsesAlong(view, middle, span) };
}

/** A track led on, with accelerations that differ by as much as a long pulse's Doppler shift can tell. */
function guessesAt(view: View, track: Track, sample: number): Track[] {
  const stepMS2 = Math.min(
    MAX_STEP_M_S2,
    (0.7 * view.resolutionMS * view.stream.sampleRateHz) / Math.abs(sample - track.sample),
  );
  return [0, -1, 1, -2, 2].map((steps) =>
    view.about({ ...track, accelerationMS2: track.accelerationMS2 + steps * stepMS2 }, sample),
  );
}

/** The pieces beyond one end, for as long as they hold an echo. */
function furtherPieces(view: View, first: Piece, side: number): Piece[] {
  const { sampleRateHz } = view.stream;
  const pieces: Piece[] = [];
  for (let last = first; Math.abs(last.track.sample - first.track.sample) < (STREAK_REACH_S - 0.1) * sampleRateHz;) {
    const centreSample = last.track.sample + side * (last.span.halfS + FURTHER_HALF_S) * sampleRateHz;
    const span = { centreSample, halfS: FURTHER_HALF_S, widthS: 0 };
    const [guess] = guessesAt(view, last.track, centreSample)
      .map((track) => ({ track, power: view.measure(track, span).perPulse }))
      .sort((a, b) => b.power - a.power)
      .map(({ track }) => track);
    const along = pulsesAlong(view, guess, span);
    if (!(evidenceOf(along) > LEAST_FURTHER_EVIDENCE)) break;
    const track = improveTrack(view, guess, span, along);
    pieces.push((last = { track, span, pulses: pulsesAlong(view, track, span) }));
  }
  return pieces;
}

/** Null if there is next to nothing along the hit's track. */
export function pieceAbout(view: View, hit: Pick<Piece, 'track' | 'span'>): Piece | null {
  let first: Piece = { track: hit.track, span: hit.span, pulses: pulsesAlong(view, hit.track, hit.span) };
  if (!(evidenceOf(first.pulses) > LEAST_FIRST_EVIDENCE)) return null;
  for (let round = 0; round < MAX_ROUNDS && first.pulses.some(isHeard); round++) {
    const { span, pulses } = first;
    const track = improveTrack(view, first.track, span, pulses);
    const halfS = Math.min(PIECE_HALF_S, 2 * span.halfS + hit.span.halfS);
    const run = runOfEcho(pulsesAlong(view, track, { ...span, halfS }), span.halfS);
    first = pieceOver(view, track, run);
    if (run.length <= 1.15 * pulses.length || Math.abs(track.velocityMS) < MIN_METEOR_SPEED_M_S / 2) break;
  }
  return first.pulses.some(isHeard) ? first : null;
}

export function streakFrom(view: View, first: Piece): Streak {
  const { sampleRateHz } = view.stream;
  const [before, after] = [-1, 1].map((side) =>
    first.span.halfS > PIECE_HALF_S / 2 ? furtherPieces(view, first, side) : [],
  );
  const pulses = [...before.toReversed(), first, ...after].flatMap((piece) => {
    const byS = (piece.track.sample - first.track.sample) / sampleRateHz;
    return piece.pulses.map((pulse) => ({ ...pulse, seconds: pulse.seconds + byS }));
  });
  return { pieces: [first, ...before, ...after], pulses };
}
