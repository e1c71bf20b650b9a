// Files at each limit in docs/reference/inputs.md, and just beyond it. The benchmark uses them too, so vitest is not imported.
import { execFile, execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { File } from 'h5wasm/node';
import { packagePath } from '../../host/base/paths.js';
import { pulsed, withBit } from './pulses.js';
import {
  encode,
  iniText,
  matMatrix,
  sigmfMetadata,
  START_S,
  writeDrfChannel,
  writeDump,
  writeSigmfArchive,
  writeSigmfPair,
} from './writers.js';

const CLI = packagePath('dist/cli/main.js');
const made = [];

function scratchDir() {
  made.push(mkdtempSync(join(tmpdir(), 'shardwatch-')));
  return made.at(-1);
}

export function removeFiles() {
  for (const dir of made.splice(0)) rmSync(dir, { recursive: true, force: true });
}

/** Runs the command under caps on address space and processor time. */
export function capped(args, addressSpaceKb = 4_000_000) {
  const script = `ulimit -v ${addressSpaceKb} && ulimit -t 60 && exec "$@"`;
  return new Promise((resolve) => {
    execFile('sh', ['-c', script, 'sh', process.execPath, CLI, ...args], (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

const NARROW = ['--min-range-km', '200', '--max-range-km', '220', '--threads', '1', '--no-mirror'];
export const scan = (path, ...args) => ['scan', path, ...NARROW, ...args];
const inspect = (path, ...args) => ['inspect', path, '--json', '--seconds', '0.04', '--frequency-mhz', '930', ...args];

export const iq = withBit(pulsed(20_000));
export const tiled = (values, times) => Buffer.concat(Array(times).fill(Buffer.from(values.buffer)));
const sigmf = (options, values = tiled(iq, 10)) => writeSigmfPair(scratchDir(), values, options);
const atRate = (rateHz, values) => sigmf({ global: { 'core:sample_rate': rateHz } }, values);
const atMhz = (mhz) => sigmf({ captures: [{ 'core:frequency': mhz * 1e6 }] });
const resumedIn = (year) =>
  sigmf({ captures: [{}, { 'core:sample_start': 100_000, 'core:datetime': `${year}-08-12T00:13:40Z` }] });
const nested = (levels, open, close) => open.repeat(levels) + close.repeat(levels);

function padded(path, bytes) {
  appendFileSync(path, '\n'.repeat(bytes - statSync(path).size));
  return path;
}

export function siteFile(text, bytes = text.length) {
  const path = join(scratchDir(), 'site.toml');
  writeFileSync(path, text);
  return inspect(sigmf({ captures: [{ 'core:frequency': null }] }, iq), '--site', padded(path, bytes)).toSpliced(5, 2);
}

function withIni(bytes) {
  const dir = scratchDir();
  writeDrfChannel(join(dir, 'uhf'), [iq]);
  writeFileSync(join(dir, 'metadata.ini'), iniText({ radar_frequency: 930 }));
  padded(join(dir, 'metadata.ini'), bytes);
  return dir;
}

/** 3 s at 500 kS/s, in 8 MiB of metadata at most. */
export function captured(count, captureOf) {
  const path = sigmf({}, tiled(iq, 75));
  const captures = Array.from({ length: count }, (_, k) => captureOf(Math.floor((k * 1.5e6) / count), k));
  writeFileSync(path, JSON.stringify(sigmfMetadata({ captures })));
  return path;
}

function archiveOf(members) {
  const dir = scratchDir();
  const path = writeSigmfArchive(dir, iq);
  const names = Array.from({ length: members - 2 }, (_, n) => `${n}.txt`);
  for (const name of names) writeFileSync(join(dir, name), '');
  execFileSync('tar', ['--format=pax', '-rf', path, ...names], { cwd: dir });
  return path;
}

const channels = (count) => sigmf({ global: { 'core:num_channels': count } }, Buffer.alloc(4 * count * 2000, 3));

/** A file that begins with `iq`. Its other rows are never written, and so take no space. */
function drf({ rows, chunkRows = 20_000, gzip = false, runs = 1, values = iq }) {
  const dir = writeDrfChannel(scratchDir(), [iq]);
  const file = new File(join(dir, '2025-08-12T00-00-00', `rf@${START_S}.000.h5`), 'w');
  const data = new Map(['r', 'i'].map((name, k) => [name, values.filter((_, n) => n % 2 === k)]));
  const dtype = ['r', 'i'].map((name) => [name, '<h']);
  const packing = gzip ? { compression: 'gzip', compression_opts: 1 } : {};
  const shape = { shape: [values.length / 2, 1], maxshape: [null, 1], chunks: [chunkRows, 1] };
  file.create_dataset({ name: 'rf_data', data, dtype, ...shape, ...packing }).resize([rows, 1]);
  const rowOf = (k) => BigInt((k >> 1) * Math.floor(rows / runs));
  const index = new BigUint64Array(2 * runs).map((_, k) => rowOf(k) + (k % 2 ? 0n : BigInt(START_S) * 500_000n));
  file.create_dataset({ name: 'rf_data_index', data: index, shape: [runs, 2] });
  file.close();
  return dir;
}

const subchannels = (count) => writeDrfChannel(scratchDir(), Array(count).fill(iq.subarray(0, 400)));

function dumpAfter(matrices) {
  const path = writeDump(scratchDir(), iq, { durationS: 0.02 });
  writeFileSync(path, Buffer.concat([...Array(matrices - 3).fill(matMatrix('x', 'rf64_le', [1])), readFileSync(path)]));
  return path;
}

/** A dump after so many MiB of another matrix. bzip2 takes streams end to end, which spares packing it all. */
function packedAfter(mib) {
  const pack = (input) => execFileSync('bzip2', { input });
  const header = Buffer.concat([encode([50, mib << 20, 1, 0, 2], 'ri32_le'), Buffer.from('x\0')]);
  const dump = readFileSync(writeDump(scratchDir(), iq, { durationS: 0.02 }));
  const path = join(scratchDir(), '19268020.mat.bz2');
  writeFileSync(path, Buffer.concat([pack(header), ...Array(mib).fill(pack(Buffer.alloc(1 << 20))), pack(dump)]));
  return path;
}

export const sites = (levels) => `frequency_mhz = 930\nx = ${nested(levels, '[', ']')}\n`;
const deep = (levels) => sigmf({ global: { 'x:y': JSON.parse(nested(levels - 2, '[', ']')) } }, iq);

/** The limit; the arguments of a command that reaches it; a recording beyond it; and what the refusal must say. */
export const LIMITS = [
  [
    '20 kS/s',
    () => scan(atRate(20e3, tiled(withBit(pulsed(400, { period: 400 }), 400), 50))),
    () => atRate(19_999),
    /20 kS\/s to 10 MS\/s/,
  ],
  [
    '10 MS/s',
    () => scan(atRate(10e6, tiled(withBit(pulsed(40_000, { period: 40_000 }), 40_000), 80))),
    () => atRate(1e9),
    /20 kS\/s to 10 MS\/s/,
  ],
  ['10 MHz', () => scan(atMhz(10)), () => atMhz(9.9), /10 MHz to 100 GHz/],
  ['100 GHz', () => scan(atMhz(99_999)), () => atMhz(100_001), /10 MHz to 100 GHz/],
  ['12 years', () => scan(resumedIn(2037)), () => resumedIn(2038), /limit of 12 years/],
  ['1 MiB of metadata.ini', () => inspect(withIni(1 << 20)), () => withIni((1 << 20) + 1), /limit of 1 MiB/],
  ['32 levels of JSON', () => inspect(deep(32)), () => deep(33), /limit of 32 levels/],
  [
    '8 MiB of SigMF metadata, with 140 000 captures',
    () =>
      scan(
        padded(
          captured(140_000, (start) => ({ 'core:sample_start': start })),
          8 << 20,
        ),
      ),
    () => padded(sigmf(), (8 << 20) + 1),
    /limit of 8 MiB/,
  ],
  ['1024 channels', () => inspect(channels(1024)), () => channels(1025), /limit of 1024/],
  ['1000 members', () => inspect(archiveOf(1000)), () => archiveOf(1001), /limit of 1000 members/],
  ['2^31 samples in a file', () => inspect(drf({ rows: 2 ** 31 })), () => drf({ rows: 2 ** 31 + 1 }), /limit of 2\^31/],
  ['1024 subchannels', () => inspect(subchannels(1024)), () => subchannels(1025), /1025 subchannels/],
  [
    '2^19 index rows',
    () =>
      scan(
        drf({ rows: 2 ** 19, runs: 2 ** 19, values: new Int16Array(tiled(iq, 26).buffer) }),
        '--frequency-mhz',
        '930',
      ),
    () => drf({ rows: 2 ** 20, runs: 2 ** 19 + 1 }),
    /rf_data_index is longer than the limit/,
  ],
  [
    '128 MiB in a chunk',
    () => inspect(drf({ rows: 20_000, chunkRows: 2 ** 25, gzip: true })),
    () => drf({ rows: 20_000, chunkRows: 2 ** 25 + 1, gzip: true, values: iq.subarray(0, 0) }),
    /limit of 128 MiB/,
  ],
  ['64 matrices', () => inspect(dumpAfter(64)), () => dumpAfter(67), /limit of 64 matrices/],
  ['256 MiB from bzip2', () => inspect(packedAfter(255)), () => packedAfter(256), /limit of 256 MiB/],
];
