import { basename, dirname, join, posix } from 'node:path';
import { InputError } from '../../base/errors.js';
import { firstPassing } from '../../base/numbers.js';
import { decodeText, parseJson, quoteNonFinite, readTextFile } from '../../base/text.js';
import { fileChannel, readPart, someOf, statOf } from '../files.js';
import { PACKED_ARCHIVE, SIGMF_ARCHIVE } from '../names.js';
import type { ReaderOptions } from '../recording.js';
import { chooseColumns, parseSampleType, realValued, sampleTypeName } from '../sample-type.js';
import type { Channel, StoredRecording } from '../stored.js';
import { layOut, OWN, type Layout } from './captures.js';
import { Fields } from './fields.js';
import type { Archive } from './unpack.js';
import { EXTENSION, sigmfStem } from './write.js';

const MOST_METADATA_BYTES = 8 << 20;
const MOST_CHANNELS = 1024;

interface DataFile {
  readonly path: string;
  /** For messages, where `path` is a temporary file. */
  readonly name?: string;
  readonly byteOffset: number;
  readonly bytes: number;
  readonly truncation?: string;
}

/** Our own keys, as they were written. */
function extensionOf(global: Fields): Record<string, unknown> {
  for (const entry of global.list('core:extensions')) {
    const declared = new Fields(entry, `an extension in ${global.where}`);
    const version = declared.text('version');
    if (declared.text('name') === EXTENSION.name && parseInt(version ?? '1') > parseInt(EXTENSION.version)) {
      throw new InputError(`${global.where} has version ${version} of Shardwatch's keys`, 'Use a newer Shardwatch.');
    }
  }
  const own = [...global.values].filter(([key]) => key.startsWith(OWN));
  return Object.fromEntries(own.map(([key, value]) => [key.slice(OWN.length), value]));
}

/** The samples that the metadata shows there should be. */
function promisedSamples(top: Fields, global: Fields): number {
  const offset = global.number('core:offset') ?? 0;
  const endOf = (entry: unknown): number => {
    const annotation = entry as Record<string, unknown> | null;
    const [start, count = 0] = [annotation?.['core:sample_start'], annotation?.['core:sample_count']];
    return typeof start === 'number' && typeof count === 'number' ? start + count - offset : 0;
  };
  return top
    .list('annotations')
    .reduce<number>((most, entry) => Math.max(most, endOf(entry)), global.count(`${OWN}samples`) ?? 0);
}

/** A truncated recording is read as far as it goes, since that loses least. */
function emptiness(data: DataFile, layout: Layout, promised: number, options: ReaderOptions): InputError | undefined {
  const short = promised > layout.storedSamples ? `its metadata speaks of ${promised} samples` : undefined;
  const truncation = data.truncation ?? layout.truncation ?? short;
  const name = data.name ?? data.path;
  if (layout.storedSamples === 0) {
    const state = data.bytes === 0 ? 'is empty' : 'is truncated before its first whole sample';
    return new InputError(`The data file ${name} ${state}`, 'Check that it was copied whole.');
  }
  if (truncation)
    options.warn(`${name} is truncated: ${truncation}. Its ${layout.storedSamples} whole samples are read.`);
  return undefined;
}

function openSigmf(
  text: string,
  path: string,
  format: string,
  locate: (dataset?: string) => DataFile,
  options: ReaderOptions,
): StoredRecording[] {
  const top = new Fields(parseJson(quoteNonFinite(text), `The SigMF metadata ${path}`), `the whole of ${path}`);
  const global = new Fields(top.values.get('global'), `"global" of ${path}`);
  const listed = top.list('captures');
  const captures = (listed.length > 0 ? listed : [{}]).map(
    (entry, k) => new Fields(entry, `capture ${k + 1} of ${path}`),
  );
  const datatype = options.datatype ?? global.text('core:datatype');
  if (datatype === undefined) throw new InputError(`${path} has no core:datatype`, 'Add it, or use --datatype.');
  const type = parseSampleType(datatype, options.datatype ? '--datatype' : `core:datatype in ${path},`);
  const columns = global.count('core:num_channels', 1, MOST_CHANNELS) ?? 1;

  const metadataOnly = global.text('core:metadata_only') === 'true' && !global.text('core:dataset');
  const data = metadataOnly ? { path, byteOffset: 0, bytes: 0 } : locate(global.text('core:dataset'));
  const bytes = data.bytes - (global.count('core:trailing_bytes') ?? 0);
  const frameBytes = (type.complex ? 2 : 1) * type.bytes * columns;
  const name = basename(sigmfStem(path)).replace(SIGMF_ARCHIVE, '').replace(PACKED_ARCHIVE, '');
  const layout = layOut(captures, global, { ...data, bytes, frameBytes }, name, options);
  const refusal = metadataOnly
    ? new InputError(`${path} is marked core:metadata_only, so it has no samples`, 'Give a recording with its data.')
    : (emptiness(data, layout, promisedSamples(top, global), options) ??
      (type.complex ? undefined : realValued(path, type)));

  const { echo, transmission } = chooseColumns(columns, path, refusal ? { ...options, warn: () => {} } : options);
  const extension = extensionOf(global);
  const details = {
    channels: String(columns),
    captures: String(listed.length),
    description: global.text('core:description'),
    author: global.text('core:author'),
  };
  return layout.parts.map(({ tuning, runs, offsetNs }) => {
    const channel = (column: number): Channel => fileChannel(runs, type, column, columns);
    const last = runs.at(-1);
    return {
      format,
      name,
      sampleType: sampleTypeName(type),
      ...tuning,
      startUtcNs: layout.startUtcNs === undefined ? undefined : layout.startUtcNs + offsetNs,
      offsetNs,
      lengthSamples: last ? last.firstSample + last.samples : 0,
      echo: refusal ?? channel(echo),
      transmission: transmission === undefined ? undefined : channel(transmission),
      hasTxBit: extension.tx_bit === true && type.kind === 'i' && type.bytes === 2,
      senseSettled: true,
      experiment: typeof extension.experiment === 'string' ? extension.experiment : undefined,
      extension,
      details,
      conditionsAt: (sample) =>
        runs[Math.max(0, firstPassing(runs, ({ firstSample }) => firstSample > sample) - 1)]?.conditions ?? {},
    };
  });
}

