import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/base/random.js';
import { CLOUDS_PART, putCloudAlert } from '../../../host/campaign/clouds/alerts.js';
import { loadSite } from '../../../host/config/presets.js';
import { fleetVerdict, unitCondition } from '../../../host/publish/web/browser/fleet-words.js';
import { healthTiles, unitVerdict } from '../../../host/publish/web/browser/health-words.js';
import { cloudList } from '../../../host/publish/web/jobs/clouds.js';
import { LiveView } from '../../../host/publish/web/live-view.js';
import { Store } from '../../../host/store/store.js';
import * as sky from '../../campaign/drawn-sky.js';
import { simulateCampaign } from '../../campaign/simulated.js';
import { storeSky } from '../../campaign/stored-sky.js';
import { INFO, START_MS } from '../../store/findings.js';
import { flawsOf, lacksChromium, SIZES, usePages } from '../../support/browser.js';
import { scratchDir } from '../../support/cli.js';
import { HEALTH, HOSTILE, serve } from './fixtures.js';
import { alarmAt, timeAt, twoDays } from './two-days.js';

const open = usePages();
const CRASH = alarmAt(47, 'detector-crashed');

const listed = (unit, fields = {}) => ({
  ...{ unit, state: 'searching', silent: false, version: '0.3.0', alarms: [], health: HEALTH, problem: null },
  ...{ last_heard: timeAt(48), last_event_time: timeAt(47), events: 129, live_s: 139_320, refused: 0 },
  ...fields,
});

describe('the words for a unit', () => {
  const tile = (label, fields) => {
    const { value, note = '' } = healthTiles({ ...HEALTH, ...fields }).find((each) => each.label === label);
    return `${value}; ${note}`;
  };

  it.each([{ transmitter: 'off' }, { state: 'waiting' }, { state: 'paused' }, { alarms: [CRASH] }])(
    'claim no power, search or good health with %o',
    (fields) => {
      expect(tile('Radar', {})).toMatch(/Transmitting.*1\.50 MW/);
      expect(tile('Radar', fields)).not.toMatch(/Transmitting|MW/);
      expect(tile('Search', fields)).not.toContain('In full');
      const health = { ...HEALTH, ...fields };
      expect(unitVerdict(health).tone).not.toBe('good');
      expect(unitCondition(listed('a', { ...fields, health })).word).not.toBe('Searching');
    },
  );

  it('tell a reading from what is assumed or out of date', () => {
    const antenna = (radar) => tile('Antenna', { radar: { ...HEALTH.radar, ...radar } });
    expect(antenna({})).toMatch(/^90\.0° \/ 75\.0°.*reports/);
    expect(antenna({ pointing_source: 'preset' })).toMatch(/^Assumed.*not a reading/);
    expect(antenna({ stale: true })).toMatch(/^Unknown.*out of date/);
  });

  it('name the units that are in trouble', () => {
    const units = [listed('a'), listed('b', { alarms: [CRASH] })];
    expect(fleetVerdict({ collector: { running: true, connected: true }, units })).toMatchObject({
      tone: 'bad',
      sentence: expect.stringContaining('See b.'),
    });
  });
});

