// A limit on the size of files stands for a disk that fills: one write is cut short, and the next fails.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { eventAt, fill, findings } from '../store/findings.js';
import { scratchStore } from '../store/support.js';
import { CLI, scratchDir } from '../support/cli.js';

it.each([
  ['events --data STORE > out', 512],
  ['events --data STORE --json > out', 512],
  ['plan --json > out', 512],
  ['--help > out', 512],
  ['report --data STORE --out report > /dev/full'],
  ['events --data STORE --out out.csv', 512],
  ['report --data STORE --out report', 512],
])('fails when `%s` has no room', async (command, roomBytes = 2 ** 30) => {
  const [store, cwd] = [scratchStore(), scratchDir()];
  const events = Array.from({ length: 19 }, (_, n) => eventAt(n + 1));
  await fill(store, findings(0, 20, events));
  const script = `ulimit -f ${roomBytes / 512}; exec "$0" "$1" ${command.replace('STORE', '"$2"')}`;
  const { status, stderr } = spawnSync('sh', ['-c', script, process.execPath, CLI, store.dir], {
    cwd,
    encoding: 'utf8',
  });
  expect(status).toBeGreaterThan(0);
  expect(stderr.match(/^shardwatch: .*(EFBIG|ENOSPC)/gm)).toHaveLength(1);
  expect(stderr).not.toMatch(/^(Wrote|19 events)/m);
  if (command.endsWith('> out')) expect(statSync(join(cwd, 'out')).size).toBe(roomBytes);
});
