// Compares the models of a fitted echo. Each gives the logarithm of its prior times the density of what was measured:
// the Doppler velocity, the acceleration, the range walk and the crossing's length.
import type { Track } from '../detect/kernel.js';
import { crossingWidthS, type Geometry } from '../detect/search/geometry.js';
import { logStudent, logSumOf } from '../measure/densities.js';
import type { Fit } from '../measure/fit.js';
import { logMotionPrior, logRangePrior, orbitAt, orbitScaleAt, widthAtAccelerationS } from '../measure/orbit-prior.js';
import { rangeAtAltitudeM } from '../radar/orbit.js';
import { SLIVER, STILL_M_S2, WIDEST_SPREAD_M_S, type Signs } from './signs.js';
import type { Model } from './verdict.js';

/** The logarithm of how much rarer each is than a plain point in orbit. */
const RARITY = {
  wideOrbit: -5,
  mirroredOrbit: -4,
  /** A flat face shows for a moment only, and a site may not know its beam's width. In company, brief echoes are side lobes. */
  glint: { alone: -3, inCompany: -5 },
  /** Nearly every orbit shows its acceleration, where half of all clutter shows none. */
  unmeasuredOrbit: -3,
  /** Spread clutter gives thousands of fluctuating hits, and a few of those fit an orbit by chance. */
  orbitAmidClutter: -2,
  stillFarUp: -8,
  clutterAlone: -6,
  sideLobe: { inCompany: -1.5, alone: -5 },
  flash: -2,
  /** Where there is a layer, it gives hundreds of hits for each object that passes. */
  layer: 4,
  nothing: { fluctuating: -5, steady: -20 },
  /** Fades line up by chance at some acceleration or other. */
  chanceAcceleration: -3,
  /** A body whose velocity gains one alias in each turn has lines that stand still. */
  stillLines: -6,
} as const;
/** Scales of what a model leaves open. */
const ANY = { velocityMS: 6000, driftMS: 1500, scales: 4, logWidth: 1.5 } as const;
/** Aircraft, winds and layers are slower and lower than this. */
const STILL = { speedMS: 350, altitudeM: 300e3 } as const;
/** In natural logarithms. The briefest true crossing, that of a side lobe, lasts half as long as the main lobe's. */
const WIDTH_SCATTER = 0.4;
/** That of a strong echo in the main lobe. Off the axis, a real beam's chord is a little shorter than a Gaussian's. */
const MAIN_LOBE = { scatter: 0.08, share: 0.96 } as const;
/** A subtraction leaves remnants that move with its echo. They are so many times weaker, within a few bauds or beyond. */
const REMNANT = { near: 1e3, far: 3e4, nearBauds: 1.5, velocityMS: 5, walkMS: 100, accelerationShare: 0.03 } as const;
/** Trails, summer layers and the electrojet lie below this. */
const LAYERS_ALTITUDE_M = 160e3;
/** The search picks the best of many accelerations, so even a layer's speckles seem to curve by this much. */
const CHANCE_CURVING = 6;
const FLASH_S = 0.05;
/** The walk's stated error is sure enough for a shorter tail. */
const WALK_FREEDOM = 8;

type Measured = Pick<
  Fit,
  | 'track'
  | 'beam'
  | 'velocityErrorMS'
  | 'accelerationErrorMS2'
  | 'rangeRateMS'
  | 'rangeRateErrorMS'
  | 'visible'
  | 'fluctuation'
>;

/** Of a range rate about this one. An unmeasured walk counts alike for every model. */
function byWalk({ rangeRateMS, rangeRateErrorMS }: Measured, aboutMS: number, scaleMS: number): number {
  if (!Number.isFinite(rangeRateErrorMS + rangeRateMS)) return 0;
  return logStudent(rangeRateMS - aboutMS, Math.hypot(scaleMS, rangeRateErrorMS), WALK_FREEDOM);
}

const byAcceleration = ({ track, accelerationErrorMS2 }: Measured, aboutMS2: number, scaleMS2: number): number =>
  accelerationErrorMS2 === null
    ? 0
    : logStudent(track.accelerationMS2 - aboutMS2, Math.hypot(scaleMS2, accelerationErrorMS2));

const byWidth = ({ beam }: Measured, aboutS: number, scatter: number): number =>
  logStudent(Math.log(beam.widthS / aboutS), scatter, 8);

/** A point in orbit, on the fit's track or on one of its range aliases. */
export function orbitScore(fit: Measured, track: Track, geometry: Geometry, signs: Signs): number {
  const widthS = crossingWidthS(geometry, track);
  return (
    logRangePrior(geometry, track.rangeM) +
    // The less of an echo is heard, the larger and rarer the object must be.
    Math.log(fit.visible) +
    logMotionPrior(geometry, track, fit.accelerationErrorMS2) +
    byWalk(fit, track.velocityMS, Math.min(fit.velocityErrorMS, ANY.velocityMS)) +
    logSumOf([
      byWidth(fit, widthS, WIDTH_SCATTER),
      RARITY.glint[signs.inCompany ? 'inCompany' : 'alone'] + byWidth(fit, widthS, ANY.logWidth),
    ]) +
    (fit.accelerationErrorMS2 === null ? RARITY.unmeasuredOrbit : 0) +
    (signs.wide ? RARITY.wideOrbit * Math.max(1, Math.log((fit.fluctuation?.spreadMS ?? 0) / WIDEST_SPREAD_M_S)) : 0) +
    (signs.spreadOut && fit.fluctuation ? RARITY.orbitAmidClutter : 0) +
    (track.mirrored ? RARITY.mirroredOrbit : 0) -
    signs.shortfall
  );
}

