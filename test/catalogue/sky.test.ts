import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { solveSky } from '../../host/catalogue/sky.js';
import { castsDoubt } from '../../host/catalogue/sky/motion.js';
import { loadSite } from '../../host/config/presets.js';
import { loadTimetable } from '../../host/config/timetable.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { TROMSO } from '../support/orbits.js';
import {
  apartDeg,
  covering,
  following,
  FROM_MS,
  HOUR_MS,
  madeUpSky,
  sharesOf,
  straysAt,
  windowOf,
} from '../support/sky.js';

const PRESET = { azimuthDeg: 184.9, elevationDeg: 77.4 };
const LOW = { azimuthDeg: 184.9, elevationDeg: 45 };
const EAST = { azimuthDeg: 90, elevationDeg: 75 };
const CP2 = loadTimetable(packagePath('config/timetables/cp2.toml'));
const minutes = (count) => FROM_MS + 60_000 * count;
const whole = ({ fromMs, toMs }) => ({ fromMs, toMs });

describe('a parked antenna', () => {
  it.each([
    ['tromso-uhf', PRESET],
    ['tromso-uhf', { azimuthDeg: 0, elevationDeg: 90 }],
    ['millstone-misa', { azimuthDeg: 359.9, elevationDeg: 25 }],
  ])('is found at %s, %o', (name, pointing) => {
    const drawn = madeUpSky({ site: loadSite(name), pointingAt: () => pointing, hours: 0.4 });
    const sky = solveSky(windowOf(drawn));
    expect(sky).toMatchObject({ clocks: [], pointings: [{ kind: 'parked', ...whole(drawn) }], contradicted: [] });
    expect(apartDeg(sky.pointings[0], pointing)).toBeLessThan(Math.min(0.2, 3 * sky.pointings[0].errorDeg));
  });

  it('is not put aside by side lobes, which most satellites come through', () => {
    const drawn = madeUpSky({ pointingAt: () => EAST, hours: 1, sideShare: 0.75 });
    const sky = solveSky(windowOf(drawn, () => EAST));
    expect(apartDeg(sky.pointings[0], EAST)).toBeLessThan(0.1);
    expect(sky).toMatchObject({ confirmed: [whole(drawn)], contradicted: [] });
  });

  it.each([
    [LOW, true],
    [{ ...PRESET, azimuthDeg: 150 }, true],
    [{ ...PRESET, elevationDeg: 76.4 }, true],
    [{ ...LOW, azimuthDeg: null }, true],
    [{ ...PRESET, azimuthDeg: null }, false],
  ])('judges the assumption %o', (assumed, wrong) => {
    const drawn = madeUpSky({ pointingAt: () => PRESET, hours: 0.4 });
    const { confirmed, contradicted } = solveSky(windowOf(drawn, () => assumed));
    expect(confirmed).toEqual([]);
    expect(contradicted).toEqual(wrong ? [{ ...whole(drawn), by: 'satellites' }] : []);
  });

  it('is followed through two moves, and is unknown around each', () => {
    const pointingAt = (ms) => (ms >= minutes(20) && ms < minutes(45) ? LOW : PRESET);
    const drawn = madeUpSky({ pointingAt, hours: 1.1 });
    const sky = solveSky(windowOf(drawn, () => PRESET));
    expect(sky.pointings.map(({ kind }) => kind)).toEqual(['parked', 'unknown', 'parked', 'unknown', 'parked']);
    const { right, wrong } = sharesOf(sky, drawn, pointingAt, 0.2);
    expect([right > 0.85, wrong]).toEqual([true, 0]);
    expect([10, 30, 55].map((at) => !!covering(sky.confirmed, minutes(at)))).toEqual([true, false, true]);
    expect([10, 30, 55].map((at) => !!covering(sky.contradicted, minutes(at)))).toEqual([false, true, false]);
  });

  it('is not doubted for a few fits from all over the sky among many events', () => {
    const pointingAt = (ms) => ({ azimuthDeg: (ms / 1000) % 360, elevationDeg: 40 });
    const drawn = madeUpSky({ pointingAt, hours: 2 });
    const [random, stray] = [new Random(6), straysAt(TROMSO, PRESET)];
    const measurements = drawn.measurements.map((event, n) =>
      n % 20 === 0 ? event : stray(random, Date.parse(event.time)),
    );
    expect(solveSky(windowOf({ ...drawn, measurements }, () => PRESET))).toMatchObject({
      pointings: [],
      contradicted: [],
    });
  });

  it('gives the same whatever was solved before, and nothing from nothing', () => {
    const draw = () => windowOf(madeUpSky({ pointingAt: () => EAST, hours: 0.4, clockS: () => 5 }));
    const window = draw();
    solveSky({ ...window, toMs: minutes(2) });
    solveSky({ ...window, site: { ...TROMSO, latitude_deg: 69 } });
    expect(solveSky(window)).toEqual(solveSky(draw()));
    const nothing = { clocks: [], pointings: [], confirmed: [], contradicted: [] };
    for (const change of [{ events: [] }, { catalogue: null }, { site: UNKNOWN_SITE }])
      expect(solveSky({ ...window, ...change })).toEqual(nothing);
  });
});

