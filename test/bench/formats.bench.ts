// Reading speed of each format, and peak memory for a recording ten times as long. Each is read by a fresh process.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../host/base/paths.js';
import { FORMATS, PART_PULSES, PART_SAMPLES } from './recordings.js';

// Opening is timed too. The windows are counted at every 64th sample, to check the answer at no cost.
const READER = `
  const { openRecording } = await import(${JSON.stringify(pathToFileURL(packagePath('dist/stream/open.js')))});
  const [began, cpu] = [performance.now(), process.cpuUsage()];
  const recording = await openRecording(process.argv[1], { warn() {} });
  let [samples, windows, last] = [0, 0, 0];
  for await (const { iq } of recording.blocks()) {
    samples += iq.length / 2;
    for (let k = 1; k < iq.length; k += 128) [windows, last] = [windows + (iq[k] & ~last & 1), iq[k]];
  }
  await recording.close();
  const { user, system } = process.cpuUsage(cpu);
  const peakKiB = Number(/VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]);
  console.log(JSON.stringify({ samples, windows, wallS: (performance.now() - began) / 1e3, cpuS: (user + system) / 1e6, peakKiB }));`;

function measure(write, parts) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  try {
    write(dir, parts);
    const files = readdirSync(dir, { recursive: true }).map((name) => statSync(join(dir, name)));
    const script = `import fs from 'node:fs'; ${READER}`;
    const result = JSON.parse(
      execFileSync(process.execPath, ['--input-type=module', '-e', script, dir], { encoding: 'utf8' }),
    );
    if (result.samples !== parts * PART_SAMPLES || result.windows !== parts * PART_PULSES) {
      throw new Error(`Read ${result.samples} samples and ${result.windows} windows from ${parts} parts`);
    }
    return { ...result, megabytes: files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0) / 1e6 };
  } finally {
    rmSync(dir, { recursive: true });
  }
}

const only = new RegExp(process.argv[2] ?? '', 'i');
console.log(
  '| Format | MB/s | MB per CPU second | MS/s | Peak MB, 12.8 s | Peak MB, 128 s |\n|---|---|---|---|---|---|',
);
for (const [name, write] of Object.entries(FORMATS).filter(([name]) => only.test(name))) {
  const [short, long] = [measure(write, 1), measure(write, 10)];
  const figures = [
    long.megabytes / long.wallS,
    long.megabytes / long.cpuS,
    long.samples / 1e6 / long.wallS,
    ...[short, long].map(({ peakKiB }) => peakKiB * 1.024e-3),
  ];
  console.log(`| ${name} | ${figures.map((figure) => figure.toFixed(0)).join(' | ')} |`);
}
