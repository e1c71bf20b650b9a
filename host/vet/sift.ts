// Detect, subtract, and search again. This is done once for each search, and leaves few hits to be fitted.
import type { Intake } from '../detect/intake/intake.js';
import type { Track } from '../detect/kernel.js';
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Hits, Run, Trace } from '../detect/search/integration.js';
import type { SearchSettings } from '../detect/settings.js';
import { orbitAt, orbitScaleAt } from '../measure/orbit-prior.js';
import { energyOf, View } from '../measure/view.js';
import { ACCELERATION_TOLERANCE } from '../radar/orbit-spread.js';
import { energyAlong, Residual } from './residual.js';
import { screen } from './screen.js';
import { STILL_M_S2 } from './signs.js';
import { placed, sourceAlong, type Source } from './source.js';
import { strongerPointOf } from './stronger-point.js';
import { isStrong, strongestFirst, type Drop } from './verdict.js';

/** A hit that stood out, with the track to subtract it along and the energy that it had. */
export interface Standing {
  readonly hit: Trace;
  /** Given if it lies beyond the limits. Such an echo is subtracted, but not fitted. */
  readonly drop: Drop | null;
  readonly path: Track;
  readonly energy: number;
}

export type SiftedHit = Standing | { readonly hit: Trace; readonly drop: Drop };

export const isStanding = (sifted: SiftedHit): sifted is Standing => 'path' in sifted;

/** Each search looks under the echoes that the one before has found. */
const MAX_SEARCHES = 3;

/** The ground and layers are no points, so little comes to light under one that is subtracted. */
export const moves = ({ accelerationMS2 }: Track): boolean => Math.abs(accelerationMS2) > STILL_M_S2;

/** The side lobes of an echo with this ENR in a pulse can take all the candidates that its ranges get. */
const CROWDING_ENR = 3;
const crowds = ({ pieces }: Source): boolean => pieces.some(({ enr }) => enr > CROWDING_ENR);

/** The search keeps one peak for each coarse Doppler bin in so many bauds of range, so any echo can hide a fainter one. */
const TILE_BAUDS = 12;

/** A tumbler's strength is within this factor of what the usual gain along its crossing gives. */
const MOST_INFLATION = 10;

/** A strength has the leveller undone, so one flash in its samples would put a hit ahead of every object. */
function deflated(view: View, hit: Trace): Trace {
  if (hit.strength < MOST_INFLATION * hit.power) return hit;
  const crossing = { ...hit.span, halfS: Math.max(hit.span.halfS, 0.6 * crossingWidthS(hit.geometry, hit.track)) };
  const levelled = Math.max(hit.power, energyOf(view.measure(hit.track, hit.span), false, 1));
  const usual = levelled / view.usualGain({ track: hit.track, span: crossing });
  return hit.strength > MOST_INFLATION * usual ? { ...hit, strength: usual } : hit;
}

/** A side lobe has its echo's acceleration and walk, so an orbit's track at its own range gathers less of it than this. */
const STEADY_SHARE = 0.7;

/** One crossing is met by search after search. If it is plainly an object, only its fit looks for a stronger point. */
function isSteadyOrbit(view: View, { track, span, coherent, geometry }: Trace): boolean {
  const sums = view.measure(track, span);
  return (
    coherent &&
    sums.coherent > STEADY_SHARE * (energyOf(sums, false, 1) + 3 * Math.sqrt(sums.pulses)) &&
    Math.abs(track.accelerationMS2 - orbitAt(geometry, track)) < ACCELERATION_TOLERANCE * orbitScaleAt(geometry, track)
  );
}

/** Takes the hits of one search from the strongest down, and subtracts each that stands out. */
function siftOnce(residual: Residual, hits: readonly Trace[], settings: SearchSettings): SiftedHit[] {
  const { view } = residual;
  const sorted = hits.map((hit) => deflated(view, hit)).sort(strongestFirst);
  const energies = sorted.map((hit) => energyAlong(view, hit));
  return sorted.map((found, n): SiftedHit => {
    const explained = residual.explains(found, energies[n]) ?? screen(view, found, settings, false);
    // The search took the noise under a strong echo for less than it is.
    if (explained?.model === 'noise' && residual.over(found).some(({ source }) => residual.hides(source)))
      return { hit: found, drop: { ...explained, model: 'subtracted-echo' } };
    if (explained) return { hit: { ...found, strength: Math.min(found.strength, energies[n]) }, drop: explained };
    const point =
      residual.over(found).length === 0 && !isSteadyOrbit(view, found) ? strongerPointOf(view, found) : null;
    const { hit, drop } = point ?? { hit: found, drop: null };
    const energy = energyAlong(view, hit);
    const path = point ? hit.track : placed(view, hit.geometry, hit);
    const source = sourceAlong(view, hit.geometry, path, hit.span.centreSample);
    if (n + 1 < sorted.length || moves(path)) residual.subtract(source);
    return { hit, drop, path, energy };
  });
}

export async function sift(intake: Intake, run: Run, settings: SearchSettings): Promise<Hits<SiftedHit>> {
  if (run.hits.length === 0) return { hits: [], capped: run.capped };
  const view = new View(intake, run.pattern, run.fromSample, run.toSample);
  const residual = new Residual(view);
  const sample = (run.fromSample + run.toSample) / 2;
  const sifted: SiftedHit[] = [];
  try {
    let { hits, capped }: Hits = run;
    for (let searches = 1; ; searches++) {
      const known = residual.sources.length;
      sifted.push(...siftOnce(residual, hits, settings));
      const covers = residual.sources.slice(known).filter(({ track }) => moves(track));
      const wide = covers.filter((source) => residual.hides(source) || (capped && crowds(source)));
      if (covers.length === 0 || !run.searchAgain || searches === MAX_SEARCHES) {
        // If even the last hit that there was room for is a strong object, there may be more.
        const last = hits.length > 0 ? sifted[sifted.length - 1] : null;
        const mayBeMore = capped || (searches === MAX_SEARCHES && wide.length > 0);
        if (mayBeMore && last?.drop === null && isStrong(last.hit) && moves(last.hit.track))
          sifted.push({ hit: last.hit, drop: { model: 'cap', margin: 0 } });
        return { hits: sifted, capped };
      }
      const rangesM = covers.map(({ track }) => view.about(track, sample).rangeM);
      const wants = (rangeM: number): boolean =>
        rangesM.some((ownM) => Math.abs(ownM - rangeM) < TILE_BAUDS * view.baudM) ||
        wide.some((source) => residual.shares(source, { sample, rangeM }));
      ({ hits, capped } = await run.searchAgain({ stream: view.stream, wants }));
    }
  } finally {
    view.restore();
  }
}
