// Draws the pictures of docs/method.md with the built command, and prints the event that the chapter follows.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decibels } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { renderFigure } from '../../host/publish/plots/figure.js';
import { startWeb } from '../../host/publish/web/server.js';

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
const imagePath = (name) => packagePath(`docs/images/${name}.svg`);
const shardwatch = (line) =>
  execFileSync(process.execPath, [packagePath('dist/cli/main.js'), ...line.split(' ')], { cwd: dir, encoding: 'utf8' });

/** Two periods of beata at 500 kS/s, from just before the pulse that leaves at the peak of the crossing. */
function samplesFigure() {
  const { buffer } = new Uint8Array(readFileSync(join(dir, 'echo.sigmf-data')));
  const stream = new Int16Array(buffer);
  let first = 5 * 500_000;
  while (!(stream[2 * first + 1] & 1 && !(stream[2 * first - 1] & 1))) first++;
  const samples = Array.from({ length: 4500 }, (_, n) => stream.subarray(2 * (first + n - 100)));
  const x = samples.map((_, n) => (n - 125) / 500);
  const y = samples.map(([i, q]) => Math.max(-10, decibels((i * i + q * q) / (2 * 24 ** 2))));
  const windows = [0, 5.58].map((ms) => [ms - 0.05, ms + 0.74]);
  const layers = [
    { type: 'zones', axis: 'x', intervals: windows, label: 'TX bit set', colour: 'grey' },
    { type: 'zones', axis: 'x', intervals: [[6.671, 7.311]], label: "the first pulse's echo", colour: 'red' },
    { type: 'line', x, y, colour: 'blue' },
  ];
  const panel = { x: { label: 'Time (ms)' }, y: { label: 'Power over the noise (dB)' }, layers };
  return { title: 'The stream while the object is on the axis', panels: [panel] };
}

try {
  shardwatch('simulate echo --experiment beata --target time=5,range=1000,doppler=-0.8,diameter=2.5');
  const line = shardwatch('scan echo.sigmf-meta --site tromso-uhf --data store --json');
  console.log(line);
  writeFileSync(imagePath('samples'), renderFigure(samplesFigure()));
  const web = await startWeb({ dataDir: join(dir, 'store'), port: 0 });
  for (const name of ['match', 'summary']) {
    const response = await fetch(`${web.url}figures/events/${JSON.parse(line).id}/${name}.svg`);
    writeFileSync(imagePath(name), await response.text());
  }
  await web.close();
  shardwatch('plan --experiment beata --out plan');
  copyFileSync(join(dir, 'plan/diameter-by-range.svg'), imagePath('diameter-by-range'));
} finally {
  rmSync(dir, { recursive: true, force: true });
}
