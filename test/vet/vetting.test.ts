import { afterEach, describe, expect, it, vi } from 'vitest';
import { Losses } from '../../host/findings/losses.js';
import { SteadyFitter } from '../../host/measure/steady.js';
import { HealthMonitor } from '../../host/unit/health/health-monitor.js';
import { metricsText } from '../../host/unit/health/metrics.js';
import { narrowed, RADARS } from '../bench/radars.js';
import { HEALTH } from '../publish/web/fixtures.js';
import { ring } from '../support/bodies.js';
import { orbitScene, radarScene, scanScene } from '../support/scenes.js';

const target = { timeS: 1.6, rangeKm: 1010, dopplerKmS: 0.7, enrDb: 36 };
const near = { min_range_km: 900, max_range_km: 1300 };

const scan = (targets, radar = RADARS.beata, settings: object = near) =>
  scanScene({ ...radarScene(radar), durationS: 3.2, targets }, settings);

/** No event, and this reason for the strongest hit. */
function expectDropped({ events, all }, reason: string) {
  const [strongest] = all('rejected')
    .flatMap(({ hits }) => hits)
    .sort((a, b) => b.ratio - a.ratio);
  expect(events).toEqual([]);
  expect(strongest?.rejection).toBe(reason);
}

function lossesIn({ all }) {
  const losses = new Losses();
  for (const { hits } of all('rejected')) losses.count(hits);
  return { ...losses };
}

afterEach(() => void vi.restoreAllMocks());

describe('what is no object in orbit is dropped with its reason:', () => {
  const aircraft = { ...target, rangeKm: 190, dopplerKmS: 0.21, accelerationMS2: 0.1, widthS: 0.5, enrDb: 45 };
  const propeller = {
    sizeM: 0.6,
    spinHz: 3,
    axis: [1, 0, 0],
    scatterers: [0, 0.3].map((y) => ({ positionM: [0, y, 0], amplitude: 1, phaseRad: 0 })),
  };

  it.each([undefined, propeller])('an aircraft, steady or not (%#)', async (body) => {
    const result = await scan([{ ...aircraft, body }], RADARS.beata, { max_range_km: 400 });
    expectDropped(result, 'not-in-orbit');
    expect(lossesIn(result)).toEqual({ unexplained: 0, failedFits: 0 });
  });

  it('a near aircraft at the aliases of a code that repeats', async () => {
    const radar = { experiment: narrowed('beata', 125e3, { codes: 1 }) };
    expectDropped(await scan([{ ...aircraft, rangeKm: 135 }], radar), 'out-of-range');
  });

  it('the side lobes in velocity of an object beyond the searched ranges', async () => {
    const far = { timeS: 1.8, rangeKm: 2500, dopplerKmS: 5.2, accelerationMS2: 4.7515, widthS: 2, enrDb: 26 };
    const radar = { experiment: narrowed('bella', 250e3), elevationDeg: 30 };
    expectDropped(await scan([far], radar, { max_range_km: 2000 }), 'alias');
  });

  it('a flash of a few pulses', async () => {
    expectDropped(await scan([{ ...target, widthS: 0.03, enrDb: 45 }]), 'burst');
  });

  it('a strong fluctuating echo that curves as no orbit does, which is counted as unexplained', async () => {
    const result = await scan([{ ...target, accelerationMS2: 170, enrDb: 45, body: propeller }]);
    expectDropped(result, 'unexplained');
    expect(lossesIn(result)).toEqual({ unexplained: 1, failedFits: 0 });
  });
});

