import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mean, sum } from '../../host/base/numbers.js';
import { loadExperiment } from '../../host/config/presets.js';
import { openRecording } from '../../host/stream/open.js';
import { lacksOutside, outsidePath } from '../support/cli.js';
import { intakeOf } from '../support/intake.js';
import { meteorScene, orbitScene, pairUp, scanScene, scanSource } from '../support/scenes.js';

const blankedSamples = (intake) => sum(intake.segmentsBetween(0, Infinity).map((own) => own.interferenceSamples));

describe("another radar's pulses", () => {
  it.each([
    ['beata', { periodUs: 8910, pulseUs: 1040, snrDb: 22, carrierHz: 20e3 }],
    ['beata', { periodUs: 413, pulseUs: 50, snrDb: 40, carrierHz: -60e3 }],
    ['beata', { periodUs: 6250, pulseUs: 640, snrDb: 25, bauds: 32 }],
    ['beata', { periodUs: 7802, pulseUs: 1300, snrDb: 10 }],
    ['ipy', { periodUs: 2700, pulseUs: 700, snrDb: 6, jitterUs: 900 }],
    ['manda', { periodUs: 16_647, pulseUs: 1729, snrDb: 33, chirpHz: 100e3 }],
    ['tau0', { periodUs: 3847, pulseUs: 480, snrDb: 12 }],
    // In step with the radar's own 20 ms. One pulse in five is cut by the protection window, as an echo might be.
    ['leo_bpark', { periodUs: 4000, pulseUs: 500, snrDb: 30 }, 0.2],
  ])('are blanked, and little else, in %s: %o', async (name, radar, mostLeft = 0.05) => {
    const scene = { experiment: loadExperiment(name), durationS: 0.55 };
    const clean = await intakeOf(scene);
    const spoilt = await intakeOf({ ...scene, disturbances: { otherRadars: [radar] } });
    let [struck, left] = [0, 0];
    for (let n = 0; n < clean.readySample; n++) {
      if (clean.stream.echo[n] === 0 || spoilt.stream.raw[n] === clean.stream.raw[n]) continue;
      struck++;
      if (spoilt.stream.echo[n] !== 0) left++;
    }
    expect(left / struck).toBeLessThan(mostLeft);
    expect(blankedSamples(spoilt)).toBeLessThan(((1.25 * radar.pulseUs) / radar.periodUs) * spoilt.nextSample);
    const noiseOf = (intake) => intake.segmentsBetween(0, 1)[0].noisePower;
    expect(noiseOf(spoilt) / noiseOf(clean)).toBeCloseTo(1, 1);
  });

  it('in an eighth of the time cost an object an eighth of its energy', async () => {
    const targets = [{ timeS: 1.2, rangeKm: 1240, dopplerKmS: 0.7, enrDb: 22 }];
    const scene = { experiment: loadExperiment('beata'), durationS: 2.4, targets };
    const otherRadars = [{ periodUs: 7130, pulseUs: 891, snrDb: 22, carrierHz: 95e3 }];
    const [clean, spoilt] = [await scanScene(scene), await scanScene({ ...scene, disturbances: { otherRadars } })];
    expect([spoilt.found.length, spoilt.falseEvents]).toEqual([1, []]);
    expect(mean(spoilt.coverage.map(({ blankedShare }) => blankedShare))).toBeCloseTo(0.125, 1);
    expect(spoilt.all('warning')).toMatchObject([{ code: 'interference', message: expect.stringMatching(/1\d % of/) }]);
    expect(clean.all('warning')).toEqual([]);
    expect(Math.abs(20 * Math.log10(clean.events[0].ratio / spoilt.events[0].ratio) - 0.58)).toBeLessThan(0.5);
  });

  it.skipIf(lacksOutside('recordings/another-radar.sigmf-meta'))('hide nothing in another-radar', async () => {
    const { events } = await scanSource(await openRecording(outsidePath('recordings/another-radar.sigmf-meta')));
    const truths = JSON.parse(readFileSync(outsidePath('recordings/another-radar.truth.json'), 'utf8'));
    expect(pairUp(events, truths)).toMatchObject({ missed: [], falseEvents: [] });
  });
});

describe.each(['beata', 'manda', 'tau0', 'folke'])('nothing is blanked in %s', (experiment) => {
  it('of six strong tumblers at once', async () => {
    const body = { sizeM: [0.3, 4], spinHz: [1, 10] };
    const scene = orbitScene({ experiment, count: 6, together: 6, seed: 3, enrDb: [30, 85], spacingS: 0.8, body });
    expect(blankedSamples(await intakeOf({ ...scene, durationS: 1.1 }))).toBe(0);
  });

  it('of a shower of bright meteors', async () => {
    const scene = meteorScene({ experiment, count: 6, seed: 3, pulseEnrDb: 45, spacingS: 0.08 });
    expect(blankedSamples(await intakeOf({ ...scene, durationS: 1.1 }))).toBe(0);
  });
});
