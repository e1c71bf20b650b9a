import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../host/base/paths.js';

const USAGE = 'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

/** A whole `scan` into a new store under `dir`, from start to exit. Times are for each second of the recording. */
export function timedScan(cli: string, dir: string, { path, seconds }, options: string[], set?: string) {
  const args = ['--import', USAGE, cli, 'scan', path, '--json', '--data', mkdtempSync(join(dir, 'store-')), ...options];
  const startMs = performance.now();
  const run = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    env: { ...process.env, SHARDWATCH_SIMD: set ?? '' },
  });
  const wallS = (performance.now() - startMs) / 1000;
  if (run.status !== 0) throw new Error(run.stderr);
  const used = JSON.parse(run.stderr.trim().split('\n').at(-1));
  const cpuS = (used.userCPUTime + used.systemCPUTime) / 1e6;
  return {
    wall: wallS / seconds,
    cpu: cpuS / seconds,
    peakMb: used.maxRSS / 1024,
    events: run.stdout.split('\n').length - 1,
  };
}

export const CLI = packagePath('dist/cli/main.js');

/** The user and system time of a process's children that have ended, and with `own`, its own too. */
export function cpuSOf(pid: number, own = true) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ');
  return fields.slice(own ? 13 : 15, 17).reduce((total, ticks) => total + Number(ticks), 0) / 100;
}

/** Every Node process that is started with `env` notes its peak memory as it ends. `maxRSS` would include its parent's. */
export function peakNotes() {
  const path = join(tmpdir(), `shardwatch-peaks-${process.pid}`);
  const noting = `import fs from 'node:fs';
    process.on('exit', () => fs.appendFileSync(${JSON.stringify(path)}, fs.readFileSync('/proc/self/status')));`;
  return {
    env: { ...process.env, NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(noting)}` },
    /** The highest since the last call, and of the running processes that are named. */
    takeMb(...pids: number[]) {
      const texts = [path, ...pids.map((pid) => `/proc/${pid}/status`)].map((file) =>
        readFileSync(file, { flag: file === path ? 'a+' : 'r' }),
      );
      rmSync(path);
      return Math.round(Math.max(...Array.from(texts.join().matchAll(/VmHWM:\s*(\d+)/g), ([, kiB]) => kiB / 1024)));
    },
  };
}

/** A whole command, from start to exit, with the programs that it runs. */
export function measuredRun(...args) {
  const peaks = peakNotes();
  const startMs = performance.now();
  const beforeS = cpuSOf(process.pid, false);
  const run = spawnSync(process.execPath, [CLI, ...args], { env: peaks.env, encoding: 'utf8', maxBuffer: 1 << 28 });
  assert.equal(run.status, 0, run.stderr);
  const cost = {
    'wall s': +((performance.now() - startMs) / 1000).toFixed(1),
    'CPU s': +(cpuSOf(process.pid, false) - beforeS).toFixed(2),
    'peak MB': peaks.takeMb(),
  };
  return { cost, stdout: run.stdout, stderr: run.stderr };
}
