import { basename, dirname, extname } from 'node:path';
import type { Readable } from 'node:stream';
import { parseUtc } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { checkHeaderless, KIND_BYTES } from '../file-kind.js';
import { fileChannel, readPart, statOf, type Run } from '../files.js';
import { siteOfTag } from '../known.js';
import { STREAM_NAME } from '../names.js';
import { groupIntoParts } from '../parts.js';
import type { ReaderOptions } from '../recording.js';
import { parseColumn, realValued, sampleTypeName, type SampleType } from '../sample-type.js';
import { PIECE_BYTES, type Channel, type StoredRecording } from '../stored.js';
import { layOutStream, listStream, type StreamFile } from './folder.js';
import { inferExperiment } from './infer.js';
import { Pipe } from './pipe.js';
import { headerlessType, typeInName } from './sample-type.js';

const MOST_BLANK_PIECES = 64;

function nameSays(path: string): { site?: string; startUtcNs?: bigint } {
  const parts = STREAM_NAME.exec(basename(path));
  return parts ? { site: siteOfTag(parts[1]), startUtcNs: parseUtc(parts[2], `The time in the name of ${path},`) } : {};
}

/** The first bytes that are not all zero. */
async function headOf(paths: readonly string[]): Promise<Buffer> {
  let [head, tries]: [Buffer, number] = [Buffer.alloc(0), 0];
  for (const path of paths) {
    for (let position = 0; tries++ < MOST_BLANK_PIECES; position += PIECE_BYTES) {
      head = await readPart(path, position, PIECE_BYTES);
      if (head.some((byte) => byte !== 0)) return head;
      if (head.length < PIECE_BYTES) break;
    }
  }
  return head;
}

/** Files that are alike in ending and size are alike in kind, so a long campaign has few to open. */
async function checkStreamFiles(files: readonly StreamFile[], options: ReaderOptions): Promise<void> {
  const seen = new Set<string>();
  for (const { path, bytes } of files) {
    const form = `${bytes} ${extname(path).replace(/^\.\d+$/, '')}`;
    if (!seen.has(form)) await checkHeaderless(path, await readPart(path, 0, KIND_BYTES));
    seen.add(form);
    if (options.datatype === undefined && typeInName(path) !== typeInName(files[0].path))
      throw new InputError(
        `${path} and ${basename(files[0].path)} are named for different sample types`,
        'Keep one stream in a folder.',
      );
  }
}

function echoOf(
  name: string,
  type: SampleType,
  empty: boolean,
  channel: Channel,
  options: ReaderOptions,
): Channel | InputError {
  for (const choice of [options.channel, options.txChannel]) parseColumn(choice ?? '0', 1, name);
  if (empty) return new InputError(`${name} is empty: it holds no whole sample`, 'Check that it was copied whole.');
  return type.complex ? channel : realValued(name, type);
}

function fromRuns(
  name: string,
  type: SampleType,
  runs: Run[],
  options: ReaderOptions,
): Pick<StoredRecording, 'name' | 'sampleType' | 'lengthSamples' | 'echo'> {
  const last = runs.at(-1);
  return {
    name,
    sampleType: sampleTypeName(type),
    lengthSamples: last ? last.firstSample + last.samples : 0,
    echo: echoOf(name, type, !last, fileChannel(runs, type), options),
  };
}

