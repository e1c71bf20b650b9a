// Each statistic of the vetting, against the distribution that theory gives it.
import { describe, expect, it } from 'vitest';
import { decibels, mean, quantile, sum } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { learnPattern } from '../../host/detect/learn/pattern.js';
import { geometryOf } from '../../host/detect/search/geometry.js';
import { logStudent } from '../../host/measure/densities.js';
import { logMotionPrior } from '../../host/measure/orbit-prior.js';
import { View } from '../../host/measure/view.js';
import { orbitScore, otherScores } from '../../host/vet/models.js';
import { cellNoiseOf, leastNoiseOf } from '../../host/vet/noise.js';
import { Residual } from '../../host/vet/residual.js';
import { chiSquaredOf, MOST_CHI_SQUARED } from '../../host/vet/same-object.js';
import { brightestRunOf, LEAST_FLASH_EVIDENCE } from '../../host/vet/screen.js';
import { stillnessOf } from '../../host/vet/signs.js';
import { sourceAlong } from '../../host/vet/source.js';
import { RADARS } from '../bench/radars.js';
import { ring } from '../support/bodies.js';
import { echoPowerAt, intakeOf } from '../support/intake.js';
import { orbitScene, radarScene, truthsOf } from '../support/scenes.js';

const { experiment } = RADARS.beata;
const rateHz = experiment.sample_rate_hz;
const geometry = geometryOf({}, radarScene(RADARS.beata).site, experiment.centre_frequency_hz);
const span = { centreSample: 0.5 * rateHz, halfS: 0.3, widthS: 0 };
const times = <Item>(count: number, make: (n: number) => Item) => Array.from({ length: count }, (_, n) => make(n));
const trackOf = (rangeM: number, velocityMS: number, accelerationMS2 = 45, sample = span.centreSample) => ({
  ...{ sample, rangeM, velocityMS, accelerationMS2 },
  ...{ jerkMS3: 0, mirrored: false },
});

async function viewOf(scene) {
  const intake = await intakeOf({ experiment, durationS: 1.2, ...scene });
  const pattern = learnPattern(intake.stream, intake.pulses.between(0, 0.3 * rateHz))!;
  return { intake, view: new View(intake, pattern, 0, rateHz) };
}

describe('a coherent sum over the noise of its cell', () => {
  const layer = { fromKm: 850, toKm: 1250, snrDb: 6, coherenceS: 0, spreadMS: 3000 };

  it.each([
    ['the receiver’s noise', []],
    ['a diffuse layer', [layer]],
  ])('is exponential in %s', async (_, layers) => {
    const { view } = await viewOf({ disturbances: { layers } });
    const random = new Random(1);
    const cells = times(300, () => {
      const echo = { track: trackOf(random.uniform(1000e3, 1100e3), random.uniform(-1000, 1000)), span };
      const noise = cellNoiseOf(view, echo, null, false);
      const ratio = view.measure(echo.track, span).coherent / noise.perPulse;
      return { ratio, cluttered: noise.cluttered, tooHigh: leastNoiseOf(view, echo).inSum > noise.inSum };
    });
    const ratios = cells.map(({ ratio }) => ratio);
    // The mean of 300 is good to 0.06, and their median, which is ln 2, likewise.
    expect(Math.abs(mean(ratios) - 1)).toBeLessThan(0.18);
    expect(Math.abs(quantile(ratios, 0.5) - Math.LN2)).toBeLessThan(0.18);
    expect(mean(cells.map(({ cluttered }) => Number(cluttered)))).toBeCloseTo(layers.length, 1);
    expect(cells.filter(({ tooHigh }) => tooHigh)).toEqual([]);
  });
});

describe('the evidence of a flash', () => {
  const random = new Random(2);
  const seriesOf = (powerAt: (n: number) => number) =>
    times(200, (n) => ({ seconds: n, re: Math.sqrt(powerAt(n) * random.exponential()), im: 0, variance: 1 }));

  it('is reached by noise in under one crossing in 500', () => {
    const evidences = times(
      3000,
      () =>
        brightestRunOf(
          seriesOf(() => 1),
          36,
        ).evidence,
    );
    expect(evidences.filter((evidence) => evidence > LEAST_FLASH_EVIDENCE).length).toBeLessThanOrEqual(6);
  });

  it('has the expected value, and the place, of a run of 12 pulses at ten times the noise', () => {
    const runs = times(200, () =>
      brightestRunOf(
        seriesOf((n) => (n >= 50 && n < 62 ? 10 : 1)),
        36,
      ),
    );
    const expected = 200 * Math.log((188 + 120) / 200) - 12 * Math.log(10);
    expect(mean(runs.map(({ evidence }) => evidence)) / expected).toBeCloseTo(1, 0.7);
    expect(
      quantile(
        runs.map(({ seconds }) => seconds),
        0.5,
      ),
    ).toBe(56);
  });
});

