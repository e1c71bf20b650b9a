import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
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

export function measuredRun(...args) {
  // The peak is read from /proc, since `maxRSS` would include this process's own.
  const usage = `data:text/javascript,import { readFileSync } from 'node:fs'; process.on('exit', () => console.error(
    JSON.stringify({ ...process.cpuUsage(), status: readFileSync('/proc/self/status', 'utf8') })))`;
  const startMs = performance.now();
  const run = spawnSync(process.execPath, ['--import', usage, packagePath('dist/cli/main.js'), ...args]);
  const wallS = (performance.now() - startMs) / 1000;
  assert.equal(run.status, 0, String(run.stderr));
  const { user, system, status } = JSON.parse(String(run.stderr).trim().split('\n').at(-1));
  const cost = {
    'wall s': +wallS.toFixed(1),
    'CPU s': +((user + system) / 1e6).toFixed(1),
    'peak MB': Math.round(/VmHWM:\s*(\d+)/.exec(status)[1] / 1024),
  };
  return { cost, stdout: String(run.stdout) };
}
