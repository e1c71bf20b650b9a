// WAV as SDR programs record it: I in the left channel and Q in the right, in one file or split over many.
import { basename } from 'node:path';
import { InputError } from '../../base/errors.js';
import { fileChannel, type Run } from '../files.js';
import { groupIntoParts, nanoseconds, sameTuning, type Stretch } from '../parts.js';
import type { ReaderOptions } from '../recording.js';
import { chooseColumns, realValued, sampleTypeName } from '../sample-type.js';
import type { Channel, StoredRecording } from '../stored.js';
import { readWavHeader, type WavHeader } from './header.js';
import { notesOf, type Notes } from './notes.js';

type WavFile = WavHeader & Notes & { readonly path: string };
type Placed = Stretch & { readonly file: WavFile };

/** How late a file's time may be when it goes on from the last: a time in whole seconds, and one in milliseconds. */
const JOIN_S = { coarse: 2, fine: 0.1 };

const formOf = ({ type, channels }: WavFile): string => `${channels} × ${sampleTypeName({ ...type, complex: false })}`;

/** The computer's clock stamps the files, so one that begins about where the last ended is its continuation. */
function place(files: readonly WavFile[], options: ReaderOptions): Placed[] {
  const oneRate = files.every(({ sampleRateHz }) => sampleRateHz === files[0].sampleRateHz);
  const fine = files.some(({ startUtcNs = 0n }) => startUtcNs % 1_000_000_000n !== 0n);
  const joinS = fine ? JOIN_S.fine : JOIN_S.coarse;
  const placed: Placed[] = [];
  let lagS = 0;
  for (const file of files) {
    const sampleRateHz = (oneRate ? options.sampleRateHz : undefined) ?? file.sampleRateHz;
    if (!(sampleRateHz > 0)) throw new InputError(`${file.path} gives a sample rate of 0`, 'Use --sample-rate.');
    const tuning = { sampleRateHz, centreFrequencyHz: file.centreFrequencyHz };
    const statedS = Number((file.startUtcNs ?? 0n) - (files[0].startUtcNs ?? 0n)) / 1e9;
    const last = placed.at(-1);
    let fromS = statedS;
    if (last && sameTuning(last.tuning, tuning)) {
      const gapS = statedS - lagS - last.toS;
      // Some programs give every file of a recording the time of the first.
      if (Math.abs(gapS) <= joinS || file.startUtcNs === last.file.startUtcNs) fromS = last.toS;
      else if (statedS < last.toS)
        throw new InputError(`${file.path} begins before ${basename(last.file.path)} ends`, 'Scan each by itself.');
    }
    lagS = file.startUtcNs === last?.file.startUtcNs ? lagS : statedS - fromS;
    placed.push({ file, tuning, fromS, toS: fromS + file.samples / sampleRateHz });
  }
  return placed;
}

async function readFiles(paths: readonly string[], options: ReaderOptions): Promise<WavFile[]> {
  const files: WavFile[] = [];
  for (const path of paths) {
    const header = await readWavHeader(path, options);
    const file = { path, ...header, ...notesOf(path, header.auxi), auxi: undefined };
    if (file.samples > 0 || paths.length === 1) files.push(file);
    else options.warn(`${path} is empty, and is left out.`);
  }
  if (files.length === 0) throw new InputError(`${paths[0]} and the files beside it are empty`, 'Copy them again.');
  for (const file of files.length > 1 ? files : []) {
    const cause =
      file.startUtcNs === undefined
        ? 'it gives no time'
        : formOf(file) !== formOf(files[0]) && `it holds ${formOf(file)}, and not ${formOf(files[0])}`;
    if (cause)
      throw new InputError(`${file.path} cannot be joined to the files beside it: ${cause}`, 'Scan each by itself.');
  }
  const order = new Intl.Collator('en', { numeric: true });
  const stem = ({ path }: WavFile): string => path.replace(/\.\w+$/, '');
  return files.sort((a, b) => Number((a.startUtcNs ?? 0n) - (b.startUtcNs ?? 0n)) || order.compare(stem(a), stem(b)));
}

function refusalOf({ path, samples, channels, type }: WavFile): InputError | undefined {
  if (samples === 0)
    return new InputError(`${path} is empty: it holds no whole sample`, 'Check that it was copied whole.');
  return channels % 2 === 1 ? realValued(path, { ...type, complex: false }) : undefined;
}

export async function openWav(
  name: string,
  paths: readonly string[],
  options: ReaderOptions,
): Promise<StoredRecording[]> {
  const files = await readFiles(paths, options);
  const [first] = files;
  const { type, startUtcNs } = first;
  if (startUtcNs !== undefined && !first.isUtc && options.startUtcNs === undefined) {
    options.warn(
      `The time in the name of ${basename(first.path)} is taken as UTC. If the recorder's clock showed local time, use --start.`,
    );
  }
  const refusal = refusalOf(first);
  const columns = Math.ceil(first.channels / 2);
  const { echo, transmission } = chooseColumns(columns, name, options);
  return groupIntoParts(place(files, options), name, options).map((members) => {
    const [{ tuning, fromS }] = members;
    const runs: Run[] = [];
    let lengthSamples = 0;
    for (const { file, fromS: ownS } of members) {
      const firstSample = Math.max(lengthSamples, Math.round((ownS - fromS) * (tuning.sampleRateHz ?? 0)));
      runs.push({ path: file.path, byteOffset: file.byteOffset, firstSample, samples: file.samples });
      lengthSamples = firstSample + file.samples;
    }
    const channel = (column: number): Channel => fileChannel(runs, type, column, columns);
    return {
      format: 'WAV',
      name,
      sampleType: sampleTypeName({ ...type, complex: first.channels % 2 === 0 }),
      ...tuning,
      startUtcNs: startUtcNs === undefined ? undefined : startUtcNs + nanoseconds(fromS),
      offsetNs: nanoseconds(fromS),
      lengthSamples,
      echo: refusal ?? channel(echo),
      transmission: transmission === undefined ? undefined : channel(transmission),
      details: { channels: String(columns), files: String(runs.length) },
    };
  });
}
