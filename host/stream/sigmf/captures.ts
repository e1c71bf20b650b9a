import { parseUtc } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import type { Run } from '../files.js';
import { knownExperiment } from '../known.js';
import { groupIntoParts, nanoseconds, type Stretch, type Tuning } from '../parts.js';
import type { ReaderOptions, RecordedConditions } from '../recording.js';
import type { Fields } from './fields.js';
import { EXTENSION } from './write.js';

/** The bytes that hold the samples. */
export interface Dataset {
  readonly path: string;
  readonly byteOffset: number;
  readonly bytes: number;
  readonly frameBytes: number;
}

/** A capture that holds samples, with what it and those before it say. */
interface Capture {
  readonly fields: Fields;
  /** Its first sample's place in the dataset, as the metadata counts. */
  readonly start: number;
  readonly byteOffset: number;
  /** With the samples before the first capture, which adjoin it. */
  readonly samples: number;
  readonly tuning: Tuning;
  readonly conditions: RecordedConditions;
}

export interface PartLayout {
  readonly tuning: Tuning;
  readonly runs: readonly (Run & { readonly conditions: RecordedConditions })[];
  readonly offsetNs: bigint;
}

export interface Layout {
  /** One at least, which has no runs if the dataset is empty. */
  readonly parts: readonly PartLayout[];
  readonly startUtcNs?: bigint;
  readonly storedSamples: number;
  /** What shows that the dataset is cut short, if anything does. */
  readonly truncation?: string;
}

export const OWN = `${EXTENSION.name}:`;
const CONDITIONS = Object.entries({
  azimuthDeg: `${OWN}azimuth_deg`,
  elevationDeg: `${OWN}elevation_deg`,
  powerMw: `${OWN}power_mw`,
  tsysK: `${OWN}tsys_k`,
});
/** Each lone capture costs a search of the seconds around it. */
const SCRAPS = { most: 100, shorterThanS: 1e-3, apartS: 0.1 };

/** Counts that a double does not hold exactly are of no use for placing samples. */
function exactIndex(capture: Fields): number | undefined {
  const index = capture.number('core:global_index');
  return Number.isSafeInteger(index) ? index : undefined;
}

/** The samples that were lost before each capture: by the sample count if it has one, or else by the clock. */
function placeCaptures(
  captures: readonly Fields[],
  starts: readonly number[],
  rateHz: number | undefined,
): { firstSamples: number[]; startUtcNs?: bigint } {
  const firstSamples: number[] = [];
  let counted: { index: number; sample: number } | undefined;
  let startUtcNs: bigint | undefined;
  captures.forEach((capture, k) => {
    const adjoining = k === 0 ? starts[0] : firstSamples[k - 1] + starts[k] - starts[k - 1];
    const datetime = capture.text('core:datetime');
    const utcNs = datetime === undefined ? undefined : parseUtc(datetime, `core:datetime in ${capture.where},`);
    const index = exactIndex(capture);
    const byCount = index !== undefined && counted ? counted.sample + index - counted.index : -1;
    let sample = Math.max(adjoining, byCount);
    if (utcNs !== undefined && startUtcNs !== undefined && rateHz !== undefined) {
      const aheadS = Number(utcNs - startUtcNs) / 1e9 - sample / rateHz;
      const stepS = 10 ** -(/:\d\d[.,](\d+)/.exec(datetime ?? '')?.[1].length ?? 0);
      const believed = byCount >= adjoining ? 1 : Math.max(Math.min(stepS, 1e-3), 1e-6) + 0.5 / rateHz;
      if (aheadS > believed) sample += Math.round(aheadS * rateHz);
      else if (byCount < adjoining && -aheadS > Math.max(stepS, 0.01)) {
        throw new InputError(
          `Time runs backwards: ${capture.where} begins ${(-aheadS).toPrecision(3)} s before the previous capture ends`,
          'Correct its core:datetime or the sample rate, or split the recording.',
        );
      }
    }
    if (utcNs !== undefined)
      startUtcNs ??= utcNs - BigInt(rateHz ? Math.round(Math.min(1e18, (sample / rateHz) * 1e9)) : 0);
    if (index !== undefined || k === 0) counted = { index: index ?? starts[0], sample };
    firstSamples.push(sample);
  });
  return { firstSamples, startUtcNs };
}

function conditionsOver(earlier: RecordedConditions, fields: Fields): RecordedConditions {
  let conditions = earlier;
  for (const [name, key] of CONDITIONS)
    if (fields.values.has(key)) conditions = { ...conditions, [name]: fields.measured(key) };
  return conditions === earlier
    ? earlier
    : Object.fromEntries(Object.entries(conditions).filter(([, value]) => value !== undefined));
}