/** An eccentric orbit at one range accelerates as a circular one does at another, but takes another time to cross the beam. */
export function aliasScore(fit: Measured, track: Track, geometry: Geometry): number {
  if (fit.accelerationErrorMS2 === null) return 0;
  const scatter = Math.hypot(MAIN_LOBE.scatter, (2 * fit.beam.centreErrorS) / fit.beam.widthS);
  return byWidth(fit, MAIN_LOBE.share * widthAtAccelerationS(geometry, track), scatter);
}

function remnantScore(
  fit: Measured,
  { track: source, ratio, baudsApart }: Signs['under'][number],
  geometry: Geometry,
): number {
  const { track } = fit;
  const offMS = track.velocityMS - source.velocityMS;
  const scalesMS = [Math.hypot(REMNANT.velocityMS, Math.min(fit.velocityErrorMS, ANY.velocityMS)), ANY.velocityMS];
  // What was subtracted may have been noise, with less than no excess.
  if (ratio <= 0) return -Infinity;
  return (
    2 * Math.min(0, Math.log(ratio / REMNANT[baudsApart < REMNANT.nearBauds ? 'near' : 'far'])) +
    logSumOf(scalesMS.map((scaleMS) => logStudent(offMS, scaleMS) - Math.log(scalesMS.length))) +
    byAcceleration(fit, source.accelerationMS2, REMNANT.accelerationShare * orbitScaleAt(geometry, track)) +
    byWalk(fit, source.velocityMS, REMNANT.walkMS) +
    byWidth(fit, crossingWidthS(geometry, track), WIDTH_SCATTER)
  );
}

/** Every other model. `nearestM` is the least range at which the echo matches. */
export function otherScores(fit: Measured, nearestM: number, geometry: Geometry, signs: Signs): [Model, number][] {
  const { track, fluctuation, velocityErrorMS } = fit;
  const { inCompany, wide, stillness } = signs;
  const scaleMS2 = orbitScaleAt(geometry, track);
  const widthS = crossingWidthS(geometry, track);
  const any = {
    velocity: logStudent(track.velocityMS, ANY.velocityMS),
    acceleration: byAcceleration(fit, 0, ANY.scales * scaleMS2),
    width: byWidth(fit, widthS, ANY.logWidth),
  };
  const walksWithDoppler = byWalk(fit, track.velocityMS, Math.min(velocityErrorMS, ANY.velocityMS));
  const anyWalk = logSumOf([walksWithDoppler, byWalk(fit, 0, ANY.velocityMS)]) - Math.LN2;
  const unaccelerated = logSumOf([
    byAcceleration(fit, track.accelerationMS2 > signs.aliasMS2 / 2 ? signs.aliasMS2 : 0, STILL_M_S2),
    fluctuation || inCompany ? RARITY.chanceAcceleration + byAcceleration(fit, 0, scaleMS2) : -Infinity,
  ]);
  const slow = Math.abs(track.velocityMS) < STILL.speedMS + 3 * Math.min(velocityErrorMS, STILL.speedMS);
  const low = nearestM < rangeAtAltitudeM(STILL.altitudeM, geometry.elevationDeg);
  // A layer is no point, so its subtraction leaves much, which matches any pulse's code in part.
  const beside = signs.under.filter(({ baudsApart }) => baudsApart < REMNANT.nearBauds);
  const lowestM = Math.min(nearestM, ...beside.map((source) => source.track.rangeM));
  return [
    [
      'still-scatterer',
      slow && !wide
        ? (low ? 0 : RARITY.stillFarUp) -
          Math.log(2 * STILL.speedMS) +
          stillness +
          unaccelerated +
          walksWithDoppler +
          any.width
        : -Infinity,
    ],
    [
      // Plasma drifts but stays, and the side lobes of a still scatterer have any Doppler shift.
      fit.visible < SLIVER ? 'protection-window' : 'clutter',
      (inCompany || wide
        ? stillness
        : fluctuation
          ? RARITY.clutterAlone + Math.min(stillness, -RARITY.stillLines)
          : -Infinity) +
        logSumOf([logStudent(track.velocityMS, ANY.driftMS), any.velocity]) -
        Math.LN2 +
        unaccelerated +
        byWalk(fit, 0, STILL.speedMS / 2) +
        any.width,
    ],
    [
      // A side lobe in velocity walks with its echo, and not with its own Doppler shift.
      inCompany ? 'unfound-echo' : 'nothing',
      RARITY.sideLobe[inCompany ? 'inCompany' : 'alone'] +
        any.velocity +
        byAcceleration(fit, orbitAt(geometry, track) / 2, scaleMS2) +
        byWalk(fit, 0, ANY.driftMS) +
        any.width,
    ],
    [
      // Its speckles can be fitted with any motion, but no line shows that they curve.
      'layer',
      fluctuation && signs.spreadOut && lowestM < rangeAtAltitudeM(LAYERS_ALTITUDE_M, geometry.elevationDeg)
        ? RARITY.layer +
          Math.min(0, stillness + CHANCE_CURVING) +
          logSumOf([logStudent(track.velocityMS, STILL.speedMS), any.velocity]) -
          Math.LN2 +
          byAcceleration(fit, 0, scaleMS2) +
          anyWalk +
          any.width
        : -Infinity,
    ],
    ['remnant', logSumOf(signs.under.map((source) => remnantScore(fit, source, geometry)))],
    ['flash', RARITY.flash + any.velocity + any.acceleration + anyWalk + byWidth(fit, FLASH_S, 2 * WIDTH_SCATTER)],
    [
      'nothing',
      RARITY.nothing[fluctuation ? 'fluctuating' : 'steady'] + any.velocity + any.acceleration + anyWalk + any.width,
    ],
  ];
}
