// Holds the assumed pointing against the satellites.
import { sum } from '../../base/numbers.js';
import { beamOf, type Vector } from '../../radar/geodesy.js';
import type { Site } from '../../radar/site.js';
import { anglesOf, angleDeg, widthDegOf } from '../sight.js';
import type { Span } from '../sky-types.js';
import { SIDE_LOBE_WIDTHS, sightingOdds, type Sighting } from './axis.js';
import { dwellAt } from './cycle.js';
import type { Stay } from './pointing.js';
import { bestRuns } from './runs.js';
import type { Timeline } from './timeline.js';

/** The log likelihoods that it takes to prefer the solved pointing, and to call the assumed one wrong. */
const [PREFERENCE, CONTRADICTION] = [8, 15];
/** In beam widths: a solved pointing this near is the assumed one, and one this far shows it to be wrong. */
const [SAME_WIDTHS, WRONG_WIDTHS] = [0.1, 0.5];
const SAME_ERRORS = 3;
const LEAST_SATELLITES = 3;

export function verdictsOf(
  timeline: Timeline,
  sightings: readonly Sighting[],
  stays: readonly Stay[],
  site: Site,
): { confirmed: Span[]; contradicted: Span[] } {
  const widthDeg = widthDegOf(site);
  const witnesses = stays.flatMap(({ from, to, parked, cycle }) =>
    sightings.slice(from, to).flatMap((sighting) => {
      const { assumed } = timeline.events[sighting.index];
      if (!assumed) return [];
      const solved = parked ?? (cycle && dwellAt(cycle, sighting.timeMs));
      const azimuth_deg = assumed.azimuthDeg ?? anglesOf(solved?.axis ?? sighting.sight, site).azimuthDeg;
      const { axis } = beamOf({ ...site, azimuth_deg, elevation_deg: assumed.elevationDeg })!;
      const logOdds = (given?: Vector): number => (given ? Math.log(sightingOdds(sighting, given, widthDeg)) : 0);
      const apartDeg = solved ? angleDeg(solved.axis, axis) : Infinity;
      const agrees = apartDeg < Math.hypot(SAME_WIDTHS * widthDeg, SAME_ERRORS * (solved?.errorDeg ?? 0));
      return {
        index: sighting.index,
        // An elevation alone can be wrong, but is no pointing to keep.
        supports: logOdds(axis) > 0 && (assumed.azimuthDeg !== null || assumed.elevationDeg === 90),
        against: agrees ? -2 : logOdds(solved?.axis) - logOdds(axis),
        weight: apartDeg < WRONG_WIDTHS * widthDeg ? 0 : apartDeg < SIDE_LOBE_WIDTHS * widthDeg ? 0.5 : 1,
      };
    }),
  );
  const score = (n: number, state: number): number => state * witnesses[n].against;
  const verdicts = { confirmed: [] as Span[], contradicted: [] as Span[] };
  for (const { state, from, to } of bestRuns(witnesses.length, 2, score, PREFERENCE, PREFERENCE).runs) {
    const own = witnesses.slice(from, to);
    const span = timeline.spanOf(witnesses, from, to, true);
    if (state === 0 && own.filter(({ supports }) => supports).length >= LEAST_SATELLITES) verdicts.confirmed.push(span);
    if (state === 1 && sum(own.map(({ against, weight }) => weight * against)) > CONTRADICTION)
      verdicts.contradicted.push(span);
  }
  return verdicts;
}
