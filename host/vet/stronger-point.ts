// The search cannot meet an object beyond its limits, but it can meet that object's side lobes within them: one pulse's
// code matches another's echo in part, at some other Doppler shift. So a hit's samples are searched without limits.
import { clamp, mean, powerOfTwoFrom, sum } from '../base/numbers.js';
import type { Trace } from '../detect/search/integration.js';
import type { Echo, Stretch, View } from '../measure/view.js';
import { ALIKE, aliasLags, aliasOf, equalLagsOf, isSearched, matchesOf } from './aliases.js';
import { energyAlong, SURVIVING_SHARE } from './residual.js';
import { placed } from './source.js';
import type { Drop } from './verdict.js';

/** The point, as a hit in place of its side lobe. It is dropped if it lies beyond the limits. */
export interface StrongerPoint {
  readonly hit: Trace;
  readonly drop: Drop | null;
}

/** A little over the speed of escape. */
export const FASTEST_ORBIT_M_S = 12_000;
/**
 * Within a few bauds, a side lobe can have a third of its echo's power. Further off it has a tenth at most, so fewer
 * pulses show the echo. What is fainter than that and beyond `furthestM` is too rare to look for.
 */
const LOOKS = [
  { gates: 16, leastRatio: 2, furthestM: 12_000e3 },
  { gates: Infinity, leastRatio: 10, furthestM: Infinity },
] as const;
/** A point must stand so many standard errors out of the noise, and be so many times as strong as the hit. */
const [LEAST_ERRORS, LEAST_RATIO] = [6, 1.5];
/** Over a longer time a point with another velocity walks out of its gate. */
const PULSES = { least: 8, mostS: 0.6 } as const;
const POINTS_TRIED = 3;
const LIKE_SHARE = 0.02;
/** Of native/kernel/points.h's PlanePeak. */
const COLUMNS = 4;

/** A side lobe that is far from its echo has others like it all around. */
function isAmongOthers(view: View, { track, span }: Stretch): boolean {
  const probe = { plain: true, rough: true };
  const own = view.measure(track, span, probe);
  const cells = view.without([{ track, span }], () =>
    [-6, -4, -3, -2, 2, 3, 4, 6].map((by) =>
      view.measure({ ...track, rangeM: Math.max(0, track.rangeM + by * view.baudM) }, span, probe),
    ),
  );
  const chance = 2 / Math.sqrt(sum(cells.map(({ pulses }) => pulses)));
  return mean(cells.map(({ perPulse }) => perPulse)) - 1 > chance + LIKE_SHARE * (own.perPulse - 1);
}