function tuningOver(earlier: Tuning, fields: Fields): Tuning {
  const site = fields.values.get(`${OWN}site`);
  // SDRangel leaves the first capture's rate in the global object, and gives each capture's own under its own key.
  const sampleRateHz =
    fields.measured('core:sample_rate') ?? (fields.measured('sdrangel:sample_rate') || earlier.sampleRateHz);
  return {
    centreFrequencyHz: fields.measured('core:frequency') || earlier.centreFrequencyHz,
    sampleRateHz,
    site: typeof site === 'string' ? site : earlier.site,
  };
}

/** Such as an antenna's place and pointing, which other extensions give in ways of their own. */
function warnOfUnfollowed(captures: readonly Capture[], name: string, options: ReaderOptions): void {
  const firsts = new Map<string, string>();
  const ratios = new Map<string, number>();
  // It may be the rate before decimation, but a change in it that the stream's rate does not follow would scale every range.
  const checkForeignRate = (fields: Fields, key: string, { sampleRateHz = 1 }: Tuning): void => {
    const ratio = Number(fields.values.get(key)) / sampleRateHz;
    if (!ratios.has(key)) ratios.set(key, ratio);
    if (Math.abs(ratio / (ratios.get(key) ?? NaN) - 1) > 1e-4 && !fields.values.has('core:sample_rate'))
      throw new InputError(
        `${key} changes at ${fields.where}, and is not understood`,
        "Give each capture's rate as its core:sample_rate.",
      );
  };
  for (const { fields, tuning } of captures) {
    for (const [key, value] of fields.values) {
      if (key === 'core:frequency' && value === 'NaN' && captures.length > 1)
        options.warn(`Captures of ${name} whose frequency is NaN are taken to be at that of their neighbours.`);
      if (/^(?!core:|sdrangel:).*(samp(le|ling)?_?(rate|freq)|rx_rate)/.test(key))
        checkForeignRate(fields, key, tuning);
      if (key.startsWith(OWN) || !/geolocation|azimuth|elevation/.test(key)) continue;
      const text = JSON.stringify(value ?? null, (_, item) => (typeof item === 'number' ? item.toFixed(1) : item));
      if (!firsts.has(key)) firsts.set(key, text);
      if (firsts.get(key) !== text)
        options.warn(
          `${key} changes between the captures of ${name}, and is not followed. One --site or pointing will not fit them all.`,
        );
    }
  }
}

/** The captures that hold samples. */
function readCaptures(
  listed: readonly Fields[],
  global: Fields,
  dataset: Dataset,
): { captures: Capture[]; truncation?: string } {
  const given = listed.map((capture) => capture.count('core:sample_start') ?? 0);
  const offset = global.number('core:offset') ?? 0;
  const starts = given.map((start) => (offset > 0 && given[0] >= offset ? start - offset : start));
  const disorder = starts.findIndex((start, k) => start < starts[k - 1]);
  if (disorder >= 0) {
    throw new InputError(
      `core:sample_start in ${listed[disorder].where} is less than the one before`,
      'Sort the captures.',
    );
  }
  const captures: Capture[] = [];
  let [tuning, conditions, headerBytes] = [tuningOver({}, global), conditionsOver({}, global), 0];
  let [empty, truncation]: [Fields?, string?] = [];
  listed.forEach((own, k) => {
    headerBytes += own.count('core:header_bytes') ?? 0;
    tuning = tuningOver(tuning, own);
    conditions = conditionsOver(conditions, own);
    const fields = empty && !own.values.get('core:datetime') ? own.over(empty) : own;
    const start = k === 0 ? 0 : starts[k];
    const at = headerBytes + start * dataset.frameBytes;
    const left = (dataset.bytes - at) / dataset.frameBytes;
    const samples = Math.max(0, Math.min(Math.floor(left), (starts[k + 1] ?? Infinity) - start));
    if (left < 0) truncation ??= `it ends before capture ${k + 1}`;
    else if (k === listed.length - 1 && !Number.isInteger(left)) truncation ??= 'it ends within a sample';
    empty = samples === 0 ? fields : undefined;
    // With no samples at all, the last capture still describes the recording.
    if (samples > 0 || (captures.length === 0 && k === listed.length - 1))
      captures.push({ fields, start: starts[k], byteOffset: dataset.byteOffset + at, samples, tuning, conditions });
  });
  return { captures, truncation };
}

