import { createReadStream, existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../base/errors.js';
import { withAddressSpace } from './address-space.js';
import { checkHeaderless, FORMATS, KIND_BYTES, kindOf } from './file-kind.js';
import { isFolder, listFolder, readPart, someOf, statOf } from './files.js';
import {
  DRF_FILE,
  DRF_SUBFOLDER,
  DUMP_FILE,
  DUMP_FOLDER,
  PACKED_ARCHIVE,
  SIGMF_ARCHIVE,
  STREAM_NAME,
  WAV_FILE,
} from './names.js';
import type { ReaderOptions } from './recording.js';
import { openSigmfArchive, openSigmfPair } from './sigmf/read.js';
import { sigmfStem } from './sigmf/write.js';
import type { StoredRecording } from './stored.js';

// Loaded on demand: HDF5 alone takes longer to load than a short SigMF file takes to scan.
const drf = (): Promise<typeof import('./drf/read.js')> => withAddressSpace(() => import('./drf/read.js'));
const eiscat = (): Promise<typeof import('./eiscat/read.js')> => import('./eiscat/read.js');
const headerless = (): Promise<typeof import('./headerless/read.js')> => import('./headerless/read.js');
const wav = (): Promise<typeof import('./wav/read.js')> => import('./wav/read.js');

/** How far to descend through folders that hold a single folder. */
const MOST_DEPTH = 4;

const isDrfChannel = (folder: string): boolean =>
  isFolder(folder) && listFolder(folder).some((name) => name === 'drf_properties.h5' || DRF_SUBFOLDER.test(name));

async function openFolder(path: string, options: ReaderOptions, depth: number): Promise<StoredRecording[]> {
  const names = listFolder(path);
  const inside = (chosen: string[]): string[] => chosen.map((name) => join(path, name));
  if (names.length === 0) throw new InputError(`The folder ${path} is empty`, FORMATS);
  if (names.some((name) => DRF_FILE.test(name)))
    return (await drf()).openDigitalRf(dirname(resolve(path)), options, resolve(path));
  if (isDrfChannel(path)) return (await drf()).openDigitalRf(resolve(path), options);

  const sigmf = names.filter((name) => /\.sigmf(-meta)?$/i.test(name));
  // A packed archive beside a recording is most likely where that came from.
  if (sigmf.length === 0) sigmf.push(...names.filter((name) => SIGMF_ARCHIVE.test(name)));
  if (sigmf.length === 1) return openStored(join(path, sigmf[0]), options);
  if (sigmf.length > 1) {
    throw new InputError(`The folder ${path} holds ${sigmf.length} recordings: ${someOf(sigmf)}`, 'Give one of them.');
  }
  const dumps = names
    .flatMap((name) =>
      DUMP_FOLDER.test(name) && isFolder(join(path, name))
        ? listFolder(join(path, name)).map((file) => join(name, file))
        : name,
    )
    .filter((name) => DUMP_FILE.test(name));
  const waves = names.filter((name) => WAV_FILE.test(name));
  if (waves.length > 0 && dumps.length === 0) {
    const others = names.filter((name) => !WAV_FILE.test(name));
    // SDR# may record the sound beside the baseband.
    const baseband = waves.filter((name) => !/_AF\.wav$|^audio_/i.test(name));
    if (baseband.length > 0 && !others.some((name) => STREAM_NAME.test(name) || isDrfChannel(join(path, name)))) {
      const rest = names.filter((name) => !baseband.includes(name));
      if (rest.length > 0) options.warn(`Left out of ${path}, being no WAV recordings of I and Q: ${someOf(rest)}.`);
      return (await wav()).openWav(basename(resolve(path)), inside(baseband), options);
    }
  }
  if (STREAM_NAME.test(basename(resolve(path))) && dumps.length === 0 && !inside(names).every(isFolder)) {
    return (await headerless()).openStreams([resolve(path)], options);
  }
  if (dumps.length > 0) return (await eiscat()).openDumps(basename(resolve(path)), inside(dumps), options);

  const folders = inside(names).filter(isFolder);
  if (folders.some(isDrfChannel)) return (await drf()).openDigitalRf(resolve(path), options);
  const streams = folders.filter((folder) => STREAM_NAME.test(basename(folder)));
  if (streams.length > 0)
    return (await headerless()).openStreams(
      streams.map((folder) => resolve(folder)),
      options,
    );
  if (folders.length === 1 && depth < MOST_DEPTH) return openFolder(folders[0], options, depth + 1);
  if (folders.length === 0 && (options.startUtcNs !== undefined || STREAM_NAME.test(names[0]))) {
    return (await headerless()).openStreams([resolve(path)], options);
  }
  if (folders.length === 0)
    await checkHeaderless(join(path, names[0]), await readPart(join(path, names[0]), 0, KIND_BYTES));
  throw new InputError(`The folder ${path} is not one recording: it holds ${someOf(names)}`, FORMATS);
}

async function openPlainFile(path: string, options: ReaderOptions): Promise<StoredRecording[]> {
  const [name, folder] = [basename(path), dirname(resolve(path))];
  if (DUMP_FILE.test(name)) return (await eiscat()).openDumps(name, [path], options);
  if (DRF_FILE.test(name)) return (await drf()).openDigitalRf(dirname(folder), options, resolve(path));
  if (/^(metadata\.ini|drf_properties\.h5)$/i.test(name)) return (await drf()).openDigitalRf(folder, options);
  if (/\.sigmf-collection$/i.test(name))
    throw new InputError(`${path} is a SigMF collection`, 'Give one of its recordings.');
  const head = await readPart(path, 0, KIND_BYTES);
  if (head.length === 0) throw new InputError(`${path} is empty`, 'Check that it was copied whole.');
  const kind = await kindOf(path, head);
  if (kind === 'wav') return (await wav()).openWav(name.replace(WAV_FILE, ''), [path], options);
  if (WAV_FILE.test(name) && kind === undefined)
    throw new InputError(
      `${path} is named as WAV, but has no WAV header`,
      'Copy it again or, if it holds bare samples, rename it.',
    );
  if (SIGMF_ARCHIVE.test(name) || PACKED_ARCHIVE.test(name) || kind === 'tar')
    return openSigmfArchive(path, kind, options);
  return [await (await headerless()).openBareFile(resolve(path), options)];
}

/** Works out the format from the names and the first bytes, and reads what the files say of each part. */
export async function openStored(path: string, options: ReaderOptions): Promise<StoredRecording[]> {
  if (path === '-' || path === '/dev/stdin') {
    if (process.stdin.isTTY) throw new InputError('Standard input is a terminal', 'Pipe the samples in.');
    return [await (await headerless()).openPipe(process.stdin, 'standard input', options)];
  }
  if (isFolder(path)) return openFolder(path, options, 0);
  const stem = sigmfStem(path).replace(/\.(sigmf-)?$/, '');
  const pairPart = /\.sigmf-(meta|data)$/i.test(path);
  // Samples whose metadata is lost can still be read as a bare file.
  const bare = /-data$/i.test(path) && !existsSync(`${stem}.sigmf-meta`) && options.startUtcNs !== undefined;
  if (pairPart ? !bare : existsSync(`${stem}.sigmf-meta`) && !(/\.sigmf$/i.test(path) && existsSync(path))) {
    if (pairPart) statOf(path, 'recording');
    return openSigmfPair(/-meta$/i.test(path) ? path : `${stem}.sigmf-meta`, options);
  }
  if (!existsSync(path) && existsSync(`${stem}.sigmf`)) return openPlainFile(`${stem}.sigmf`, options);
  if (!existsSync(path) && existsSync(`${stem}.sigmf-data`)) return openStored(`${stem}.sigmf-data`, options);
  if (statOf(path, 'recording').isFile()) return openPlainFile(path, options);
  return [await (await headerless()).openPipe(createReadStream(path), basename(path), options)];
}