describe('one object is one event', () => {
  it('when a large one tumbles through the lobes of a dish', async () => {
    const body = { sizeM: [4, 4], spinHz: [6, 6] };
    const scene = orbitScene({
      ...RADARS.bella,
      count: 1,
      seed: 3,
      enrDb: 80,
      body,
      rangeKm: [700, 900],
      spacingS: 10,
    });
    const { found, events, all } = await scanScene(scene);
    expect([found.length, events.length]).toEqual([1, 1]);
    const hitsS = [...all('rejected'), ...all('crossing').map(({ crossing }) => crossing)]
      .flatMap(({ hits }) => hits)
      .map(({ sample }) => sample / scene.experiment.sample_rate_hz);
    expect(Math.max(...hitsS) - Math.min(...hitsS)).toBeGreaterThan(6 * found[0].truth.half_power_width_s);
  });

  it('when it is heard once more, a little stronger than in the lobe before, long after its main lobe', async () => {
    const lobeAt = (afterS: number, enrDb: number) => ({
      ...{ timeS: 1.6 + afterS, rangeKm: 1010 + 0.1 * afterS + 0.023 * afterS ** 2, dopplerKmS: 0.1 + 0.046 * afterS },
      ...{ accelerationMS2: 46, enrDb },
    });
    const targets = [lobeAt(0, 55), lobeAt(2.5, 25), lobeAt(7.5, 28)];
    const { events } = await scanScene({ ...radarScene(RADARS.bella), durationS: 10.5, targets }, near);
    expect(events.map(({ range_km: rangeKm }) => Math.round(rangeKm))).toEqual([1010]);
  });

  it('when a narrow receiver leaves remnants of its echo at other Doppler shifts', async () => {
    const { found, events, rejections } = await scan(
      [{ ...target, rangeKm: 1295, dopplerKmS: 1.28, enrDb: 48 }],
      RADARS.bella,
      {},
    );
    expect([found.length, events.length]).toEqual([1, 1]);
    expect(new Set(rejections)).toEqual(new Set(['side-lobe']));
  });
});

it.each([0.2, 0.35])('a glint of %d s, where a crossing of the beam takes 1 s, is an event', async (widthS) => {
  const { found, events } = await scan([{ ...target, widthS, enrDb: 45 }]);
  expect([found.length, events.length]).toEqual([1, 1]);
});

it('a faint body that is bright for a moment of its turn is an event', async () => {
  const faint = { ...target, accelerationMS2: 46, widthS: 1, enrDb: 8 };
  const { events } = await scan([faint, { ...faint, widthS: 0.15, enrDb: 23 }]);
  expect(events).toMatchObject([{ range_km: expect.closeTo(target.rangeKm, -1) }]);
});

it('a faint object a few bauds behind a brighter one, at nearly its velocity, is an event too', async () => {
  const pair = [0, 1].map((n) => ({ ...target, rangeKm: 1003 + 7 * n, dopplerKmS: 0.7 + 0.03 * n, enrDb: 24 - 8 * n }));
  expect((await scan(pair)).found).toHaveLength(2);
});

it('an object far brighter than the side lobe of a stronger one before it is no further lobe', async () => {
  // A plain pulse gives a faint lobe's range only to kilometres.
  const at = (afterS: number, enrDb: number, byKm = 0) => ({
    ...{ timeS: 1.6 + afterS, rangeKm: 1010 + byKm + 0.023 * afterS ** 2, dopplerKmS: 0.046 * afterS },
    ...{ accelerationMS2: 46, enrDb },
  });
  const targets = [at(0, 55), at(3, 20), at(9.5, 42, 8)];
  const { events } = await scanScene({ ...radarScene(RADARS['plain pulse']), durationS: 11.5, targets }, near);
  expect(events.map(({ range_km: rangeKm }) => Math.round(rangeKm))).toEqual([1010, 1020]);
});

it('an object that follows a stronger one at its range, but on another orbit, is an event too', async () => {
  const first = { timeS: 2, rangeKm: 1280.4, dopplerKmS: 0.016, accelerationMS2: 33.3, widthS: 1.9, enrDb: 50 };
  const second = { timeS: 6, rangeKm: 1280.2, dopplerKmS: 0.02, accelerationMS2: 28, widthS: 1.9, enrDb: 33 };
  const targets = [first, second].map((one) => ({ ...one, body: ring(0.1, 3) }));
  const { found, events } = await scanScene({ ...radarScene(RADARS.chirp), durationS: 8.5, targets }, near);
  expect([found.length, events.length]).toEqual([2, 2]);
});

