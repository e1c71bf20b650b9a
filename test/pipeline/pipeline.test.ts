import { describe, expect, it } from 'vitest';
import { sum } from '../../host/base/numbers.js';
import { loadExperiment } from '../../host/config/presets.js';
import { METHODS, searchSettings } from '../../host/detect/settings.js';
import { SHED_STEPS } from '../../host/findings/types.js';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import type { Scene } from '../../host/simulate/scene.js';
import { simulatedSource } from '../../host/simulate/source.js';
import type { SampleSource } from '../../host/stream/source.js';
import { scanScene, scanSource } from '../support/scenes.js';

const [manda, tau2] = ['manda', 'tau2'].map(loadExperiment);
const rateHz = manda.sample_rate_hz;
const target = { timeS: 1.2, rangeKm: 1010, dopplerKmS: -2.2, enrDb: 28 };
const near = { min_range_km: 900, max_range_km: 1300 };

describe.each([manda, tau2])('in $name', (experiment) => {
  it.each(METHODS)('%s finds a target once, and measures it', async (method) => {
    const settings = { method, min_range_km: 990, max_range_km: 1040 };
    const { found, falseEvents } = await scanScene({ experiment, durationS: 2.4, targets: [target] }, settings);
    expect(falseEvents).toEqual([]);
    expect(found).toHaveLength(1);
    const { errors } = found[0];
    expect(Math.abs(errors.timeS)).toBeLessThan(0.05);
    expect(Math.abs(errors.rangeM)).toBeLessThan(experiment === manda ? 30 : 100);
    expect(Math.abs(errors.velocityMS)).toBeLessThan(0.05);
    expect(Math.abs(errors.accelerationMS2)).toBeLessThan(0.1);
    expect(Math.abs(errors.strengthDb)).toBeLessThan(0.8);
    expect(Math.abs(found[0].event.integration_loss_db ?? 9)).toBeLessThan(1);
  });

  it('refined finds at 14 dB what the FMF misses', async () => {
    const targets = [0, 1, 2, 3, 4, 5].map((n) => ({
      timeS: 1.5 + 0.3 * n,
      rangeKm: 940 + 23 * n,
      dopplerKmS: n - 2.5,
      enrDb: 14.5,
    }));
    const [refined, fmf] = await Promise.all(
      ['refined', 'fmf'].map((method) => scanScene({ experiment, durationS: 4.5, targets }, { ...near, method })),
    );
    expect(refined.found.length).toBeGreaterThanOrEqual(5);
    expect(fmf.found.length).toBeLessThanOrEqual(3);
    expect([...refined.falseEvents, ...fmf.falseEvents]).toEqual([]);
  });
});

describe('a long stream', () => {
  const scene: Scene = {
    experiment: tau2,
    durationS: 62,
    targets: [3, 14.95, 16.2, 58].map((timeS, n) => ({ ...target, timeS, rangeKm: 1000 + 70 * n })),
    disturbances: { gaps: [{ fromS: 21.11, lengthS: 31 }], powerSteps: [{ fromS: 6, lengthS: 3, db: -Infinity }] },
  };
  const whole = scanScene(scene, near, { threads: 1 });

  it('accounts for every sample once', async () => {
    const { coverage, missed } = await whole;
    expect(missed).toEqual([]);
    expect(coverage.map((stretch) => stretch.fromSample)).toEqual([
      0,
      ...coverage.slice(0, -1).map((stretch) => stretch.toSample),
    ]);
    expect(coverage.at(-1)?.toSample).toBe(62 * rateHz);
    const secondsIn = (state: string) =>
      sum(coverage.filter((own) => own.state === state).map((own) => own.toSample - own.fromSample)) / rateHz;
    expect(Math.abs(secondsIn('no-data') - 31)).toBeLessThan(0.7);
    expect(Math.abs(secondsIn('no-transmission') - 3)).toBeLessThan(0.7);
    expect(sum(coverage.map((stretch) => stretch.liveS))).toBeCloseTo(62 - 31 - 3, 1);
  });

  it('gives the same findings on any number of threads', async () => {
    const [one, five] = [await whole, await scanScene(scene, near, { threads: 5 })];
    expect(five.all('crossing')).toEqual(one.all('crossing'));
    expect(five.coverage).toEqual(one.coverage);
  });

  it('gives the same crossings in parts, one boundary lying on a crossing and one in the gap', async () => {
    const cuts = [0, 15, 40, 62].map((seconds) => seconds * rateHz);
    const parts = await Promise.all(
      cuts.slice(1).map((toSample, n) => scanScene(scene, near, { fromSample: cuts[n], toSample })),
    );
    const { all, coverage } = await whole;
    expect(parts.flatMap((part) => part.all('crossing'))).toEqual(all('crossing'));
    expect(sum(parts.flatMap((part) => part.coverage.map((own) => own.liveS)))).toBeCloseTo(
      sum(coverage.map((own) => own.liveS)),
      9,
    );
  });

  it('gives the same events live, in small blocks', async () => {
    const source = simulatedSource(scene);
    const live: SampleSource = {
      ...source,
      info: { ...source.info, lengthSamples: null },
      close: () => source.close(),
      async *blocks() {
        for await (const { firstSample, iq } of source.blocks()) {
          for (let at = 0; at < iq.length; at += 2 * 4093)
            yield { firstSample: firstSample + at / 2, iq: iq.subarray(at, at + 2 * 4093) };
        }
      },
    };
    const result = await scanSource(live, near);
    expect(result.events).toEqual((await whole).events);
    expect(result.coverage.at(-1)?.toSample).toBe(62 * rateHz);
  });
});

