// How the antenna's gain falls off its axis. Every pattern is taken as round.
import { InputError } from '../base/errors.js';
import { decibels } from '../base/numbers.js';
import { beamwidthDeg, type PatternPoints, type Site } from './site.js';

export interface Pattern {
  readonly kind: 'dish' | 'eiscat-uhf' | 'measured';
  /** Full width at half power, one way. */
  readonly widthDeg: number;
  /** From the axis to the first null. */
  readonly mainLobeDeg: number;
  /** One way, as a share of the power on the axis. An echo's power goes with its square. */
  gain(offsetDeg: number): number;
  gainDb(offsetDeg: number): number;
}

/*
 * A disc with a shaded middle, lit less towards its rim, and some scattered power that fills the nulls. The numbers are
 * a least-squares fit to the EISCAT UHF dish's measured pattern out to 5°. The variable x is π · diameter · angle / λ.
 */
const SHADED_RADIUS = 0.171;
const RIM_TAPER = 0.258;
const SCATTERED = 10 ** -3.5;
const SCATTERED_X = 20;
const UHF_X_PER_DEG = 5.131;

const STEP_X = 0.02;
/** Further out no real dish follows the lobes of a model, and only their mean is kept. */
const LAST_X = 50;
const STRIPS = 200;
/** Where a table has no null, the main lobe ends where a dish's does. */
const MAIN_LOBE_WIDTHS = 1.2;

/** The illumination of a disc, summed along the chord at `u` from its centre. */
function chord(radius: number, u: number): number {
  const half = Math.sqrt(Math.max(0, radius ** 2 - u ** 2));
  return half * (1 - RIM_TAPER * (u ** 2 + half ** 2 / 3));
}

let dishPowers: readonly number[] | undefined;

/** The far field is the Fourier transform of the chords' sums. */
function dishPoints(xPerDeg: number): PatternPoints {
  if (!dishPowers) {
    const places = Array.from({ length: STRIPS }, (_, strip) => (strip + 0.5) / STRIPS);
    const light = places.map((u) => chord(1, u) - chord(SHADED_RADIUS, u));
    const field = (x: number): number => light.reduce((sum, part, n) => sum + part * Math.cos(x * places[n]), 0);
    const onAxis = field(0);
    dishPowers = Array.from({ length: LAST_X / STEP_X + 1 }, (_, step) => {
      const x = step * STEP_X;
      return ((field(x) / onAxis) ** 2 + SCATTERED / (1 + (x / SCATTERED_X) ** 3)) / (1 + SCATTERED);
    });
  }
  return dishPowers.map((power, step) => [(step * STEP_X) / xPerDeg, decibels(power)]);
}

/** Straight lines in dB between the points. Beyond the last, the power falls with the cube of the angle, as a dish's. */
function tabled(kind: Pattern['kind'], points: PatternPoints): Pattern {
  const [lastDeg, lastDb] = points[points.length - 1];
  const gainDb = (offsetDeg: number): number => {
    const deg = Math.abs(offsetDeg);
    if (deg >= lastDeg) return lastDb - 3 * decibels(deg / lastDeg);
    if (deg <= points[0][0]) return points[0][1];
    let [low, high] = [0, points.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (points[middle][0] <= deg) low = middle;
      else high = middle;
    }
    const share = (deg - points[low][0]) / (points[high][0] - points[low][0]);
    return points[low][1] + share * (points[high][1] - points[low][1]);
  };
  let [insideDeg, halfDeg] = [0, (points.find(([, db]) => db <= decibels(0.5)) ?? [2 * lastDeg])[0]];
  for (let step = 0; step < 40; step++) {
    const middleDeg = (insideDeg + halfDeg) / 2;
    if (gainDb(middleDeg) > decibels(0.5)) insideDeg = middleDeg;
    else halfDeg = middleDeg;
  }
  // A table's noise is no null: the gain must rise again by 2 dB.
  let lowest = points[0];
  const rises = points.some((point) => {
    if (point[1] < lowest[1]) lowest = point;
    return lowest[1] < -10 && point[1] > lowest[1] + 2;
  });
  const mainLobeDeg = rises && lowest[0] < 4 * halfDeg ? lowest[0] : MAIN_LOBE_WIDTHS * 2 * halfDeg;
  return { kind, widthDeg: 2 * halfDeg, mainLobeDeg, gainDb, gain: (deg) => 10 ** (gainDb(deg) / 10) };
}

let uhf: Pattern | undefined;
const measured = new WeakMap<PatternPoints, Pattern>();

/** The site's own pattern, or else a dish's of its beam width. Null where not even that is known. */
export function patternOf(site: Site): Pattern | null {
  const { pattern } = site;
  if (pattern && typeof pattern !== 'string') {
    if (!measured.has(pattern)) measured.set(pattern, tabled('measured', pattern));
    return measured.get(pattern)!;
  }
  const model = (uhf ??= tabled('eiscat-uhf', dishPoints(UHF_X_PER_DEG)));
  if (pattern === 'eiscat-uhf') return model;
  const widthDeg = beamwidthDeg(site);
  if (widthDeg === null) return null;
  const scale = model.widthDeg / widthDeg;
  return {
    kind: 'dish',
    widthDeg,
    mainLobeDeg: model.mainLobeDeg / scale,
    gain: (deg) => model.gain(deg * scale),
    gainDb: (deg) => model.gainDb(deg * scale),
  };
}

/** An oblong beam, or a width that was estimated from the gain, stays within this factor of a true pattern's. */
const MOST_WIDTH_RATIO = 2;

/** A measured pattern that was written in radians or in linear gain is far too narrow for its site's beam. */
export function fitsBeam(pattern: Pattern, site: Site): boolean {
  const siteDeg = beamwidthDeg(site);
  if (pattern.kind !== 'measured' || siteDeg === null) return true;
  return Math.max(pattern.widthDeg / siteDeg, siteDeg / pattern.widthDeg) <= MOST_WIDTH_RATIO;
}

export function withCheckedPattern(site: Site): Site {
  const pattern = Array.isArray(site.pattern) ? patternOf(site) : null;
  if (!pattern || fitsBeam(pattern, site)) return site;
  const [patternDeg, siteDeg] = [pattern.widthDeg, beamwidthDeg(site)!].map((deg) => +deg.toPrecision(2));
  throw new InputError(
    `The antenna's pattern is ${patternDeg}° wide at half power, but the beam of ${site.name ?? 'the site'} is ${siteDeg}°`,
    "Give its angles in degrees, not radians, and its gains in dB, not as ratios. If they are, correct the site's beamwidth_deg.",
  );
}