/** One or more of the report's stream folders, laid out by the times in their names. */
export async function openStreams(folders: readonly string[], options: ReaderOptions): Promise<StoredRecording[]> {
  const name = basename(folders.length > 1 ? dirname(folders[0]) : folders[0]);
  const streams = [];
  for (const folder of folders) {
    const files = listStream(folder, options);
    const named = { ...nameSays(files[0]?.path ?? ''), ...nameSays(folder) };
    await checkStreamFiles(files, options);
    const head = await headOf(files.map(({ path }) => path));
    const type = await headerlessType(files[0]?.path ?? folder, head, options);
    const blank = head.every((byte) => byte === 0);
    streams.push({ folder, files, type, blank, ...named, ...inferExperiment(folder, head, type, options, named.site) });
  }
  streams.sort((a, b) => Number((a.startUtcNs ?? 0n) - (b.startUtcNs ?? 0n)));
  // A stream in which the radar is off shows neither its experiment nor, if it is all zeros, its byte order.
  const usual = streams.find(({ sampleRateHz, blank }) => sampleRateHz && !blank) ?? streams[0];
  const firstNs = streams[0].startUtcNs ?? 0n;
  const stretches = streams.map((stream) => {
    const { site, startUtcNs = 0n, sampleRateHz = usual.sampleRateHz, experiment = usual.experiment } = stream;
    const type = stream.blank ? usual.type : stream.type;
    const startS = startUtcNs ? Number(startUtcNs) / 1e9 : undefined;
    const runs = layOutStream(stream.files, 2 * type.bytes, sampleRateHz, startS, options);
    const [fromS, last] = [Number(startUtcNs - firstNs) / 1e9, runs.at(-1)];
    const toS = fromS + (last ? last.firstSample + last.samples : 0) / (sampleRateHz ?? 1e6);
    // The experiment gives the frequency, so a change of it begins a part, as does one of byte order.
    const tuning = { sampleRateHz, site: [site, experiment, sampleTypeName(type)].filter(Boolean).join(', ') };
    return { ...stream, type, experiment, runs, fromS, toS, tuning };
  });
  return groupIntoParts(stretches, name, options).map((members) => {
    const [{ fromS, type, tuning, startUtcNs, site, experiment }] = members;
    const { sampleRateHz } = tuning;
    const runs: Run[] = [];
    for (const stream of members) {
      const [offset, last] = [Math.round((stream.fromS - fromS) * (sampleRateHz ?? 0)), runs.at(-1)];
      if (last && offset < last.firstSample + last.samples) {
        const cause = sampleRateHz
          ? `at ${sampleRateHz} Hz it overlaps the one before`
          : 'the sample rate is not known';
        throw new InputError(
          `The stream ${stream.folder} cannot be joined to the others: ${cause}`,
          'Scan each by itself.',
        );
      }
      for (const run of stream.runs) runs.push({ ...run, firstSample: offset + run.firstSample });
    }
    return {
      format: 'headerless stream',
      ...fromRuns(name, type, runs, options),
      sampleRateHz,
      startUtcNs,
      offsetNs: (startUtcNs ?? 0n) - firstNs,
      site,
      experiment,
      details: { streams: String(members.length), files: String(runs.length) },
    };
  });
}

export async function openBareFile(path: string, options: ReaderOptions): Promise<StoredRecording> {
  const head = await headOf([path]);
  const type = await headerlessType(path, head, options);
  const { site, startUtcNs } = { ...nameSays(dirname(path)), ...nameSays(path) };
  const { experiment, sampleRateHz } = inferExperiment(path, head, type, options, site);
  const frames = statOf(path, 'recording').size / (2 * type.bytes);
  const samples = Math.floor(frames);
  if (samples > 0 && frames > samples)
    options.warn(`${path} is truncated: it ends within a sample. Its ${samples} whole samples are read.`);
  // The time in the name of a stream's later file is that of the stream, not of the file.
  const isFirst =
    STREAM_NAME.test(basename(path)) &&
    !/[1-9]/.test(
      basename(path)
        .replace(STREAM_NAME, '')
        .replace(/\.[a-z]\w*$/i, ''),
    );
  return {
    format: 'headerless samples',
    ...fromRuns(basename(path), type, samples > 0 ? [{ path, byteOffset: 0, firstSample: 0, samples }] : [], options),
    sampleRateHz,
    startUtcNs: isFirst ? startUtcNs : undefined,
    site,
    experiment,
    details: {},
  };
}

export async function openPipe(stream: Readable, name: string, options: ReaderOptions): Promise<StoredRecording> {
  const pipe = new Pipe(stream, name);
  try {
    await pipe.readHead();
    const type = await headerlessType(name, pipe.head, options);
    const channel = pipe.channel(type, () =>
      options.warn(`The stream on ${name} is truncated: it ends within a sample.`),
    );
    return {
      format: 'headerless samples',
      name,
      sampleType: sampleTypeName(type),
      ...inferExperiment('', pipe.head, type, options),
      lengthSamples: null,
      echo: echoOf(name, type, channel.repeatableSamples === 0, channel, options),
      details: {},
      close: async () => pipe.close(),
    };
  } catch (error) {
    pipe.close();
    throw error;
  }
}