export function openSigmfPair(metaPath: string, options: ReaderOptions): StoredRecording[] {
  const locate = (dataset?: string): DataFile => {
    if (dataset !== undefined && !/^[^/\\\0]+$/.test(dataset)) {
      throw new InputError(`core:dataset in ${metaPath} is not a plain file name`, 'Put the data beside the metadata.');
    }
    const suffix = metaPath.endsWith('.SIGMF-META') ? '.SIGMF-DATA' : '.sigmf-data';
    const path = dataset === undefined ? sigmfStem(metaPath) + suffix : join(dirname(metaPath), dataset);
    const stats = statOf(path, 'SigMF data file');
    if (!stats.isFile()) throw new InputError(`The SigMF data file ${path} is not a plain file`, 'Check the path.');
    return { path, byteOffset: 0, bytes: stats.size };
  };
  return openSigmf(readTextFile(metaPath, 'SigMF metadata', MOST_METADATA_BYTES), metaPath, 'SigMF', locate, options);
}

async function openMembers(path: string, archive: Archive, options: ReaderOptions): Promise<StoredRecording[]> {
  const members = archive.members.filter(({ name }) => !posix.basename(name).startsWith('.'));
  const metas = members.filter(({ name }) => /\.sigmf-meta$/i.test(name));
  if (metas.length > 1) {
    const names = someOf(metas.map(({ name }) => name));
    throw new InputError(
      `The archive ${path} holds ${metas.length} recordings: ${names}`,
      'Unpack it with tar, and give one.',
    );
  }
  const lacking = (name: string): InputError =>
    new InputError(`The archive ${path} holds no ${name}`, 'It may be truncated: copy it again.');
  const [meta] = metas;
  if (!meta) throw lacking('.sigmf-meta file');
  if (meta.bytes > MOST_METADATA_BYTES) {
    throw new InputError(
      `The metadata in ${path} is larger than the limit of ${MOST_METADATA_BYTES >> 20} MiB`,
      'Check the file.',
    );
  }
  const locate = (dataset?: string): DataFile => {
    const name =
      dataset === undefined ? `${sigmfStem(meta.name)}.sigmf-data` : posix.join(posix.dirname(meta.name), dataset);
    const data = members.find((member) => posix.normalize(member.name) === posix.normalize(name));
    if (!data) throw lacking(name);
    const bytes = Math.min(data.bytes, statOf(archive.path, 'archive').size - data.byteOffset);
    const truncation = bytes < data.bytes ? `${data.bytes - bytes} bytes of its samples are missing` : undefined;
    if (archive.damaged && !truncation)
      throw new InputError(`The archive ${path} is damaged: it fails its checksum`, 'Copy it again.');
    return { path: archive.path, name: path, byteOffset: data.byteOffset, bytes, truncation };
  };
  const text = decodeText(await readPart(archive.path, meta.byteOffset, meta.bytes), `The metadata in ${path}`);
  return openSigmf(text, path, 'SigMF archive', locate, options).map((part) => ({ ...part, close: archive.close }));
}

/** `kind` is what its first bytes show, such as `gz`. */
export async function openSigmfArchive(
  path: string,
  kind: string | undefined,
  options: ReaderOptions,
): Promise<StoredRecording[]> {
  const archive = await (await import('./unpack.js')).openArchive(path, kind);
  try {
    return await openMembers(path, archive, options);
  } catch (error) {
    await archive.close?.();
    throw error;
  }
}
