// Takes a hit that stands out to a fit, or to the model that explains it better than an object in orbit does.
import { sum } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import type { SearchSettings } from '../detect/settings.js';
import { fitCrossing, whereHeard } from '../measure/crossing-fit.js';
import { logSumOf } from '../measure/densities.js';
import type { Fit } from '../measure/fit.js';
import { expectationOf } from '../measure/orbit-prior.js';
import { energyOf, type Echo, type View } from '../measure/view.js';
import { FASTEST_ORBIT_M_S } from '../radar/orbit-spread.js';
import { aliasOf, bestVelocityAlias, equalLagsOf, isSearched, matchesOf } from './aliases.js';
import { aliasScore, orbitScore, otherScores } from './models.js';
import type { Residual } from './residual.js';
import { sightingOf, type Sighting } from './same-object.js';
import { screen } from './screen.js';
import { signsOf } from './signs.js';
import { strongerPointOf } from './stronger-point.js';
import { SURE_MARGIN, type Drop, type Model } from './verdict.js';

export interface Accepted {
  readonly drop: null;
  readonly track: Track;
  readonly fit: Fit;
  /** Without the doubt among range aliases, which would make any object's path fit it. */
  readonly sighting: Sighting;
}

/** A dropped echo's `track` is the one to subtract it along. */
export type Verdict = Accepted | { readonly drop: Drop; readonly track?: Track };

/** An event needs these odds, as a natural logarithm, over every other model. */
const LEAST_MARGIN = 2;
/** A fit that holds less of its hit's energy has run away. */
const LEAST_HELD_SHARE = 0.2;
/** A fit that starts at a wrong alias expects a wrong acceleration and length, so the next likeliest is fitted too. */
const MAX_FITS = 3;
/** One that shows no acceleration says so little of the others that they are tried from this much further behind. */
const BLIND_FIT_SLACK = 8;

/** A fit, scored at each of its equal range aliases, and the best of the other models. */
interface Appraisal {
  readonly fit: Fit;
  readonly aliases: readonly { lag: number; score: number; searched: boolean }[];
  /** The scores of all aliases within the searched ranges together, and of all beyond them. */
  readonly within: number;
  readonly beyond: number;
  readonly other: { model: Model; score: number };
}

function appraise(residual: Residual, hit: Trace, start: Echo, lags: readonly number[]): Appraisal {
  const { view } = residual;
  const { geometry } = hit;
  const fit = fitCrossing(view, start, expectationOf(geometry, start.track), [...hit.linesMS]);
  const signs = signsOf(residual, fit, hit);
  const plain = lags.map((lag) => {
    const { track } = aliasOf(view, fit, lag);
    const score = orbitScore(fit, track, geometry, signs);
    return { lag, score, finer: score + aliasScore(fit, track, geometry), searched: isSearched(geometry, track) };
  });
  const sumOf = (searched: boolean, key: 'score' | 'finer'): number =>
    logSumOf(plain.filter((alias) => alias.searched === searched).map((alias) => alias[key]));
  const [within, beyond] = [sumOf(true, 'score'), sumOf(false, 'score')];
  // A site may not know its beam so well. So that only shares out the searched aliases' odds, and makes no event.
  const offset = within - sumOf(true, 'finer');
  const aliases = plain.map(({ lag, score, finer, searched }) => ({
    lag,
    score: searched ? finer + offset : score,
    searched,
  }));
  const nearest = aliasOf(view, fit, Math.min(...lags)).track;
  const [model, score] = otherScores(fit, nearest.rangeM, geometry, signs).reduce((a, b) => (b[1] > a[1] ? b : a));
  const atAlias = model === 'still-scatterer' && !isSearched(geometry, nearest);
  aliases.sort((a, b) => b.score - a.score);
  return { fit, aliases, within, beyond, other: { model: atAlias ? 'range-alias' : model, score } };
}