// The code repeats every 300 km. The speed across the beam is √(R·(a + g)), and the two-way beam is 0.87°/√2 wide.
it.each([
  { rangeKm: 1471, widthS: 1.895 },
  { rangeKm: 1171, widthS: 1.68 },
])('of two range aliases with one acceleration, the crossing’s length picks $rangeKm km', async (own) => {
  const targets = [{ ...own, timeS: 2.5, dopplerKmS: -1.655, accelerationMS2: 40.76, enrDb: 36 }];
  const { events } = await scanScene({ ...radarScene(RADARS['Barker 13']), durationS: 5, targets });
  expect(events).toMatchObject([{ range_km: expect.closeTo(own.rangeKm, -1) }]);
});

it('a crossing whose peak falls in a pause is reported where it was heard', async () => {
  const disturbances = { stops: [{ fromS: 1.3, lengthS: 0.7 }] };
  const { found } = await scanScene(
    { ...radarScene(RADARS.beata), durationS: 3.2, targets: [target], disturbances },
    near,
  );
  expect(found).toHaveLength(1);
  const [{ event, errors }] = found;
  expect(event.flags).toContain('cut-short');
  expect(Math.abs(errors.timeS)).toBeLessThan(3 * event.time_error_s);
  expect(Math.abs(errors.velocityMS)).toBeLessThan(0.1);
});

it('a fit that fails costs its own hit, is counted, and the scan goes on', async () => {
  vi.spyOn(SteadyFitter.prototype, 'fit').mockImplementationOnce(() => {
    throw new RangeError('no such pulse');
  });
  const result = await scan([
    { ...target, timeS: 1 },
    { ...target, timeS: 2.2, rangeKm: 1200 },
  ]);
  expect(result.found.map(({ truth }) => truth.range_km)).toEqual([1200]);
  expect(lossesIn(result)).toEqual({ unexplained: 0, failedFits: 1 });
  expect(result.all('warning')).toMatchObject([
    { code: 'fit-failed', message: expect.stringContaining('no such pulse') },
  ]);
  expect(result.coverage.at(-1).toSample).toBe(3.2 * 125e3);
});

it('a fit that runs off its echo is no event, and is counted', async () => {
  const { fit } = SteadyFitter.prototype;
  vi.spyOn(SteadyFitter.prototype, 'fit').mockImplementation(function () {
    const result = fit.call(this);
    const track = { ...result.fit.track, accelerationMS2: result.fit.track.accelerationMS2 + 5 };
    return { ...result, fit: { ...result.fit, track } };
  });
  const result = await scan([{ ...target, enrDb: 22 }]);
  expect(result.events).toEqual([]);
  expect(lossesIn(result)).toEqual({ unexplained: 0, failedFits: 1 });
});

it('a unit’s health and metrics count the echoes that may have been lost, and no others', async () => {
  const monitor = new HealthMonitor(undefined, undefined, false);
  for (const rejection of ['unexplained', 'side-lobe', 'unexplained', 'fit-failed', 'clutter'])
    monitor.take({ type: 'rejected', hits: [{ rejection }, { rejection }] }, 1e6);
  expect(monitor.figures()).toMatchObject({ unexplained_echoes: 2, failed_fits: 1 });
  const health = { ...HEALTH, ...monitor.figures(), unit: 'a' };
  const text = await metricsText(health, { liveS: 0, shedS: 0, requestsRefused: 0 });
  expect(text).toContain('shardwatch_unexplained_echoes_total{unit="a"} 2');
  expect(text).toContain('shardwatch_failed_fits_total{unit="a"} 1');
});
