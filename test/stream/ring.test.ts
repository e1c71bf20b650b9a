import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { DiskRing } from '../../host/stream/ring-disk.js';
import { Ring } from '../../host/stream/ring.js';
import { scratchDir } from '../support/cli.js';

/** Each sample holds its own index. */
const block = (firstSample, count) => ({
  firstSample,
  iq: Int16Array.from({ length: 2 * count }, (_, i) => (firstSample + (i >> 1)) * (i & 1 ? -1 : 1)),
});

async function readAll(ring, from = 0) {
  const indices = [];
  for (let got; (got = await ring.read(from, new Int16Array(2 * 37))); from = got.firstSample + got.iq.length / 2) {
    expect(got.iq).toEqual(block(got.firstSample, got.iq.length / 2).iq);
    for (let i = 0; i < got.iq.length / 2; i++) indices.push(got.firstSample + i);
  }
  return indices;
}

it('holds exactly the newest samples, through gaps, wraps and blocks larger than itself', async () => {
  const writes = fc.array(fc.tuple(fc.constantFrom(0, 0, 3, 250), fc.integer({ min: 1, max: 260 })), { maxLength: 20 });
  await fc.assert(
    fc.asyncProperty(writes, fc.nat(2000), async (steps, from) => {
      const ring = new Ring(100);
      const written = [];
      let head = 0;
      for (const [gap, count] of steps) {
        ring.write(block((head += gap), count));
        for (let i = 0; i < count; i++) written.push(head++);
      }
      expect(await readAll(ring, from)).toEqual(written.filter((index) => index >= Math.max(from, head - 100)));
    }),
    { seed: 1 },
  );
});

it('takes no fractional sample index', () => {
  const ring = new Ring(100);
  ring.write(block(0, 150));
  for (const misuse of [
    () => ring.read(99.5, new Int16Array(20)),
    () => ring.write(block(150.5, 10)),
    () => ring.write({ firstSample: 150, iq: new Int16Array(3) }),
    () => new Ring(100.5),
  ])
    expect(misuse).toThrow(/not a whole number of samples/);
});

it('wakes a reader for new samples, and at the end', async () => {
  const ring = new Ring(100);
  const [first, second] = [ring.reaches(5), ring.reaches(50)];
  ring.write(block(0, 10));
  expect(await first).toBe(true);
  ring.end();
  expect(await second).toBe(false);
});

it('keeps on disk what memory has dropped, within its size', async () => {
  const dir = scratchDir();
  const ring = new Ring(100);
  const lost = [];
  const disk = new DiskRing(ring, dir, 1600, (samples) => lost.push(samples));
  const following = disk.follow((error) => expect.fail(String(error)));
  const lastSegmentEnd = () =>
    Math.max(...readdirSync(dir).map((name) => parseInt(name) + statSync(join(dir, name)).size / 4));
  for (let first = 0; first < 3000; first += 50) {
    ring.write(block(first, 50));
    await vi.waitFor(() => expect(lastSegmentEnd()).toBe(first + 50), { timeout: 60_000, interval: 1 });
  }
  ring.end();
  await following;
  expect(await readAll(disk)).toEqual(Array.from({ length: 1600 }, (_, i) => 1400 + i));
  expect(readdirSync(dir)).toHaveLength(16);
  expect(lost).toEqual([]);

  writeFileSync(join(dir, '2000.ci16'), '');
  expect(await readAll(disk)).toHaveLength(1500);
  expect(lost).toEqual([100]);
  await expect(disk.read(1500.5, new Int16Array(2))).rejects.toThrow(/not a whole number/);
});

it('falls back on memory when the disk cannot be written', async () => {
  const file = join(scratchDir(), 'file');
  writeFileSync(file, '');
  const ring = new Ring(100);
  const disk = new DiskRing(ring, join(file, 'ring'), 1600, () => expect.fail());
  const errors = [];
  void disk.follow((error) => errors.push(error));
  ring.write(block(0, 300));
  while (errors.length === 0) await sleep(5);
  ring.end();
  expect(disk.sound).toBe(false);
  expect(await readAll(disk)).toEqual(Array.from({ length: 100 }, (_, i) => 200 + i));
});
