// A debris model's population, as a table of orbits, sizes and numbers, or in the layout of ESA's MASTER.
import { utcMsOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { headingsLineOf, Table } from '../../base/table.js';
import { readTextFile } from '../../base/text.js';
import { EQUATOR_M } from '../../radar/beam-point.js';

/** Objects alike but for their perigees' places and their phases, which are taken to be anywhere. */
export interface OrbitClass {
  /** Over the equator's radius. */
  readonly perigeeKm: number;
  readonly apogeeKm: number;
  readonly inclinationDeg: number;
  /** The right ascension of the ascending node. Without one, nodes lie anywhere. */
  readonly nodeDeg?: number;
  /** When the node was there. Without one, at the campaign's start. */
  readonly epochMs?: number;
  readonly diameterCm: number;
  readonly count: number;
}

type Refuse = (cause: string, remedy?: string) => InputError;

const MAX_FILE_BYTES = 128 << 20;
const REMEDY =
  'Give a CSV table with the columns perigee_km, apogee_km (or altitude_km for both), inclination_deg, diameter_cm and count; ' +
  "or MASTER's eleven columns.";
const COLUMNS = {
  perigee_km: { limits: [80, 1e6], or: ['altitude_km'] },
  apogee_km: { limits: [80, 1e6], or: ['altitude_km'] },
  inclination_deg: { limits: [0, 180] },
  diameter_cm: { limits: [0.001, 1e4] },
  count: { limits: [0, 1e18], or: ['number'], counts: true },
  raan_deg: { limits: [-360, 360], or: ['node_deg', 'raan', 'node'], optional: true },
  epoch: { optional: true },
} as const;

function fromTable(lines: readonly string[], headingsAt: number, refuse: Refuse, subject: string): OrbitClass[] {
  const table = new Table(lines, headingsAt, COLUMNS, refuse);
  return table.rows.map((row) => {
    const [perigeeKm, apogeeKm] = [table.number(row, 'perigee_km'), table.number(row, 'apogee_km')];
    if (apogeeKm < perigeeKm) throw refuse(`has an apogee below its perigee at line ${row.line}`, 'Swap them.');
    const epoch = table.text(row, 'epoch');
    return {
      perigeeKm,
      apogeeKm,
      inclinationDeg: table.number(row, 'inclination_deg'),
      nodeDeg: table.numberIfKnown(row, 'raan_deg') ?? undefined,
      epochMs: epoch === '' ? undefined : utcMsOf(epoch, `${subject}, at line ${row.line}: the epoch`),
      diameterCm: table.number(row, 'diameter_cm'),
      count: table.number(row, 'count'),
    };
  });
}

const MASTER_COLUMNS = 11;
/** The columns that are used: each one's place, name and limits. */
const MASTER = [
  [1, 'the factor', 0, 1e18],
  [3, 'the diameter in m', 1e-7, 200],
  [5, 'the semi-major axis in km', 6378, 1e6],
  [6, 'the eccentricity', 0, 0.9999],
  [7, 'the inclination', 0, 180],
  [8, 'the node', -360, 360],
] as const;

/** Fortran writes D for an exponent. */
const masterNumbers = (line: string): number[] =>
  line
    .trim()
    .split(/\s+/)
    .map((cell) => Number(cell.replace(/d/i, 'e')));

function isMasterRow(line: string): boolean {
  const numbers = masterNumbers(line);
  return numbers.length >= MASTER_COLUMNS && numbers.every(Number.isFinite);
}

function fromMaster(lines: readonly string[], firstAt: number, refuse: Refuse): OrbitClass[] {
  return lines.flatMap((line, at) => {
    // Above the first row stand titles, but a line there that begins with numbers is a damaged row.
    if (/^\s*([#%]|$)/.test(line) || (at < firstAt && !/^\s*\d+\s+[\d.]+\S*\s+[\d.]/.test(line))) return [];
    const numbers = masterNumbers(line);
    if (!isMasterRow(line))
      throw refuse(`has no row of MASTER's ${MASTER_COLUMNS} numbers at line ${at + 1}`, 'Mend or remove that line.');
    const [count, diameterM, semiAxisKm, eccentricity, inclinationDeg, nodeDeg] = MASTER.map(
      ([place, name, least, most]) => {
        if (numbers[place] >= least && numbers[place] <= most) return numbers[place];
        throw refuse(`has ${numbers[place]} for ${name} at line ${at + 1}`, `Give a number from ${least} to ${most}.`);
      },
    );
    const [perigeeKm, apogeeKm] = [-1, 1].map((side) => semiAxisKm * (1 + side * eccentricity) - EQUATOR_M / 1000);
    return { perigeeKm, apogeeKm, inclinationDeg, nodeDeg, diameterCm: 100 * diameterM, count };
  });
}

/** `epochMs` is for the nodes of rows that have no epoch of their own. */
export function readPopulation(path: string, epochMs?: number): OrbitClass[] {
  const subject = `The population file ${path}`;
  const refuse: Refuse = (cause, remedy = REMEDY) => new InputError(`${subject} ${cause}`, remedy);
  const lines = readTextFile(path, 'population file', MAX_FILE_BYTES).normalize('NFKC').split('\n');
  const headingsAt = headingsLineOf(lines, [/inclination/i, /diameter/i, /perigee|altitude/i]);
  const masterAt = lines.slice(0, 200).findIndex(isMasterRow);
  const isMaster = masterAt >= 0 && (headingsAt < 0 || !/count|number/i.test(lines[headingsAt]));
  if (!isMaster && headingsAt < 0) throw refuse('has no line of headings that names an orbit and a diameter');
  const classes = isMaster ? fromMaster(lines, masterAt, refuse) : fromTable(lines, headingsAt, refuse, subject);
  return epochMs === undefined ? classes : classes.map((row) => ({ ...row, epochMs: row.epochMs ?? epochMs }));
}
