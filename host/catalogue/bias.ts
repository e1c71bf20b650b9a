/*
 * Fits the radar's own errors to the objects that it has seen. Range and Doppler give the range bias and the clock. An
 * echo peaks where its path is nearest to the true axis, so the object's place at that moment gives the pointing along
 * its path, and paths of two headings give both angles.
 */
import { LeastSquares } from '../measure/least-squares.js';
import { beamOf, dot, type Vector } from '../radar/geodesy.js';
import { patternOf } from '../radar/pattern.js';
import type { Outcome } from './ledger.js';

export interface Bias {
  readonly value: number;
  readonly error: number;
}

/** Each is null where the objects do not fix it. */
export interface Biases {
  /** Measured ranges are this much too long. */
  readonly rangeM: Bias | null;
  /** The clock is this far ahead. */
  readonly clockS: Bias | null;
  /** The beam lies this far from where the radar says, on the sky: towards greater azimuth, and greater elevation. */
  readonly acrossDeg: Bias | null;
  readonly elevationDeg: Bias | null;
  /** How many crossings were used, and how many more were left out because they disagree with the rest. */
  readonly ranged: number;
  readonly pointed: number;
  readonly outliers: number;
}

/** What the fit keeps of a sighting. */
export interface Residual {
  readonly timeMs: number;
  readonly rangeM: number;
  readonly rangeDoubtM: number;
  /** The orbit's range rate. */
  readonly rateMS: number;
  /** How late the object came by its Doppler shift, and the part of that error that the orbit does not share. */
  readonly lateS: number;
  readonly lateDoubtS: number;
  readonly latenessS: number;
  /** Null outside the main lobe: how far past the nominal axis the echo peaked, and the path's direction there. */
  readonly peak: {
    readonly pastDeg: number;
    readonly doubtDeg: number;
    readonly across: number;
    readonly up: number;
  } | null;
}

const OUTLIER_ERRORS = 4;
/** No beam is quite symmetric, and no body quite steady. */
const PEAK_DOUBT_WIDTHS = 0.02;
/** The scatter scales the stated errors. Theirs counts as this many crossings, lest a few that agree by chance mislead. */
const STATED_WEIGHT = 2;
const FAINT_PRIOR = 1e3;

export function residualOf({ pass, site, sighting }: Outcome): Residual | null {
  if (!sighting || sighting.event.flags.includes('ambiguous-range')) return null;
  const { event, match } = sighting;
  const { path, heading, accelerationMS2 } = match;
  const { widthDeg } = patternOf(site)!;
  const aimed = (azimuthDeg: number, elevationDeg: number): Vector =>
    beamOf({ ...site, azimuth_deg: (site.azimuth_deg ?? 0) + azimuthDeg, elevation_deg: elevationDeg })!.axis;
  const lateS = -match.rateResidualMS / accelerationMS2;
  const lateDoubtS = match.rateDoubtMS / Math.abs(accelerationMS2);
  const inMainLobe = match.beamOffsetDeg < 0.75 * widthDeg && !event.flags.includes('cut-short');
  return {
    timeMs: pass.timeMs,
    rangeM: match.rangeResidualM,
    rangeDoubtM: match.rangeDoubtM,
    rateMS: match.rateMS,
    lateS,
    lateDoubtS,
    latenessS: match.latenessS,
    peak: inMainLobe
      ? {
          // By Doppler alone. The match leans towards the orbit's own time, which would turn a clock's error into one of pointing.
          pastDeg: -(path.nearestS + match.earlyS + lateS) * path.rateDegS,
          doubtDeg: Math.hypot(
            path.rateDegS * Math.hypot(lateDoubtS, event.time_error_s ?? 0.1),
            PEAK_DOUBT_WIDTHS * widthDeg,
          ),
          across: dot(heading, aimed(90, 0)),
          up: dot(heading, aimed(0, site.elevation_deg! + 90)),
        }
      : null,
  };
}

interface Row {
  readonly slopes: readonly number[];
  readonly value: number;
  readonly doubt: number;
}

/** Least squares that drops the worst row until none is far off. An unknown that the rows do not fix to `loosest` is null. */
function robustFit(given: readonly Row[], size: number, loosest: number): { fitted: (Bias | null)[]; used: number } {
  for (let rows = given; ;) {
    const problem = new LeastSquares(size);
    for (let n = 0; n < size; n++) problem.addPrior(n, 0, FAINT_PRIOR * loosest);
    for (const { slopes, value, doubt } of rows) problem.add(slopes, value, doubt ** -2);
    const solved = problem.solve();
    if (!solved) return { fitted: new Array<null>(size).fill(null), used: rows.length };
    const { values, errors } = solved;
    const misfits = rows.map(
      ({ slopes, value, doubt }) =>
        Math.abs(slopes.reduce((left, slope, n) => left - slope * values[n], value)) / doubt,
    );
    const chiSquared = misfits.reduce((total, misfit) => total + misfit ** 2, 0);
    const scale = Math.sqrt((chiSquared + STATED_WEIGHT) / (Math.max(0, rows.length - size) + STATED_WEIGHT));
    const limit = Math.max(OUTLIER_ERRORS * scale, 0.8 * misfits.reduce((most, misfit) => Math.max(most, misfit), 0));
    const kept = rows.filter((_, n) => misfits[n] <= limit);
    if (kept.length === rows.length) {
      const fitted = values.map((value, n) => (errors[n] < loosest ? { value, error: scale * errors[n] } : null));
      return { fitted, used: rows.length };
    }
    rows = kept;
  }
}

/** The range residual, less what the object's lateness explains. */
export const rangeOffsetM = ({ rangeM, rateMS, lateS }: Residual): number => rangeM + rateMS * lateS;

export function fitBiases(residuals: readonly Residual[]): Biases {
  const clock = robustFit(
    residuals.map((one) => ({ slopes: [1], value: one.lateS, doubt: Math.hypot(one.lateDoubtS, one.latenessS) })),
    1,
    10,
  );
  const range = robustFit(
    residuals.map((one) => ({
      slopes: [1],
      value: rangeOffsetM(one),
      doubt: Math.hypot(one.rangeDoubtM, one.rateMS * one.lateDoubtS),
    })),
    1,
    1e4,
  );
  const peaks = residuals.flatMap(({ peak }) => peak ?? []);
  const pointing = robustFit(
    peaks.map(({ across, up, pastDeg, doubtDeg }) => ({ slopes: [across, up], value: pastDeg, doubt: doubtDeg })),
    2,
    0.3,
  );
  const ranged = Math.min(clock.used, range.used);
  return {
    rangeM: range.fitted[0],
    clockS: clock.fitted[0],
    acrossDeg: pointing.fitted[0],
    elevationDeg: pointing.fitted[1],
    ranged,
    pointed: pointing.used,
    outliers: Math.max(residuals.length - ranged, peaks.length - pointing.used),
  };
}
