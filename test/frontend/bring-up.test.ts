import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { BoardTuner } from '../../host/frontend/board-tuner.js';
import { SampleClock } from '../../host/frontend/board/chips.js';
import { frontendConfigSchema } from '../../host/frontend/config.js';
import { lastGoodPath } from '../../host/frontend/gateware.js';
import { realSpiHz } from '../../host/frontend/spi-clock.js';
import { errorFromKernelS } from '../../host/frontend/time-bound.js';
import { Timeline } from '../../host/frontend/timeline.js';
import { openTwin } from '../../host/frontend/twin/board.js';
import { sha256Of } from '../../host/publish/mqtt/pieces.js';
import { scratchDir } from '../support/cli.js';
import { lacks, packImage, startTwin, until } from './support.js';

it.each([
  ['pi5', [38, 34, 33.3, 33, 50, 19], [33.33, 33.33, 33.33, 25, 50, 16.67]],
  ['pi4', [50, 41.7, 38, 35.7, 34, 27.8], [50, 41.67, 35.71, 35.71, 31.25, 27.78]],
  ['exact', [38], [38]],
])('knows the SPI clocks of a %s', (controller, typed, made) => {
  expect(typed.map((mhz) => +(realSpiHz(mhz * 1e6, controller) / 1e6).toFixed(2))).toEqual(made);
});

it('counts an offset that timesyncd is still slewing away as an error of the clock', () => {
  const dir = scratchDir();
  const kernel = `#include <sys/timex.h>
    int ntp_adjtime(struct timex* clock) { clock->status = STA_PLL | STA_NANO; clock->offset = -300000000; return 0; }`;
  execFileSync('gcc', ['-shared', '-fPIC', '-xc', '-', '-o', `${dir}/kernel.so`], { input: kernel });
  const program = packagePath(`native/build/${process.arch}/max-error`);
  const said = execFileSync(program, { env: { LD_PRELOAD: `${dir}/kernel.so` }, encoding: 'utf8' });
  expect(errorFromKernelS(...said.split(' ').map((us) => us / 1e6))).toBeCloseTo(0.3, 6);
});

describe('a system clock that has lost NTP, and drifts by 5 ppm', () => {
  const RATE = 1e6;
  const moment = (trueS) => ({ steadyS: trueS * (1 + 5e-6), utcNs: BigInt(Math.round(trueS * (1 + 5e-6) * 1e9)) });
  /** Reads a run that began at `beganS`. The kernel's bound grows by 0.5 ms a second. */
  const observe = (timeline, beganS, trueS) =>
    timeline.observe(
      { count: (trueS - beganS) * RATE, moment: moment(trueS), uncertaintyS: 20e-6, pps: null },
      errorFromKernelS(500e-6 * trueS),
    );
  const startErrorS = (timeline, beganS) => Number(timeline.startUtcNs) / 1e9 + timeline.offset / RATE - beganS;

  it('does not overrule the sample clock, even across looks through the band', () => {
    let timeline;
    for (let beganS = 0; beganS < 10 * 3600; beganS += 300) {
      timeline = new Timeline(RATE, false, moment(beganS), timeline);
      for (let trueS = beganS + 0.1; trueS < beganS + 299.5; trueS += 9.97) observe(timeline, beganS, trueS);
      expect([timeline.refuted, timeline.agrees]).toEqual([false, true]);
      expect(Math.abs(startErrorS(timeline, beganS))).toBeLessThan(0.01);
    }
    expect(timeline.errorS).toBeGreaterThan(0.17);
  });

  it('gives a new stream a trusted time only while it is within 20 ms', () => {
    const trusted = [60, 2048, 4000, 28_000, 33_000].map((beganS) => {
      const timeline = new Timeline(RATE, false, moment(beganS));
      observe(timeline, beganS, beganS + 0.1);
      return timeline.agrees;
    });
    expect(trusted).toEqual([true, true, false, false, false]);
  });
});

it.each([
  [42e6, undefined, 84, true],
  [46e6, undefined, 69, false],
  [42e6, 25e6, 33.6, false],
  [45e6, 25e6, 36, true],
  [43e6, 27e6, 860 / 27, false],
])("sets the Si5351's PLL for %d Hz from a crystal of %s", async (adcRateHz, crystalHz, ratio, integerMode) => {
  const chip = [];
  const write = async (_, first, bytes) => bytes.forEach((byte, n) => (chip[first + n] = byte));
  await new SampleClock({ write }, 0x60, crystalHz).program(adcRateHz);
  const [p3, p1, p2] = [
    chip[26] * 256 + chip[27],
    (chip[28] * 256 + chip[29]) * 256 + chip[30],
    chip[32] * 256 + chip[33],
  ];
  expect((p1 + 512 + p2 / p3) / 128).toBeCloseTo(ratio, 12);
  expect(chip[22]).toBe(integerMode ? 0xc0 : 0x80);
});

describe.skipIf(lacks('verilator', 'icepack'))('on the twin', () => {
  it('streams from the crystal on a bench with no 10 MHz, and says that it is not locked', async () => {
    const { board, frontend } = await startTwin({ crystal_mhz: 25, pps: false }, { reference: 0 });
    await until(() => frontend.health().samplesReceived > 5000);
    expect(frontend.health()).toMatchObject({ state: 'streaming', clockLocked: false, referenceLosses: 0 });
    expect(board.link.hz).toBeCloseTo(200e6 / 6, -1);
  });

  it('loads a running FPGA that nothing has named, once, and names the image', async () => {
    const config = frontendConfigSchema.parse({ kind: 'twin', pps: false, gateware_dir: scratchDir() });
    const image = readFileSync(packImage(config.gateware_dir, 'good'));
    writeFileSync(lastGoodPath(config), image);
    const log = [];
    const board = { ...(await openTwin(config)), gateware: null };
    const tuner = new BoardTuner(config, board, (_, __, message) => log.push(message), true);
    onTestFinished(() => tuner.close());
    await (await tuner.run(tuner.first, 'look')).close();
    const { gateware } = (await tuner.run(tuner.first, 'stream')).health();
    expect([gateware, log]).toEqual([`last-good-twin.bin ${sha256Of(image)}`, ['Loaded the FPGA']]);
  });

  it('logs why a run ended and why the FPGA was loaded, once each', async () => {
    const { board, driver, frontend } = await startTwin({ pps: false }, {}, { withImage: true });
    const log = [];
    driver.log = (_, { because }, message) => log.push(`${message}: ${because}`);
    await until(() => frontend.health().samplesReceived > 0);
    board.set({ configured: 0 });
    await until(() => log.length === 3);
    expect(log).toEqual([
      expect.stringMatching(/^The front end has stopped: The FPGA's registers do not answer/),
      expect.stringMatching(/^Loaded the FPGA: The FPGA does not give Shardwatch's identity/),
      expect.stringMatching(/^The front end is streaming again/),
    ]);
  });
});
