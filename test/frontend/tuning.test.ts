import { describe, expect, it, onTestFinished } from 'vitest';
import { Random } from '../../host/base/random.js';
import { programmeOf } from '../../host/config/twin-programme.js';
import { BoardTuner } from '../../host/frontend/board-tuner.js';
import { frontendConfigSchema } from '../../host/frontend/config.js';
import { openReceiver } from '../../host/frontend/receivers.js';
import { follow } from '../../host/frontend/tuning/follower.js';
import { markedCopies } from '../../host/frontend/tuning/marker.js';
import { openTwin } from '../../host/frontend/twin/board.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { atTromso } from './soapy/player.js';
import { lacks } from './support.js';

const NOISE = new Float32Array(1 << 18);
new Random(1).fillGaussian(NOISE);

/** An experiment moved along IF2. `db` is its transmission sample over the noise in 500 kHz. */
function sending(name, { shiftHz = 0, db = 35 } = {}) {
  const { experiment, centreHz } = atTromso(name);
  const pulses = experiment.pulses.map((pulse) => ({ ...pulse, if2Hz: centreHz + shiftHz - pulse.carrier_hz }));
  return { cycleS: experiment.cycle_us / 1e6, pulses, counts: 10 * Math.SQRT2 * 10 ** (db / 20) };
}

/**
 * The board's choices over a model of its samples, far quicker than the twin: each baud of a pulse is a tone that the
 * boxcar weakens and aliases. `radarAt` gives what is sent at a time, or null. A run's time goes on from the last's.
 */
function modelBoard(keys, radarAt, { tone = null, fromS = 0 } = {}) {
  const config = frontendConfigSchema.parse({ kind: 'pcie', ...keys });
  const tuner = new BoardTuner(config, null);
  const model = { nowS: fromS, looks: [], strained: false, stream: null, trustDuringLooks: [] };
  const random = new Random(2);
  const render = (iq, { centreHz, sampleRateHz }, fromS) => {
    const deviation = 10 * Math.sqrt(sampleRateHz / 500e3);
    const skip = random.bits() & 0xffff;
    for (let n = 0; n < iq.length; n++) iq[n] = (deviation * NOISE[skip + n]) & ~(n & 1);
    const add = (startS, lengthS, if2Hz, counts) => {
      const turns = (centreHz - if2Hz) / sampleRateHz;
      const amplitude = counts * Math.sqrt(tuner.gain(turns));
      const to = Math.min(iq.length / 2, (startS + lengthS - fromS) * sampleRateHz);
      for (let n = Math.max(0, Math.ceil((startS - fromS) * sampleRateHz)); n < to; n++) {
        iq[2 * n] += amplitude * Math.cos(2 * Math.PI * turns * n);
        iq[2 * n + 1] += 2 * Math.round((amplitude / 2) * Math.sin(2 * Math.PI * turns * n));
      }
    };
    if (tone) add(fromS, Infinity, tone.if2Hz, tone.counts);
    const { cycleS = Infinity, pulses = [], counts } = radarAt(fromS) ?? {};
    for (let cycle = Math.floor(fromS / cycleS) - 1; pulses.length && cycle * cycleS < model.nowS; cycle++)
      for (const { start_us, bauds, baud_us, if2Hz } of pulses) {
        const [startS, baudS] = [cycle * cycleS + start_us / 1e6, baud_us / 1e6];
        for (let baud = 0; baud < bauds; baud++)
          add(startS + baud * baudS, baudS, if2Hz, random.bits() & 1 ? counts : -counts);
        const [from, to] = [startS, startS + bauds * baudS].map((atS) => Math.ceil((atS - fromS) * sampleRateHz));
        for (let n = Math.max(0, from); n < Math.min(to, iq.length / 2); n++) iq[2 * n + 1] |= 1;
      }
  };
  tuner.close = async () => {};
  tuner.run = async (tuning, purpose) => {
    const startS = (model.nowS += 0.05);
    if (purpose === 'look' && !(startS - model.looks.at(-1) < 0.8)) model.looks.push(startS);
    const { centreHz, sampleRateHz } = tuning;
    // As the board's driver, it vouches for the time only while it streams.
    let timeTrusted = false;
    model.trustDuringLooks.push(model.stream?.health().timeTrusted ?? true);
    const iq = new Int16Array(2 * 0.02 * sampleRateHz);
    return {
      info: { sampleRateHz, centreFrequencyHz: 940e6 - centreHz, startUtcNs: BigInt(Math.round(startS * 1e9)) },
      centreHz,
      timed: true,
      health: () => ({ fault: null, timeTrusted }),
      close: async () => void (timeTrusted = false),
      async *blocks() {
        for (let firstSample = 0; ; firstSample += iq.length / 2) {
          model.nowS += 0.02;
          render(iq, tuning, model.nowS - 0.02);
          timeTrusted = true;
          yield { firstSample, iq };
        }
      },
    };
  };
  const open = () => follow(tuner, config, config.tx_timing === 'power', { strained: () => model.strained });
  /** Gives each stream's start and its tuning as it ended, and the gaps within them. */
  const followUntil = async (untilS) => {
    const [streams, gaps] = [[], []];
    for (let stream = await open(); model.nowS < untilS; stream = stream.successor()) {
      const entry = { startS: Number(stream.info.startUtcNs) / 1e9 };
      streams.push(entry);
      model.stream = stream;
      let end = 0;
      for await (const { firstSample, iq, afterLook } of stream.blocks()) {
        if (firstSample !== end) gaps.push({ afterLook, seconds: (firstSample - end) / stream.info.sampleRateHz });
        end = firstSample + iq.length / 2;
        Object.assign(entry, stream.tuning());
        if (model.nowS >= untilS) break;
      }
    }
    return { streams, gaps };
  };
  return { model, open, followUntil };
}

