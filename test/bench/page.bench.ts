// How long each screen takes to open in Chromium, on a collector's store of 50 units and a million events.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { STORE_FILE } from '../../host/store/store.js';
import { launchChromium } from '../support/chromium.js';
import { fillFleet } from './fleet-store.js';
import { CLI, cpuSOf } from './processes.js';
import { check } from './report.js';

/** Each with what must be in the document before it counts as open. `unit-00` has run for a year. */
const SCREENS = [
  ['Units', 'units', '.units tbody'],
  ['Events', 'events', '.events tbody tr'],
  ['Events of a unit, by size', 'events?unit=unit-07&sort=diameter_cm', '.events tbody tr'],
  ["Events, by a unit's name", 'events?q=unit-31', '.events tbody tr'],
  ['An event', 'events/event-500000', '.plot svg'],
  ["A unit's day", 'history?unit=unit-07', '.plot svg'],
  ["A unit's year, with four weeks in it", 'history?unit=unit-07&span=year', '.plot svg'],
  ['A day of a year-long search', 'history?unit=unit-00', '.plot svg'],
  ['A whole year', 'history?unit=unit-00&span=year', '.plot svg'],
  ["Campaign: a site's figures for a week", 'campaign', '.plot svg'],
];

// PAGE_STORE keeps the store for the next run.
const dir = process.env.PAGE_STORE ?? mkdtempSync(join(tmpdir(), 'shardwatch-bench-'));
if (!existsSync(join(dir, STORE_FILE))) fillFleet(dir);
const server = spawn(process.execPath, [CLI, 'serve', '--data', dir, '--port', '0']);
const browser = await launchChromium();
try {
  const [url] = /http\S+/.exec(String(await once(server.stderr, 'data')))!;
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  const browserS = async () =>
    (await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration')!.value;
  await page.goto(`${url}#/events?q=nothing`);
  for (const [name, hash, sign] of SCREENS) {
    await page.evaluate("location.hash = '#/events?q=nothing'");
    await page.getByText('No event fits').waitFor();
    const before = [cpuSOf(server.pid!), await browserS(), performance.now()];
    await page.evaluate(`location.hash = '#/${hash}'`);
    await page.locator(sign).first().waitFor();
    const [serverS, drawS, wallMs] = [cpuSOf(server.pid!), await browserS(), performance.now()].map(
      (now, n) => now - before[n],
    );
    const parts = `server ${serverS.toFixed(2)} s, browser ${drawS.toFixed(2)} s, by the clock ${(wallMs / 1000).toFixed(2)} s`;
    check(`${name} (${parts}), CPU time`, serverS + drawS, '≤', 1, ' s');
  }
} finally {
  await browser.close();
  server.kill();
  if (!process.env.PAGE_STORE) rmSync(dir, { recursive: true });
}
