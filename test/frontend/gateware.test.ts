import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { GENERATED } from '../../firmware/tools/registers.js';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { planFrequencies } from '../../host/frontend/frequency-plan.js';
import { openRig } from './bench-rig.js';
import { modelSample, type Setup } from './model.js';
import { lacks } from './support.js';

const PLAIN: Setup = { decimation: 4, shift: 2, step: null, swap: false, txInvert: false };
const FRAME_CLOCKS = 508 * 16;
const noTwin = lacks('verilator');

it.each(Object.entries(GENERATED))('%s is what the register map gives', (path, text) => {
  expect(readFileSync(packagePath(path), 'utf8')).toBe(text);
});

for (const [target, tool] of Object.entries({ lint: 'verilator', prove: 'yosys' }))
  it.skipIf(lacks(tool))(`passes make ${target}`, () => {
    const { status, stderr } = spawnSync('make', ['-s', '-C', packagePath('firmware'), target], { encoding: 'utf8' });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });

describe.skipIf(noTwin)('the arithmetic', () => {
  /** Noise of every size, then the codes that drive I and Q furthest in each direction. */
  function hardCodes(random: Random, decimation: number) {
    const noise = [3, 200, 8192].flatMap((size) =>
      Array.from({ length: 400 * decimation }, () => Math.floor((2 * random.uniform() - 1) * size)),
    );
    const extremes = Array.from({ length: 16 }, (_, signs) =>
      Array.from({ length: 16 * decimation }, (_, n) => ((signs >> (n % 4)) & 1 ? 8191 : -8192)),
    );
    return [...noise, ...extremes.flat()];
  }

  it.each<Partial<Setup>>([
    { decimation: 21, shift: 5 },
    { decimation: 4, shift: 0 },
    { decimation: 11, shift: 4, step: 381_300, txInvert: true },
    { decimation: 20, shift: 3, step: -83_886, swap: true },
    { decimation: 5, shift: 1, step: 0x7fffff },
    { decimation: 64, shift: 6, step: 0 },
    { decimation: 128, shift: 7, step: 97, swap: true },
  ])('equals the model bit for bit with %j', async (changes) => {
    const setup = { ...PLAIN, ...changes };
    const random = new Random(setup.decimation);
    const codes = hardCodes(random, setup.decimation);
    // Single clocks of TX, so that every alignment with a sample's edges comes up.
    const tx = codes.map(() => random.uniform() < 0.15 / setup.decimation !== setup.txInvert);
    const rig = await openRig();
    const { origin, iq } = rig.play(codes, tx, setup);

    const model = Array.from({ length: iq.length / 2 }, (_, n) => modelSample(codes, tx, origin, n, setup));
    expect(4 * setup.decimation * model.length + origin).toBeGreaterThan(codes.length);
    expect(iq).toEqual(model.flatMap(({ i, q }) => [i, q]));
    expect(rig.read('OVERRANGES')).toBe(codes.filter((code) => code === 8191 || code === -8192).length);
    expect(rig.read('SATURATIONS')).toBe(model.filter((sample) => sample.saturated).length);
    if (setup.shift === 0) expect([Math.min(...iq), Math.max(...iq)]).toEqual([-32768, 32767]);
  });
});

describe.skipIf(noTwin)('the frequency response', () => {
  const AMPLITUDE = 8000;
  const db = (ratio: number) => 20 * Math.log10(ratio);

  /** Plays a tone, and gives the output's gain at any baseband frequency. */
  async function respond(adcRateHz: number, changes: Partial<Setup>, if2Hz: number) {
    const setup = { ...PLAIN, ...changes, shift: Math.ceil(Math.log2(changes.decimation!)) };
    const codes = Array.from({ length: 4 * setup.decimation * 1100 }, (_, n) =>
      Math.round(AMPLITUDE * Math.cos((2 * Math.PI * if2Hz * n) / adcRateHz + 1)),
    );
    const iq = (await openRig(adcRateHz)).play(codes, [], setup).iq.slice(2 * 80, 2 * 1080);
    return (basebandHz: number) => {
      let [re, im] = [0, 0];
      for (let n = 0; n < 1000; n++) {
        const angle = (2 * Math.PI * basebandHz * n * 4 * setup.decimation) / adcRateHz;
        re += iq[2 * n] * Math.cos(angle) + iq[2 * n + 1] * Math.sin(angle);
        im += iq[2 * n + 1] * Math.cos(angle) - iq[2 * n] * Math.sin(angle);
      }
      return db(Math.hypot(re, im) / 1000 / ((4 * AMPLITUDE * setup.decimation) / 2 ** setup.shift));
    };
  }

  it.each([
    ['manda', 42e6, 21, 10.4e6, 100e3],
    ['tau2 F13', 40e6, 20, 10.1e6, -100e3],
    ['tau2 F14', 40e6, 20, 9.8e6, 200e3],
    ['tau0, lower', 44e6, 11, 11.125e6, -125e3],
    ['tau0, upper', 44e6, 11, 11.375e6, -375e3],
  ])(
    "puts %s where the report has it, with the boxcar's loss and no image",
    async (_, adcRateHz, decimation, if2Hz, basebandHz) => {
      const gainDb = await respond(adcRateHz, { decimation }, if2Hz);
      const x = (Math.PI * basebandHz * 4 * decimation) / adcRateHz;
      expect(Math.abs(gainDb(basebandHz) - db(Math.sin(x) / x))).toBeLessThan(0.03);
      expect(gainDb(basebandHz) - gainDb(-basebandHz)).toBeGreaterThan(80);
    },
  );

  it("has a null at the output rate, and on the ADC's offset", async () => {
    expect((await respond(40e6, { decimation: 20 }, 10.5e6))(0)).toBeLessThan(-80);
    expect((await respond(40e6, { decimation: 20 }, 0))(0)).toBeLessThan(-90);
  });

  it.each([true, false])('moves the carriers as planned with the mixer (inverted: %s)', async (if2Inverted) => {
    const plan = planFrequencies({ if2CarriersHz: [11.125e6, 11.375e6], if2Inverted });
    const setup = { decimation: plan.decimation, step: plan.mixerStep, swap: !if2Inverted };
    const gainDb = await respond(plan.adcRateHz, setup, 11.375e6);
    const wantedHz = if2Inverted ? -125e3 : 125e3;
    expect(gainDb(wantedHz)).toBeCloseTo(plan.carriers[1].gainDb, 1);
    const spursDb = Array.from({ length: 1000 }, (_, n) => (n - 500) * 500)
      .filter((hz) => hz !== wantedHz)
      .map(gainDb);
    expect(Math.max(...spursDb)).toBeLessThan(-66);
  });

  it('still rejects the image by 60 dB at the edge of what a plan allows', async () => {
    // 2.2 MHz off. The image is then brought to zero, where the boxcar cannot help.
    const step = Math.round((2_199_371 / 10e6) * 2 ** 24);
    const wantedDb = (await respond(40e6, { decimation: 4, step }, 12_199_371))(0);
    const imageDb = (await respond(40e6, { decimation: 4, step: -step }, 12_199_371))(0);
    expect(wantedDb - imageDb).toBeGreaterThan(60);
    const plan = planFrequencies({ if2CarriersHz: [12_199_371], adcRateHz: 40e6 });
    expect(Math.abs(wantedDb - imageDb - plan.carriers[0].imageRejectionDb)).toBeLessThan(1);
  });
});

