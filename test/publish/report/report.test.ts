import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/base/random.js';
import { loadSite } from '../../../host/config/presets.js';
import { Store } from '../../../host/store/store.js';
import { dayOf, generatedOrbits } from '../../campaign/drawn-sky.js';
import { simulateCampaign } from '../../campaign/simulated.js';
import { storeSky } from '../../campaign/stored-sky.js';
import { eventAt, fillAsGiven, findings, START_MS } from '../../store/findings.js';
import { flawsOf, lacksChromium, usePages } from '../../support/browser.js';
import { scratchDir, shardwatch } from '../../support/cli.js';
import { filledStore, HOSTILE } from '../web/fixtures.js';

function campaignStore(options) {
  const dir = scratchDir();
  const store = new Store(dir);
  const truth = simulateCampaign(store, { hours: 20, perHour: 100, meteorsPerHour: 40, ...options });
  store.close();
  return { dir, truth };
}

async function report(dataDir, ...options) {
  const out = join(scratchDir(), 'new folder');
  const run = await shardwatch('report', '--data', dataDir, '--out', out, ...options);
  expect(run).toMatchObject({ status: 0 });
  const read = (name) => readFileSync(join(out, name), 'utf8');
  const figures = readdirSync(out).filter((name) => name.endsWith('.svg'));
  for (const name of figures)
    expect(read(name).replace(/base64,[^"]*/g, '')).not.toMatch(/NaN|Infinity|undefined|null/);
  return { ...run, read, figures, numbers: JSON.parse(read('report.json')) };
}

describe('shardwatch report', () => {
  const open = usePages();

  it('plots Doppler inclinations, marks catalogued objects, and takes those at their corrected size', async () => {
    const [store, site] = [new Store(scratchDir()), loadSite('tromso-uhf')];
    const events = dayOf(generatedOrbits(1000, START_MS), site, START_MS, 200, new Random(1));
    storeSky(store, { site, events, fromS: -60, toS: 86_460 });
    store.db.exec(`UPDATE events SET norad_id = seq WHERE seq <= 50;
      UPDATE event_bodies SET json = json_set(json, '$.rcs_cm2', 7854) WHERE seq <= 50`);
    store.close();
    const { numbers, read } = await report(store.dir);
    expect(read('debris-inclination-altitude.svg')).toMatch(/25.+%.+catalogued\..+1\d\d.+have.+>catalogued</s);
    expect(numbers.debris.all).toMatchObject({ events: 200, catalogued_events: 50 });
    // That is the cross section of a sphere of 1 m.
    const { edges, seen } = numbers.debris.all.distributions.diameter_cm;
    expect(seen[edges.findLastIndex((cm) => cm <= 100.001)]).toBe(50);
  });

  it("writes the report's figures by pointing, with meteors apart, and the numbers behind them", async () => {
    const { dir, truth } = campaignStore({});
    const { figures, numbers, read, stdout } = await report(dir);
    const debris = [
      'rate',
      'altitude',
      'size',
      'velocity',
      'size-range',
      'rcs-altitude',
      'velocity-altitude',
      'range-rate-altitude',
    ];
    const meteor = ['rate', 'altitude', 'velocity-time', 'rcs'];
    expect(figures).toEqual(
      expect.arrayContaining([
        ...debris.map((name) => `debris-${name}.svg`),
        ...meteor.map((name) => `meteor-${name}.svg`),
      ]),
    );
    expect(read('debris-altitude.svg').match(/Azimuth [\d.]+°, elevation/g)).toHaveLength(4);
    expect(read('debris-rate.svg')).toContain('Power (MW)');
    expect([numbers.debris.all.events, numbers.meteor.all.events]).toEqual([truth.debris, truth.meteor]);
    const { per_hour, low } = numbers.debris.pointings[0].rate;
    expect(Math.abs(per_hour - 100)).toBeLessThan(3 * (per_hour - low));
    expect(stdout).toContain(`Meteors: ${truth.meteor} events`);
  });

  it('gives an upper limit where nothing was seen, and copes with one event and with an empty period', async () => {
    const quiet = await filledStore([]);
    expect((await report(quiet)).numbers.debris.all.rate).toEqual({
      per_hour: 0,
      low: 0,
      high: expect.closeTo((1.841 * 3600) / 117, 1),
    });
    expect((await report(quiet, '--from', '2030-01-01')).read('report.html')).toContain('Nothing was searched');
    expect((await report(await filledStore([eventAt(5)]))).figures).toContain('debris-size-range.svg');
  });

  it('treats each site by itself, says what it leaves out and why, and clears the figures of an earlier run', async () => {
    const store = new Store(scratchDir());
    const uhf = loadSite('tromso-uhf');
    const sites = { a: uhf, b: uhf, c: { ...loadSite('svalbard-42m'), gain_db: null } };
    const truths = Object.entries(sites).map(([unit, site], n) =>
      simulateCampaign(store, {
        seed: n + 1,
        hours: 6,
        perHour: 50,
        unit,
        site,
        positions: [{ ...site, dwellS: 300, share: 1 }],
      }),
    );
    const out = scratchDir();
    const run = async (...options) => {
      expect(await shardwatch('report', '--data', store.dir, '--out', out, ...options)).toMatchObject({ status: 0 });
      return (name) => readFileSync(join(out, name), 'utf8');
    };
    const read = await run();
    const numbers = JSON.parse(read('report.json')).sites;
    expect(numbers.map(({ name, debris: { all } }) => [name, all.events, all.live_s])).toEqual(
      [
        ['svalbard-42m', 2],
        ['tromso-uhf (a)', 0],
        ['tromso-uhf (b)', 1],
      ].map(([name, n]) => [name, truths[n].debris, expect.closeTo(truths[n].liveS)]),
    );
    expect(read('debris-flux-tromso-uhf-b.svg')).toContain('<title>Debris at tromso-uhf (b): cumulative flux');
    expect(readdirSync(out).filter((name) => /(size|rcs|flux).*svalbard/.test(name))).toEqual([]);
    expect(read('report.html').match(/No event has a size: that needs|There is no flux: that needs/g)).toHaveLength(2);

    // Real data takes the simulations' place.
    await fillAsGiven(store, findings(0, 10, [eventAt(5)]));
    store.close();
    writeFileSync(join(out, 'debris-mine.svg'), '');
    await run();
    const simulated = truths.reduce((total, truth) => total + truth.debris, 0);
    expect(read('report.html')).toContain(`Left out of this report: ${simulated} events of simulations`);
    expect(readdirSync(out).filter((name) => /tromso|svalbard|mine/.test(name))).toEqual(['debris-mine.svg']);
  });

  it('names what is wrong with its options', async () => {
    const [data, out] = [await filledStore([]), join(scratchDir(), 'file')];
    writeFileSync(out, 'kept');
    for (const [cause, ...options] of [
      ['no store', '--data', scratchDir()],
      ['--unit tromso', '--data', data, '--unit', 'tromso'],
      ['--from', '--data', data, '--from', 'soon'],
      ['Cannot write', '--data', data],
    ]) {
      expect(await shardwatch('report', '--out', out, ...options)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining(cause),
      });
    }
    expect(readFileSync(out, 'utf8')).toBe('kept');
  });

  it.skipIf(lacksChromium())(
    'is one file that stands alone, with valid SVG, and keeps hostile names as text',
    async () => {
      const site = { ...loadSite('tromso-uhf'), name: HOSTILE };
      const { dir } = campaignStore({
        hours: 5,
        unit: HOSTILE,
        experiment: HOSTILE,
        site,
        fieldsOf: () => ({ flags: [HOSTILE] }),
      });
      const { read, figures } = await report(dir);
      const alone = join(scratchDir(), 'report.html');
      writeFileSync(alone, read('report.html'));
      const page = await open(pathToFileURL(alone).href, { viewport: { width: 360, height: 740 } });
      expect(await page.locator('.plot > svg').count()).toBe(figures.length);
      expect(await page.locator('[src], link, a:not([href^="#"])').count()).toBe(0);
      expect(await page.title()).toContain(HOSTILE);
      expect(await flawsOf(page, 'report')).toEqual([]);
      const faults = (svgs) =>
        svgs.filter((svg) => new DOMParser().parseFromString(svg, 'image/svg+xml').querySelector('parsererror, script'))
          .length;
      expect(await page.evaluate(faults, figures.map(read))).toBe(0);
    },
  );
});
