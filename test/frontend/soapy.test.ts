import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadUnitConfig } from '../../host/config/unit.js';
import { openReceiver } from '../../host/frontend/receivers.js';
import { refuseClaimedDevice } from '../../host/frontend/soapy/claim.js';
import { soapyConfigSchema } from '../../host/frontend/soapy/config.js';
import { SoapyTuner } from '../../host/frontend/soapy/tuner.js';
import { utcNsAt } from '../../host/stream/source.js';
import { until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { startUnit, storedEvents, writeConfig } from '../support/unit.js';
import { lacksSoapy, player } from './soapy/player.js';

const BARE = 'time=0,inputs=0,channels=1';
const AT_BEATA = { if2_mhz: [11.6], follow: false };

afterEach(() => vi.unstubAllEnvs());

async function radar() {
  const dir = scratchDir();
  const device = player(dir);
  for (const [name, value] of Object.entries(device.env)) vi.stubEnv(name, value);
  const beata = await device.record('beata', 0.3);
  return { ...device, dir, beata, startMs: beata.play(Date.now() - 1000) };
}

async function open(args, keys = {}) {
  const news = [];
  const config = soapyConfigSchema.parse({ kind: 'soapy', device: `driver=player,${args}`, ...keys });
  const stream = await openReceiver(config, {
    systemErrorS: async () => null,
    log: (_, fields, message) => news.push({ message, ...fields }),
    lose: (samples) => news.push({ samples }),
  });
  onTestFinished(() => stream.close());
  return { stream, news };
}

/** Reads until `enough` or the end. Gives the gaps, and the samples at which the TX bit rose. */
async function read(stream, enough) {
  const seen = { gaps: [], rises: [], samples: 0 };
  let [end, bit] = [0, 1];
  for await (const { firstSample, iq } of stream.blocks()) {
    if (firstSample > end) [bit] = [1, seen.gaps.push(firstSample - end)];
    for (let n = 0; 2 * n < iq.length; bit = iq[2 * n++ + 1] & 1)
      if (iq[2 * n + 1] & 1 && !bit) seen.rises.push(firstSample + n);
    end = firstSample + iq.length / 2;
    seen.samples += iq.length / 2;
    if (enough(seen)) break;
  }
  return seen;
}

describe.skipIf(lacksSoapy())('a SoapySDR receiver', () => {
  it("keeps the PPS's time though the computer's is 40 ms off, through overflows told and untold", async () => {
    const { write, has, beata, startMs } = await radar();
    const { stream } = await open('late_ms=40,short=1', { ...AT_BEATA, tx_channel: 1 });
    const faults = ['overflow 12345', 'drop 77'];
    const { gaps, rises } = await read(stream, (seen) => {
      if (faults.length + seen.gaps.length === 2 && faults.length > 0 && !has('fault')) write('fault', faults.shift());
      return seen.gaps.length === 2 && seen.rises.length > 100;
    });
    expect(gaps).toEqual([12345, 77]);
    expect(stream.health()).toMatchObject({ timeSource: 'pps', clockLocked: true, samplesLost: 12422 });

    const recorded = new Int16Array(readFileSync(beata.path).buffer);
    const firstUs = recorded.findIndex((value, n) => n % 2 && value & 1) - 1;
    for (const sample of rises) {
      const sinceUs = Number(utcNsAt(stream.info, sample) - BigInt(startMs) * 1_000_000n) / 1e3 - firstUs;
      expect(Math.abs(sinceUs - 5580 * Math.round(sinceUs / 5580))).toBeLessThan(4);
    }
  });

  it('says when the reference or the PPS goes', async () => {
    const { write } = await radar();
    const { stream } = await open('', AT_BEATA);
    await read(stream, ({ samples }) => samples > 1.1e6);
    for (const name of ['reference', 'pps']) write(name, 'off');
    await read(stream, () => stream.health().timeSource === 'system');
    expect(stream.health()).toMatchObject({ clockLocked: false, fault: expect.stringMatching(/10 MHz/) });
  });

  it('takes up a PPS that comes after it was opened, in a new stream', async () => {
    const { write } = await radar();
    write('pps', 'off');
    const { stream, news } = await open('late_ms=40', AT_BEATA);
    await read(stream, ({ samples }) => {
      if (samples > 1.2e6) write('pps', 'on');
    });
    expect(news).toContainEqual(expect.objectContaining({ because: 'A PPS has begun to arrive' }));
    const next = stream.successor();
    expect((await read(next, ({ samples }) => samples > 2.2e6)).samples).toBeGreaterThan(2.2e6);
    expect(next.health()).toMatchObject({ timeSource: 'pps', timeErrorS: expect.closeTo(-0.04, 2) });
  });

  it("takes a jump of the device's time for no gap, and starts a new stream at the right time", async () => {
    const { write } = await radar();
    const { stream } = await open('inputs=0', AT_BEATA);
    const { gaps } = await read(stream, () => write('fault', 'jump 86400'));
    expect(gaps).toEqual([]);
    expect(Math.abs(Number(stream.successor().info.startUtcNs) / 1e6 - Date.now())).toBeLessThan(3_600_000);
  });

  it('ends the stream at an overflow that no timestamps measure, counts it, and goes on with a new one', async () => {
    const { write } = await radar();
    const { stream, news } = await open(BARE, AT_BEATA);
    write('fault', 'overflow 5000');
    expect((await read(stream, () => false)).gaps).toEqual([]);
    expect(news).toContainEqual(expect.objectContaining({ because: 'the device has no PPS input' }));
    expect(news.find(({ samples }) => samples)?.samples).toBeGreaterThan(0);
    const next = stream.successor();
    expect(next.info.startUtcNs).toBeGreaterThan(stream.info.startUtcNs);
    expect((await read(next, ({ rises }) => rises.length > 10)).rises.length).toBeGreaterThan(10);
    expect(next.health()).toMatchObject({ timeSource: 'system', clockLocked: null });
  });

  it.each([
    ['CF32, and rounds its rates and frequencies', 'format=CF32,clock=61.44e6,step=25e3,short=1', 61.44e6 / 123],
    ['CS8, a list of rates and a DC offset', 'format=CS8,rates=250e3 1.25e6 2.5e6 20e6,dc=300', 1.25e6],
  ])('finds the radar with a bare device that has %s', async (_, args, rateHz) => {
    await radar();
    const { stream } = await open(`${BARE},${args}`);
    expect(stream.info.sampleRateHz).toBe(rateHz);
    expect(stream.tuning()).toMatchObject({
      carriers: [{ rf_mhz: 928.4, heard: true }],
      heard_share: expect.closeTo(1, 1),
    });
    const { rises } = await read(stream, (seen) => seen.rises.length > 50);
    for (let n = 1; n < rises.length; n++) expect((rises[n] - rises[n - 1]) / rateHz).toBeCloseTo(5580e-6, 4);
  });

  it('is opened again by a unit after a crash, a hang and an unplugging, and retuned with the right Doppler', async () => {
    const { dir, env, write, record } = await radar();
    const target = (dopplerKmS) => ({ targets: [{ timeS: 0.6, rangeKm: 950, dopplerKmS, enrDb: 32, widthS: 0.3 }] });
    const [beata, bella] = [await record('beata', 1.2, target(1.2)), await record('bella', 1.2, target(-0.8))];
    beata.play();
    const source = { kind: 'soapy', device: 'driver=player,inputs=0,tone_hz=13e6,tone=5000', tx_timing: 'power' };
    const unit = startUnit(writeConfig(dir, { source }), { env });
    onTestFinished(() => unit.stop('SIGKILL'));
    const event = (dopplerKmS) => unit.logged((line) => Math.abs(line.event?.doppler_km_s - dopplerKmS) < 0.01);
    await event(1.2);
    bella.play();
    await unit.logged((line) => line.msg === 'Retuned the receiver' && line.tuning.carriers[0].rf_mhz === 930.2);
    await event(-0.8);
    expect(unit.log.filter((line) => line.alarm === 'sample-loss')).toEqual([]);

    for (const [name, text, detail] of [
      ['fault', 'crash', /crashed with SIGSEGV/],
      ['fault', 'hang', /sent nothing|hangs/],
      ['unplugged', '', /STREAM_ERROR/],
    ]) {
      const after = unit.log.length;
      write(name, text);
      expect((await unit.alarm('source-stalled', 'raised', after)).detail).toMatch(detail);
      rmSync(join(dir, 'unplugged'), { force: true });
      await unit.alarm('source-stalled', 'cleared', after);
    }
    await until(() => storedEvents(join(dir, 'data')).length >= 2);
    expect(await unit.stop()).toBe(0);
  });

  it('falls back on its own clock when, like an X3x0, it is slow to refuse the reference', async () => {
    (await radar()).write('reference', 'off');
    // The real one takes 30 s. Any other call is given up after 10.
    const { stream } = await open('habit=x300,wait_s=11', { ...AT_BEATA, pps: false });
    await read(stream, ({ rises }) => rises.length > 3);
    expect(stream.health()).toMatchObject({ clockLocked: false, fault: expect.stringMatching(/failed to lock/) });
  });

  it.each([
    ['n200', { tx_channel: 1 }],
    ['sdrplay', { sample_rate_hz: 2e6 }],
    ['rtl-0.3.3', {}],
  ])('hears every pulse, with no gap, from a device with the habits of %s', async (habit, keys) => {
    await radar();
    const { stream } = await open(`habit=${habit},inputs=0`, { ...AT_BEATA, ...keys });
    const { sampleRateHz } = stream.info;
    const { gaps, rises } = await read(stream, ({ samples }) => samples > 0.5 * sampleRateHz);
    expect([gaps, rises.length > 20]).toEqual([[], true]);
    for (let n = 1; n < rises.length; n++) expect((rises[n] - rises[n - 1]) / sampleRateHz).toBeCloseTo(5580e-6, 4);
  });

  it.each(['rtl', 'rtl-0.3.3', 'bladerf'])('keeps the time of %s through the retunings of a look', async (habit) => {
    await radar();
    const config = soapyConfigSchema.parse({ kind: 'soapy', device: `driver=player,inputs=0,habit=${habit}` });
    const tuner = await SoapyTuner.open(config, async () => null, {});
    onTestFinished(() => tuner.close());
    expect(tuner.ratesHz.map((hz) => +(hz / 1e6).toFixed(1))).toEqual([0.5, 1, 2, 4]);
    for (const sampleRateHz of tuner.ratesHz) {
      const askedMs = Date.now();
      const run = await tuner.run({ ...tuner.first, sampleRateHz }, 'look');
      // Its first sample is taken after it is asked for, and after the 30 ms that a bladeRF's change of rate takes.
      expect(Number(run.info.startUtcNs) / 1e6).toBeGreaterThan(askedMs + (habit === 'bladerf' ? 30 : 0));
      expect(Number(run.info.startUtcNs) / 1e6).toBeLessThan(Date.now());
      await run.close();
      await sleep(50);
    }
  });

  it('is not opened by the self-test while it is in use, under whatever name', async () => {
    await radar();
    await open('serial=P1,inputs=0', AT_BEATA);
    expect(await shardwatch('selftest', '--device', 'driver=player')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/Another Shardwatch is using/),
    });
    expect(() => refuseClaimedDevice('driver=player, serial=P2')).not.toThrow();
  });

  it('is listed by setup, and passes the self-test as setup leaves it', async () => {
    const path = join((await radar()).dir, 'unit.toml');
    expect((await shardwatch('setup', '--list-devices')).stdout).toBe('driver=player,serial=P1  (Player P1)\n');
    expect((await shardwatch('setup', '--config', path, '--source', 'soapy')).stderr).toContain('Player P1');
    expect((await loadUnitConfig(path)).source).toMatchObject({ kind: 'soapy', device: 'driver=player,serial=P1' });
    const { status, stdout } = await shardwatch('selftest', '--config', path, '--json');
    expect(jsonLines(stdout).map(({ remedy }) => remedy)).toEqual(Array(7).fill(null));
    expect(status).toBe(0);
  });

  it('fails the self-test without its cables', async () => {
    const { write, pause } = await radar();
    for (const name of ['reference', 'pps']) write(name, 'off');
    pause();
    const checks = await (await open('', AT_BEATA)).stream.selftest();
    expect(checks.filter(({ passed }) => !passed).map(({ name }) => name)).toEqual([
      'clock lock',
      'PPS',
      'TX bit',
      'spectrum',
    ]);
  });

  it.each([
    ['lowest=24e6', {}, /tunes from 24 to 32 MHz, and IF2 is at 7.85 to 14.65/],
    [BARE, { tx_channel: 1 }, /no channel 1.*tx_timing = "power"/],
    ['', { clock_source: 'gpsdo' }, /no clock_source gpsdo. Give one of internal, external/],
    ['format=CS12', {}, /gives only CS12/],
    ['driver=other', {}, /cannot be opened.*--list-devices/],
  ])('is refused with the cause and the remedy, given %s %j', async (args, keys, message) => {
    await radar();
    await expect(open(args, keys)).rejects.toMatchObject({
      name: 'InputError',
      message: expect.stringMatching(message),
    });
  });
});

it('says what to install when there is no SoapySDR library', async () => {
  vi.stubEnv('SHARDWATCH_SOAPY_LIBRARY', join(scratchDir(), 'absent.so'));
  expect(await shardwatch('selftest', '--device', 'driver=player')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^shardwatch: The SoapySDR library is not installed. .*apt-get install/),
  });
});
