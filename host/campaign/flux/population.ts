// A debris model's population, as a table of orbits, sizes and numbers.
import { parse } from 'csv-parse/sync';
import { InputError, messageOf } from '../../base/errors.js';
import { readTextFile } from '../../base/text.js';

/** Objects alike but for their nodes, perigees' places and phases, which are taken to be anywhere. */
export interface Crowd {
  /** Over the equator's radius. */
  readonly perigeeKm: number;
  readonly apogeeKm: number;
  readonly inclinationDeg: number;
  readonly diameterCm: number;
  readonly count: number;
}

const MAX_FILE_BYTES = 64 << 20;
const REMEDY =
  'Give a CSV table with the columns perigee_km, apogee_km (or altitude_km for both), inclination_deg, diameter_cm and count.';
const LIMITS = {
  perigee_km: [80, 1e6],
  apogee_km: [80, 1e6],
  inclination_deg: [0, 180],
  diameter_cm: [0.001, 1e4],
  count: [0, 1e18],
} as const;
type Key = keyof typeof LIMITS;
const OTHER_NAMES: Partial<Record<Key, string>> = {
  perigee_km: 'altitude_km',
  apogee_km: 'altitude_km',
  count: 'number',
};

/** So that `Perigee (km)` is `perigee_km`. */
const keyOf = (heading: string): string =>
  (
    heading
      .toLowerCase()
      .replace('°', ' deg')
      .match(/[a-z0-9]+/g) ?? []
  ).join('_');

/** A number that is a thousand times larger if its mark groups the digits, as `120.000` or `1,500`. */
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;

const bare = (cell: string): string =>
  cell
    .replace(/^['+]/, '')
    .replace(/(?<=\d)[ '’](?=\d{3}\b)/g, '')
    .replace('−', '-');

/** The one mark that these cells show to be decimal, by their digits or because thousands would be out of bounds. */
function decimalMarkOf(cells: readonly { key: Key; text: string }[]): string | null {
  const marks = [...'.,'].filter((mark) => {
    const decimal = new RegExp(`[${mark}](\\d{1,2}|\\d{4,}|\\d+e.*)$|^0[${mark}]\\d|\\d{4}[${mark}]\\d`, 'i');
    return cells.some(
      ({ key, text }) =>
        decimal.test(text) ||
        (AMBIGUOUS.test(text) && Number(text.replace(mark, '')) > LIMITS[key][1] && text.includes(mark)),
    );
  });
  return marks.length === 1 ? marks[0] : null;
}

function numberOf(text: string, decimalMark: string | null): number {
  const grouped = (mark: string): boolean =>
    new RegExp(`^[1-9]\\d{0,2}([${mark}]\\d{3})+([^${mark}\\d]\\d+)?$`).test(text);
  if (decimalMark === ',') return Number((grouped('.') ? text.replaceAll('.', '') : text).replace(',', '.') || NaN);
  return Number((decimalMark === '.' && grouped(',') ? text.replaceAll(',', '') : text) || NaN);
}

export function readPopulation(path: string): Crowd[] {
  const refuse = (cause: string, remedy = REMEDY): InputError =>
    new InputError(`The population file ${path} ${cause}`, remedy);
  const lines = readTextFile(path, 'population file', MAX_FILE_BYTES).normalize('NFKC').split('\n');
  const headerAt = lines.findIndex(
    (line) =>
      !/^\s*#/.test(line) &&
      /inclination/i.test(line) &&
      /diameter/i.test(line) &&
      /perigee|altitude/i.test(line) &&
      /[,;|\t]/.test(line),
  );
  if (headerAt < 0) throw refuse('has no line of headings that names an orbit and a diameter');
  const delimiter = [...'\t;|,'].find((mark) => lines[headerAt].includes(mark));
  let rows: { record: string[]; info: { lines: number } }[];
  try {
    const lenient = { relax_column_count: true, relax_quotes: true, trim: true, comment: '#', comment_no_infix: true };
    rows = parse(lines.slice(headerAt).join('\n'), { ...lenient, delimiter, info: true }) as unknown as typeof rows;
  } catch (error) {
    throw refuse(`is not valid CSV: ${messageOf(error)}`, 'Check its quotes.');
  }
  const headings = rows[0].record.map(keyOf);
  const columns = (Object.keys(LIMITS) as Key[]).map((key) => {
    const name = [key, OTHER_NAMES[key]].find((one) => one && headings.includes(one));
    if (!name) throw refuse(`has no column ${key}`);
    if (headings.indexOf(name) !== headings.lastIndexOf(name)) throw refuse(`has two columns ${name}`, 'Remove one.');
    return { key, at: headings.indexOf(name) };
  });
  const body = rows
    .slice(1)
    .filter(({ record }) => record.some((cell, n) => cell !== '' && keyOf(cell) !== headings[n]));
  const cells = body.flatMap(({ record }) => columns.map(({ key, at }) => ({ key, text: bare(record[at] ?? '') })));
  const decimalMark = decimalMarkOf(cells);
  // Semicolons come from lands that group thousands with a point, and counts are often pasted in from elsewhere.
  const countsAreClear =
    delimiter === ';' && decimalMark === '.'
      ? decimalMarkOf(cells.filter(({ key }) => key === 'count')) === '.'
      : decimalMark !== null;
  const isClear = (key: Key, text: string): boolean =>
    key === 'count' ? countsAreClear : decimalMark !== null || (delimiter === ',' && text.includes('.'));
  const crowds = body.map(({ record, info }): Crowd => {
    const line = `line ${headerAt + info.lines}`;
    if (record.slice(headings.length).some((cell) => cell !== ''))
      throw refuse(`has more cells than headings at ${line}`, 'Write numbers with no commas in them.');
    const [perigeeKm, apogeeKm, inclinationDeg, diameterCm, count] = columns.map(({ key, at }) => {
      const [cell, [least, most]] = [record[at] ?? '', LIMITS[key]];
      const text = bare(cell);
      const value = numberOf(text, decimalMark);
      const ambiguous = AMBIGUOUS.test(text) && !isClear(key, text);
      if (!ambiguous && value >= least && value <= most) return value;
      const found = `has ${JSON.stringify(cell.slice(0, 40))} for ${key} at ${line}`;
      if (ambiguous) {
        const [small, large] = [Number(text.replace(',', '.')), text.replace(/[.,]/, '')];
        throw refuse(`${found}, which may be ${small} or ${large}`, `Write ${large}, or ${small.toFixed(4)}.`);
      }
      throw refuse(
        found,
        `Give a number from ${least} to ${most}, with a point for decimals and no mark for thousands.`,
      );
    });
    if (apogeeKm < perigeeKm) throw refuse(`has an apogee below its perigee at ${line}`, 'Swap them.');
    return { perigeeKm, apogeeKm, inclinationDeg, diameterCm, count };
  });
  if (crowds.length === 0) throw refuse('has no rows below its headings');
  return crowds;
}