const if2Of = ({ carriers }) => carriers.map(({ if2_mhz }) => if2_mhz);
const near = (list) => list.map((mhz) => expect.closeTo(mhz, 1.3));

describe('a look through the band', () => {
  it.each([7.85, 8.4, 9.21, 10.57, 11.25, 12.72, 13.9, 14.65])(
    'finds beata at %s MHz, and none of its aliases',
    async (mhz) => {
      const beata = sending('beata', { shiftHz: mhz * 1e6 - 11.6e6, db: mhz > 12 ? 15 : 45 });
      const tuning = (await modelBoard({}, () => beata).open()).tuning();
      expect(if2Of(tuning)).toEqual(near([mhz]));
      expect(tuning).toMatchObject({ centre_if2_mhz: expect.closeTo(mhz, 1.3), sample_rate_hz: 500e3 });
    },
  );

  // Shares are the boxcar's gain at the carriers: for taro 0.84 at ±450 kHz of 2 MS/s, and 0.74 at ±150 of 500 kS/s.
  it.each([
    ['taro', {}, [10.75, 11.05, 11.35, 11.65], 2e6, [0.85, 0.95]],
    ['taro', { kind: 'spi', spi_mhz: 34 }, [10.75, 11.05, 11.35, 11.65], 500e3, [0.28, 0.45]],
    ['taro', { sample_rate_hz: 1e6 }, [10.75, 11.05, 11.35, 11.65], 1e6, [0.6, 0.78]],
    ['othia', {}, [9.8, 11, 12.5], 2e6, [0.4, 0.6]],
    ['tau2', { mixer: false, sample_rate_hz: 500e3 }, [9.8, 10.1], 500e3, [0.6, 0.8]],
  ])('tunes to %s within what %j allows', async (name, keys, carriersMhz, rateHz, [least, most]) => {
    const radar = sending(name);
    const tuning = (await modelBoard(keys, () => radar).open()).tuning();
    expect(if2Of(tuning)).toEqual(near(carriersMhz));
    expect(tuning.sample_rate_hz).toBe(rateHz);
    expect(tuning.heard_share).toBeGreaterThan(least);
    expect(tuning.heard_share).toBeLessThan(most);
  });

  it('takes neither a stronger steady interferer nor a radar outside band_mhz', async () => {
    const [bella, tone] = [sending('bella'), { if2Hz: 13e6, counts: 8000 }];
    const found = async (keys) => if2Of((await modelBoard(keys, () => bella, { tone }).open()).tuning());
    expect(await found({ tx_timing: 'power' })).toEqual(near([9.8]));
    // Its alias lies at 12.55 MHz.
    expect(await found({ band_mhz: [12, 14] })).toEqual([]);
  });
});

