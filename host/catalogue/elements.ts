import { EARTH_GM_M3_S2, EARTH_RADIUS_M } from '../radar/constants.js';

/** SGP4 mean elements of one object at one epoch. */
export interface Elements {
  readonly noradId: number;
  readonly name: string | null;
  /** The launch and the piece, as a TLE writes them: 98067A. */
  readonly designator?: string;
  readonly epochMs: number;
  readonly revsPerDay: number;
  /** Half the rate of change of `revsPerDay`, as in a TLE. */
  readonly halfRevsPerDay2: number;
  readonly eccentricity: number;
  readonly inclinationDeg: number;
  readonly nodeDeg: number;
  readonly perigeeDeg: number;
  readonly anomalyDeg: number;
  readonly bstar: number;
  /** It failed a check. It names nothing, but can still make another object's match ambiguous. */
  readonly doubtful?: boolean;
}

/** One entry of an orbit file. `where` is for people, such as "line 12". */
export interface Entry {
  readonly where: string;
  readonly elements?: Elements;
  readonly problem?: string;
}

/** What the reader of one form makes of a file. In `rest` the lines that it took are blank, so the others keep their numbers. */
export interface Reading {
  readonly entries: readonly Entry[];
  readonly rest: string;
}

/** A TLE's first or second line, anywhere in a text. */
export const TLE_LINE =
  /(?<![\w.])(?:1 +[a-z\d]\d{0,4}[a-z]? +(?:\w+ +){0,2}\d[ \d]{2,4}\.\d{4}|2 +[a-z\d]\d{0,4} +\d+\.\d+ +\d+\.\d)[ \w.+-]{20,60}/gi;

/** Whether a line has a TLE's line in it, or as many decimal numbers as an orbit has. No title or name does. */
export const holdsOrbit = (line: string): boolean =>
  line.length > 40 && (line.search(TLE_LINE) >= 0 || (line.match(/[.,]\d{3}/g)?.length ?? 0) >= 5);

/** Catalogue numbers past 99 999 begin with a letter, from A for 10, leaving out I and O. */
export function noradIdOf(text: string): number {
  const letter = 'ABCDEFGHJKLMNPQRSTUVWXYZ'.indexOf(text.charAt(0).toUpperCase());
  if (letter >= 0 && /^.\d{4}$/.test(text)) return (letter + 10) * 10_000 + Number(text.slice(1));
  return /^\d{1,9}(\.0*)?$/.test(text) ? Number(text) : NaN;
}

/** The theory that an ephemeris type stands for, unless that is SGP4. In older files 3 is SGP4's part for deep space. */
export function otherTheory(type: number, revsPerDay: number): string | undefined {
  if (type === 0 || type === 2 || (type === 3 && revsPerDay < 6.4)) return undefined;
  return { 1: 'SGP', 3: 'PPT3', 4: 'SGP4-XP' }[type] ?? `ephemeris type ${type}`;
}

export function checkedEntry(where: string, elements: Elements): Entry {
  const { noradId, revsPerDay, eccentricity, inclinationDeg } = elements;
  if (Number.isNaN(noradId)) return { where, problem: 'its catalogue number is not a whole number' };
  if (!(revsPerDay > 0 && revsPerDay < 20)) return { where, problem: `no orbit has a mean motion of ${revsPerDay}` };
  if (!(eccentricity >= 0 && eccentricity < 1)) return { where, problem: `no orbit has eccentricity ${eccentricity}` };
  const semiMajorAxisM = Math.cbrt(EARTH_GM_M3_S2 * (86_400 / (2 * Math.PI * revsPerDay)) ** 2);
  if (semiMajorAxisM * (1 - eccentricity) < EARTH_RADIUS_M)
    return { where, problem: 'its perigee is under the ground' };
  const anglesDeg = [2 * inclinationDeg, elements.nodeDeg, elements.perigeeDeg, elements.anomalyDeg];
  if (!anglesDeg.every((degrees) => Math.abs(degrees) <= 360)) return { where, problem: 'an angle is out of range' };
  return { where, elements };
}
