import { describe, expect, it, onTestFinished } from 'vitest';
import { ALARMS } from '../../host/publish/health.js';
import { startEmbeddedBroker } from '../../host/publish/mqtt/embedded.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { HOSTILE, serve } from '../publish/web/fixtures.js';
import { eventAt, fill, findings, STREAM } from '../store/findings.js';
import { until } from '../support/broker.js';
import { lacksChromium, overflowPx, usePages, wasHacked } from '../support/browser.js';
import { scratchDir } from '../support/cli.js';
import { listedUnits, standIn } from '../support/fleet.js';
import { collecting } from './support.js';

const HOSTILE_ID = '<img src=x onerror="hacked=1">&\'%@?';

/** Each unit has seen the same crossing, at a range of its own. */
async function fleetOf(healths) {
  const broker = await startEmbeddedBroker(0);
  onTestFinished(() => broker.close());
  const collector = await collecting(broker);
  const units = {};
  for (const [i, [id, health]] of Object.entries(healths).entries()) {
    const store = openUnitStore(scratchDir());
    onTestFinished(() => store.close());
    await fill(store, findings(0, 200, [eventAt(1, { range_km: 800 + i })]), { stream: { ...STREAM, unit: id } });
    const handlers = health.version === '0.1.0' ? {} : undefined;
    units[id] = standIn(broker.port, id, store, { health, handlers });
    onTestFinished(() => units[id].stop());
  }
  await until(
    () =>
      listedUnits(collector.dir).filter((unit) => unit.events > 0 || unit.problem).length === Object.keys(units).length,
  );
  return { ...collector, units };
}

describe.skipIf(lacksChromium())("the collector's page", () => {
  const open = usePages();

  it('lists the units, puts a silent one first and in red, and leads to the events of each', async () => {
    const { url, units } = await fleetOf({ alpha: {}, old: { version: '0.1.0' }, zulu: {} });
    const page = await open(url);
    const rows = (unit) => page.locator('.units tbody', { hasText: unit });
    await page.getByRole('heading', { name: /^1 unit needs/ }).waitFor();
    const cells = [
      'alpha',
      'Searching',
      expect.stringMatching(/just now|ago/),
      '2006-03-01 00:00',
      '1',
      '3 min',
      '0.2.0',
    ];
    expect(await rows('alpha').locator('td').allTextContents()).toEqual(cells);
    expect(await rows('old').textContent()).toMatch(/0\.1\.0.*must be upgraded/);

    const alarm = {
      id: 'a',
      code: 'disk-low',
      message: ALARMS['disk-low'],
      detail: '',
      since: new Date().toISOString(),
    };
    units.alpha.health = { alarms: [alarm] };
    units.alpha.sendHealth();
    await units.alpha.link.publish('alarm', JSON.stringify({ ...alarm, state: 'raised', time: alarm.since }));
    await units.zulu.stop();
    await page.getByRole('heading', { name: '1 unit is silent' }).waitFor();
    await rows('alpha').getByText(ALARMS['disk-low']).waitFor();
    await page.locator('.history').getByText('not cleared').waitFor();
    expect(await page.locator('.units td:first-child > a').allTextContents()).toEqual(['zulu', 'alpha', 'old']);
    expect(await rows('zulu').textContent()).toMatch(/Offline.*Nothing has been heard since/);
    const background = (unit) => rows(unit).evaluate((node) => getComputedStyle(node).backgroundColor);
    expect(await background('zulu')).not.toBe(await background('old'));

    await page.getByRole('link', { name: 'zulu' }).click();
    await page.getByRole('heading', { name: 'zulu Offline' }).waitFor();
    await page.getByText('No record has come').first().waitFor();
    await page.getByRole('link', { name: 'Units' }).click();
    await rows('zulu').getByRole('link', { name: '1', exact: true }).click();
    await page.getByText('1 to 1 of 1').waitFor();
    await page.locator('.events tbody a').click();
    await page.locator('svg', { hasText: 'range 802.00' }).waitFor();
  });

  it('keeps hostile ids and alarms as text, fits a phone, and is also served from the store', async () => {
    const alarms = [{ code: 'new-code', message: HOSTILE, detail: HOSTILE, since: new Date().toISOString() }];
    const { dir, stop } = await fleetOf({
      north: {},
      [HOSTILE_ID]: { alarms, state: HOSTILE_ID, version: HOSTILE_ID },
    });
    await stop();
    const page = await open((await serve({ dataDir: dir })).url, { viewport: { width: 360, height: 740 } });
    await page.getByRole('heading', { name: 'The collector is not running' }).waitFor();
    await page.getByText(HOSTILE).first().waitFor();
    expect([await wasHacked(page), await overflowPx(page)]).toEqual([false, 0]);
    await page.locator('.units').getByRole('link', { name: HOSTILE_ID }).click();
    await page.locator('svg', { hasText: `History of ${HOSTILE_ID}` }).waitFor();
    expect([await wasHacked(page), await overflowPx(page)]).toEqual([false, 0]);
    await page.getByRole('link', { name: 'Its events' }).click();
    await page.locator('.events tbody a span').first().click();
    await page.locator('svg', { hasText: 'range 801.00' }).waitFor();
    expect(await page.locator('.facts').textContent()).toContain(HOSTILE_ID);
    expect([await wasHacked(page), await overflowPx(page)]).toEqual([false, 0]);
  });
});
