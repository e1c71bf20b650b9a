import { basename, join } from 'node:path';
import { parseUtc } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { listFolder, someOf, statOf, type Run } from '../files.js';
import { STREAM_NAME } from '../names.js';
import type { ReaderOptions } from '../recording.js';

export interface StreamFile {
  readonly path: string;
  readonly bytes: number;
  /** From its name: a count, or else seconds since 1970. */
  readonly number: number;
  readonly timed: boolean;
}

const NOT_SAMPLES =
  /\.(txt|log|md|conf|ini|json|toml|[sh]def|hlist|hdr|epar|mat|m|png|pdf|e?ps|md5|sha\d*|sqlite\S*)$|^readme|~$/i;
const TIME_STAMP = /((?:19|20)\d{6})[-_t]?(\d{6})(?:[._](\d{3}|\d{6})(?!\d))?/i;

function stampS(name: string): number | undefined {
  const parts = TIME_STAMP.exec(name);
  return parts ? Number(parseUtc(parts[1] + parts[2], `The time in the name ${name},`)) / 1e9 : undefined;
}

/** The sample files of a stream, in order. Each is named by a count, as in `UHF20050921030614_00022`, or by its time. */
export function listStream(folder: string, options: ReaderOptions): StreamFile[] {
  const all = listFolder(folder).flatMap((name) => {
    const stats = NOT_SAMPLES.test(name) ? undefined : statOf(join(folder, name), 'stream file');
    return stats?.isFile() ? { name, bytes: stats.size } : [];
  });
  const countOf = (name: string): number =>
    Number(/(\d{1,15})\D*$/.exec(name.replace(STREAM_NAME, '').replace(/(\.[a-z]\w*)+$/i, ''))?.[1] ?? NaN);
  const stamps = all.map(({ name }) => stampS(name)).filter((stamp) => stamp !== undefined);
  const timed = stamps.length > 1 && new Set(stamps).size === stamps.length;
  const files = all.map(({ name, bytes }) => {
    const number = timed ? (stampS(name) ?? NaN) : all.length === 1 ? countOf(name) || 0 : countOf(name);
    return { path: join(folder, name), bytes, number, timed };
  });
  const strays = files.filter(({ number }) => Number.isNaN(number)).map(({ path }) => basename(path));
  if (strays.length > 0) options.warn(`Left out of ${folder}, having no number in their names: ${someOf(strays)}.`);
  const sorted = files.filter(({ number }) => !Number.isNaN(number)).sort((a, b) => a.number - b.number);
  const twin = sorted.findIndex((file, k) => file.number === sorted[k - 1]?.number);
  if (twin >= 0) {
    throw new InputError(
      `${sorted[twin - 1].path} and ${basename(sorted[twin].path)} have the same number`,
      'Keep one stream in a folder.',
    );
  }
  return sorted;
}

/** How many files come before each, missing ones included. */
function slotsOf(
  files: readonly StreamFile[],
  fileSamples: number,
  rateHz: number | undefined,
  startS: number | undefined,
  options: ReaderOptions,
): number[] {
  const first = files[0].number;
  if (files[0].timed) {
    const fileS = fileSamples / (rateHz ?? NaN);
    const spanS = files[files.length - 1].number - first;
    // The names are good to a second or two.
    if (fileS * (files.length - 1) > 1.1 * spanS + 2) {
      throw new InputError(
        `At ${rateHz} Hz each file beside ${files[0].path} holds ${+fileS.toPrecision(4)} s, but their names are ${+(spanS / (files.length - 1)).toPrecision(4)} s apart`,
        'Give the true rate with --sample-rate, or the true type with --datatype.',
      );
    }
    if (!(fileS >= 1)) return files.map((_, k) => k);
    const lead = startS === undefined ? 0 : Math.max(0, Math.round((first - startS) / fileS));
    let slot = lead - 1;
    return files.map(
      ({ number }, k) => (slot += k === 0 ? 1 : Math.max(1, Math.round((number - files[k - 1].number) / fileS))),
    );
  }
  if (first > 1e8 && rateHz !== undefined) {
    return slotsOf(
      files.map((file) => ({ ...file, timed: true })),
      fileSamples,
      rateHz,
      undefined,
      options,
    );
  }
  if (files.every(({ number }) => number % fileSamples === 0)) return files.map(({ number }) => number / fileSamples);
  if (first === 1)
    options.warn(`${basename(files[0].path)} is taken as the first file of its stream, as there is no number 0.`);
  return files.map(({ number }) => (first === 1 || options.startUtcNs !== undefined ? number - first : number));
}

/** Every file holds as many samples as the largest, so a missing or short one is a gap. */
export function layOutStream(
  files: readonly StreamFile[],
  frameBytes: number,
  rateHz: number | undefined,
  startS: number | undefined,
  options: ReaderOptions,
): Run[] {
  const fileSamples = files.reduce((most, { bytes }) => Math.max(most, Math.floor(bytes / frameBytes)), 0);
  if (fileSamples === 0) return [];
  const slots = slotsOf(files, fileSamples, rateHz, startS, options);
  return files.flatMap(({ path, bytes }, k) => {
    const samples = Math.floor(bytes / frameBytes);
    const missing = slots[k] - (slots[k - 1] ?? -1) - 1;
    if (missing > 0)
      options.warn(`${missing} ${missing === 1 ? 'file is' : 'files are'} missing before ${path}. That is a gap.`);
    if (bytes % frameBytes !== 0 || (samples < fileSamples && k < files.length - 1)) {
      options.warn(
        `${path} is ${bytes === 0 ? 'empty' : `truncated, after ${samples} samples`}. The rest of it is a gap.`,
      );
    }
    return samples > 0 ? { path, byteOffset: 0, firstSample: slots[k] * fileSamples, samples } : [];
  });
}
