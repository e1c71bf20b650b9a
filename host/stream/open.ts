import { InputError, warnOnStderr } from '../base/errors.js';
import { Converter } from './condition/convert.js';
import { chooseReadingRules, type ReadingRules } from './condition/reading-rules.js';
import { openStored } from './identify.js';
import { knownExperiment, likelyFrequencyHz, siteAtFrequency, siteFrequencyHz } from './known.js';
import { chooseParts, tuningWords, type ChosenPart } from './parts.js';
import type { ReaderOptions, Recording, RecordingOptions } from './recording.js';
import { assertWholeSamples } from './sample-index.js';
import { RADAR_FREQUENCIES_HZ, SAMPLE_RATES_HZ, type StreamInfo } from './source.js';
import type { StoredRecording } from './stored.js';

const YEAR_2200_NS = 7_258_118_400n * 1_000_000_000n;
const MOST_WARNINGS = 100;

/** Gives each warning once, however often its cause is read. */
function readerOptions(options: RecordingOptions): ReaderOptions {
  const given = new Set<string>();
  const tell = options.warn ?? warnOnStderr;
  const warn = (message: string): void => {
    if (given.has(message) || given.size > MOST_WARNINGS) return;
    given.add(message);
    tell(given.size > MOST_WARNINGS ? 'Further warnings about this recording are left out.' : message);
  };
  return { ...options, warn };
}

function frequencyOf(stored: StoredRecording, options: ReaderOptions): number | undefined {
  const given = options.centreFrequencyHz ?? stored.centreFrequencyHz;
  if (given !== undefined) return given;
  const experiment = knownExperiment(options.experiment, true) ?? knownExperiment(stored.experiment);
  const siteHz = siteFrequencyHz(options.site, true) ?? siteFrequencyHz(stored.site);
  const likelyHz = likelyFrequencyHz(experiment?.centreFrequencyHz, siteHz);
  if (likelyHz !== undefined) {
    options.warn(
      `${stored.name} gives no frequency, so the preset's ${likelyHz / 1e6} MHz is taken. Use --frequency-mhz for another.`,
    );
  }
  return likelyHz;
}

function streamInfo(stored: StoredRecording, options: ReaderOptions): StreamInfo {
  const { name, lengthSamples } = stored;
  const sampleRateHz =
    options.sampleRateHz ?? stored.sampleRateHz ?? knownExperiment(options.experiment, true)?.sampleRateHz;
  if (sampleRateHz !== undefined && !(sampleRateHz >= SAMPLE_RATES_HZ[0] && sampleRateHz <= SAMPLE_RATES_HZ[1])) {
    throw new InputError(
      `${name} holds no radar pulses that can be scanned: its sample rate is ${+sampleRateHz.toPrecision(6)} Hz`,
      'A scan takes 20 kS/s to 10 MS/s. Resample it or, if that rate is wrong, use --sample-rate.',
    );
  }
  const centreFrequencyHz = frequencyOf(stored, options);
  const startUtcNs = options.startUtcNs ?? stored.startUtcNs;
  if (sampleRateHz === undefined || centreFrequencyHz === undefined || startUtcNs === undefined) {
    const lacking = [
      sampleRateHz === undefined && ['sample rate', '--sample-rate (or --experiment)'],
      centreFrequencyHz === undefined && ['radar frequency', '--frequency-mhz (or --site)'],
      startUtcNs === undefined && ['start time', '--start'],
    ].filter((entry) => entry !== false);
    const list = (column: number, joint: string): string => lacking.map((entry) => entry[column]).join(joint);
    throw new InputError(`${name} (${stored.format}) gives no ${list(0, ' and no ')}`, `Use ${list(1, ' and ')}.`);
  }
  if (!(centreFrequencyHz >= RADAR_FREQUENCIES_HZ[0] && centreFrequencyHz < RADAR_FREQUENCIES_HZ[1])) {
    throw new InputError(
      `${name} gives ${centreFrequencyHz} Hz as its frequency, which is no radar's`,
      'Give the RF frequency of baseband zero, from 10 MHz to 100 GHz, with --frequency-mhz.',
    );
  }
  if (startUtcNs < 0n || startUtcNs > YEAR_2200_NS) {
    throw new InputError(`The start time of ${name} is not between 1970 and 2200`, 'Give the right one with --start.');
  }
  if (lengthSamples !== null && !(lengthSamples <= 2 ** 52 && lengthSamples / sampleRateHz < 4e8)) {
    throw new InputError(`${name} spans more than the limit of 12 years or 2^52 samples`, 'Check its times.');
  }
  return { name, sampleRateHz, centreFrequencyHz, startUtcNs, lengthSamples };
}

