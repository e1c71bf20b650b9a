// Estimates what a whole scan of today's experiments takes on a Raspberry Pi 4 and 5, and checks the method on this
// x86-64 machine. EXPERIMENTS, CROSSINGS and EVERY set the size.
// 1. A scan with 128-bit vectors is timed here, and split into the kernels and the rest.
// 2. Some of its kernel calls are replayed under qemu with each board's build. qemu counts each block of instructions, and
//    llvm-mca gives its cycles. That knows no cache misses or mispredicted branches, so a real board will be slower.
// 3. The rest is scaled by Geekbench scores. "By scores alone" scales the kernels in that way too.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize } from 'node:v8';
import { median } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { orbitScene } from '../support/scenes.js';
import { type Core, modelledCycles, REPLAY, run } from './neon/cycles.js';
import { timedScan } from './processes.js';
import { check, sizeFrom } from './report.js';

const EXPERIMENTS = (process.env.EXPERIMENTS ?? 'manda4,beata,ipy,taro').split(',');
const CROSSINGS = sizeFrom('CROSSINGS', 6);
/** Emulation is slow, so only one call in so many is modelled. */
const EVERY = sizeFrom('EVERY', 7);
const SPACING_S = 10;

/**
 * `score` is Geekbench 6's for one core: the Pi 5's from github.com/geerlingguy/sbc-reviews/issues/21, which its maker
 * calls two to three times a Pi 4's, and Zen 5's from timdobbs.substack.com/p/the-amd-ryzen-9-9950x-cpu.
 */
const BOARDS = [
  { name: 'Pi 4', set: 'base', emulated: 'cortex-a72', model: 'cortex-a72', clockHz: 1.8e9, score: 748 / 2.5 },
  // The Neoverse N1 is the Cortex-A76's server form, and has the better model.
  { name: 'Pi 5', set: 'dotprod', emulated: 'cortex-a76', model: 'neoverse-n1', clockHz: 2.4e9, score: 748 },
];
/** A Zen 5's. On an older processor it makes the boards seem slower than they are. */
const OWN_SCORE_PER_HZ = 3371 / 5.7e9;
const OWN_ADDON = packagePath('native/build/x64/ssse3.node');

assert.equal(process.arch, 'x64', 'This benchmark needs an x86-64 machine. On a board, run: shardwatch bench');
const dir = mkdtempSync(join(tmpdir(), 'shardwatch-neon-'));
process.on('exit', () => rmSync(dir, { recursive: true }));

/** A product takes three cycles on every x86-64 processor of the last ten years, and each waits for the one before. */
function ownClockHz() {
  const PRODUCTS = 3e7;
  const multiply = (x) => {
    for (let n = 0; n < PRODUCTS; n++) x = Math.imul(x, x);
    return x;
  };
  return median(
    [3, 5, 7, 9, 11, 13, 15].map((start) => {
      const before = process.cpuUsage();
      assert.equal(multiply(start), 1);
      const { user, system } = process.cpuUsage(before);
      return (3 * PRODUCTS) / ((user + system) / 1e6);
    }),
  );
}

/** A whole scan with 128-bit vectors. With `every`, the file holds calls to replay. */
async function watchedScan(experiment: string, count: number, durationS: number, every?: number) {
  const choice = { experiment, seed: 1, count, together: 1, spacingS: SPACING_S };
  const orbits = orbitScene({ ...choice, enrDb: [20, 35], rangeKm: [400, 1950] });
  const source = simulatedSource({ ...orbits, durationS });
  const folder = mkdtempSync(join(dir, 'scan-'));
  const path = (await writeSigmf(join(folder, 'night'), source.info, source.blocks())).metaPath;
  const file = join(dir, `${experiment}-${every ? 'calls' : 'time'}`);
  Object.assign(process.env, { WATCH_ADDON: OWN_ADDON, WATCH_FILE: file, WATCH_EVERY: String(every) });
  process.env.NODE_OPTIONS = `--import=${new URL('neon/watch.js', import.meta.url)}`;
  const options = ['--threads', '1', '--site', orbits.site.name];
  const scan = timedScan(packagePath('dist/cli/main.js'), folder, { path, seconds: durationS }, options, 'ssse3');
  delete process.env.NODE_OPTIONS;
  rmSync(folder, { recursive: true });
  const { kernelS, overwritten } = deserialize(readFileSync(file));
  assert.equal(scan.events, count);
  assert(!(every && overwritten), 'The rings no longer hold the samples of the recorded calls');
  return { file, kernels: kernelS / durationS, rest: scan.cpu - kernelS / durationS };
}

