// The search cannot meet an object beyond its limits, but it can meet that object's side lobes within them: one pulse's
// code matches another's echo in part, at some other Doppler shift. So a hit's samples are searched without limits.
import { FASTEST_ORBIT_M_S } from '../radar/orbit-spread.js';
import { clamp, mean, powerOfTwoFrom, sum } from '../base/numbers.js';
import type { Trace } from '../detect/search/integration.js';
import type { Echo, Stretch, View } from '../measure/view.js';
import { ALIKE, aliasLags, aliasOf, equalLagsOf, isSearched, matchesOf } from './aliases.js';
import { energyAlong, SURVIVING_SHARE } from './residual.js';
import { placed } from './source.js';
import { SURE_MARGIN, type Drop } from './verdict.js';

/** The point, as a hit in place of its side lobe. It is dropped if it lies beyond the limits. */
export interface StrongerPoint {
  readonly hit: Trace;
  readonly drop: Drop | null;
}

/**
 * Within a few bauds, a side lobe can have a third of its echo's power. Further off it has a tenth at most, so fewer
 * pulses show the echo. The likeliest places are searched first.
 */
const LOOKS = [
  { gates: 16, leastRatio: 2, fromM: 0, toM: 12_000e3 },
  { gates: Infinity, leastRatio: 10, fromM: 0, toM: 12_000e3 },
  { gates: Infinity, leastRatio: 10, fromM: 12_000e3, toM: Infinity },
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
function isAmongOthers(view: View, { track, span: whole }: Stretch): boolean {
  const span = { ...whole, halfS: Math.min(whole.halfS, PULSES.mostS / 3) };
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
function pointsOver(view: View, hit: Echo, { gates, leastRatio, fromM, toM }: (typeof LOOKS)[number]): Echo[] {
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
  const pulses = Math.max(PULSES.least, (LEAST_ERRORS / ((leastRatio - 1) * enr)) ** 2);
  const span = { ...hit.span, halfS: Math.min(PULSES.mostS, pulses / pulsesPerS) / 2, widthS: 0 };
  const here = Math.max(enr, view.measure(hit.track, span).perPulse - 1);
  const rangeAt = (lag: number): number => track.rangeM + lag * view.sampleM;
  const lags = Float64Array.from(
    [0, ...aliasLags(view, hit)].filter((lag) => rangeAt(lag) >= fromM && rangeAt(lag) < toM),
  );
  const count = Math.ceil(Math.min(gates, (2 * pulseSamples) / step, segment / 4 / step - 1));
  const rows = view.strongestPoints(track, span, {
    lags,
    gates: count,
    step,
    sumBy: Math.ceil(points / fftSize),
    fftSize,
  });
  const found = Array.from(lags).flatMap((lag, n) => {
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
    const marginAfter = (thorough: boolean): number =>
      SURVIVING_SHARE * before - view.without([echo], () => energyAlong(view, hit), thorough);
    const quick = marginAfter(false);
    const margin = quick > SURE_MARGIN ? quick : marginAfter(true);
    if (margin <= 0) continue;
    const { geometry } = hit;
    const aliases = equalLagsOf(matchesOf(view, echo))
      .map((lag) => aliasOf(view, echo, lag))
      .sort((a, b) => Math.abs(a.track.rangeM - hit.track.rangeM) - Math.abs(b.track.rangeM - hit.track.rangeM));
    const searched = aliases.find(({ track }) => isSearched(geometry, track));
    const fast = Math.abs(echo.track.velocityMS) > 1000 * geometry.maxVelocityKmS + view.resolutionMS;
    return {
      hit: { ...hit, ...(searched ?? aliases[0]), strength, linesMS: new Float64Array() },
      drop: !searched || fast ? { model: searched ? 'fast-echo' : 'far-echo', margin } : null,
    };
  }
  return null;
}

/** Null if the hit is no side lobe of a stronger point. */
export function strongerPointOf(view: View, hit: Trace): StrongerPoint | null {
  const better = matchesOf(view, hit).filter(({ share }) => share > ALIKE);
  const aliases = better.sort((a, b) => b.share - a.share).map(({ lag }) => aliasOf(view, hit, lag));
  const look = (n: number): StrongerPoint | null => firstThatExplains(view, hit, pointsOver(view, hit, LOOKS[n]));
  return firstThatExplains(view, hit, aliases) ?? look(0) ?? (isAmongOthers(view, hit) ? (look(1) ?? look(2)) : null);
}
