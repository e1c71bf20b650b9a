import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { FLAGS } from '../../../host/publish/web/browser/event-words.js';
import { plainNumber } from '../../../host/publish/web/browser/format.js';
import { eventAt } from '../../store/findings.js';
import { flawsOf, lacksChromium, overflowPx, SIZES, usePages, wasHacked } from '../../support/browser.js';
import { addUnit, filledStore, HOSTILE, serve, TOKEN } from './fixtures.js';
import { scratchDir } from '../../support/cli.js';

const open = usePages();
const ranges = (page) => page.locator('tbody td:nth-child(3)').allTextContents();
const shows = (page, text) => page.getByText(text, { exact: true }).waitFor();

/** 120 events of `north`, a second apart, and then one of `south`. */
async function twoUnits() {
  const dir = scratchDir();
  const events = Array.from({ length: 120 }, (_, i) => eventAt(i, { range_km: 1000 - i }));
  events[7] = { ...events[7], norad_id: 27386, object_name: 'ENVISAT' };
  await addUnit(dir, 'north', 0, 120, events);
  const flags = ['side-lobe', 'pointing-contradicted'];
  const large = { range_km: 1851.2, doppler_km_s: -10.123, diameter_cm: 151.3, rcs_min_cm2: 17_979, flags };
  await addUnit(dir, 'south', 120, 130, [eventAt(125, { ...large, pointing_source: 'preset' })]);
  return dir;
}

it('takes a decimal comma, but never a mark for thousands', () => {
  const typed = ['2,5', ' −0,125', ',5', '1234,567', '1,500', '1,5,0'];
  expect(typed.map(plainNumber)).toEqual(['2.5', '-0.125', '.5', '1234.567', '1,500', '1,5,0']);
});

describe.skipIf(lacksChromium()).each(SIZES)('the events on a %s', (_, size) => {
  it('show their unit, flags, whole numbers and errors, and are found again by their heading', async () => {
    const page = await open((await serve({ dataDir: await twoUnits() })).url, size);
    await shows(page, '1 to 50 of 121');
    expect(await page.locator('tbody tr').first().innerText()).toMatch(/south.*side-lobe.*pointing-contradicted/s);
    const cell = await page.getByText('151.3').boundingBox();
    const table = await page.locator('.scroll').boundingBox();
    expect(cell.x + cell.width).toBeLessThanOrEqual(table.x + table.width + 0.5);
    expect(await flawsOf(page, 'events')).toEqual([]);

    await page.getByText('151.3').click();
    await page.locator('svg', { hasText: 'Velocity slice' }).waitFor();
    await page.locator('svg', { hasText: '(assumed)' }).waitFor();
    const heading = await page.locator('h1').innerText();
    expect(heading).toContain('2006-03-01 00:02:05.000 UTC, seen by south');
    // 0.5 dB of an ENR of 143 is 0.69 in MF/σ. A large sphere's diameter goes as the root of its cross section.
    const text = await page.locator('main').innerText();
    for (const part of ['12.00 ± 0.69', '(143 to 160)', '05.000 ± 0.01 s', FLAGS['side-lobe'], 'not a reading'])
      expect(text).toContain(part);
    expect(await flawsOf(page, 'event')).toEqual([]);

    await page.goBack();
    await page.getByLabel('Search').fill(heading);
    await shows(page, '1 to 1 of 1');
    expect(await ranges(page)).toEqual(['1851.2']);
  });

  it('are filtered by what the fields show, and downloaded whole', async () => {
    const { url } = await serve({ dataDir: await twoUnits() });
    const page = await open(`${url}#/events?max_duration_s=5&min_altitude_km=1`, size);
    await shows(page, '1 to 50 of 121');
    expect(await page.getByLabel('Greatest duration').inputValue()).toBe('5');
    await page.getByLabel('Least size').fill('2,5');
    await page.getByLabel('Unit', { exact: true }).selectOption('north');
    await shows(page, '1 to 50 of 120');
    await page.getByRole('button', { name: 'Next' }).click();
    await shows(page, '51 to 100 of 120');
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('CSV').click()]);
    expect(
      readFileSync(await download.path(), 'utf8')
        .trim()
        .split('\n'),
    ).toHaveLength(121);
    await page.getByRole('button', { name: 'Range' }).click();
    await shows(page, '1 to 50 of 120');
    expect((await ranges(page))[0]).toBe('1000.0');

    await page.getByLabel('Search').fill('2026-13-01');
    await page.getByRole('alert').getByText('does not exist').waitFor();
    expect(await ranges(page)).toEqual([]);
    expect(await flawsOf(page, 'filters')).toEqual([]);
    await page.getByRole('button', { name: 'Show all events' }).click();
    await shows(page, '1 to 50 of 121');
    expect(await page.getByLabel('Least size').inputValue()).toBe('');
  });

  it('keep the focus, a slow click and the place in the list while new ones come', async () => {
    const dataDir = await twoUnits();
    const page = await open((await serve({ dataDir })).url, size);
    const linkTo = (time) => page.getByRole('link', { name: time });
    const focused = () => page.evaluate(() => document.activeElement.textContent);
    const polled = () => page.waitForResponse('**/api/status');
    await linkTo('00:02:05').focus();
    await addUnit(dataDir, 'east', 130, 131, [eventAt(130)]);
    await shows(page, '1 to 50 of 122');
    expect(await focused()).toContain('00:02:05');

    await linkTo('00:02:10').locator('span').first().hover();
    await page.mouse.down();
    const fetched = page.waitForResponse(async (response) => (await response.text()).includes('event-131'));
    await addUnit(dataDir, 'west', 131, 132, [eventAt(131)]);
    await fetched;
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 50)));
    await page.mouse.up();
    await page.getByRole('heading', { name: 'seen by east' }).waitFor();

    await page.goBack();
    await shows(page, '1 to 50 of 123');
    await linkTo('00:01:20').scrollIntoViewIfNeeded();
    const before = await linkTo('00:01:20').boundingBox();
    await linkTo('00:01:20').locator('span').first().click();
    await page.getByRole('heading', { name: '00:01:20' }).waitFor();
    await addUnit(dataDir, 'late', 132, 133, [eventAt(132)]);
    await polled();
    await page.goBack();
    await page.getByText('Newer events have come').waitFor();
    expect((await linkTo('00:01:20').boundingBox()).y).toBeCloseTo(before.y, -1);
    expect(await focused()).toContain('00:01:20');
  });

  it('are reached by a link through the sign-in, with spaces around the token', async () => {
    const { url } = await serve({ dataDir: await filledStore([eventAt(1)]), token: TOKEN });
    const page = await open(`${url}#/events/event-1`, size);
    await page.getByLabel('Token').fill('wrong');
    await page.getByRole('button').click();
    await page.getByText('That is not the token').waitFor();
    expect(await flawsOf(page, 'sign-in')).toEqual([]);
    await page.getByLabel('Token').fill(` ${TOKEN}\u00a0`);
    await page.getByRole('button').click();
    await page.getByRole('heading', { name: 'Debris at' }).waitFor();
    expect(page.url()).toBe(`${url}#/events/event-1`);

    await page.context().clearCookies();
    await page.goto(`${url}api/events?kind=debris`);
    await page.getByLabel('Token').fill(TOKEN);
    await page.getByRole('button').click();
    await page.waitForURL(`${url}api/events?kind=debris`);
    await page.getByText('total_is_lower_bound').waitFor();
  });
});

