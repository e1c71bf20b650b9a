import { expect, it } from 'vitest';
import { learnPattern } from '../../host/detect/learn/pattern.js';
import { geometryOf } from '../../host/detect/search/geometry.js';
import { fitCrossing } from '../../host/measure/crossing-fit.js';
import { expectationOf } from '../../host/measure/orbit-prior.js';
import { View } from '../../host/measure/view.js';
import { RADARS } from '../bench/radars.js';
import { ring } from '../support/bodies.js';
import { intakeOf } from '../support/intake.js';
import { radarScene } from '../support/scenes.js';

it('fits a tumbler under a chirp in the sense in which it curves as an orbit does, from either side of the ridge', async () => {
  const scene = radarScene(RADARS.chirp);
  const { sample_rate_hz: rateHz, centre_frequency_hz: frequencyHz } = scene.experiment;
  const truth = { timeS: 3, rangeKm: 1732, dopplerKmS: -0.265, accelerationMS2: 19.7, widthS: 2.7, enrDb: 36 };
  const intake = await intakeOf({ ...scene, durationS: 6, targets: [{ ...truth, body: ring(0.1, 1.2) }] });
  const view = new View(intake, learnPattern(intake.stream, intake.pulses.between(0, 0.3 * rateHz))!, 0, 6 * rateHz);
  for (const byM of [-900, 0, 900]) {
    const track = {
      sample: 3 * rateHz,
      rangeM: 1732e3 + byM,
      velocityMS: -265,
      accelerationMS2: 2,
      jerkMS3: 0,
      mirrored: false,
    };
    const hit = { track, span: { centreSample: track.sample, halfS: 0.15, widthS: 0 }, coherent: false };
    const fit = fitCrossing(view, hit, expectationOf(geometryOf({}, scene.site, frequencyHz), track), []);
    expect(fit.track).toMatchObject({ mirrored: false, accelerationMS2: expect.closeTo(19.7, -0.5) });
  }
});
