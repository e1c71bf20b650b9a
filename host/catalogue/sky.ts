// What the events of one window say of the radar itself: its clock, its pointing, and the pointing assumed for it.
import { median } from '../base/numbers.js';
import type { Site } from '../radar/site.js';
import { FAR_WIDTHS } from './match.js';
import type { Orbit } from './orbit.js';
import { angleDeg, anglesOf, originOf, widthDegOf } from './sight.js';
import type { ClockOffset, Direction, Sky, SkyWindow, SolvedPointing, Span, Verdict } from './sky-types.js';
import { corroborated, mainShareOf, middleOf, type Axis, type Sighting } from './sky/axis.js';
import { SAME_PASS_MS, solveClock } from './sky/clock.js';
import type { Cycle } from './sky/cycle.js';
import { candidatesOf, type Candidates } from './sky/echoes.js';
import { contradictedByMotion } from './sky/motion.js';
import { staysOf, type Stay } from './sky/pointing.js';
import { without } from './sky/runs.js';
import { Timeline } from './sky/timeline.js';
import { verdictsOf } from './sky/verdicts.js';

const byTime = (a: Span, b: Span): number => a.fromMs - b.fromMs;

/** Each pass once, by its strongest event, which is the nearest to the axis. */
function sightingsOf(
  timeline: Timeline,
  candidates: readonly Candidates[],
  clocks: readonly ClockOffset[],
): Sighting[] {
  const passes: { sighting: Omit<Sighting, 'mainShare'>; ratio: number }[] = [];
  const latest = new Map<Orbit, (typeof passes)[number]>();
  timeline.events.forEach(({ measurement: { ratio, time_error_s: timeErrorS } }, index) => {
    const timeMs = timeline.timesMs[index];
    const offsetS = clocks.find(({ fromMs, toMs }) => timeMs >= fromMs && timeMs < toMs)?.offsetS ?? 0;
    // Rounded, so that the fits that are kept outlast small changes of the estimate.
    const fit = candidates[index].fit(Math.round(10 * offsetS) / 10);
    if (!fit) return;
    const { orbit, sight, heading, acrossDoubtDeg } = fit;
    const alongDoubtDeg = Math.hypot(fit.alongDoubtDeg, fit.rateDegS * (timeErrorS ?? 0.1));
    const pass = { sighting: { index, timeMs, sight, heading, alongDoubtDeg, acrossDoubtDeg }, ratio };
    const before = latest.get(orbit);
    if (!before || timeMs - before.sighting.timeMs > SAME_PASS_MS) {
      passes.push(pass);
      latest.set(orbit, pass);
    } else if (ratio > before.ratio) Object.assign(before, pass);
  });
  const medianRatio = median(passes.map(({ ratio }) => ratio));
  return passes
    .map(({ sighting, ratio }) => ({ ...sighting, mainShare: mainShareOf(ratio, medianRatio) }))
    .sort((a, b) => a.index - b.index);
}

function directionOf({ axis, errorDeg, satellites }: Axis, site: Site): Direction {
  const { azimuthDeg, elevationDeg } = anglesOf(axis, site);
  return {
    azimuthDeg: Number(azimuthDeg.toFixed(3)),
    elevationDeg: Number(elevationDeg.toFixed(3)),
    errorDeg: Number(errorDeg.toPrecision(2)),
    satellites,
  };
}

function solvedCycle({ periodMs, dwells }: Cycle, span: Span, site: Site): SolvedPointing {
  const directions = dwells.map((dwell) => directionOf(dwell, site));
  const endsMs = dwells.map(({ fromMs, lengthMs }) => fromMs + lengthMs);
  const beginsMs = [endsMs.at(-1)! - periodMs, ...endsMs];
  const positions = dwells.map(({ fromMs, lengthMs }, n) => ({
    azimuthDeg: directions[n].azimuthDeg,
    elevationDeg: directions[n].elevationDeg,
    slewS: (fromMs - beginsMs[n]) / 1000,
    dwellS: lengthMs / 1000,
  }));
  const startMs = beginsMs[0] + periodMs * Math.floor((span.fromMs - beginsMs[0]) / periodMs);
  return { ...span, kind: 'cycle', timetable: { startMs, positions }, directions };
}

/** Between two stays the antenna moved, at a moment that is not known. */
function pointingsOf(
  timeline: Timeline,
  sightings: readonly Sighting[],
  stays: readonly Stay[],
  site: Site,
): SolvedPointing[] {
  const solved = stays.flatMap(({ from, to, parked, cycle }): SolvedPointing[] => {
    const span = timeline.spanOf(sightings, from, to);
    if (parked) return [{ ...span, kind: 'parked', ...directionOf(parked, site) }];
    return cycle ? [solvedCycle(cycle, span, site)] : [];
  });

  // A few satellites in far side lobes fix no pointing, but are no sign of a move either.
  const middle = middleOf(sightings);
  const isNear = ({ sight }: Sighting): boolean => angleDeg(sight, middle) < FAR_WIDTHS * widthDegOf(site);
  if (solved.length === 0 && (sightings.length < 3 || sightings.every(isNear))) return [];
  const [first, last] = [stays[0], stays.at(-1)!].map(({ from, to }) => timeline.spanOf(sightings, from, to));
  return [...solved, ...without([{ kind: 'unknown' as const, fromMs: first.fromMs, toMs: last.toMs }], solved)].sort(
    byTime,
  );
}

/** The result depends only on the window. docs/method.md#naming-and-pointing has the method. */
export function solveSky(window: SkyWindow): Sky {
  const { site, catalogue } = window;
  const timeline = new Timeline(window);
  const byMotion = contradictedByMotion(timeline, site).map((span): Verdict => ({ ...span, by: 'motion' }));
  if (!catalogue || !originOf(site)) return { clocks: [], pointings: [], confirmed: [], contradicted: byMotion };

  const candidates = timeline.events.map(({ measurement }) => candidatesOf(measurement, site, catalogue));
  const clocks = solveClock(timeline, candidates);
  const sightings = corroborated(sightingsOf(timeline, candidates, clocks), widthDegOf(site));
  const stays = staysOf(sightings, widthDegOf(site));
  const { confirmed, contradicted } = verdictsOf(timeline, sightings, stays, site);
  return {
    clocks,
    pointings: pointingsOf(timeline, sightings, stays, site),
    confirmed,
    contradicted: [
      ...contradicted.map((span): Verdict => ({ ...span, by: 'satellites' })),
      ...without(byMotion, [...confirmed, ...contradicted].sort(byTime)),
    ].sort(byTime),
  };
}
