// The tests that tell a head echo from trails, the electrojet, and the side lobes of stronger echoes.
import { mean, median, sum, wrapped } from '../base/numbers.js';
import type { RemovedLayer } from '../detect/intake/intake.js';
import type { Track } from '../detect/kernel.js';
import { MAX_METEOR_SPEED_M_S, MIN_METEOR_SPEED_M_S, type MeteorHit } from '../detect/search/meteor-search.js';
import type { Fit } from '../measure/fit.js';
import type { View } from '../measure/view.js';
import { RADIANS_PER_DEGREE } from '../radar/geodesy.js';
import { missOf } from '../radar/radial-motion.js';
import { overshootOf } from './fit.js';
import { CLUTTER_NOISE, evidenceOf, isHeard, powerOf } from './pulses.js';
import type { Piece, Streak } from './streak.js';

/** Hits this far from a slot can still decide what it holds. */
export const METEOR_REACH_S = 0.75;
/** Noise reaches this log-likelihood about once a month in manda, which has the most cells of range and Doppler. */
const LEAST_EVIDENCE = 36;
/** Meteors seldom recede, and clutter does so as often as not. */
const RISING_EVIDENCE = 12;
/** Clutter has a longer tail than noise, and keeps its speckles from one pulse to the next. */
const LEAST_CONTRAST_IN_CLUTTER = 4;
/** The same, with one pulse counted for each speckle. Real trails reach 19, and a slow head under the electrojet 33. */
const LEAST_EVIDENCE_OF_SPECKLES = 25;
/** A Doppler shift of so many resolution cells is clear of slow echoes' own peak. */
const RESOLVED_CELLS = 1.5;
/** Trails, layers and the electrojet are slower than this. */
const SLOW_M_S = 1000;
/** A half baud out of step, a code shifted by its baud rate keeps 1/π of its match. */
const GHOST_SHARE = 1 / Math.PI ** 2;
/** A code of N bauds keeps up to this over N of its power somewhere in range and Doppler shift. */
const SHORT_CODE_SHARE = 3.5;
/** Barker's codes flip more often than random ones, so 13 of their bauds are learnt as 16. */
const SHORT_CODE_BAUDS = 20;
/** An echo still makes hits for so long after it has sunk into the noise. */
const FADING_S = 0.015;
/** By how much a meteor's acceleration may exceed what two fits of it show. */
const DRIFT_M_S2 = 10e3;
/** The share of a subtracted echo's power that its side lobes may keep; and more, where the boxcar distorts it. */
const [LEFT_OVER, LEFT_OVER_AT_NULL] = [0.01, 0.3];
const [MAX_ORBIT_SPEED_M_S, MAX_ORBIT_ACCELERATION_M_S2, LEAST_ORBIT_S] = [9000, 400, 0.25];
/** The same for a removed layer, whose edges between samples no fit can follow. */
const LEFT_OF_LAYER = 0.005;
/** Of one bound to the Sun, met head-on; and how far from the axis the antenna's first side lobes may see it. */
const FASTEST_METEOR_M_S = 73_000;
const OFF_AXIS_DEG = 5;
/** How long before and after an echo its place is watched. */
const WATCH_S = 0.06;

export const isResolved = (view: View, { velocityMS }: Track): boolean =>
  Math.abs(velocityMS) > RESOLVED_CELLS * view.resolutionMS;

/** The power that subtracted echoes may have left at a moment and range. */
function leftOver(view: View, subtracted: readonly Piece[], { sample, rangeM }: Track): number {
  return sum(
    subtracted.map(({ track, span, pulses }) => {
      const seconds = (sample - track.sample) / view.stream.sampleRateHz;
      if (Math.abs(seconds) > span.halfS) return 0;
      if (Math.abs(view.about(track, sample).rangeM - rangeM) > view.pattern.pulseSamples * view.sampleM) return 0;
      const power = Math.max(
        0,
        ...pulses.filter((pulse) => Math.abs(pulse.seconds - seconds) < 0.006).map((pulse) => pulse.power),
      );
      return power * (LEFT_OVER + overshootOf(view, track) * LEFT_OVER_AT_NULL);
    }),
  );
}

/**
 * The power of slow echoes in each pulse of a track, and the share of it that leaks into the track. A code matches itself
 * in part at every multiple of its baud rate, so a trail has a ghost at 8 km/s in beata; a short code does so at many ranges.
 */