describe('following', () => {
  it.each(['bit', 'power'])(
    'goes from beata to bella, taro, a pause and back, with pulses by %s',
    async (tx_timing) => {
      const turns = [sending('beata'), sending('bella'), sending('taro'), null, sending('beata')];
      const changesS = [0, 2, 5, 8, 11];
      const { model, followUntil } = modelBoard(
        { tx_timing },
        (atS) => turns[changesS.findLastIndex((from) => atS >= from)],
      );
      const { streams } = await followUntil(17);
      expect(model.trustDuringLooks).not.toContain(false);
      expect(streams.map(({ centre_if2_mhz }) => centre_if2_mhz)).toEqual(
        [11.6, 9.8, 11.2, 11.6].map((mhz) => expect.closeTo(mhz, 0.8)),
      );
      expect(streams.map(({ sample_rate_hz }) => sample_rate_hz)).toEqual([500e3, 500e3, 2e6, 500e3]);
      for (const [n, changeS] of [0, 2, 5, 11].entries()) expect(streams[n].startS - changeS).toBeLessThan(5);
    },
  );

  it('stays put while the TX bit says that the radar is off, and looks every 5 s where nothing says so', async () => {
    const tone = { if2Hz: 10.45e6, counts: 300 };
    for (const [tx_timing, looks] of [
      ['bit', 1],
      ['power', 3],
    ]) {
      const { model, followUntil } = modelBoard({ tx_timing, look_every_s: 5 }, () => null, { tone });
      const { streams } = await followUntil(13);
      expect(streams).toMatchObject([{ centre_if2_mhz: expect.closeTo(10.4, 4), carriers: [], heard_share: null }]);
      expect(model.looks).toHaveLength(looks);
    }
  });

  it('finds a carrier that is added out of hearing, by looks that are known gaps in the stream', async () => {
    const beata = sending('beata');
    // On a null of the boxcar, and under the same TX bit.
    const both = { ...beata, pulses: [beata.pulses[0], { ...beata.pulses[0], if2Hz: 10.6e6 }] };
    const { streams, gaps } = await modelBoard({ look_every_s: 5 }, (atS) => (atS < 8 ? beata : both)).followUntil(13);
    expect(gaps).toEqual([{ afterLook: true, seconds: expect.closeTo(0.6, 1) }]);
    expect(streams.map(if2Of)).toEqual([near([11.6]), near([10.6, 11.6])]);
  });

  it('soon stops looking into a power that keeps changing', async () => {
    const levels = [sending('beata', { db: 35 }), sending('beata', { db: 29 })];
    const { model, followUntil } = modelBoard({}, (atS) => levels[Math.floor(atS / 3) % 2]);
    expect((await followUntil(24)).streams).toHaveLength(1);
    expect(model.looks.length).toBeLessThanOrEqual(4);
  });

  it('takes a lower rate when the search stays behind', async () => {
    const beata = sending('beata');
    const pair = { ...beata, pulses: [beata.pulses[0], { ...beata.pulses[0], start_us: 2000, if2Hz: 11.25e6 }] };
    const { model, followUntil } = modelBoard({ kind: 'spi', spi_mhz: 50 }, () => pair);
    model.strained = true;
    expect((await followUntil(33)).streams.map(({ sample_rate_hz }) => sample_rate_hz)).toEqual([1e6, 500e3]);
  });

  it('does none of this with follow off', async () => {
    const bella = sending('bella');
    const { model, followUntil } = modelBoard({ follow: false }, () => bella);
    expect((await followUntil(3)).streams).toMatchObject([
      { following: false, centre_if2_mhz: expect.closeTo(10.4, 4) },
    ]);
    expect(model.looks).toEqual([]);
  });
});

it('marks pulses by their power, and not an echo that grows as strong, through a change of experiment', async () => {
  const { experiment } = atTromso('beata');
  const source = simulatedSource({
    experiment,
    durationS: 2.4,
    changes: [{ atS: 1.6, experiment: { ...atTromso('bella').experiment } }],
    targets: [{ timeS: 0.9, rangeKm: 1200, enrDb: 70, widthS: 0.3 }],
    disturbances: { dcOffset: [500, -300], spikesPerS: 20, gaps: [{ fromS: 0.4, lengthS: 0.01 }] },
  });
  const blocks = [];
  for await (const { firstSample, iq } of source.blocks()) blocks.push({ firstSample, iq: iq.slice() });
  const bitsOf = (list) => {
    const bits = new Int8Array(source.info.lengthSamples).fill(-1);
    for (const { firstSample, iq } of list)
      for (let n = 1; n < iq.length; n += 2) bits[firstSample + (n >> 1)] = iq[n] & 1;
    return bits;
  };
  const [truth, marked] = [bitsOf(blocks), bitsOf(markedCopies(blocks, 500e3))];
  // The radar's windows are wider than its pulses, by less than 75 samples.
  const wrong = truth.filter((bit, n) =>
    marked[n] === bit ? false : bit !== 1 || marked[n] !== 0 || (truth[n - 75] === 1 && truth[n + 75] === 1),
  );
  // A hundred echoes of 320 samples are strong enough to be pulses. One that just reaches the threshold may be marked.
  expect(wrong.length).toBeLessThan(2 * 320);
});

describe.skipIf(lacks('verilator'))('on the twin', () => {
  it('opens at if2_mhz, and names the fault, when the board cannot look', async () => {
    const config = frontendConfigSchema.parse({ kind: 'twin' });
    const board = await openTwin(config);
    board.set({ reference: 0 });
    const stream = await follow(new BoardTuner(config, board), config, false, {});
    onTestFinished(() => stream.close());
    expect(stream.tuning().centre_if2_mhz).toBeCloseTo(10.4, 4);
    expect(stream.health()).toMatchObject({ clockLocked: false, fault: expect.stringMatching(/reference is missing/) });
  });

  it("finds taro's carriers through the gateware's registers, and takes what SPI can carry", async () => {
    const config = frontendConfigSchema.parse({
      kind: 'twin',
      pps: false,
      twin_radar: [{ at_s: 0, experiment: 'taro' }],
    });
    const stream = await openReceiver(config, { programme: programmeOf(config) });
    onTestFinished(() => stream.close());
    const tuning = stream.tuning();
    expect(if2Of(tuning)).toEqual(near([10.75, 11.05, 11.35, 11.65]));
    expect(tuning.carriers.filter(({ heard }) => heard)).toHaveLength(2);
    expect(stream.info).toMatchObject({
      sampleRateHz: 500e3,
      centreFrequencyHz: expect.closeTo(940e6 - 1e6 * tuning.centre_if2_mhz, -1),
    });
    for await (const { iq } of stream.blocks()) if (iq.some((value) => Math.abs(value) > 5000)) break;
  });
});