/** The fit at a hit's likeliest alias. Where the acceleration does not show, the crossing's length decides. */
function bestFitOf(residual: Residual, hit: Trace): Appraisal {
  const { view } = residual;
  const lags = equalLagsOf(matchesOf(view, hit));
  // How well a crossing of the length that the fit's range gives matches the pulses' powers.
  const byLength = ({ fit: { track, span } }: Appraisal): number => {
    const widthS = crossingWidthS(hit.geometry, track);
    const { perPulse, pulses } = view.measure(track, { ...span, halfS: 1.2 * widthS, widthS }, { plain: true });
    return (perPulse - 1) * Math.sqrt(pulses);
  };
  let best = { ...appraise(residual, hit, hit, lags), at: 0 };
  for (const tried = [0]; tried.length < MAX_FITS;) {
    const { fit, aliases, at } = best;
    const isNew = (lag: number): boolean => tried.every((known) => Math.abs(at + lag - known) > 1);
    const next = aliases.find(({ lag, searched }) => searched && isNew(lag));
    if (!next || next.score < aliases[0].score - (fit.accelerationErrorMS2 === null ? BLIND_FIT_SLACK : 0)) break;
    tried.push(at + next.lag);
    const moved = appraise(
      residual,
      hit,
      aliasOf(view, fit.coherent ? fit : hit, fit.coherent ? next.lag : at + next.lag),
      aliases.map(({ lag }) => lag - next.lag),
    );
    const showsOrbit = moved.fit.accelerationErrorMS2 !== null && moved.aliases[0].lag === 0;
    if (next === aliases[0] || showsOrbit || byLength(moved) > byLength(best)) best = { ...moved, at: at + next.lag };
  }
  return best;
}

function hasRunAway(view: View, fit: Fit, hit: Trace): boolean {
  const held = ({ track, span, coherent }: Echo): number => energyOf(view.measure(track, span), coherent, 1);
  const fastestMS = Math.max(FASTEST_ORBIT_M_S, 1100 * hit.geometry.maxVelocityKmS);
  const holds = fit.beam.amplitude > 0 && held(fit) > LEAST_HELD_SHARE * held(hit);
  return !(holds && Math.abs(fit.track.velocityMS) < fastestMS);
}

function judge(residual: Residual, hit: Trace, settings: SearchSettings): Verdict {
  const { view } = residual;
  const { fit, aliases, within, beyond, other } = bestFitOf(residual, hit);
  const { track } = fit;
  if (!(Math.max(within, beyond) - other.score > LEAST_MARGIN))
    return { drop: { model: other.model, margin: other.score - within }, track };
  if (!aliases[0].searched || !isSearched(hit.geometry, track))
    return { drop: { model: 'range-alias', margin: beyond - within }, track };
  if (hasRunAway(view, fit, hit)) return { drop: { model: 'error', margin: 0 } };

  const all = logSumOf([within, beyond]);
  const ambiguous = logSumOf(aliases.map(({ lag, score }) => (lag === 0 ? -Infinity : score))) > all - SURE_MARGIN;
  const doubtM = view.sampleM * Math.sqrt(sum(aliases.map(({ lag, score }) => Math.exp(score - all) * lag ** 2)));
  const heard = whereHeard(view, fit, settings.integration_s);
  return {
    drop: null,
    track,
    fit: { ...heard, rangeErrorM: Math.hypot(heard.rangeErrorM, ambiguous ? doubtM : 0) },
    sighting: sightingOf(
      view,
      heard,
      hit.geometry,
      aliases.map(({ lag }) => lag * view.sampleM),
    ),
  };
}

/** The echoes of stronger objects must have been subtracted. */
export function vet(residual: Residual, found: Trace, settings: SearchSettings): Verdict {
  const { view } = residual;
  const own = { ...found, track: bestVelocityAlias(view, found) };
  const screened = screen(view, own, settings, true);
  if (screened) return { drop: screened };
  const { hit, drop } = strongerPointOf(view, own) ?? { hit: own, drop: null };
  return drop ? { drop, track: hit.track } : judge(residual, hit, settings);
}
