// The frequency and the time of a WAV recording, which SDR programs put in an `auxi` chunk, in the name, or in both.
import { basename } from 'node:path';
import { XMLParser } from 'fast-xml-parser';
import { parseUtc } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';

export interface Notes {
  readonly centreFrequencyHz?: number;
  readonly startUtcNs?: bigint;
  /** Whether the time is known to be UTC, and not the recording computer's local time. */
  readonly isUtc?: boolean;
}

const QUARTER_HOUR_NS = 900e9;
const UNITS_HZ: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };

const DATE = String.raw`(?<year>(?:19|20)\d\d)[-_]?(?<month>[01]\d)[-_]?(?<day>[0-3]\d)`;
const CLOCK = String.raw`(?<hour>[0-2]\d)[-_:]?(?<minute>[0-5]\d)[-_:]?(?<second>[0-5]\d)`;
const NAME_TIMES = [
  // SDRangel: rec_2025-01-01T12_00_00_750
  { isUtc: true, form: String.raw`${DATE}T(?=\d\d_)${CLOCK}_(?<ms>\d{3})(?!\d|[kmg]?hz)` },
  // SDR#, SDRuno and HDSDR: 20250101_120000Z
  { isUtc: true, form: String.raw`${DATE}[-_T ]?${CLOCK}(?:\.(?<ms>\d{3}))?(?:Z|[-_ ]?UTC)` },
  // SDR++: 12-00-00_01-01-2025
  { isUtc: false, form: String.raw`(?=\d\d-)${CLOCK}_(?<day>[0-3]\d)-(?<month>[01]\d)-(?<year>\d{4})` },
  // SDR Console: 01-Jan-2025 120000.750
  { isUtc: false, form: String.raw`(?<day>[0-3]\d)-(?<month>[a-z]{3})-(?<year>\d{4})[ _]${CLOCK}(?:\.(?<ms>\d{3}))?` },
  // SDRconnect: 20250101_120000
  { isUtc: false, form: String.raw`${DATE}[-_T ]?${CLOCK}(?:\.(?<ms>\d{3}))?(?!\d)` },
];
const MONTHS = 'janfebmaraprmayjunjulaugsepoctnovdec';

/** Nothing for a date that does not exist, as where a recorder leaves it zero: `--start` is then asked for. */
function utcOf([year, month, day, hour, minute, second, ms]: readonly number[]): bigint | undefined {
  const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');
  const text = `${year}-${pad(month)}-${pad(day)}T${pad(hour)}:${pad(minute)}:${pad(second)}.${pad(ms, 3)}Z`;
  try {
    return parseUtc(text);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function notesInName(name: string): Notes {
  const frequency = /(?<![\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?)hz/i.exec(name);
  const centreFrequencyHz = frequency
    ? Math.round(Number(frequency[1].replace(',', '.')) * UNITS_HZ[frequency[2].toLowerCase()]) || undefined
    : undefined;
  for (const { form, isUtc } of NAME_TIMES) {
    const at = new RegExp(`(?<!\\d)${form}`, 'i').exec(name)?.groups;
    if (!at) continue;
    const month = Number(at.month) || MONTHS.indexOf(at.month.toLowerCase()) / 3 + 1;
    const startUtcNs = utcOf([at.year, month, at.day, at.hour, at.minute, at.second, at.ms ?? 0].map(Number));
    return { centreFrequencyHz, startUtcNs, isUtc };
  }
  return { centreFrequencyHz };
}

/** SDR Console's chunk is XML. */
function notesInXml(auxi: Buffer): Notes {
  const text = auxi.toString(auxi[1] === 0 || auxi[0] === 0xff ? 'utf16le' : 'utf8').split('\0')[0];
  const parser = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '', processEntities: false });
  const { RadioCenterFreq, UTCSeconds } = parser.parse(text)['SDR-XML-Root']?.Definition ?? {};
  return {
    centreFrequencyHz: Number(RadioCenterFreq) || undefined,
    startUtcNs: /^\d{9,10}$/.test(UTCSeconds) ? BigInt(UTCSeconds) * 1_000_000_000n : undefined,
  };
}

/** SpectraVue's layout, which the others follow: the start and the end as Windows' SYSTEMTIME, and then the frequency. */
function notesInChunk(auxi: Buffer, path: string): Notes {
  if (auxi.subarray(0, 4).includes('<')) {
    try {
      return notesInXml(auxi);
    } catch {
      throw new InputError(`The auxi chunk of ${path} is damaged XML`, 'Copy it again.');
    }
  }
  if (auxi.length < 36) return {};
  // The third word is the day of the week.
  const startUtcNs = utcOf([0, 1, 3, 4, 5, 6, 7].map((word) => auxi.readUInt16LE(2 * word)));
  return { centreFrequencyHz: auxi.readUInt32LE(32) || undefined, startUtcNs };
}

function startOf(chunk: Notes, name: Notes): Omit<Notes, 'centreFrequencyHz'> {
  if (chunk.startUtcNs === undefined) return name;
  if (name.startUtcNs === undefined) return { startUtcNs: chunk.startUtcNs, isUtc: true };
  // They may differ by a time zone. SDRangel's chunk has local time, and SDR Console's only whole seconds.
  const apartNs = Number(chunk.startUtcNs - name.startUtcNs);
  const zoneNs = QUARTER_HOUR_NS * Math.round(apartNs / QUARTER_HOUR_NS);
  if (Math.abs(apartNs - zoneNs) > 5e9 || Math.abs(zoneNs) > 56 * QUARTER_HOUR_NS)
    return { startUtcNs: chunk.startUtcNs, isUtc: true };
  const finer = chunk.startUtcNs % 1_000_000_000n === 0n && name.startUtcNs % 1_000_000_000n !== 0n;
  const inChunksZoneNs = finer ? name.startUtcNs + BigInt(zoneNs) : chunk.startUtcNs;
  return { startUtcNs: inChunksZoneNs - BigInt(name.isUtc ? zoneNs : 0), isUtc: true };
}

export function notesOf(path: string, auxi: Buffer | undefined): Notes {
  const chunk = auxi ? notesInChunk(auxi, path) : {};
  const name = notesInName(basename(path));
  return { ...startOf(chunk, name), centreFrequencyHz: chunk.centreFrequencyHz ?? name.centreFrequencyHz };
}