/** The points that hold more of the hit's samples than it does, strongest first. */
function pointsOver(view: View, hit: Echo): Echo[] {
  const { pulseSamples, baudSamples } = view.pattern;
  const { sampleRateHz, segment } = view.stream;
  const track = { ...view.about(hit.track, hit.span.centreSample), mirrored: false };
  const own = view.measure(hit.track, hit.span);
  const enr = Math.max(own.perPulse - 1, own.coherent / own.pulses);
  const pulsesPerS = view.series(track, { ...hit.span, halfS: PULSES.mostS / 2 }).length / PULSES.mostS;
  const step = clamp(Math.round(Math.min(baudSamples / 2, pulseSamples / 8)), 1, 256);
  const points = 1.4 * (pulseSamples + 2);
  const bandHz = 2 * FASTEST_ORBIT_M_S * Math.abs(view.hzPerMS(track));
  const fftSize = powerOfTwoFrom(Math.max(32, points / Math.max(1, Math.floor(sampleRateHz / (1.2 * bandHz)))));
  const allLags = [0, ...aliasLags(view, hit)];

  const amongOthers = isAmongOthers(view, {
    track: hit.track,
    span: { ...hit.span, halfS: Math.min(hit.span.halfS, PULSES.mostS / 3) },
  });
  const found = LOOKS.slice(0, amongOthers ? 2 : 1).flatMap(({ gates, leastRatio, furthestM }) => {
    const pulses = Math.max(PULSES.least, (LEAST_ERRORS / ((leastRatio - 1) * enr)) ** 2);
    const span = { ...hit.span, halfS: Math.min(PULSES.mostS, pulses / pulsesPerS) / 2, widthS: 0 };
    const here = Math.max(enr, view.measure(hit.track, span).perPulse - 1);
    const lags = Float64Array.from(allLags.filter((lag) => track.rangeM + lag * view.sampleM < furthestM));
    const count = Math.ceil(Math.min(gates, (2 * pulseSamples) / step, segment / 4 / step - 1));
    const rows = view.strongestPoints(track, span, {
      lags,
      gates: count,
      step,
      sumBy: Math.ceil(points / fftSize),
      fftSize,
    });
    return Array.from(lags).flatMap((lag, n) => {
      const [offset, dopplerHz, power, heard] = rows.subarray(n * COLUMNS);
      // Between the plane's gates and bins, a peak loses up to half of its power.
      if (!(power - 1 > Math.max(here * 0.5 * LEAST_RATIO, LEAST_ERRORS / Math.sqrt(heard)))) return [];
      const there = {
        ...track,
        rangeM: track.rangeM + offset * view.sampleM,
        velocityMS: dopplerHz / view.hzPerMS(track),
      };
      const isOwn =
        Math.abs(offset) <= baudSamples &&
        Math.abs(dopplerHz - hit.track.velocityMS * view.hzPerMS(hit.track)) < view.resolutionHz;
      const point = aliasOf(view, { track: there, span: hit.span, coherent: false }, lag);
      return (isOwn && power - 1 < LEAST_RATIO * here) || point.track.rangeM <= 0 ? [] : [{ point, power }];
    });
  });
  return found.sort((a, b) => b.power - a.power).map(({ point }) => point);
}

/** The first of these points that is stronger than the hit and takes it away when subtracted. */
function firstThatExplains(view: View, hit: Trace, points: readonly Echo[]): StrongerPoint | null {
  const before = energyAlong(view, hit);
  const least = LEAST_RATIO * Math.max(before, energyAlong(view, { ...hit, coherent: false }));
  for (const point of points.slice(0, POINTS_TRIED)) {
    const echo = { ...point, track: placed(view, hit.geometry, point) };
    const strength = energyAlong(view, echo);
    if (strength < (echo.coherent ? ALIKE * before : least)) continue;
    const margin = SURVIVING_SHARE * before - view.without([echo], () => energyAlong(view, hit), true);
    if (margin <= 0) continue;
    const { geometry } = hit;
    const searched = equalLagsOf(matchesOf(view, echo))
      .map((lag) => aliasOf(view, echo, lag))
      .filter(({ track }) => isSearched(geometry, track))
      .sort((a, b) => Math.abs(a.track.rangeM - hit.track.rangeM) - Math.abs(b.track.rangeM - hit.track.rangeM));
    const far = searched.length === 0;
    const fast = Math.abs(echo.track.velocityMS) > 1000 * geometry.maxVelocityKmS + view.resolutionMS;
    return {
      hit: { ...hit, ...(searched[0] ?? echo), strength, linesMS: new Float64Array() },
      drop: far || fast ? { model: far ? 'far-echo' : 'fast-echo', margin } : null,
    };
  }
  return null;
}

/** Null if the hit is no side lobe of a stronger point. */
export function strongerPointOf(view: View, hit: Trace): StrongerPoint | null {
  const better = matchesOf(view, hit).filter(({ share }) => share > ALIKE);
  const aliases = better.sort((a, b) => b.share - a.share).map(({ lag }) => aliasOf(view, hit, lag));
  return firstThatExplains(view, hit, aliases) ?? firstThatExplains(view, hit, pointsOver(view, hit));
}