describe('settings', () => {
  const scene = { experiment: manda, durationS: 2.4, targets: [{ ...target, enrDb: 24 }] };

  it('a fixed threshold, and one for a range, decide what is reported', async () => {
    const zone = { from_km: 1000, to_km: 1020, threshold: 40 };
    for (const method of ['refined', 'fmf']) {
      expect((await scanScene(scene, { ...near, method, threshold: 40 })).events).toEqual([]);
      expect((await scanScene(scene, { ...near, method, range_thresholds: [zone] })).events).toEqual([]);
      expect(
        (await scanScene(scene, { ...near, method, threshold: 40, range_thresholds: [{ ...zone, threshold: 6 }] }))
          .found,
      ).toHaveLength(1);
    }
  });

  it("the report's scanner searches two thirds of the time, at the threshold of Eq. 2.27", async () => {
    const settings = { method: 'fmf', gate_step: 3, skip_pulses: 80 };
    const { coverage, found } = await scanScene({ ...scene, durationS: 9 }, settings);
    expect(found).toHaveLength(1);
    expect(sum(coverage.map((stretch) => stretch.liveS))).toBeCloseTo(6, 1);
    // 1427 gates at 5.0 give 2.2 h, so 20 h needs √(25 + ln(20 / 2.2)).
    expect(coverage[0].threshold).toBeCloseTo(Math.sqrt(25 + Math.log(20 / 2.2)), 1);
  });

  it.each([0.05, 1])('an integration of %d s gives the ratio of that time', async (integration_s) => {
    const { found } = await scanScene({ ...scene, durationS: 3 }, { ...near, integration_s });
    expect(found[0].event.integration_s).toBe(integration_s);
    expect(Math.abs(found[0].errors.strengthDb)).toBeLessThan(1.2);
  });

  it('each step of shedding searches the share that it states', async () => {
    const shares = [];
    for (const step of SHED_STEPS.keys()) {
      const { coverage } = await scanScene(scene, near, { shedStep: () => step });
      shares.push(coverage.filter((stretch) => stretch.state === 'searched').length / coverage.length);
    }
    expect(shares).toEqual([1, 1, 0.5, 0.25, 0]);
  });

  it('a stream with an impossible rate or frequency is refused', async () => {
    const source = simulatedSource(scene);
    const scanWith = (info: object) =>
      scanStream({ ...source, info: { ...source.info, ...info } }, searchSettings()).next();
    await expect(scanWith({ sampleRateHz: 500 })).rejects.toThrow(/500 samples a second/);
    await expect(scanWith({ centreFrequencyHz: 929.5 })).rejects.toThrow(/no radar's frequency/);
  });
});

describe('meteors', () => {
  const meteor = {
    kind: 'meteor',
    timeS: 0.5,
    rangeKm: 104,
    dopplerKmS: -18,
    accelerationMS2: 3000,
    pulseEnrDb: 22,
  } as const;

  it('are found only when asked for, and never as debris', async () => {
    const scene = { experiment: manda, durationS: 2.4, targets: [meteor, target] };
    expect((await scanScene(scene)).events.map((event) => event.kind)).toEqual(['debris']);
    const { found, falseEvents } = await scanScene(scene, { meteors: true });
    expect(falseEvents).toEqual([]);
    expect(found.map(({ event }) => event.kind)).toEqual(['meteor', 'debris']);
    expect(Math.abs(found[0].errors.rangeM)).toBeLessThan(60);
    expect(Math.abs(found[0].errors.velocityMS)).toBeLessThan(200);
  });

  it('have their velocity unwrapped beyond the 40 km/s that the sample rate holds', async () => {
    const targets = [
      { ...meteor, dopplerKmS: 44, pulseEnrDb: 26 },
      { ...meteor, timeS: 1, dopplerKmS: -43, pulseEnrDb: 33 },
    ];
    const { found, missed } = await scanScene(
      { experiment: manda, durationS: 1.5, targets },
      { ...near, meteors: true },
    );
    expect(missed).toEqual([]);
    for (const { errors } of found) expect(Math.abs(errors.velocityMS)).toBeLessThan(500);
  });
});

it('the FMF does not take the wide peak of a long baud for noise', async () => {
  const scene = { experiment: loadExperiment('tau0'), durationS: 2.4, targets: [{ ...target, enrDb: 22 }] };
  for (const reachKm of [3, 60]) {
    const limits = { min_range_km: target.rangeKm - reachKm, max_range_km: target.rangeKm + reachKm };
    expect((await scanScene(scene, { method: 'fmf', ...limits })).found).toHaveLength(1);
  }
});
