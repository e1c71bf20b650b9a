import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json2satrec } from 'satellite.js';
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { MissingObjects } from '../../host/catalogue/missing.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { searchSettings } from '../../host/detect/settings.js';
import { describeEvent } from '../../host/pipeline/describe.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { PassWatch } from '../../host/unit/search/pass-watch.js';
import { SCHEME } from '../store/findings.js';
import { scratchDir } from '../support/cli.js';
import { crossingOf, TROMSO } from '../support/orbits.js';
import { crossingsByBruteForce, madeUpCatalogue, objectThrough } from '../support/satellites.js';

const FROM_MS = Date.UTC(2025, 0, 1);

function load(records) {
  const path = join(scratchDir(), 'orbits.json');
  writeFileSync(path, JSON.stringify(records));
  return loadCatalogue(path);
}

describe('prediction', () => {
  it('finds what a search in even steps finds, for low, eccentric and distant orbits', () => {
    const random = new Random(3);
    const records = Array.from({ length: 150 }, (_, n) => {
      const [revsPerDay, eccentricity] = [
        [15.5, 0.001],
        [14, 0.01],
        [12, 0.1],
        [2.2, 0.7],
        [1.9, 0.01],
      ][n % 5];
      const [node, perigee, anomaly] = [0, 1, 2].map(() => random.uniform(0, 360));
      return {
        ...{ NORAD_CAT_ID: n + 1, EPOCH: new Date(FROM_MS - random.uniform(0, 9) * 86_400_000).toISOString() },
        ...{ MEAN_MOTION: revsPerDay, ECCENTRICITY: eccentricity, INCLINATION: random.uniform(55, 110) },
        ...{ RA_OF_ASC_NODE: node, ARG_OF_PERICENTER: perigee, MEAN_ANOMALY: anomaly },
        ...{ BSTAR: 1e-4, MEAN_MOTION_DOT: 0, MEAN_MOTION_DDOT: 0 },
      };
    });
    const sites = [TROMSO, { ...TROMSO, azimuth_deg: 10, elevation_deg: 12 }];
    const toMs = FROM_MS + 3 * 3_600_000;
    const { objects } = load(records);
    crossingsByBruteForce(
      records.map((omm) => json2satrec(omm)),
      sites,
      FROM_MS,
      toMs,
      12,
    ).forEach((slow, n) => {
      expect(slow.length).toBeGreaterThan(8);
      const quick = predictPasses(objects, beamOf(sites[n]), 12, FROM_MS, toMs);
      expect(quick.map((pass) => [pass.orbit.elements.noradId, pass.offsetDeg, pass.timeMs])).toEqual(
        slow
          .sort((a, b) => a.timeMs - b.timeMs)
          .map(({ id, offsetDeg, timeMs }) => [id, expect.closeTo(offsetDeg, 2), expect.closeTo(timeMs, -3)]),
      );
    });
  });

  it('gives a crossing once, however the period is cut and wherever the elements change', () => {
    const through = (ageDays) =>
      objectThrough(TROMSO, { id: 5, timeMs: FROM_MS, rangeKm: 900, inclinationDeg: 98, ageDays });
    const { objects } = load([through(0.5), through(-0.5), through(2)]);
    const within = (fromS, toS) =>
      predictPasses(objects, beamOf(TROMSO), 0.3, FROM_MS + 1000 * fromS, FROM_MS + 1000 * toS);
    expect(within(-600, 600)).toMatchObject([{ timeMs: expect.closeTo(FROM_MS, -2), rangeKm: expect.closeTo(900, 1) }]);
    for (const cutS of [-0.05, -0.005, 0.01, 20]) expect([...within(-600, cutS), ...within(cutS, 600)]).toHaveLength(1);
  });
});