const [measured, files] = [[], []];
for (const experiment of EXPERIMENTS) {
  measured.push(await watchedScan(experiment, CROSSINGS, CROSSINGS * SPACING_S));
  files.push((await watchedScan(experiment, 1, SPACING_S, EVERY)).file);
}

// The first of three rounds only fills the caches and the buffers.
const replays = run(process.execPath, [REPLAY, OWN_ADDON, ...files.flatMap((file) => [file, file, file])]).split('\n');
const sampleS = files.map((_, n) => (Number(replays[3 * n + 1]) + Number(replays[3 * n + 2])) / 2);

/** The cores that the model gives to all of a scan's calls. */
const modelledKernels = (core: Core, clockHz: number) =>
  modelledCycles(core, files, dir).map((cycles, n) => (measured[n].kernels * cycles) / clockHz / sampleS[n]);
const fixed = (value: number) => Number(value.toPrecision(2));
const percent = (ratio: number) => Math.round(100 * (ratio - 1));
const table = (rowOf) => console.table(Object.fromEntries(EXPERIMENTS.map((name, n) => [name, rowOf(measured[n], n)])));

const ownHz = ownClockHz();
const own = modelledKernels(
  { arch: 'x86_64', emulated: 'Westmere', model: 'native', node: process.execPath, addon: OWN_ADDON },
  ownHz,
);
console.log(`This machine, at ${fixed(ownHz / 1e9)} GHz with SSSE3, in cores`);
table(({ kernels, rest }, n) => ({
  whole: fixed(kernels + rest),
  rest: fixed(rest),
  kernels: fixed(kernels),
  'kernels, modelled': fixed(own[n]),
  'miss, %': percent(own[n] / kernels),
}));

const node = join(run('bash', [packagePath('host/scripts/fetch-node.sh'), 'arm64']).trim(), 'bin/node');
for (const { name, set, emulated, model, clockHz, score } of BOARDS) {
  const addon = `build/arm64/${set}.node`;
  run('make', [
    '-s',
    '-j2',
    '-C',
    packagePath('native'),
    'CXX=aarch64-linux-gnu-g++',
    'NODE_MODULES=../node_modules/',
    addon,
  ]);
  const theirs = modelledKernels(
    { arch: 'aarch64', emulated, model, node, addon: packagePath(`native/${addon}`) },
    clockHz,
  );
  const slower = (OWN_SCORE_PER_HZ * ownHz) / score;
  const wholeOf = ({ kernels, rest }, n) => [1, kernels / own[n]].map((by) => by * theirs[n] + slower * rest);
  console.log(`${name}, estimated cores`);
  table((scan, n) => ({
    kernels: fixed(theirs[n]),
    rest: fixed(slower * scan.rest),
    whole: fixed(wholeOf(scan, n)[0]),
    'whole, corrected for the miss': fixed(wholeOf(scan, n)[1]),
    'whole, by the scores alone': fixed(slower * (scan.kernels + scan.rest)),
  }));
  const manda = EXPERIMENTS.indexOf('manda4');
  if (name === 'Pi 5' && manda >= 0)
    check(
      'manda 4, the higher of the modelled estimates',
      Math.max(...wholeOf(measured[manda], manda)),
      '≤',
      1,
      ' cores',
    );
}
