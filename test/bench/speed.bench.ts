// Whole `shardwatch scan` processes on files, from start to exit, beside the FFTW baseline's kernel alone.
// Rounds take turns, and the best of each counts, so that a neighbour's load does not pass for a difference.
// SETS=avx2 only compares a short fmf scan with the baseline, for those vectors.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../host/base/paths.js';
import { loadExperiment } from '../../host/config/presets.js';
import { instructionSets } from '../../host/detect/kernel.js';
import { blindZonesKm } from '../../host/radar/timing.js';
import { timedScan } from './processes.js';
import { check, sizeFrom } from './report.js';

const ROUNDS = sizeFrom('ROUNDS', 2);
const LONG_S = 600;
const MIDDLE_S = 120;
const SHORT_S = 60;
const CLI = packagePath('dist/cli/main.js');
const BASELINE = packagePath('test/bench/fftw-baseline.cc');
/** The products, their sums and the peak search. */
const BASELINE_LOOPS = ['re[n] = zr[n]', 'point < kLength / kSum', 'k <= kMaxBin'];
const BASELINE_FLAGS = {
  avx512: '-march=native -mprefer-vector-width=512',
  avx2: '-mavx2 -mfma',
  ssse3: '-mssse3 -DNARROW_FFTW',
  sse2: '-DNARROW_FFTW',
  dotprod: '',
  neon: '',
};
const dir = mkdtempSync(join(tmpdir(), 'shardwatch-speed-'));
process.on('exit', () => rmSync(dir, { recursive: true }));

/** One crossing a minute, which is twice the highest rate in the report. */
function simulate(experiment: string, seconds: number) {
  const stem = join(dir, `${experiment}-${seconds}`);
  const flags = `--experiment ${experiment} --duration-s ${seconds} --crossings ${seconds / 60}`.split(' ');
  execFileSync(process.execPath, [CLI, 'simulate', stem, ...flags], { stdio: 'ignore' });
  return { path: `${stem}.sigmf-meta`, seconds };
}

function scan(recording, method: string, threads: number, set?: string) {
  const used = timedScan(CLI, dir, recording, ['--method', method, '--threads', `${threads}`], set);
  if (used.events !== recording.seconds / 60) throw new Error(`${used.events} events in ${recording.path}`);
  return used;
}

function baseline(set: string) {
  const program = join(dir, `baseline-${set}`);
  const flags = `-O3 -ffast-math ${BASELINE_FLAGS[set]}`.trim().split(' ');
  const built = spawnSync('g++', [...flags, '-fopt-info-vec-optimized', BASELINE, '-l:libfftw3f.a', '-o', program], {
    encoding: 'utf8',
  });
  if (built.status !== 0) throw new Error(built.stderr);
  const lines = readFileSync(BASELINE, 'utf8').split('\n');
  for (const loop of BASELINE_LOOPS) {
    const line = 1 + lines.findIndex((text) => text.includes(loop));
    if (!new RegExp(`baseline.cc:${line}:\\d+: optimized: loop vectorized`).test(built.stderr))
      throw new Error(`With ${set}, the compiler did not vectorise the baseline's loop "${loop}"`);
  }
  return () => ({ us: Number(execFileSync(program, ['40'])) });
}

function best(jobs: Record<string, () => Record<string, number>>) {
  const least: Record<string, Record<string, number>> = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, job] of Object.entries(jobs)) {
      const figures = Object.entries(job()).map(([key, value]) => [key, Math.min(value, least[name]?.[key] ?? value)]);
      least[name] = Object.fromEntries(figures);
    }
  }
  return least;
}

const manda = loadExperiment('manda');
const blindKm = blindZonesKm(manda, 2000, 0).reduce(
  (sum, [from, to]) => sum + Math.max(0, to - Math.max(from, 150)),
  0,
);
const gates = Math.round((1850 - blindKm) / 0.29979);
const usPerGate = (share: number) => (share * 0.3e6) / gates;
const middle = simulate('manda', MIDDLE_S);

function compare(set: string) {
  const own = best({ baseline: baseline(set), fmf: () => scan(middle, 'fmf', 1, set) });
  const us = usPerGate(own.fmf.cpu);
  console.log(
    `${set}: baseline ${own.baseline.us} µs, whole fmf scan ${us.toFixed(2)} µs a gate, ${(own.baseline.us / us).toFixed(2)}×`,
  );
  if (set === 'avx2') check('fmf over the baseline, AVX2', own.baseline.us / us, '≥', 3, '×');
}

if (process.env.SETS) {
  for (const set of process.env.SETS.split(',')) compare(set);
  process.exit();
}

const long = simulate('manda', LONG_S);
const [widest, ...narrower] = instructionSets().reverse();

const main = best({
  baseline: baseline(widest),
  fmf: () => scan(long, 'fmf', 1),
  fmfOnTwo: () => scan(long, 'fmf', 2),
});
console.log(
  `${widest}, ${gates} gates: baseline ${main.baseline.us} µs, whole fmf scan ${usPerGate(main.fmf.wall).toFixed(2)} µs a gate`,
);
check('fmf over the baseline', main.baseline.us / usPerGate(main.fmf.wall), '≥', 3, '×');
check('fmf on two threads over one', main.fmf.wall / main.fmfOnTwo.wall, '≥', 1.8, '×');
check(`peak memory for ${LONG_S} s`, main.fmfOnTwo.peakMb, '≤', 300, ' MB');
// Node's heap takes about three seconds of work to reach its size, so the shorter scan must last that long.
const [once, tenTimes] = [middle, simulate('manda', 10 * MIDDLE_S)].map(
  (recording) => scan(recording, 'fmf', 1).peakMb,
);
check(`peak memory for ${10 * MIDDLE_S} s over that for ${MIDDLE_S} s`, tenTimes / once, '≤', 1.15, '×');

for (const set of narrower) compare(set);

const longer = simulate('manda', 300);
const pair = best({ one: () => scan(longer, 'refined', 1), two: () => scan(longer, 'refined', 2) });
check('CPU of refined over fmf, manda', pair.one.cpu / main.fmf.cpu, '≤', 4, '×');
check('refined on two threads over one', pair.one.wall / pair.two.wall, '≥', 1.8, '×');
check('refined on one core, manda', 1 / pair.one.cpu, '≥', 8, '× real time');
for (const name of ['tau2', 'tau0', 'leo_bpark']) {
  const recording = simulate(name, SHORT_S);
  const { own } = best({ own: () => scan(recording, 'refined', 1) });
  check(`refined on one core, ${name} (${own.peakMb.toFixed(0)} MB)`, 1 / own.cpu, '≥', 8, '× real time');
}
