// Thin layers are projected out, and the targets in their samples keep their strength.
import { describe, expect, it } from 'vitest';
import { loadExperiment } from '../../host/config/presets.js';
import type { Intake } from '../../host/detect/intake/intake.js';
import { kernel } from '../../host/detect/kernel.js';
import { learnPattern, transmissionOf } from '../../host/detect/learn/pattern.js';
import type { Target } from '../../host/simulate/scene.js';
import { RADARS } from '../bench/radars.js';
import { echoPowerAt, intakeOf } from '../support/intake.js';

const ipy = loadExperiment('ipy');
const layer = { fromKm: 82, toKm: 89, snrDb: 21, coherenceS: 0.2, spreadMS: 0 };
const durationS = 1.1;
const decibels = (ratio: number) => 10 * Math.log10(ratio);
/** One period of ipy beyond the layer. */
const BEHIND_KM = 85 + 562.1;

/** The match function squared along a target's true path, over 0.6 s. */
function matchOf(intake: Intake, { timeS, rangeKm, dopplerKmS = 0, accelerationMS2 = 0 }: Target, plain: boolean) {
  const { stream, pulses } = intake;
  const sent = transmissionOf(
    stream,
    learnPattern(stream, pulses.between(0, Infinity))!,
    pulses.tableBetween(0, Infinity),
  );
  const sample = (timeS - rangeKm / 299_792.458) * stream.sampleRateHz;
  const track = {
    sample,
    rangeM: 1000 * rangeKm,
    velocityMS: 1000 * dopplerKmS,
    accelerationMS2,
    jerkMS3: 0,
    mirrored: false,
  };
  return kernel().measure(stream, sent, track, { centreSample: sample, halfS: 0.3, widthS: 0 }, { plain }).coherent;
}

describe('a thin layer 21 dB over the noise', () => {
  it.each([
    ['ipy', 0.2],
    ['ipy', 0.04],
    ['beata', 10],
    ['tau2', 0.2],
    ['pansy-barker13', 0.2],
  ])('is taken out of %s, when it fades in %s s', async (name, coherenceS) => {
    const disturbances = { layers: [{ ...layer, coherenceS }] };
    const intake = await intakeOf({ experiment: loadExperiment(name), durationS: 0.55, disturbances });
    expect(decibels(echoPowerAt(intake, 85))).toBeLessThan(3);
  });

  it.each([
    [34, 0],
    [34, 0.9],
    [46, -3],
  ])('leaves a target of %s dB at %s km/s in its samples as strong as it was', async (enrDb, dopplerKmS) => {
    const target = { timeS: 0.5, rangeKm: BEHIND_KM, dopplerKmS, accelerationMS2: 80, enrDb, widthS: 1 };
    const scene = { experiment: ipy, durationS, targets: [target] };
    const [clear, under] = [await intakeOf(scene), await intakeOf({ ...scene, disturbances: { layers: [layer] } })];
    expect(Math.abs(decibels(matchOf(under, target, true) / matchOf(clear, target, true)))).toBeLessThan(0.3);
    expect(decibels(matchOf(under, target, false) / matchOf(clear, target, false))).toBeGreaterThan(-1);
  });

  it('is taken out alike wherever reading began', async () => {
    const scene = { experiment: ipy, durationS, disturbances: { layers: [layer] } };
    const whole = await intakeOf(scene);
    const { segment } = whole.stream;
    const part = await intakeOf(scene, 2 * segment);
    const [own, other] = [whole, part].map(({ stream }) =>
      Buffer.from(stream.echo.slice(3 * segment, 6 * segment).buffer),
    );
    expect(own.equals(other)).toBe(true);
  });
});

describe('no layer is made of', () => {
  it('a still target behind uncoded pulses among coded ones', async () => {
    const target = { timeS: 0.5, rangeKm: 85 + 2668.2, accelerationMS2: 10, widthS: 2, enrDb: 55 };
    const scene = { experiment: loadExperiment('millstone'), durationS };
    const [own, faint] = [target, { ...target, enrDb: 36 }].map((one) => intakeOf({ ...scene, targets: [one] }));
    expect(decibels(matchOf(await own, target, true) / matchOf(await faint, target, true))).toBeCloseTo(19, 0);
  });

  // Slower to change than any low orbit, and so as still as an object can be.
  const still = { timeS: 0.5, accelerationMS2: 10, widthS: 2 };
  it.each([
    ['a still target behind one repeated code', 1, { rangeKm: BEHIND_KM, enrDb: 45 }],
    ['a very strong one', 1, { rangeKm: BEHIND_KM + 20, enrDb: 75 }],
    ['a moving one', 1, { rangeKm: BEHIND_KM, enrDb: 60, dopplerKmS: 0.4 }],
    ['one behind four codes', 4, { rangeKm: BEHIND_KM + 3 * 562.1, enrDb: 60 }],
    ['one behind many codes', 64, { rangeKm: BEHIND_KM, enrDb: 70 }],
    ['a low one', 64, { rangeKm: 220, enrDb: 55 }],
  ])('%s', async (_, codes, given) => {
    const target = { ...still, ...given };
    const scene = { experiment: { ...ipy, codes }, durationS, targets: [target] };
    const [own, faint] = [target, { ...target, enrDb: 36 }].map((one) => intakeOf({ ...scene, targets: [one] }));
    const gainDb = decibels(matchOf(await own, target, true) / matchOf(await faint, target, true));
    expect(Math.abs(gainDb - (target.enrDb - 36))).toBeLessThan(0.3);
  });
});

// Layers are sought out to 300 km. Under one repeated code, 1239 km is an alias of 302 km.
it.each([301, 302.5, 1239.5])('a strong object at %d km is not taken out as a layer', async (rangeKm) => {
  const { experiment } = RADARS['one code'];
  const targets = [{ timeS: 1, rangeKm, dopplerKmS: -0.5, accelerationMS2: 35, widthS: 1.9, enrDb: 46 }];
  const intake = await intakeOf({ experiment, durationS: 2, targets });
  const segments = intake.segmentsBetween(0, 2 * experiment.sample_rate_hz);
  expect(segments.length).toBeGreaterThan(10);
  expect(segments.flatMap(({ layers }) => layers)).toEqual([]);
});