describe("a unit's watch", () => {
  const [COUNT, SPACING_S] = [16, 20];
  const info = { sampleRateHz: 1000, centreFrequencyHz: 930e6, startUtcNs: BigInt(FROM_MS) * 1_000_000n };

  /** The alarm's detail after every object has crossed. `seen` spoils an event or drops it; `look` and `radar` spoil the rest. */
  function watch({ seen = (event) => event, look = () => ({}), radar = {}, site = TROMSO, ...options } = {}) {
    const records = madeUpCatalogue(TROMSO, { count: COUNT, fromMs: FROM_MS, spacingS: SPACING_S, ...options });
    const catalogue = load(records);
    const missing = new MissingObjects();
    const result = { judged: 0, detail: null };
    const tagger = {
      catalogue,
      radarAt: () => ({ ...TROMSO, slewing: false, stale: false, clock_offset_s: 0, ...radar }),
    };
    const passes = new PassWatch(info, searchSettings(), tagger, ({ verdicts, cause }) => {
      result.judged += verdicts.length;
      result.detail = missing.take(verdicts, cause);
    });
    const events = records.flatMap((omm) => {
      const record = json2satrec(omm);
      const [[{ timeMs }]] = crossingsByBruteForce(
        [record],
        [site],
        FROM_MS,
        FROM_MS + 1000 * SPACING_S * (COUNT + 1),
        5,
      );
      const measurement = seen({ ...crossingOf(record, Math.round(timeMs)).measurement, ratio: 2000 });
      return measurement ? [describeEvent(measurement, { site: TROMSO })] : [];
    });
    for (let s = 0; s < SPACING_S * (COUNT + 1); s++) {
      events
        .filter(({ time }) => Math.floor((Date.parse(time) - FROM_MS) / 1000) === s)
        .forEach((event) => passes.see(event));
      passes.look({
        fromSample: 1000 * s,
        toSample: 1000 * (s + 1),
        liveS: 1,
        scheme: SCHEME,
        threshold: 6,
        txToNoiseDb: 40,
        ...look(s),
      });
    }
    passes.settle();
    return result;
  }
  const none = () => null;
  const late = (seconds) => (event) => ({
    ...event,
    time: new Date(Date.parse(event.time) + 1000 * seconds).toISOString(),
  });

  it('judges each object once, and is quiet while they come, or most do', () => {
    expect(watch()).toEqual({ judged: COUNT, detail: null });
    expect(watch({ seen: late(0.1) }).detail).toBeNull();
    let n = 0;
    expect(watch({ seen: (event) => (n++ % 3 === 0 ? null : event) }).detail).toBeNull();
  });

  it.each([
    ['silence', { seen: none }, /^16 of the last 16 were not seen in the beam\.$/],
    ['a clock one second ahead', { seen: late(1) }, /1\.0 s late: check the clock/],
    ['a clock on GPS time', { seen: late(18) }, /18\.0 s late/],
    ['a mirrored spectrum', { seen: (event) => ({ ...event, doppler_km_s: -event.doppler_km_s }) }, /mirrored/],
    // The first side lobe is 33 dB down.
    [
      'a wrong pointing',
      { site: { ...TROMSO, elevation_deg: 78.4 }, seen: (event) => ({ ...event, ratio: 2000 / 45 }) },
      /pointing/,
    ],
  ])('raises the alarm for %s', (_, fault, detail) => {
    expect(watch(fault).detail).toMatch(detail);
  });

  it.each([
    ['stale orbits', { ageDays: 4 }],
    ['a pause', { look: () => ({ liveS: 0, scheme: null, threshold: null }) }],
    ['shed work', { look: (s) => (s % 2 ? { liveS: 0 } : {}) }],
    ['a blind zone', { look: () => ({ scheme: { ...SCHEME, blindZonesKm: [[990, 1510]] } }) }],
    ['ranges that are not searched', { rangeKm: [2200, 2600] }],
    ['a moving antenna', { radar: { slewing: true } }],
    ['an old pointing', { radar: { stale: true } }],
    ['a weak transmitter', { radar: { power_mw: 0.001 } }],
    [
      'a transmitter that serves another antenna',
      { look: (s) => ({ txToNoiseDb: s < 10 ? 40 : 20, liveS: s < 10 ? 20 : 1 }) },
    ],
  ])('expects nothing with %s', (_, excuse) => {
    expect(watch({ ...excuse, seen: none })).toEqual({ judged: 0, detail: null });
  });

  it('outlasts a constellation that manoeuvres, and clears when objects come again', () => {
    const verdicts = (count, seen, shell) =>
      Array.from({ length: count }, (_, n) => ({ seen, shell: shell ?? `${n}` }));
    expect(new MissingObjects().take(verdicts(20, false, 'one'))).toBeNull();
    const missing = new MissingObjects();
    expect(missing.take(verdicts(8, false))).toBeNull();
    expect(missing.take(verdicts(100, false))).not.toBeNull();
    expect(missing.take(verdicts(3, true))).not.toBeNull();
    expect(missing.take(verdicts(3, true))).toBeNull();
  });
});