it.skipIf(lacksChromium())('follows a link that is taken just as a scroll comes to rest', async () => {
  const page = await open((await serve({ dataDir: await filledStore([eventAt(1)]) })).url);
  await page.locator('tbody a').evaluate((link) => {
    // The address changes at once, and the page hears of it later. In between, the pause after the scroll ends.
    link.click();
    const { setTimeout: own } = window;
    window.setTimeout = (run) => run();
    dispatchEvent(new Event('scroll'));
    window.setTimeout = own;
  });
  await page.getByRole('heading', { name: 'Debris at' }).waitFor();
});

it.skipIf(lacksChromium())('keeps hostile text as text, and draws in light ink on a dark page', async () => {
  const text = { id: `a/b?${HOSTILE}`, experiment: HOSTILE, site: HOSTILE, object_name: HOSTILE, flags: [HOSTILE] };
  const { url } = await serve({ dataDir: await filledStore([eventAt(1, { norad_id: 5, ...text })]) });
  const page = await open(url, { ...SIZES[1][1], colorScheme: 'dark' });
  await page.locator('tbody tr').waitFor();
  expect(await page.locator('tbody').textContent()).toContain(HOSTILE);
  expect([await wasHacked(page), await overflowPx(page)]).toEqual([false, 0]);
  await page.locator('tbody a span').first().click();
  await page.locator('svg', { hasText: 'Velocity slice' }).waitFor();
  await page.locator('svg', { hasText: 'fitted motion' }).waitFor();
  expect(await page.locator('h1').textContent()).toContain(HOSTILE);
  expect(await page.locator('.plot').first().textContent()).toContain('<script>window.hacked=1</script>&amp;');
  expect([await wasHacked(page), await overflowPx(page)]).toEqual([false, 0]);
  const red = (selector) =>
    page
      .locator(selector)
      .first()
      .evaluate((node) => +/\d+/.exec(getComputedStyle(node).fill)[0]);
  expect(await red('.plot text')).toBeGreaterThan(200);
  expect(await red('.plot .paper')).toBeLessThan(50);
});
