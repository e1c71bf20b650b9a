import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { loadExperiment } from '../../host/config/presets.js';
import { Intake } from '../../host/detect/intake/intake.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { openRecording } from '../../host/stream/open.js';
import { collect } from '../stream/reading.js';
import { lacksOutside, outsidePath } from '../support/cli.js';
import { scanSource } from '../support/scenes.js';

async function recorded(source) {
  return { info: source.info, iq: (await collect(source)).iq };
}
const simulated = (name, scene = {}) =>
  recorded(simulatedSource({ experiment: loadExperiment(name), durationS: 0.8, ...scene }));

function without({ info, iq }, sample, lost) {
  const rest = new Int16Array(iq.length - 2 * lost);
  rest.set(iq.subarray(0, 2 * sample));
  rest.set(iq.subarray(2 * (sample + lost)), 2 * sample);
  return { info: { ...info, lengthSamples: rest.length / 2 }, iq: rest };
}

function slipsOf({ info, iq }) {
  const intake = new Intake({ ...info, lengthSamples: null }, 3);
  for (let at = 0; at < iq.length;) at += 2 * intake.take(iq.subarray(at), (iq.length - at) / 2);
  for (let n = 0; n < 4; n++) intake.take(null, Infinity);
  return intake.slips.between(0, Infinity);
}

/** Coded pulses of 100 samples, at these periods, from an oscillator that runs on. */
function train(periods, carrierTurns) {
  const random = new Random(5);
  const total = periods.reduce((sum, period) => sum + period, 100);
  const iq = new Int16Array(2 * total).map(() => 2 * Math.round(10 * random.gaussian()));
  let start = 100;
  for (const period of periods) {
    for (let n = start - 20, sign = 1; n < start + 120; n++) {
      if ((n - start) % 10 === 0) sign = random.uniform() < 0.5 ? -1 : 1;
      const amplitude = n >= start && n < start + 100 ? 1000 * sign : 0;
      iq[2 * n] += amplitude * Math.cos(2 * Math.PI * carrierTurns * n);
      iq[2 * n + 1] = (iq[2 * n + 1] + amplitude * Math.sin(2 * Math.PI * carrierTurns * n)) | 1;
    }
    start += period;
  }
  return { info: { sampleRateHz: 200e3, centreFrequencyHz: 930e6 }, iq };
}

describe('a loss of samples', () => {
  it.each(['beata', 'manda', 'tau0', 'taro', 'folke', 'othia', 'leo_bpark', 'sanya-chirp'])(
    'is found in %s, wherever it falls',
    async (name) => {
      const whole = await simulated(name);
      const rateHz = whole.info.sampleRateHz;
      const random = new Random(1);
      // othia's cycle is three even periods.
      const cycles = name === 'othia' ? 3 : 1;
      expect(slipsOf(whole)).toEqual([]);
      for (const lost of [7, 1363, 16_384]) {
        const sample = Math.round(random.uniform(0.3, 0.4) * rateHz);
        const slips = slipsOf(without(whole, sample, lost));
        expect(slips, `${lost} at ${sample}`).toHaveLength(1);
        expect(
          Math.abs(slips[0].lostSamples - (lost % ((loadExperiment(name).cycle_us * rateHz) / 1e6 / cycles))),
        ).toBeLessThanOrEqual(1);
        expect(Math.abs(slips[0].sample - sample)).toBeLessThan(0.021 * rateHz);
      }
    },
  );

  it('is reported, and leaves one steady echo with the right motion', async () => {
    const target = { timeS: 0.8, rangeKm: 1100, dopplerKmS: 0.8, accelerationMS2: 41.4, enrDb: 32, widthS: 0.8 };
    const { info, iq } = without(await simulated('beata', { durationS: 1.6, targets: [target] }), 370_000, 4096);
    const source = {
      info,
      blocks: async function* () {
        yield { firstSample: 0, iq };
      },
    };
    const { all, events } = await scanSource(source, { min_range_km: 1050, max_range_km: 1150 });
    expect(all('warning')).toMatchObject([
      { code: 'slip', message: expect.stringMatching(/at 0\.7\d+ s: 1306 samples/) },
    ]);
    expect(events).toMatchObject([{ acceleration_m_s2: expect.closeTo(41.4, 0) }]);
    expect(events[0].flags).not.toContain('fluctuating');
    expect(events[0].integration_loss_db).toBeLessThan(0.5);
  });
});

describe('no slip is seen', () => {
  const even = Array(30).fill(1116);
  it.each([
    ["in a dump's pause, at any carrier", [...even, 1180, ...even], [0, 0.0713, 0.25]],
    ['in a long pause that the carrier lasts through', [...even, 1900, ...even], [0.0713, -0.31]],
    ['where a pulse is left out', [...even, 2232, ...even], [0.0713]],
    ['where the transmitter starts again', [...even, 7777, ...even], [0]],
    [
      'where every twentieth period is short',
      Array.from({ length: 70 }, (_, n) => (n % 20 === 12 ? 800 : 1116)),
      [0.0713],
    ],
    ['in staggered periods', Array.from({ length: 70 }, (_, n) => [1116, 1116, 1116, 1116, 1116, 900][n % 6]), [0]],
  ])('%s', (_, periods, carriers) => {
    for (const carrierTurns of carriers) expect(slipsOf(train(periods, carrierTurns))).toEqual([]);
  });

  it('under jitter, or where the experiment changes', async () => {
    expect(slipsOf(await simulated('beata', { jitterUs: 300 }))).toEqual([]);
    const changes = [{ atS: 0.4, experiment: loadExperiment('tau2') }];
    expect(slipsOf(await simulated('beata', { changes }))).toEqual([]);
  });

  it.skipIf(lacksOutside('recordings')).each(['eiscat-beata', 'jicamarca-meteor', 'tau0-inverted-bit'])(
    'in %s',
    async (name) =>
      expect(slipsOf(await recorded(await openRecording(outsidePath(`recordings/${name}.sigmf-meta`))))).toEqual([]),
  );
});

it('a loss of nearly a whole period looks like a pause, but breaks the phase', () => {
  const slips = slipsOf(without(train(Array(60).fill(1116), 0.0713), 34_000, 1050));
  expect(slips).toMatchObject([{ lostSamples: 1050 }]);
});