it('the χ² of two sightings of one object has two degrees of freedom', () => {
  const random = new Random(3);
  const errors = {
    rangeErrorM: 30,
    velocityErrorMS: 2,
    accelerationErrorMS2: 0.5,
    spreadMS: 0,
    aliasesM: [0],
    aliasMS: 29,
  };
  const sightingAt = (s: number) => ({
    ...errors,
    track: trackOf(
      1e6 + 500 * s + 22.5 * s * s + 30 * random.gaussian(),
      500 + 45 * s + 2 * random.gaussian(),
      45 + 0.5 * random.gaussian(),
      s * rateHz,
    ),
  });
  const values = times(4000, () => chiSquaredOf(sightingAt(0), sightingAt(4), rateHz));
  expect(mean(values)).toBeCloseTo(2, 0.7);
  expect(quantile(values, 0.95)).toBeCloseTo(-2 * Math.log(0.05), 0);
});

it('two sightings that differ by a few velocity aliases, and by nothing else, are one object', () => {
  const errors = { rangeErrorM: 30, velocityErrorMS: 2, accelerationErrorMS2: 0.5, spreadMS: 0, aliasesM: [0] };
  const chiSquaredAt = (byMS: number) =>
    chiSquaredOf(...[0, byMS].map((offMS) => ({ ...errors, aliasMS: 174, track: trackOf(1e6, 500 + offMS) })), rateHz);
  expect([174, -174, 348, 87, 870].map((byMS) => chiSquaredAt(byMS) < MOST_CHI_SQUARED)).toEqual([
    true,
    true,
    true,
    false,
    false,
  ]);
});

describe('two sightings on one path', () => {
  const errors = { rangeErrorM: 20, velocityErrorMS: 2, spreadMS: 0, aliasesM: [0], aliasMS: 170 };
  const first = { ...errors, accelerationErrorMS2: 0.3, track: trackOf(1e6, -100, 35, 0) };
  const isOne = (accelerationErrorMS2: number, byMS: number, accelerationMS2: number) => {
    const track = trackOf(1e6 - 100 * 5 + (35 * 25) / 2, -100 + 35 * 5 + byMS, accelerationMS2, 5 * rateHz);
    return chiSquaredOf(first, { ...errors, accelerationErrorMS2, track }, rateHz) < MOST_CHI_SQUARED;
  };

  it('are one object whichever of them has slipped a velocity alias', () => {
    expect([isOne(0.2, -170, 35), isOne(1, -170, 35)]).toEqual([true, true]);
  });

  it('are one if the slipped fit met the true track a little off its own centre', () => {
    const slipped = { ...first, track: trackOf(1e6 - 100, -100 - 340, 35, 0) };
    expect(chiSquaredOf(first, slipped, rateHz)).toBeLessThan(MOST_CHI_SQUARED);
  });

  it('are two if their accelerations are measured, and far apart', () => {
    expect([isOne(0.2, 0, 36), isOne(0.2, 0, 45), isOne(1, 0, 45)]).toEqual([true, false, true]);
  });
});

it('a remnant is known beside a subtraction that took only noise', () => {
  const track = trackOf(1400e3, 10, 31);
  const fit = {
    ...{ track, beam: { widthS: 1.5 }, visible: 1, velocityErrorMS: 5 },
    ...{ accelerationErrorMS2: 0.4, rangeRateMS: 10, rangeRateErrorMS: 30 },
  };
  const satellite = { track, ratio: 3e4, baudsApart: 1 };
  const remnantUnder = (...under) =>
    new Map(otherScores(fit, track.rangeM, geometry, { stillness: 0, under })).get('remnant');
  expect(remnantUnder(satellite)).toBeGreaterThan(-20);
  expect(remnantUnder(satellite, { ...satellite, ratio: -0.1 })).toBe(remnantUnder(satellite));
});

