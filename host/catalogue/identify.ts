/*
 * Names an echo. A wrong name is worse than none, and the hazard is chance: a thousand known objects are above the
 * horizon. So each fit is weighed by its odds against chance, and under 1 in N chance fits can have odds of N.
 */
import { sum } from '../base/numbers.js';
import { beamOf } from '../radar/geodesy.js';
import type { Site } from '../radar/site.js';
import { fitOf, oddsOf, type Fit } from './fit.js';
import { FAR_WIDTHS, NEAR_WIDTHS, placeInBeam } from './match.js';
import { keepsStation } from './orbit-errors.js';
import { angleDeg, widthDegOf } from './sight.js';
import type { Echo, Identification, Nearby } from './types.js';

const NAMING_ODDS = 5000;
/** Against all other objects together. */
const RIVAL_ODDS = 500;
/** Beyond this many standard errors an orbit names nothing, however empty the sky. */
const MAX_ERRORS = 6;
/** The part of the sky in which the objects lie that share an echo's range, Doppler shift and acceleration. */
const CHANCE_SKY_DEG2 = 2000;
/** In a constellation's shell that part is far smaller, and each day more of its satellites have left their orbits. */
const SHELL_SKY_DEG2_DAYS = 600;

/** The fit that has `leastOdds` against chance, and no rival. `weightOf` is what its direction adds to its odds. */
export function bestFit(
  echo: Echo,
  nearby: Nearby,
  leastOdds: number,
  weightOf: (fit: Fit) => number = () => 1,
): Fit | null {
  const fits = nearby.orbits
    .flatMap((orbit) => fitOf(orbit, echo) ?? [])
    .map((fit) => ({ fit, odds: oddsOf(fit, nearby.objectsPerM) * weightOf(fit) }))
    .sort((a, b) => b.odds - a.odds);
  const best = fits.find(({ fit }) => !fit.orbit.elements.doubtful);
  if (!best || !(best.odds >= leastOdds)) return null;
  const { orbit, left, shiftS, shiftDoubtS } = best.fit;
  // A damaged copy of the object's own elements is no rival.
  const rivals = fits.filter(
    ({ fit: { orbit: other } }) =>
      other !== orbit && !(other.elements.doubtful && other.elements.noradId === orbit.elements.noradId),
  );
  const clear = best.odds >= RIVAL_ODDS * sum(rivals.map(({ odds }) => odds));
  return clear && Math.hypot(left, shiftS / shiftDoubtS) <= MAX_ERRORS ? best.fit : null;
}

export function identify(echo: Echo, nearby: Nearby, site: Site): Identification | null {
  const beam = beamOf(site);
  const widthDeg = widthDegOf(site);
  const weightOf = ({ sight, orbit }: Fit): number => {
    if (!beam) return 1;
    const [offsetDeg, nearDeg] = [angleDeg(sight, beam.axis), NEAR_WIDTHS * widthDeg];
    const perDeg2 = 1 / (Math.PI * (nearDeg + offsetDeg ** 2 / nearDeg) ** 2);
    const shellDeg2 = keepsStation(orbit.elements) ? SHELL_SKY_DEG2_DAYS / orbit.ageDays(echo.timeMs) : Infinity;
    return offsetDeg > FAR_WIDTHS * widthDeg ? 0 : perDeg2 * Math.min(CHANCE_SKY_DEG2, shellDeg2);
  };
  const fit = bestFit(echo, nearby, NAMING_ODDS, weightOf);
  if (!fit) return null;
  const match = beam && placeInBeam(fit, beam);
  return {
    noradId: fit.orbit.elements.noradId,
    name: fit.orbit.elements.name,
    rangeResidualKm: fit.rangeResidualM / 1000,
    dopplerResidualKmS: fit.rateResidualMS / 1000,
    beamOffsetDeg: match && match.beamOffsetDeg,
    path: match && match.path,
    orbitDoubtDeg: fit.acrossDoubtDeg,
    sight: fit.sight,
    heading: fit.heading,
    rateDegS: fit.rateDegS,
    ageDays: fit.orbit.ageDays(echo.timeMs),
  };
}
