import { execFile } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { judgeLevel, judgeSpectrum, judgeTxBit, SignalLevels } from '../../host/frontend/selftest/signal.js';
import { scratchDir, shardwatch } from '../support/cli.js';
import { collect, lacks, startTwin, until } from './support.js';

describe.skipIf(lacks('verilator'))('selftest', () => {
  it('passes on the twin', async () => {
    const { status, stdout } = await shardwatch('selftest', '--source', 'twin');
    expect(stdout.match(/^PASS/gm)).toHaveLength(8);
    expect(status).toBe(0);
  });

  it('runs beside a reader, which gets a gap and never the pattern, and finds a noisy link', async () => {
    const { frontend } = await startTwin({ pps: false }, { bit_error_rate: 1e-5, noise: 0, transmission: 0 });
    const { stretches } = collect(frontend);
    await until(() => stretches.length > 0);
    const checks = await frontend.selftest();
    const remedies = Object.fromEntries(checks.map(({ name, remedy }) => [name, remedy]));
    expect(remedies).toMatchObject({
      'clock lock': null,
      throughput: expect.stringMatching(/lower spi_mhz/),
      'TX bit': expect.stringMatching(/radar is running/),
      'ADC level': expect.stringMatching(/IF2 cable/),
    });
    expect(stretches.flatMap(({ iq }) => iq).filter((value) => value !== 0)).toEqual([]);
    expect(frontend.health().samplesLost).toBeGreaterThanOrEqual(16 * 508);
  });

  it('blames the reference, and does not pass what it could not test', async () => {
    const checks = await (await startTwin({}, { reference: 0 })).frontend.selftest();
    expect(checks.filter((check) => check.passed).map((check) => check.name)).toEqual(['link']);
    expect(checks[3]).toMatchObject({ name: 'clock lock', detail: 'The 10 MHz reference is missing' });
  });

  it.each([
    [{ tx_active_low: 1 }, { 'TX bit': /tx_active_low/ }],
    [{ transmission: 1e-3 }, { 'TX bit': /transmitter is on/, spectrum: /TX bit first/ }],
    [{ transmission: 9000 }, { 'ADC level': /attenuator/ }],
    [{ stuck_low_bits: 1 << 3 }, { 'ADC level': /D3 never changed/ }],
    [{ tone: 100 }, { spectrum: /steady line at -47 kHz/ }],
    [{ if2_hz_0: 10.25e6 }, { spectrum: /near 1[45]\d kHz.*if2_mhz/ }],
  ])('finds what is wrong with the signal given %j', async (settings, expected) => {
    const { driver, frontend } = await startTwin({ pps: false }, settings);
    const { stretches } = collect(frontend);
    await until(() => frontend.health().samplesReceived > 10_000 && stretches.length > 0);
    const levels = new SignalLevels(stretches.map(({ iq }) => Int16Array.from(iq)));
    const verdicts = {
      'TX bit': judgeTxBit(levels),
      'ADC level': judgeLevel(levels, { fullScale: 21_504, ...driver.status! }),
      spectrum: judgeSpectrum(levels, driver.plan),
    };
    const failures = Object.entries(verdicts).filter(([, verdict]) => verdict.remedy);
    expect(Object.fromEntries(failures.map(([name, { detail, remedy }]) => [name, `${detail} ${remedy}`]))).toEqual(
      Object.fromEntries(Object.entries(expected).map(([name, text]) => [name, expect.stringMatching(text)])),
    );
  });
});

it('says in one line what to install when the twin cannot be built', async () => {
  const copy = scratchDir();
  for (const part of ['dist', 'package.json', 'firmware/Makefile', 'firmware/rtl', 'firmware/twin'])
    cpSync(packagePath(part), join(copy, part), { recursive: true });
  symlinkSync(packagePath('node_modules'), join(copy, 'node_modules'));
  const args = [join(copy, 'dist/cli/main.js'), 'selftest', '--source', 'twin'];
  await expect(
    promisify(execFile)(process.execPath, args, { env: { PATH: copy, XDG_CACHE_HOME: copy } }),
  ).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^shardwatch: The twin needs verilator\. .*apt-get install verilator.*\n$/),
  });
});