describe('the orbit prior', () => {
  it('and Student’s law integrate to one', () => {
    expect(sum(times(4000, (n) => 0.1 * Math.exp(logStudent(0.1 * n - 200, 3))))).toBeCloseTo(1, 3);
    const cells = times(200, (v) =>
      sum(times(500, (a) => Math.exp(logMotionPrior(geometry, trackOf(1e6, 200 * v - 20e3, a - 350), 1)))),
    );
    expect(200 * sum(cells)).toBeCloseTo(1, 1.7);
  });

  it('lets simulated orbits, measured as a faint steady echo is, beat every other model by 20 to 1', () => {
    const signs = { inCompany: false, spreadOut: false, wide: false, stillness: 0, shortfall: 0, under: [] };
    const scene = orbitScene({ ...RADARS.beata, count: 60, seed: 1, enrDb: 20, rangeKm: [200, 1950] });
    const margins = truthsOf(scene).map((truth) => {
      const track = trackOf(1000 * truth.range_km, 1000 * truth.doppler_km_s, truth.acceleration_m_s2);
      const fit = {
        ...{ track, beam: { widthS: truth.half_power_width_s }, visible: 1, velocityErrorMS: 15 },
        ...{ accelerationErrorMS2: 0.05, rangeRateMS: track.velocityMS, rangeRateErrorMS: 300 },
      };
      const others = otherScores(fit, track.rangeM, geometry, signs).map(([, score]) => score);
      return orbitScore(fit, track, geometry, signs) - Math.max(...others);
    });
    expect(Math.min(...margins)).toBeGreaterThan(Math.log(20));
  });
});

it('a fluctuating echo with a layer’s alias is taken for the layer, unless its lines curve', () => {
  const track = trackOf(1284e3, 40, 34);
  const fit = {
    ...{ track, beam: { widthS: 1.2 }, visible: 1, velocityErrorMS: 10, fluctuation: { spreadMS: 5 } },
    ...{ accelerationErrorMS2: 5, rangeRateMS: 100, rangeRateErrorMS: 110 },
  };
  const isEvent = (nearestM: number, stillness: number, under = []) => {
    const signs = { inCompany: false, spreadOut: true, wide: false, stillness, shortfall: 0, under };
    const others = otherScores(fit, nearestM, geometry, signs).map(([, score]) => score);
    return orbitScore(fit, track, geometry, signs) - Math.max(...others) > Math.log(7);
  };
  expect([isEvent(85e3, 0), isEvent(85e3, -30), isEvent(685e3, 0)]).toEqual([false, true, true]);
  expect(isEvent(85e3, -9)).toBe(false);
  // Where codes do not repeat, the layer shows as what was subtracted from the same samples.
  const layer = (baudsApart: number) => [{ track: trackOf(103e3, -300), ratio: 4, baudsApart }];
  const beside = [isEvent(1284e3, 0, layer(0.1)), isEvent(1284e3, -30, layer(0.1)), isEvent(1284e3, 0, layer(8))];
  expect(beside).toEqual([false, true, true]);
});

it('a wide spectrum far up whose lines stand still by chance is not surely a still scatterer', () => {
  const track = trackOf(965e3, 146, 48);
  const fit = {
    ...{ track, beam: { widthS: 1 }, visible: 1, velocityErrorMS: 55, fluctuation: { spreadMS: 116 } },
    ...{ accelerationErrorMS2: null, rangeRateMS: 146, rangeRateErrorMS: 55 },
  };
  const signs = { inCompany: false, spreadOut: false, wide: false, stillness: 6, shortfall: 0, under: [] };
  const others = otherScores(fit, track.rangeM, geometry, signs).map(([, score]) => score);
  expect(Math.max(...others) - orbitScore(fit, track, geometry, signs)).toBeLessThan(Math.log(20));
});

it('an echo whose acceleration is an alias of none is a still scatterer, though an orbit could have it', () => {
  // Pulses 20 ms apart at 930 MHz: λ/2T² is 403 m/s², which is also an orbit's at 148 km.
  const track = trackOf(148e3, 60, 403);
  const fit = {
    ...{ track, beam: { widthS: 0.3 }, visible: 1, velocityErrorMS: 9 },
    ...{ accelerationErrorMS2: 0.2, rangeRateMS: 0, rangeRateErrorMS: 1300 },
  };
  const marginWith = (aliasMS2: number) => {
    const signs = { inCompany: false, spreadOut: false, wide: false, stillness: 0, shortfall: 0, under: [], aliasMS2 };
    const others = otherScores(fit, track.rangeM, geometry, signs).map(([, score]) => score);
    return orbitScore(fit, track, geometry, signs) - Math.max(...others);
  };
  expect(marginWith(403)).toBeLessThan(0);
  expect(marginWith(5000)).toBeGreaterThan(Math.log(7));
});