function slowEchoesOver(view: View, { track, span, pulses }: Piece): { powers: number[]; share: number } {
  const { pulseSamples, baudSamples } = view.pattern;
  const shiftHz = track.velocityMS * view.hzPerMS(track);
  const bauds = pulseSamples / baudSamples;
  const fall = baudSamples * Math.sin((Math.PI * shiftHz) / view.stream.sampleRateHz);
  const share = Math.min(Math.max(GHOST_SHARE, SHORT_CODE_SHARE / bauds), 4 / fall ** 2);
  const [halfBauds, cells] = [
    bauds < SHORT_CODE_BAUDS ? Math.floor(2 * bauds) : 2,
    Math.floor(SLOW_M_S / view.resolutionMS),
  ];
  const powers = pulses.map(() => 0);
  for (let half = -halfBauds; half <= halfBauds; half++) {
    const beside = { ...track, rangeM: Math.max(0, track.rangeM + (half * view.baudM) / 2) };
    const reach = Math.abs(half) <= 2 ? cells : 0;
    for (let cell = -reach; cell <= reach; cell++) {
      view.series(beside, span, { dopplerHz: cell * view.resolutionHz - shiftHz }).forEach((pulse, n) => {
        powers[n] = Math.max(powers[n], powerOf(pulse));
      });
    }
  }
  return { powers, share };
}

/** Whether an echo is too strong for the noise, the clutter and the remains of stronger echoes around it. */
export function standsOut(
  view: View,
  piece: Piece,
  subtracted: readonly Piece[],
  layers: readonly RemovedLayer[],
): boolean {
  const { track, span } = piece;
  const speedMS = Math.abs(track.velocityMS);
  const resolved = isResolved(view, track);
  const least = LEAST_EVIDENCE + (track.velocityMS > 0 ? RISING_EVIDENCE : 0);
  const standsOver = (leaks: readonly number[], sharesSpeckles: boolean): boolean => {
    const heard = piece.pulses
      .map((pulse, n) => ({ ...pulse, noise: Math.max(pulse.noise, leaks[n]) }))
      .filter(isHeard);
    if (mean(heard.map(({ noise }) => noise)) <= CLUTTER_NOISE) return evidenceOf(heard) > least;
    // A track meets a new speckle only in each new range cell.
    const speckles = sharesSpeckles ? 1 + (2 * speedMS * span.halfS) / view.baudM : Infinity;
    const evidence = evidenceOf(heard);
    return (
      evidence > least &&
      (evidence * speckles) / heard.length > LEAST_EVIDENCE_OF_SPECKLES &&
      mean(heard.map(({ power, noise }) => power / noise)) > LEAST_CONTRAST_IN_CLUTTER
    );
  };
  const left = piece.pulses.map(({ seconds, variance }) => {
    const there = view.about(track, track.sample + seconds * view.stream.sampleRateHz);
    const [delay, { baudSamples }] = [there.rangeM / view.sampleM, view.pattern];
    const within = layers.filter(
      ({ fromDelay, toDelay }) => delay > fromDelay - baudSamples && delay < toDelay + baudSamples,
    );
    return (
      leftOver(view, subtracted, there) + LEFT_OF_LAYER * variance * Math.max(0, ...within.map(({ power }) => power))
    );
  });
  if (!standsOver(left, !resolved)) return false;
  if (!resolved) return true;
  const { powers, share } = slowEchoesOver(view, piece);
  // The ghost of a stronger trail keeps its speckles as long as the trail does.
  const mayBeGhost = mean(powers) > mean(piece.pulses.map(({ power }) => power));
  return standsOver(
    powers.map((power, n) => share * power + left[n]),
    mayBeGhost,
  );
}

/** Whether a hit lies on a piece of an echo. It may be on a wrong alias, but its Doppler shift is right. */
export function liesOn(view: View, { track, span }: Piece, hit: Track): boolean {
  const { sampleRateHz } = view.stream;
  const there = view.about(track, hit.sample);
  const offHz = wrapped(hit.velocityMS * view.hzPerMS(hit) - there.velocityMS * view.hzPerMS(there), sampleRateHz);
  return (
    Math.abs(hit.sample - span.centreSample) < (span.halfS + FADING_S) * sampleRateHz &&
    Math.abs(hit.rangeM - there.rangeM) < view.baudM + view.sampleM &&
    Math.abs(offHz) < 2 * view.resolutionHz
  );
}

/** Whether two fits are one meteor, seen before and after a null of the beam or a lull in its ablation. */
export function areOneMeteor(view: View, a: Fit, b: Fit): boolean {
  const apartS = (b.track.sample - a.track.sample) / view.stream.sampleRateHz;
  const changeMS = b.track.velocityMS - a.track.velocityMS;
  const meanMS = a.track.velocityMS + changeMS / 2;
  const errorMS = Math.hypot(a.velocityErrorMS, b.velocityErrorMS);
  const mostMS2 = DRIFT_M_S2 + Math.max(Math.abs(a.track.accelerationMS2), Math.abs(b.track.accelerationMS2));
  // The mean velocity is that of a steady deceleration, which a meteor's is not.
  const doubtMS = 2 * errorMS + Math.abs(changeMS) / 4 + 0.01 * Math.abs(meanMS);
  const doubtM = view.sampleM + 4 * Math.hypot(a.rangeErrorM, b.rangeErrorM) + doubtMS * Math.abs(apartS);
  return (
    Math.abs(changeMS) < 4 * errorMS + mostMS2 * Math.abs(apartS) &&
    Math.abs(missOf(a.track, b.track, apartS).meanRangeM) < doubtM
  );
}

