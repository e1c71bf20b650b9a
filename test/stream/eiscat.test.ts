import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openRecording } from '../../host/stream/open.js';
import { scratchDir } from '../support/cli.js';
import { collect, digest, pulsed, read, refusal, withBit } from './reading.js';
import { encode, matMatrix, START_NS, START_S, writeDump, writeDumps } from './writers.js';

const iq = withBit(pulsed(300_000));
const short = iq.subarray(0, 40_000);
const DUMP = 12_800_000;
const spansAt = (...firsts) => firsts.map((first) => [first, first + 20_000]);

describe('EISCAT dumps', () => {
  it.each([{}, { packed: true }, { raw: 'rf32_le' }, { raw: 'ri16_be', block: 'rf64_be' }])(
    'are one stream: %o',
    async (options) => {
      const recording = await read(writeDumps(scratchDir(), iq, options));
      expect(recording.info).toMatchObject({ sampleRateHz: 500e3, centreFrequencyHz: 929.5e6, startUtcNs: START_NS });
      expect(recording).toMatchObject({ site: 'tromso-uhf', spans: [[0, 300_000]], warnings: '' });
      expect(digest(recording.iq)).toBe(digest(iq));
    },
  );

  it('are whole dumps from the start of sampling, across hours, with gaps for missing and short ones', async () => {
    const dir = scratchDir();
    for (const slot of [2, 3, 5, 400])
      writeDump(dir, short, { slot, packed: slot > 3, entries: { 8: 1e4 * slot, 9: 10 + slot / 10, 41: 2, 55: 500 } });
    const recording = await read(dir);
    expect(recording.info).toMatchObject({ sampleRateHz: 1e6, startUtcNs: START_NS + 25_600_000_000n });
    expect(recording).toMatchObject({
      site: 'svalbard-42m',
      experiment: 'leo_bpark',
      spans: spansAt(0, DUMP, 3 * DUMP, 398 * DUMP),
    });
    expect(recording.conditionsAt(3 * DUMP + 5)).toEqual({ azimuthDeg: 90, elevationDeg: 10.5, powerMw: 0.05 });
    expect(recording.warnings).toMatch(/12.8 s of dumps are missing[^]*is short: it has 20000 of 12800000/);
  });

  it('follow a restart of sampling', async () => {
    const dir = scratchDir();
    for (const originS of [START_S, START_S + 100.25])
      for (const slot of [0, 1, 2]) writeDump(dir, short, { slot, originS });
    const firsts = [0, DUMP, 2 * DUMP];
    expect((await read(dir)).spans).toEqual(spansAt(...firsts, ...firsts.map((first) => first + 100_250_000)));
  });

  it('take their time from the calendar entries when d_parbl is float32', async () => {
    const recording = await read(writeDump(scratchDir(), short, { slot: 3, block: 'rf32_le' }));
    expect(Number(recording.info.startUtcNs - START_NS) / 1e9).toBeCloseTo(3 * 12.8, 2);
    expect(recording.info.centreFrequencyHz).toBe(929.5e6);
    expect(recording.warnings).toMatch(/inexact/);
  });

  it('lose only what is damaged', async () => {
    const dir = scratchDir();
    const paths = [0, 1, 2, 3, 4].map((slot) => writeDump(dir, short, { slot, packed: slot === 3 }));
    truncateSync(paths[0]);
    truncateSync(paths[2], 20 + 8 + 512 + 20 + 6 + 40_000 + 2 * 5000);
    truncateSync(paths[3], statSync(paths[3]).size >> 1);
    const recording = await read(dir);
    expect(recording.spans).toEqual([
      [0, 20_000],
      [DUMP, DUMP + 5000],
      [3 * DUMP, 3 * DUMP + 20_000],
    ]);
    expect(recording.warnings).toMatch(/is empty[^]*bzip2 data is truncated[^]*058.mat is truncated or damaged/);
  });

  it('may be several bzip2 streams, as parallel packers write them', async () => {
    const path = writeDump(scratchDir(), short);
    const bytes = readFileSync(path);
    rmSync(path);
    writeFileSync(
      `${path}.bz2`,
      Buffer.concat(
        [bytes.subarray(0, 50_000), bytes.subarray(50_000)].map((input) => execFileSync('bzip2', { input })),
      ),
    );
    expect(digest((await read(`${path}.bz2`)).iq)).toBe(digest(short));
  });

  it("are unpacked only once, though an event's samples are read again", async () => {
    const dir = scratchDir();
    const paths = [0, 1, 2].map((slot) => writeDump(dir, short, { slot, packed: true }));
    const recording = await openRecording(dir, { warn: () => {} });
    onTestFinished(() => recording.close());
    await collect(recording);
    for (const path of paths) writeFileSync(path, '');
    expect(digest((await collect(recording, 0, DUMP)).iq)).toBe(digest(short));
  });

  it('stop a scan, and are no gap, where they cannot be unpacked', async () => {
    const path = writeDump(scratchDir(), short, { packed: true });
    vi.stubEnv('TMPDIR', join(path, 'nowhere'));
    onTestFinished(() => void vi.unstubAllEnvs());
    await expect(read(path)).rejects.toThrow(/cannot be unpacked into .* Set TMPDIR/);
  });

  it('are refused when d_raw is not the stream', async () => {
    const path = writeDump(scratchDir(), short, { info: 'kst0 beata_cp1_2.0u_CP' });
    await expect(read(path)).rejects.toMatchObject(refusal(/only transmission samples/));
  });

  const huge = Buffer.concat([encode([30, 2 ** 30, 1, 1, 6], 'ri32_le'), Buffer.from('d_raw\0'), Buffer.alloc(100)]);
  it.each([
    [/version 5/, Buffer.from('MATLAB 5.0 MAT-file'.padEnd(200))],
    [/no MAT 4 matrix/, execFileSync('bzip2', { input: Buffer.alloc(1 << 20) })],
    [/limit of 256 MiB/, execFileSync('bzip2', { input: huge })],
    [/limit of 64 matrices/, Buffer.concat(Array(70).fill(matMatrix('x', 'rf64_le', [1])))],
    [/no valid time/, matMatrix('d_parbl', 'rf64_le', Array(64).fill(-1))],
  ])('are refused with %s', async (pattern, bytes) => {
    const path = join(scratchDir(), '00000001.mat.bz2');
    writeFileSync(path, bytes);
    await expect(read(path)).rejects.toMatchObject(refusal(pattern));
  });
});