describe.skipIf(lacksChromium()).each(SIZES)('on a %s', (_, size) => {
  it("a unit's page shows nothing stale as current, and its trouble on every screen", async () => {
    let health = { ...HEALTH, source: HOSTILE, stream_time: timeAt(-48) };
    const view = new LiveView();
    const pulseIq = Int16Array.from({ length: 200 }, (_, n) => (n % 2 === 0 && n > 20 ? 3000 : 10));
    const snapshot = { sample: 0, minRangeKm: 0, maxRangeKm: 300, profile: Float32Array.of(2, 3, 2), pulseIq };
    view.add(INFO, { type: 'snapshot', snapshot });
    const options = { dataDir: await twoDays(), live: { health: () => health, metrics: () => '', view } };
    const web = await serve(options);
    const page = await open(web.url, size);
    const text = () => page.locator('body').innerText();
    await page.locator('svg', { hasText: 'Raw pulse' }).waitFor();
    await page.locator('.events a').first().waitFor();
    expect(await text()).toMatch(/All is well.*1\.50 MW/s);
    expect(await flawsOf(page, 'live')).toEqual([]);

    await page.getByRole('link', { name: 'History' }).click();
    await page.locator('svg', { hasText: 'assumed from the preset' }).waitFor();
    expect(await text()).toMatch(/75\.0 %.*Nothing was recorded.*2006-03-02 06:00:00 UTC, for 2\.0 h/s);
    await page.getByRole('button', { name: 'Earlier' }).click();
    await page.getByText('No samples came').waitFor();
    await page.getByRole('button', { name: 'Latest' }).click();
    await page.getByRole('button', { name: 'Week' }).click();
    await page.locator('svg', { hasText: 'bins of 3 h' }).waitFor();
    expect(await page.locator('.outages li').count()).toBe(4);
    health = { ...health, transmitter: 'off', alarms: [{ ...CRASH, detail: HOSTILE }] };
    await page.locator('#trouble').getByText('The unit needs help').waitFor();
    expect(await page.title()).toBe('⚠ 1 alarm · north · Shardwatch');
    expect(await flawsOf(page, 'history')).toEqual([]);

    await page.getByRole('link', { name: 'Live' }).click();
    await page.getByText('No pulse.').waitFor();
    expect(await text()).not.toMatch(/MW|Searching|Raw pulse/);
    expect(await page.locator('.verdict li').textContent()).toContain(HOSTILE);
    expect(await flawsOf(page, 'crashed')).toEqual([]);

    health = HEALTH;
    await page.getByRole('heading', { name: 'All is well' }).waitFor();
    await web.close();
    await page.getByText('No answer since').waitFor();
    expect(`${await page.title()} ${await text()}`).not.toMatch(/All is well|Searching|Transmitting/);
    await serve({ ...options, port: +new URL(web.url).port });
    await page.getByRole('heading', { name: 'All is well' }).waitFor();
  });

  it("a collector's page keeps the focus as units change places, and shows each site's campaign", async () => {
    const store = new Store(scratchDir());
    const truths = ['tromso-uhf', 'svalbard-42m'].map((site, seed) => {
      const positions = [{ ...loadSite(site), dwellS: 300, share: 1 }];
      return simulateCampaign(store, {
        seed: seed + 1,
        hours: 6,
        perHour: 60,
        unit: `unit-${seed}`,
        site: loadSite(site),
        positions,
        rangeKmOf: (random) => random.uniform(950, 1600),
        fieldsOf: () => ({ acceleration_m_s2: null }),
      });
    });
    store.close();
    const collector = { broker: 'mqtt://broker', running: true, connected: true, time: timeAt(48) };
    let units = [listed('unit-0'), listed('unit-1'), listed('unit-2')];
    const fleet = { view: () => ({ time: timeAt(48), collector, units }) };
    const page = await open((await serve({ dataDir: store.dir, fleet })).url, size);
    await page.getByRole('link', { name: 'unit-2' }).focus();
    units = [units[0], units[1], listed('unit-2', { alarms: [CRASH] })];
    await page.locator('.units tbody').first().getByText('Crashed').waitFor();
    expect(await page.evaluate(() => document.activeElement.textContent)).toBe('unit-2');
    expect(await flawsOf(page, 'units')).toEqual([]);
    collector.connected = false;
    await page.getByText('Unknown').first().waitFor();
    expect(await page.locator('main').innerText()).not.toContain('Searching');

    await page.getByRole('link', { name: 'Campaign' }).click();
    await page.getByRole('heading', { name: 'Debris at svalbard-42m' }).waitFor();
    await page.getByText(`No cloud among ${truths[0].debris + truths[1].debris} uncatalogued`).waitFor();
    await page.getByText('Units: all').click();
    await page.getByLabel('unit-0').check();
    await page.getByRole('heading', { name: 'Debris at tromso-uhf' }).waitFor();
    await page.getByText(`No cloud among ${truths[0].debris} uncatalogued`).waitFor();
    expect(await page.locator('.tiles dd').first().textContent()).toBe(String(truths[0].debris));
    expect(await page.title()).toContain('⚠ No broker');
    expect(await flawsOf(page, 'campaign')).toEqual([]);
    const save = page.locator('figure', { hasText: 'cumulative flux' }).getByRole('link');
    const [download] = await Promise.all([page.waitForEvent('download'), save.click()]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(/^<svg.*Flux \(1\/m²\/year\)/s);
  });
});

it.skipIf(lacksChromium())(
  "shows a cloud in the campaign and as a collector's alert, and leads to its members",
  async () => {
    const [store, site] = [new Store(scratchDir()), loadSite('tromso-uhf')];
    const fragments = sky.fragmentsOf(
      sky.roundOrbit(780, 74, 130, START_MS),
      START_MS - 3 * sky.DAY_MS,
      400,
      50,
      new Random(1),
    );
    const events = [sky.generatedOrbits(1000, START_MS), fragments].flatMap((orbits, n) =>
      sky.dayOf(orbits, site, START_MS, [200, 40][n], new Random(2)),
    );
    storeSky(store, { site, events, fromS: 0, toS: 86_400 });
    store.add([CLOUDS_PART]);
    const [cloud] = cloudList(store, { units: [] }).clouds;
    putCloudAlert(store, { id: 1, raisedMs: Date.parse(timeAt(24)), cloud });
    store.close();
    const collector = { running: true, connected: true };
    const fleet = { view: () => ({ time: timeAt(48), collector, units: [listed('a')] }) };
    const page = await open(`${(await serve({ dataDir: store.dir, fleet })).url}#/campaign`, SIZES[1][1]);
    await page.getByRole('heading', { name: 'A cloud of' }).waitFor();
    expect(parseFloat(await page.locator('.cloud dd').first().textContent())).toBeCloseTo(74, 0);
    await page.getByRole('link', { name: 'Units' }).click();
    await page.getByText('Clouds found this week').waitFor();
    await page.getByText('Members').click();
    expect(await flawsOf(page, 'cloud')).toEqual([]);
    await page.locator('.cloud a').first().click();
    await page.getByText('1 to 1 of 1').waitFor();
  },
);