interface Placed extends Stretch {
  readonly capture: Capture;
  /** Counted from `originNs` after the recording's start, where the sample rate last changed. */
  readonly firstSample: number;
  readonly originNs: bigint;
}

function place(captures: readonly Capture[], options: ReaderOptions): { placed: Placed[]; startUtcNs?: bigint } {
  const oneRate = captures.every(({ tuning }) => tuning.sampleRateHz === captures[0].tuning.sampleRateHz);
  const firstHz = captures.find(({ tuning }) => tuning.centreFrequencyHz)?.tuning.centreFrequencyHz;
  const placed: Placed[] = [];
  let startUtcNs: bigint | undefined;
  for (let from = 0, to = 0; from < captures.length; from = to) {
    const stated = captures[from].tuning.sampleRateHz;
    while (to < captures.length && captures[to].tuning.sampleRateHz === stated) to++;
    const sampleRateHz =
      (oneRate ? options.sampleRateHz : undefined) ?? stated ?? knownExperiment(options.experiment, true)?.sampleRateHz;
    if (sampleRateHz !== undefined && !(sampleRateHz >= 1e-3))
      throw new InputError(
        `core:sample_rate is ${sampleRateHz} at ${captures[from].fields.where}`,
        'The sample rate must be positive.',
      );
    const group = captures.slice(from, to);
    const starts = group.map(({ start }) => start - (from === 0 ? 0 : group[0].start));
    const own = placeCaptures(
      group.map(({ fields }) => fields),
      starts,
      sampleRateHz,
    );
    const adjoiningNs = nanoseconds(placed.at(-1)?.toS ?? 0);
    if (own.startUtcNs !== undefined) startUtcNs ??= own.startUtcNs - adjoiningNs;
    const originNs = own.startUtcNs === undefined ? adjoiningNs : own.startUtcNs - (startUtcNs ?? 0n);
    group.forEach((capture, k) => {
      const firstSample = from + k === 0 ? 0 : own.firstSamples[k];
      // With no rate the recording is refused later, and any will do until then.
      const [fromS, toS] = [firstSample, firstSample + capture.samples].map(
        (sample) => Number(originNs) / 1e9 + sample / (sampleRateHz ?? 1e6),
      );
      const tuning = {
        ...capture.tuning,
        sampleRateHz,
        centreFrequencyHz: capture.tuning.centreFrequencyHz ?? firstHz,
      };
      placed.push({ capture, firstSample, originNs, fromS, toS, tuning });
    });
  }
  return { placed, startUtcNs };
}

function withoutScraps(placed: Placed[], name: string, options: ReaderOptions): Placed[] {
  const kept = placed.filter(
    ({ fromS, toS }, k) => k === 0 || toS - fromS >= SCRAPS.shorterThanS || fromS - placed[k - 1].toS < SCRAPS.apartS,
  );
  if (placed.length - kept.length <= SCRAPS.most) return placed;
  options.warn(
    `${placed.length - kept.length} captures of ${name} are left out: each is under 1 ms long and follows a gap.`,
  );
  return kept;
}

/** Where each capture lies, in the dataset and in time. */
export function layOut(
  listed: readonly Fields[],
  global: Fields,
  dataset: Dataset,
  name: string,
  options: ReaderOptions,
): Layout {
  const { captures, truncation } = readCaptures(listed, global, dataset);
  warnOfUnfollowed(captures, name, options);
  const { placed, startUtcNs } = place(captures, options);
  const parts = groupIntoParts(withoutScraps(placed, name, options), name, options).map((members) => {
    const [first] = members;
    const rateHz = first.tuning.sampleRateHz ?? 1e6;
    const runs = members.map(({ capture: { byteOffset, samples, conditions }, firstSample, originNs }) => ({
      path: dataset.path,
      byteOffset,
      firstSample: firstSample - first.firstSample + Math.round((Number(originNs - first.originNs) / 1e9) * rateHz),
      samples,
      conditions,
    }));
    // A clock that is rounded may put a return to this sample rate before the end of what came earlier.
    for (let k = 1; k < runs.length; k++)
      runs[k].firstSample = Math.max(runs[k].firstSample, runs[k - 1].firstSample + runs[k - 1].samples);
    const offsetNs = first.originNs + nanoseconds(first.firstSample / rateHz);
    return { tuning: first.tuning, runs: runs.filter(({ samples }) => samples > 0), offsetNs };
  });
  return { parts, startUtcNs, storedSamples: captures.reduce((sum, { samples }) => sum + samples, 0), truncation };
}