/** A site that a name or a code gives must work at the recording's frequency. */
export function checkedSite(stored: StoredRecording, options: ReaderOptions): string | null {
  const { site, name, extension } = stored;
  const frequencyHz = options.centreFrequencyHz ?? stored.centreFrequencyHz;
  if (site === undefined || frequencyHz === undefined || extension?.site_values !== undefined) return site ?? null;
  const fitting = siteAtFrequency(site, frequencyHz);
  if (fitting !== site && options.site === undefined) {
    const outcome = fitting ? `${fitting} is taken. Use --site for another` : 'its site is unknown. Give --site';
    options.warn(`${name} is at ${frequencyHz / 1e6} MHz, where the radar that it names does not work, so ${outcome}.`);
  }
  return fitting ?? null;
}

export const senseOf = (stored: StoredRecording, { mirrored }: ReaderOptions): Recording['sense'] => ({
  mirrored: mirrored ?? stored.mirrored ?? false,
  settled: mirrored !== undefined || (stored.senseSettled ?? false),
});

/** A stored recording as int16 with a TX bit, or an `InputError` that says why it cannot be scanned. */
export async function prepareRecording(
  stored: StoredRecording,
  options: ReaderOptions,
): Promise<Recording & { rules: ReadingRules }> {
  const { echo, transmission, name } = stored;
  if (echo instanceof InputError) throw echo;
  const info = streamInfo(stored, options);
  const rules = await chooseReadingRules(stored, echo, info.sampleRateHz, options);
  const sense = senseOf(stored, options);
  const converter = new Converter(echo, transmission, rules, sense.mirrored, () =>
    options.warn(`Some samples of ${name} are too strong for 16 bits, and are clipped.`),
  );
  return {
    info,
    rules,
    format: stored.format,
    sense,
    recordedStartUtcNs: stored.startUtcNs ?? null,
    site: checkedSite(stored, options),
    experiment: stored.experiment ?? null,
    extension: stored.extension ?? {},
    conditionsAt: (sample) => stored.conditionsAt?.(sample) ?? {},
    async *blocks(fromSample = 0, toSample = Infinity) {
      const to = Math.min(Math.ceil(toSample), info.lengthSamples ?? Infinity);
      for await (const block of converter.blocks(Math.max(0, Math.ceil(fromSample)), to)) {
        assertWholeSamples(block.firstSample);
        assertWholeSamples(block.iq.length / 2);
        yield block;
      }
    },
    close: async () => stored.close?.(),
  };
}

/** The parts of a recording, in time order. Closing one of them closes the files of all. */
export interface Parts {
  readonly parts: readonly ChosenPart[];
  close(): Promise<void>;
}

/** Works out what lies at `path` (`-` is standard input). Most recordings are one part. */
export async function openParts(path: string, given: RecordingOptions = {}): Promise<Parts> {
  const options = readerOptions(given);
  const stored = await openStored(path, options);
  return { parts: chooseParts(stored, options), close: async () => stored[0].close?.() };
}

/** One part of a recording, as int16 samples with a TX bit. With no `index` it is the first, and a warning names the rest. */
export async function openRecording(path: string, given: RecordingOptions = {}, index?: number): Promise<Recording> {
  const { parts, close } = await openParts(path, given);
  try {
    const { stored, options } = parts[index ?? 0];
    for (const other of index === undefined ? parts.slice(1) : [])
      options.warn(`${other.stored.name}, at ${tuningWords(other.stored)}, is left out.`);
    return await prepareRecording(stored, options);
  } catch (error) {
    await close();
    throw error;
  }
}