/** Whether a hit would only lead again to a piece that has been followed from another. */
export function repeats(view: View, { track, span }: Piece, hit: Track): boolean {
  const apartS = Math.abs(hit.sample - span.centreSample) / view.stream.sampleRateHz;
  return (
    apartS < span.halfS &&
    Math.abs(view.about(track, hit.sample).rangeM - hit.rangeM) < 1.5 * view.baudM &&
    Math.abs(hit.velocityMS - track.velocityMS) < Math.min(view.resolutionMS, 2.5 * MIN_METEOR_SPEED_M_S)
  );
}

/** Whether most of a hit went when stronger echoes were subtracted. */
export function wasSideLobe(view: View, { track, span, strength }: MeteorHit): boolean {
  const heard = view.series(track, span).filter(isHeard);
  return sum(heard.map(powerOf)) - heard.length < strength / 3;
}

/** A head echo comes to an empty place, and leaves it. What stays at one range and Doppler shift is a trail, or its side lobe. */
function passesBy(view: View, { pulses }: Streak, { track, beam }: Fit): boolean {
  const parked = { ...track, accelerationMS2: 0, jerkMS3: 0 };
  const staying = (side: number, apartS: number): number => {
    const centreSample = track.sample + side * (apartS + WATCH_S / 2) * view.stream.sampleRateHz;
    const series = view.series(parked, { centreSample, halfS: WATCH_S / 2, widthS: 0 }, { slopeMS: -track.velocityMS });
    return series.some(isHeard) ? median(series.filter(isHeard).map(powerOf)) / Math.LN2 : 0;
  };
  const quiet = 2 + (beam.amplitude ** 2 * median(pulses.map(({ variance }) => variance))) / LEAST_CONTRAST_IN_CLUTTER;
  const leavesS = (2 * view.baudM) / Math.abs(track.velocityMS);
  const goneS = Math.min(leavesS, beam.widthS);
  // A flare's trail may well outshine the head, which must then be seen to move.
  const moves = pulses[pulses.length - 1].seconds - pulses[0].seconds > 2 * leavesS;
  return staying(-1, goneS) < quiet && (moves || staying(1, goneS) < quiet);
}

/** With one repeated code, a far object in orbit has an alias among the meteors. But it lasts, and hardly slows. */
function mayOrbit({ pulses }: Streak, { track, accelerationErrorMS2 }: Fit): boolean {
  return (
    Math.abs(track.velocityMS) < MAX_ORBIT_SPEED_M_S &&
    Math.abs(track.accelerationMS2) - 3 * (accelerationErrorMS2 ?? Infinity) < MAX_ORBIT_ACCELERATION_M_S2 &&
    pulses[pulses.length - 1].seconds - pulses[0].seconds > LEAST_ORBIT_S
  );
}

/** A trail's ghost has a Doppler shift too, but its range stands still. */
function walksWithDoppler({ track: { velocityMS }, rangeRateMS, rangeRateErrorMS, velocityErrorMS }: Fit): boolean {
  const errorMS = Math.hypot(rangeRateErrorMS, velocityErrorMS);
  const offMS = Math.abs(rangeRateMS - velocityMS);
  return offMS < 0.1 * Math.abs(velocityMS) + 4 * errorMS && offMS ** 2 - rangeRateMS ** 2 < (3 * errorMS) ** 2;
}

/** No meteor climbs, so it recedes no faster than the fastest would in level flight. */
const descends = ({ track, velocityErrorMS }: Fit, elevationDeg: number | null): boolean =>
  elevationDeg === null ||
  track.velocityMS - 4 * velocityErrorMS <
    FASTEST_METEOR_M_S * Math.cos(Math.max(0, elevationDeg - OFF_AXIS_DEG) * RADIANS_PER_DEGREE);

/** A head echo is fast and brief, comes from above, passes by, and moves as its Doppler shift says. */
export function isHeadEcho(view: View, streak: Streak, fit: Fit, elevationDeg: number | null): boolean {
  const { velocityMS } = fit.track;
  const speedMS = Math.abs(velocityMS);
  return (
    fit.beam.amplitude > 0 &&
    speedMS >= MIN_METEOR_SPEED_M_S &&
    speedMS <= MAX_METEOR_SPEED_M_S &&
    // An error that only reflects the choice among aliases does not make the echo slow.
    (speedMS > 4 * fit.velocityErrorMS || speedMS > 4 * view.resolutionMS) &&
    !mayOrbit(streak, fit) &&
    walksWithDoppler(fit) &&
    descends(fit, elevationDeg) &&
    passesBy(view, streak, fit)
  );
}
