// `reprocess` on a million events with no catalogue, and on a day's events with a real one.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { measuredRun } from './processes.js';
import { check, sizeFrom } from './report.js';
import { CATALOGUE, fillWithStrays, PER_HOUR } from './stray-store.js';

function cost(what, count, ...flags) {
  const { cost, stdout } = measuredRun('reprocess', '--json', ...flags);
  assert.equal(JSON.parse(stdout).events, count);
  console.log(what, cost, stdout.trim());
  return cost;
}

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-bench-'));
try {
  const count = sizeFrom('EVENTS', 1_000_000);
  const many = fillWithStrays(join(dir, 'many'), count);
  const corrected = cost(
    `${count} events, with a correction of each:`,
    count,
    '--data',
    many,
    '--power-mw',
    '1',
    '--tec',
    '10',
  );
  check('CPU seconds for a million events', (corrected['CPU s'] * 1e6) / count, '≤', 120);
  check('Peak MB', corrected['peak MB'], '≤', 300);
  const day = 24 * PER_HOUR;
  const named = cost(
    'A day, with 14,999 orbits:',
    day,
    '--data',
    fillWithStrays(join(dir, 'day'), day),
    '--catalogue',
    CATALOGUE,
  );
  check('CPU ms for each event, with a catalogue', (1000 * named['CPU s']) / day, '≤', 5);
} finally {
  rmSync(dir, { recursive: true });
}
