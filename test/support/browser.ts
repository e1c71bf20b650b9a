import { join } from 'node:path';
import axe from 'axe-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { executablePath, launchChromium } from './chromium.js';

/** For `describe.skipIf`: says which checks are left out, and why. CI may not leave them out. */
export function lacksChromium() {
  if (executablePath || process.env.CI) return false;
  console.warn('Left out: the browser tests. Install chromium, or set CHROMIUM to its path.');
  return true;
}

/** One browser for a file of tests. A test fails if its page throws, or asks any other origin for anything. */
export function usePages() {
  let launched;
  afterAll(async () => (await launched)?.close());
  return async (url, options = {}) => {
    launched ??= launchChromium();
    const context = await (await launched).newContext(options);
    const page = await context.newPage();
    page.setDefaultTimeout(Number(process.env.PAGE_TIMEOUT_MS ?? 200_000));
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    page.on(
      'request',
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const overflowPx = (page) => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);

/** Whether hostile text has become an element, or has run. */
export const wasHacked = (page) =>
  page.evaluate(() => 'hacked' in window || document.querySelector('img[src="x"], body script') !== null);

export const SIZES = [
  ['desktop', { viewport: { width: 1280, height: 800 } }],
  ['phone', { viewport: { width: 320, height: 640 }, hasTouch: true }],
];

/**
 * What axe finds serious, and whatever does not fit. To save time a phone is checked in the dark, and a desktop in the
 * light. With PAGE_PICTURES each is checked in both, and the screen is saved in that folder.
 */
export async function flawsOf(page, name) {
  const flaws = [];
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  const usual = page.viewportSize().width < 500 ? 'dark' : 'light';
  for (const colorScheme of process.env.PAGE_PICTURES ? ['light', 'dark'] : [usual]) {
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
    // A figure is one image, and later rows are like the first.
    const { violations } = await page.evaluate(() =>
      window.axe.run(
        { exclude: ['.plot svg > *', '.events tbody tr:nth-child(n + 5)'] },
        { resultTypes: ['violations'] },
      ),
    );
    for (const { id, impact, nodes } of violations)
      if (impact === 'serious' || impact === 'critical') flaws.push(`${colorScheme}: ${id} in ${nodes[0].html}`);
    if (!process.env.PAGE_PICTURES) continue;
    const path = join(process.env.PAGE_PICTURES, `${name}-${page.viewportSize().width}-${colorScheme}.png`);
    await page.screenshot({ path, fullPage: true });
  }
  if ((await overflowPx(page)) > 0) flaws.push('wider than the window');
  if (await wasHacked(page)) flaws.push('text became markup');
  return flaws;
}
