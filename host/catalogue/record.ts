// One record of a catalogue: OMM keywords, TLE lines under any keys, or both.
import { parseUtc } from '../base/dates.js';
import { InputError } from '../base/errors.js';
import { checkedEntry, noradIdOf, otherTheory, TLE_LINE, type Elements, type Entry } from './elements.js';
import { readTleLines, tleEntry } from './tle.js';

export type Pair = readonly [key: string, value: unknown];

export const keyword = (key: string): string => key.trim().toUpperCase().replace(/[ -]/g, '_');

const NAME_KEYS = ['OBJECT_NAME', 'TLE_LINE0', 'TLE0', 'LINE0', 'NAME', 'SATNAME'];
/** What SGP4 takes for granted, and the values that say so. */
const CONVENTIONS = {
  REF_FRAME: /^TEME/i,
  TIME_SYSTEM: /^UTC$/i,
  CENTER_NAME: /^EARTH$/i,
};

class BadValue extends Error {}

/** Elements of another theory look the same, and put the object kilometres from its place. */
function notForSgp4(values: ReadonlyMap<string, string>): string | undefined {
  const stated = values.get('MEAN_ELEMENT_THEORY');
  const type = values.get('EPHEMERIS_TYPE') || '0';
  const revsPerDay = parseFloat(values.get('MEAN_MOTION') ?? '');
  const theory =
    (stated && !/^(SGP\/)?S[GD]P-?4(\/SDP4)?$/i.test(stated) ? stated : undefined) ??
    (/^\d/.test(type) ? otherTheory(parseFloat(type), revsPerDay) : /^(SGP\/)?SGP4$/i.test(type) ? undefined : type) ??
    (values.get('BTERM') || values.get('AGOM') ? 'SGP4-XP' : undefined);
  if (theory) return `its elements are for ${theory.slice(0, 40)}, not SGP4`;
  const [key] =
    Object.entries(CONVENTIONS).find(([name, usual]) => values.get(name) && !usual.test(values.get(name)!)) ?? [];
  return key && `its ${key} is ${values.get(key)!.slice(0, 40)}, which is not that of SGP4`;
}

function keywordEntry(where: string, name: string | null, values: ReadonlyMap<string, string>): Entry {
  const text = (key: string): string => {
    const value = values.get(key);
    if (!value || value === 'undefined') throw new BadValue(`${key} is missing`);
    return value;
  };
  const number = (key: string): number => {
    // No element is large enough for a thousands separator, so a comma can only mark decimals.
    const value = Number(text(key).replace(',', '.').replace('−', '-'));
    if (!Number.isFinite(value))
      throw new BadValue(`${key} is ${JSON.stringify(text(key).slice(0, 40))}, not a number`);
    return value;
  };
  try {
    const epochUs = Number(parseUtc(text('EPOCH'), 'EPOCH') / 1000n);
    // Space-Track's older records give EPOCH in whole seconds.
    const restUs = epochUs % 1e6 === 0 && values.get('EPOCH_MICROSECONDS') ? number('EPOCH_MICROSECONDS') : 0;
    if (!(restUs >= 0 && restUs < 1e6)) throw new BadValue(`EPOCH_MICROSECONDS is ${restUs}, not a part of a second`);
    return checkedEntry(where, {
      noradId: noradIdOf(text('NORAD_CAT_ID')),
      name,
      designator: /^\d\d(\d\d)-(\d{3}[A-Z]+)$/
        .exec(values.get('OBJECT_ID') ?? '')
        ?.slice(1)
        .join(''),
      epochMs: (epochUs + restUs) / 1000,
      revsPerDay: number('MEAN_MOTION'),
      halfRevsPerDay2: values.get('MEAN_MOTION_DOT') ? number('MEAN_MOTION_DOT') : 0,
      eccentricity: number('ECCENTRICITY'),
      inclinationDeg: number('INCLINATION'),
      nodeDeg: number('RA_OF_ASC_NODE'),
      perigeeDeg: number('ARG_OF_PERICENTER'),
      anomalyDeg: number('MEAN_ANOMALY'),
      bstar: number('BSTAR'),
    });
  } catch (error) {
    if (error instanceof BadValue || error instanceof InputError) return { where, problem: error.message };
    throw error;
  }
}

/** The first keyword on which a record and its TLE lines differ by more than the lines' last digit. */
function disagreement(record: Elements, lines: Elements): string | undefined {
  const apart = (key: Exclude<keyof Elements, 'name' | 'designator' | 'doubtful'>): number =>
    Math.abs(record[key] - lines[key]);
  const turned = (degrees: number): boolean => Math.min(degrees, Math.abs(360 - degrees)) > 1.5e-4;
  const differs = {
    NORAD_CAT_ID: apart('noradId') > 0,
    EPOCH: apart('epochMs') > 2,
    MEAN_MOTION: apart('revsPerDay') > 1.5e-8,
    ECCENTRICITY: apart('eccentricity') > 1.5e-7,
    INCLINATION: turned(apart('inclinationDeg')),
    RA_OF_ASC_NODE: turned(apart('nodeDeg')),
    ARG_OF_PERICENTER: turned(apart('perigeeDeg')),
    MEAN_ANOMALY: turned(apart('anomalyDeg')),
    BSTAR: apart('bstar') > 1e-3 * Math.abs(lines.bstar) + 1e-8,
  };
  return Object.entries(differs).find(([, differing]) => differing)?.[0];
}

/** A record may carry its orbit twice, as keywords and as TLE lines. Then damaged lines cost nothing. */
export function entriesOf(where: string, pairs: readonly Pair[]): readonly Entry[] {
  const texts = pairs.map(([, value]) => (value === null ? '' : String(value).trim()));
  const values = new Map(pairs.map(([key], n) => [keyword(key), texts[n]]));
  const problem = notForSgp4(values);
  if (problem) return [{ where, problem }];
  const name =
    NAME_KEYS.map((key) => values.get(key))
      .find(Boolean)
      ?.replace(/^0\s+/, '')
      .slice(0, 200) ?? null;
  const withLines = texts.filter((text) => text.length > 40 && text.search(TLE_LINE) >= 0);
  const lines = withLines.flatMap((text) => text.match(TLE_LINE)!).map((line) => line.trim());
  const [first, second] = ['1', '2'].map((part) => lines.find((line) => line[0] === part));
  if (!values.get('MEAN_MOTION') && lines.length > 0) {
    const { entries } = readTleLines(withLines.join('\n'));
    if (lines.length > 2 && entries.length > 0) return entries.map((entry) => ({ ...entry, where }));
    return [tleEntry(where, name ?? entries[0]?.elements?.name ?? null, first ?? '', second ?? '')];
  }
  const entry = keywordEntry(where, name, values);
  return [first && second ? reconciled(entry, tleEntry(where, name, first, second)) : entry];
}

function reconciled(entry: Entry, lines: Entry): Entry {
  const { where } = entry;
  if (lines.problem?.endsWith('not SGP4')) return lines;
  if (!entry.elements || !lines.elements || lines.problem) return entry;
  const cut = entry.elements.epochMs % 1000 === 0 && Math.abs(entry.elements.epochMs - lines.elements.epochMs) < 1000;
  const elements = cut ? { ...entry.elements, epochMs: lines.elements.epochMs } : entry.elements;
  const key = disagreement(elements, lines.elements);
  if (key === undefined) return { where, elements };
  return { where, elements: { ...elements, doubtful: true }, problem: `its ${key} is not that of its TLE lines` };
}
