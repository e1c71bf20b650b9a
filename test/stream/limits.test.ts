// The limits in docs/reference/inputs.md. `npm run bench limits` also reaches each of them under the same caps.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { jsonLines, scratchDir } from '../support/cli.js';
import { capped, captured, iq, LIMITS, removeFiles, scan, siteFile, sites, tiled } from './limits.js';
import { pulsed, withBit } from './pulses.js';
import { read, refusal } from './reading.js';
import { writeDrfChannel, writeSigmfArchive } from './writers.js';

vi.mock('node:fs/promises', async (original) => ({
  ...(await original()),
  statfs: async () => ({ bavail: 100, bsize: 4096 }),
}));
afterEach(removeFiles);

it.each(LIMITS)('the limit of %s is named beyond it', (_, __, beyond, cause) =>
  expect(read(beyond()).then(() => 'read')).rejects.toMatchObject(refusal(cause)),
);

it.each(LIMITS.filter(([limit]) => /20 kS|12 years|captures/.test(limit)))('a scan reaches %s', async (_, within) =>
  expect(await capped(within())).toMatchObject({ status: 0, stderr: expect.stringMatching(/events? in (?!0\.0 s)/) }),
);

it.each([
  ['1 MiB', () => siteFile(sites(1), 1 << 20), () => siteFile(sites(1), (1 << 20) + 1)],
  ['32 levels', () => siteFile(sites(31)), () => siteFile(sites(32))],
])('TOML may reach %s, and no more', async (limit, within, beyond) => {
  expect(jsonLines((await capped(within())).stdout)).toMatchObject([{ frequency_hz: 930e6 }]);
  expect((await capped(beyond())).stdout).toContain(`limit of ${limit}`);
});

it('a compressed archive may take 80 % of the free space', async () => {
  const packed = (times) => {
    const path = writeSigmfArchive(scratchDir(), tiled(iq, times));
    execFileSync('gzip', ['-1', path]);
    return `${path}.gz`;
  };
  // 409 600 bytes are free, and `iq` has 80 000.
  expect((await read(packed(3))).spans).toEqual([[0, 60_000]]);
  await expect(read(packed(5))).rejects.toMatchObject(refusal(/has room for. Set TMPDIR/));
});

it.each([
  [
    'a sample lost after each',
    (start, k) => ({ 'core:sample_start': start, 'core:global_index': start + k }),
    /0 events in [23]\.\d s/,
  ],
  [
    'an hour between each two',
    (start, k) => ({ 'core:sample_start': start, 'core:global_index': k * 18e8 }),
    /99999 captures .* are left out/,
  ],
  [
    'a new frequency in each',
    (start, k) => ({ 'core:sample_start': start, 'core:frequency': 9e8 + 1e4 * k }),
    /under 0.02 s are left out/,
  ],
])('100 000 captures with %s do not stall a scan', async (_, captureOf, outcome) => {
  const { status, stderr } = await capped(scan(captured(100_000, captureOf)));
  expect([0, 2]).toContain(status);
  expect(stderr).toMatch(outcome);
});

it.each([8, 4])('Digital RF is scanned within %i GB of address space, with many threads and a store', async (gb) => {
  const dir = writeDrfChannel(scratchDir(), [withBit(pulsed(200_000))]);
  const args = ['scan', dir, '--frequency-mhz', '930', '--threads', '32', '--data', join(scratchDir(), 'store')];
  expect(await capped(args, gb * 1e6)).toMatchObject({ status: 0, stderr: expect.stringMatching(/0 events in 0.4 s/) });
});
