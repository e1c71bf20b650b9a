import { parse } from 'ini';
import { InputError } from '../../base/errors.js';
import { readTextFile } from '../../base/text.js';
import { someOf } from '../files.js';
import type { ReaderOptions } from '../recording.js';
import type { PulseTiming } from '../stored.js';

/** The `metadata.ini` of hardtarget's simulator and converter, and of radardef's converter. */
export interface ExperimentIni {
  readonly name?: string;
  /** Such as `2.3v`, where the letter stands for the radar. */
  readonly version?: string;
  readonly sampleRateHz?: number;
  readonly frequencyHz?: number;
  readonly rxChannel?: string;
  readonly txChannel?: string;
  readonly timing?: PulseTiming;
  /** Unix time of the first sample, where the recording was converted from dumps. */
  readonly startS?: number;
  /** radardef's start rests on the first dump's end, which is off by tens of milliseconds. */
  readonly startIsRough?: boolean;
}

/** radardef's names for hardtarget's keys. */
const RENAMED: Readonly<Record<string, string>> = {
  t_ipp_usec: 'ipp',
  t_tx_start_usec: 'tx_start',
  t_tx_end_usec: 'tx_end',
  rx_channels: 'rx_channel',
};
const KEYS =
  /^(name|version|sample_rate|t_samp_usec|ipp(_samps)?|(radar_)?frequency|[rt]x_channel|tx_(start|end|pulse_length)|ts_start(_usec)?)$/;
/** Understood, but not needed: the samples themselves show these. */
const SPARE_KEYS = /^((t_)?(rx_(start|end)|cal_(on|off))(_usec)?|file_secs|ts_end(_usec)?|start|end)$/;
const LIKE_TIMING =
  /^ts?_|_([mun]?s(ecs?)?|samps|samples|on|off)$|ipp|prf|time|delay|offset|period|start|stop|end$|rate|epoch/;

interface Entry {
  /** As the file spells it. */
  readonly key: string;
  readonly value: string;
}

/** Every key, with its section. A title or any other line without `=` comes as a key whose value is `true`. */
function listed(table: object, section = ''): { section: string; given: string; value: unknown }[] {
  return Object.entries(table).flatMap(([name, value]) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? listed(value, name.toLowerCase())
      : [value].flat().map((each) => ({ section, given: name.toLowerCase(), value: each })),
  );
}

/** The keys that we use. They are the same in any section. */
function entriesOf(text: string, path: string, warn: ReaderOptions['warn']): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  const unknown: string[] = [];
  const keyOf = (given: string): string => (Object.hasOwn(RENAMED, given) ? RENAMED[given] : given);
  // Python writes `=`, but also reads `:`.
  const table = parse(text.replace(/^([ \t]*\w+[ \t]*):/gm, '$1='), { bracketedArray: false });
  for (const { section, given, value: parsed } of listed(table)) {
    const key = keyOf(given);
    const ours = ['', 'experiment', 'bounds', 'default'].includes(section);
    if (parsed === true) {
      const word = /^\w*/.exec(given)?.[0] ?? '';
      if (ours && section !== '' && KEYS.test(keyOf(word)))
        throw new InputError(`Line ${lineOf(text, word)} of ${path} has no = after ${word}`, 'Write key = value.');
      continue;
    }
    if (!ours || !KEYS.test(key)) {
      if (/^\w+$/.test(key) && LIKE_TIMING.test(key) && !SPARE_KEYS.test(key)) unknown.push(key);
      continue;
    }
    const value = String(parsed).replace(/^["'“‘](.*)["'”’]$/, '$1');
    if ((entries.get(key)?.value ?? value) !== value)
      throw new InputError(`${path} gives ${key} twice, as ${entries.get(key)?.value} and as ${value}`, 'Keep one.');
    if (value !== '' && value.toLowerCase() !== 'none') entries.set(key, { key: given, value });
  }
  if (unknown.length > 0)
    warn(`${path} has keys that look like timing and are not understood: ${someOf(unknown)}. They are not used.`);
  return entries;
}

const lineOf = (text: string, key: string): number =>
  text.split('\n').findIndex((line) => new RegExp(`^\\s*${key}\\b`, 'i').test(line)) + 1;

export function readExperimentIni(path: string, { warn }: ReaderOptions): ExperimentIni {
  const text = readTextFile(path, 'metadata file');
  const entries = entriesOf(text, path, warn);
  if (entries.size === 0) {
    throw new InputError(
      `${path} is empty, or has none of hardtarget's or radardef's keys under [Experiment]`,
      'Restore it or remove it.',
    );
  }
  const number = (key: string, least: number, most: number, unit: string): number | undefined => {
    const entry = entries.get(key);
    if (!entry) return undefined;
    const value = /^[+-]?[\d._]+(e[+-]?\d+)?$/i.test(entry.value) ? Number(entry.value.replaceAll('_', '')) : NaN;
    if (value >= least && value <= most) return value;
    throw new InputError(
      `${entry.key} on line ${lineOf(text, entry.key)} of ${path} is ${JSON.stringify(entry.value)}`,
      `Give a plain number of ${unit} from ${least} to ${most}, with a point for decimals.`,
    );
  };
  const [sampleUs, periodSamples] = [number('t_samp_usec', 1e-4, 1e6, 'µs'), number('ipp_samps', 2, 1e9, 'samples')];
  const sampleRateHz = number('sample_rate', 1, 1e10, 'Hz') ?? (sampleUs && 1e6 / sampleUs);
  const periodUs =
    number('ipp', 50, 1e7, 'µs') ??
    (periodSamples && sampleRateHz && Math.max(50, (1e6 * periodSamples) / sampleRateHz));
  const startUs = number('tx_start', 0, 1e7, 'µs');
  // Despite its name, radardef's converter writes seconds here.
  const [exactS, rough] = [number('ts_start', 0, 1e10, 'seconds'), number('ts_start_usec', 0, 1e16, 'seconds or µs')];
  const lengthUs = number('tx_pulse_length', 0, 1e7, 'µs');
  const endUs = number('tx_end', 0, 1e7, 'µs') ?? (startUs !== undefined && lengthUs ? startUs + lengthUs : undefined);
  const timed = periodUs !== undefined && startUs !== undefined && endUs !== undefined;
  if (timed && !(startUs < endUs && startUs < periodUs && endUs - startUs < periodUs)) {
    throw new InputError(
      `${path} puts the pulse from ${startUs} to ${endUs} µs of a period of ${periodUs} µs`,
      'Correct tx_start, tx_end or ipp.',
    );
  }
  // hardtarget's converter copies a dump's unused entry here, as 0 or -1.
  const frequencyMhz = number('radar_frequency', -1, 1e5, 'MHz') ?? number('frequency', -1, 1e5, 'MHz') ?? 0;
  return {
    name: entries.get('name')?.value,
    version: entries.get('version')?.value,
    sampleRateHz,
    frequencyHz: frequencyMhz > 0 ? Math.round(frequencyMhz * 1e6) : undefined,
    // radardef writes a Python list.
    rxChannel: entries.get('rx_channel')?.value.replace(/^\[\s*["'“‘]?([^,\]"'”’]*).*/, '$1') || undefined,
    txChannel: entries.get('tx_channel')?.value,
    timing: timed ? { periodS: periodUs / 1e6, startS: startUs / 1e6, endS: endUs / 1e6 } : undefined,
    startS: exactS ?? (rough !== undefined && rough > 1e10 ? rough / 1e6 : rough),
    startIsRough: exactS === undefined,
  };
}