describe.skipIf(noTwin)('frames and registers', () => {
  it('fills all 64 frames, then drops whole ones and leaves an exact gap', async () => {
    const rig = await openRig();
    rig.write('PATTERN', 1);
    rig.start(PLAIN);
    rig.wait(15.5 * FRAME_CLOCKS);
    expect(rig.dataReady()).toBe(false);
    rig.wait(FRAME_CLOCKS);
    expect(rig.dataReady()).toBe(true);
    rig.wait(53 * FRAME_CLOCKS);
    expect([rig.read('WAITING'), rig.read('OVERFLOWS')]).toEqual([64, 6]);

    const frames = [...rig.frames(64), ...rig.frames(1)];
    expect(frames.slice(0, 64).map((frame) => frame.firstSample)).toEqual([...Array(64).keys()].map((n) => 508 * n));
    expect(frames[64].firstSample).toBeGreaterThanOrEqual(508 * 70);
    for (const { tag, isPattern, firstSample, iq } of frames) {
      expect([tag, isPattern, firstSample % 508]).toEqual([7, true, 0]);
      expect(iq).toEqual(Int16Array.from(iq, (_, n) => (n % 2 ? ~(firstSample + (n >> 1)) : firstSample + n / 2)));
    }
  });

  it.each([
    [40e6, 50],
    [46e6, 4],
    [43e6, 33.3],
  ])("ends a frame with zlib's CRC, and sends a cut frame again (ADC %d Hz, SPI %d MHz)", async (adcRateHz, spiMhz) => {
    const rig = await openRig(adcRateHz, spiMhz);
    rig.start(PLAIN);
    rig.wait(2.5 * FRAME_CLOCKS);
    const ask = (bytes: number) => rig.spi(Buffer.concat([Buffer.from([0x46, 0, 0xb9, 0xff])], 8 + bytes)).subarray(8);
    const start = Buffer.from(ask(1001));
    const frame = ask(2048);
    expect(frame.subarray(0, 1001)).toEqual(start);
    expect(frame.subarray(2044)).toEqual(gzipSync(frame.subarray(0, 2044)).subarray(-8, -4));
    expect(rig.frames(1)[0].firstSample).toBe(508);
  });

  it('ignores settings during a run, and commands that arrive damaged', async () => {
    const rig = await openRig();
    rig.start(PLAIN);
    const settings = [rig.read('FORMAT'), rig.read('MIXER')];
    rig.write('FORMAT', 99);
    rig.write('MIXER', 99);
    for (let bit = 0; bit < 32; bit++) {
      const stop = Buffer.from([0x57, 3, 0xa8, 0xfc, 0, 0, 0, 0]);
      stop[bit >> 3] ^= 1 << (bit % 8);
      rig.spi(stop);
    }
    expect([rig.read('FORMAT'), rig.read('MIXER'), rig.read('RUN')]).toEqual([...settings, 7]);
    rig.spi(Buffer.from([0x57, 3, 0xa8, 0xfc, 0, 0, 0, 0]));
    expect([rig.read('RUN'), rig.read('COUNT_LOW'), rig.read('WAITING')]).toEqual([0, 0, 0]);
  });

  it('gives its identity without an ADC clock, and no register', async () => {
    const rig = await openRig();
    await rig.board.i2c.write(0x60, 3, [0xff]);
    expect(Buffer.from(Uint32Array.of(rig.link.identity()).buffer).toString()).toBe('SHRD');
    expect(() => rig.read('VERSION')).toThrow(/do not answer/);
  });

  it('counts overranges at every clock, past 16 bits', async () => {
    const rig = await openRig();
    rig.start(PLAIN);
    rig.feed(Array(200_003).fill(0x1fff));
    rig.wait(201_000);
    expect(rig.read('OVERRANGES')).toBe(200_003);
  });
});