describe('an antenna that steps', () => {
  it("shows cp2's four positions within an hour, and where it will be in the next", () => {
    const drawn = madeUpSky({ pointingAt: following(CP2), hours: 1 });
    const sky = solveSky(windowOf(drawn, () => PRESET));
    const { timetable } = covering(sky.pointings, minutes(30));
    expect(timetable.positions).toHaveLength(4);
    for (const position of CP2.positions)
      expect(Math.min(...timetable.positions.map((found) => apartDeg(found, position)))).toBeLessThan(0.3);
    const next = { fromMs: drawn.toMs, toMs: drawn.toMs + HOUR_MS };
    const { right, wrong } = sharesOf({ pointings: [{ kind: 'cycle', timetable, ...next }] }, next, following(CP2), 1);
    expect(right).toBeGreaterThan(0.4);
    expect(wrong).toBeLessThan(0.03);
    expect(covering(sky.contradicted, minutes(30))).toBeDefined();
    expect(solveSky(windowOf(drawn, following(CP2)))).toMatchObject({ confirmed: [{}], contradicted: [] });
  });

  it('has no positions along its slews, however many satellites it meets there', () => {
    const drawn = madeUpSky({ pointingAt: following(CP2), hours: 12 });
    const sky = solveSky(windowOf(drawn));
    expect(sky.pointings.map(({ directions }) => directions?.length)).toEqual([4]);
    const { right, wrong } = sharesOf(sky, drawn, following(CP2), 1);
    expect(right).toBeGreaterThan(0.65);
    expect(wrong).toBeLessThan(0.03);
  });

  it('is found after it was parked, with a period that is not round and a position that comes twice', () => {
    const positions = [PRESET, LOW, PRESET, EAST].map((pointing) => ({ ...pointing, slewS: 10, dwellS: 48.35 }));
    const pointingAt = (ms) => (ms < minutes(40) ? EAST : following({ startMs: FROM_MS, positions })(ms));
    const drawn = madeUpSky({ pointingAt, hours: 2.5 });
    const { right, wrong } = sharesOf(solveSky(windowOf(drawn)), drawn, pointingAt, 1);
    expect(right).toBeGreaterThan(0.65);
    expect(wrong).toBeLessThan(0.03);
  });

  it('has no known pointing if its steps follow no order', () => {
    const pointingAt = (ms) => CP2.positions[new Random(Math.floor(ms / 70_000)).bits() & 3];
    const drawn = madeUpSky({ pointingAt, hours: 2 });
    expect(solveSky(windowOf(drawn)).pointings).toEqual([{ kind: 'unknown', ...whole(drawn) }]);
  });
});

describe('the clock', () => {
  it.each([5, -1, -18, 55])('is found %d s off, and the pointing with it', (offsetS) => {
    const drawn = madeUpSky({ pointingAt: () => LOW, hours: 0.3, clockS: () => offsetS });
    const { clocks, pointings } = solveSky(windowOf(drawn));
    expect(clocks).toMatchObject([whole(drawn)]);
    expect(Math.abs(clocks[0].offsetS - offsetS)).toBeLessThan(Math.min(0.1, 3 * clocks[0].errorS));
    expect(apartDeg(pointings[0], LOW)).toBeLessThan(0.2);
  });

  it('is wrong only until it is set', () => {
    const drawn = madeUpSky({ pointingAt: () => LOW, hours: 1, clockS: (ms) => (ms < minutes(40) ? 5 : 0) });
    const { clocks } = solveSky(windowOf(drawn));
    expect(clocks).toMatchObject([{ fromMs: FROM_MS, offsetS: expect.closeTo(5, 1) }]);
    expect(Math.abs(clocks[0].toMs - minutes(40))).toBeLessThan(300_000);
  });

  it('is not blamed when all orbits are late by twice their error', () => {
    expect(solveSky(windowOf(madeUpSky({ pointingAt: () => LOW, hours: 2, lateS: 0.21 }))).clocks).toEqual([]);
  });
});

describe('with no catalogue', () => {
  function contradicted(site, truth, assumed, count, change = {}) {
    const [random, stray] = [new Random(3), straysAt(site, truth)];
    const measurements = Array.from({ length: count }, (_, n) => ({ ...stray(random, minutes(n + 0.5)), ...change }));
    const drawn = { site, catalogue: null, measurements, fromMs: FROM_MS, toMs: minutes(count) };
    return solveSky(windowOf(drawn, () => assumed)).contradicted;
  }

  it.each([
    [LOW, PRESET, {}],
    [PRESET, LOW, {}],
    [LOW, PRESET, { acceleration_m_s2: null, acceleration_error_m_s2: null }],
  ])('an antenna at %o contradicts %o within 16 events', (truth, assumed, change) => {
    expect(contradicted(TROMSO, truth, assumed, 16, change)).toEqual([
      { fromMs: FROM_MS, toMs: minutes(16), by: 'motion' },
    ]);
  });

  it.each([
    ['tromso-uhf', PRESET],
    ['svalbard-32m', { azimuthDeg: 331, elevationDeg: 30 }],
    ['millstone-misa', { azimuthDeg: 90, elevationDeg: 45 }],
    ['sanya', { azimuthDeg: null, elevationDeg: 90 }],
  ])('a right pointing stands at %s', (name, pointing) => {
    expect(contradicted(loadSite(name), pointing, pointing, 400)).toEqual([]);
  });

  it('most single events cast doubt on a wrong elevation, and few on the right one', () => {
    const [random, stray] = [new Random(4), straysAt(TROMSO, LOW)];
    const events = Array.from({ length: 100 }, () => stray(random, FROM_MS));
    expect(events.filter((event) => castsDoubt(event, TROMSO, PRESET)).length).toBeGreaterThan(80);
    expect(events.filter((event) => castsDoubt(event, TROMSO, LOW)).length).toBeLessThan(20);
  });

  it('meteors, and the lobes of one odd orbit, contradict nothing', () => {
    expect(contradicted(TROMSO, LOW, PRESET, 30, { kind: 'meteor' })).toEqual([]);
    expect(contradicted(TROMSO, PRESET, PRESET, 30, { range_km: 900, doppler_km_s: 4, acceleration_m_s2: 38 })).toEqual(
      [],
    );
  });
});