describe('the evidence that an echo does not accelerate', () => {
  const target = { timeS: 0.5, rangeKm: 1000, dopplerKmS: 0.2, widthS: 3 };
  const stillnessAlong = (view: View, track) => stillnessOf(view, { track, span, beam: { widthS: 0.6 } }, { track });

  it('is the difference of two highest values of an exponential law in noise, which is logistic', async () => {
    const { view } = await viewOf({});
    const values = times(150, (n) => stillnessAlong(view, trackOf(800e3 + 4000 * n, 200)));
    // The logistic law has a mean of 0 and a deviation of π/√3. 150 values give those to 0.15.
    expect(Math.abs(mean(values))).toBeLessThan(0.45);
    expect(Math.abs(Math.sqrt(mean(values.map((value) => value ** 2))) - Math.PI / Math.sqrt(3))).toBeLessThan(0.45);
  });

  it.each([
    [0, 1],
    [45, -1],
  ])('nears the count of pulses for a strong point at %d m/s², with the sign %d', async (accelerationMS2, sign) => {
    const { view } = await viewOf({ targets: [{ ...target, accelerationMS2, enrDb: 45 }] });
    const track = trackOf(1e6, 200, 45, (0.5 - 1000 / 299_792.458) * rateHz);
    const share = (sign * stillnessAlong(view, track)) / view.measure(track, span).pulses;
    // At the wrong acceleration the line is spread over 2aT²/λ = 100 cells.
    expect(share).toBeGreaterThan(0.9);
    expect(share).toBeLessThan(1);
  });
});

it.each([40, 55, 70])('what is left of a tumbler of %d dB lies within the replica’s stated error', async (enrDb) => {
  const target = { timeS: 0.5, rangeKm: 1000, dopplerKmS: 0.8, accelerationMS2: 45, widthS: 3, body: ring(1, 3) };
  const { view } = await viewOf({ targets: [{ ...target, enrDb }] });
  const track = trackOf(1e6, 800, 45, (0.5 - 1000 / 299_792.458) * rateHz);
  const residual = new Residual(view);
  residual.subtract(sourceAlong(view, geometry, track, span.centreSample));
  const random = new Random(4);
  const margins = times(100, () => {
    const rangeM = 1e6 + view.baudM * random.uniform(-0.7, 0.7);
    const hit = { track: { ...track, rangeM }, span, coherent: false };
    return residual.explains(hit, 0)?.margin ?? 0;
  });
  expect(Math.min(...margins)).toBeGreaterThan(0);
  // The bound is no blanket: it is under a twentieth of the echo.
  expect(Math.max(...margins)).toBeLessThan(0.05 * 2 * 10 ** (enrDb / 10));
  view.restore();
});

describe('a strong echo', () => {
  const target = { timeS: 0.5, rangeKm: 1000, dopplerKmS: 0.8, accelerationMS2: 45, widthS: 3, enrDb: 60 };
  const track = trackOf(1e6, 800, 45, (0.5 - 1000 / 299_792.458) * rateHz);

  it('is subtracted to under 0.5 %, where the plain replica leaves ten times as much; and the ring is untouched', async () => {
    const { intake, view } = await viewOf({ targets: [target] });
    const powerIn = (stream) => echoPowerAt({ stream, pulses: intake.pulses, readySample: 0.9 * rateHz }, 1000) - 1;
    const whole = powerIn(intake.stream);
    const [plainDb, thoroughDb] = [false, true].map((thorough) =>
      view.without([{ track, span: { ...span, halfS: 0.5 } }], () => decibels(powerIn(view.stream) / whole), thorough),
    );
    expect(thoroughDb).toBeLessThan(-23);
    expect(plainDb - thoroughDb).toBeGreaterThan(8);
    expect([powerIn(intake.stream), powerIn(view.stream)]).toEqual([whole, whole]);
    const { echo, gains, copyFromSample, copyLength } = view.stream;
    expect(copyFromSample).toBe(0);
    expect(echo.subarray(0, copyLength).findIndex((word, n) => word !== intake.stream.echo[n])).toBe(-1);
    expect(gains.subarray(0, copyLength / 16).findIndex((gain, n) => gain !== intake.stream.gains[n])).toBe(-1);
  });

  it('is the strongest point in its samples, from any alias, where noise has a gamma law’s highest value', async () => {
    const plane = { lags: Float64Array.of(0, 697.5), gates: 16, step: 1, sumBy: 1, fftSize: 128 };
    const alias = trackOf(1e6 - 697.5 * 1199.17 + 3600, 800);
    const { view } = await viewOf({ targets: [{ ...target, enrDb: 30 }] });
    const [, , , , offset, dopplerHz, power] = view.strongestPoints(alias, span, plane);
    expect(Math.abs(offset + 3)).toBeLessThanOrEqual(1);
    expect(Math.abs(dopplerHz / view.hzPerMS(track) - 800)).toBeLessThan(view.resolutionMS / 2);
    // 54 pulses share 1000, less what the grid loses.
    expect(power).toBeGreaterThan(1000 / 54 / 2);

    const [, , highest, pulses] = view.strongestPoints(trackOf(1400e3, 0), span, plane);
    // The highest of about a thousand values lies 2.5 to 5 standard errors over their mean.
    expect(Math.abs((highest - 1) * Math.sqrt(pulses) - 3.75)).toBeLessThan(1.5);
  });
});
