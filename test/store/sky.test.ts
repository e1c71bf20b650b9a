// What a store makes of the sky: names, the pointing and the clock, through its log.
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { surveysOf } from '../../host/campaign/flux/surveyor.js';
import { loadTimetable } from '../../host/config/timetable.js';
import { SILENT_WITNESS } from '../../host/radar/log-keeper.js';
import { liveTime } from '../../host/store/live-time.js';
import { mergeStore } from '../../host/store/merge.js';
import { iterateEvents } from '../../host/store/query.js';
import { reprocess, select } from '../../host/store/reprocess.js';
import { Store } from '../../host/store/store.js';
import { SkyWatch } from '../../host/unit/search/sky-watch.js';
import { TROMSO } from '../support/orbits.js';
import { apartDeg, following, FROM_MS, madeUpSky } from '../support/sky.js';
import { coverageOf, crossingOf, INFO, measurementAt, RATE_HZ, recorderOn, STREAM } from './findings.js';

const LOW = { azimuthDeg: 120, elevationDeg: 45 };
const PRESET = { ...TROMSO, azimuth_deg: 184.9, elevation_deg: 77.4 };
const stream = {
  ...STREAM,
  origin: 'live',
  unit: 'north',
  info: { ...INFO, startUtcNs: BigInt(FROM_MS) * 1_000_000n },
};
const STEP_S = 10;

async function observed({ measurements, toMs }, options = {}) {
  const store = new Store(null);
  const recorder = recorderOn(store, { stream, site: PRESET, witness: SILENT_WITNESS, ...options });
  for (let s = 0; FROM_MS + 1000 * s < toMs; s += STEP_S) {
    for (const [n, drawn] of measurements.entries()) {
      const sample = ((Date.parse(drawn.time) - FROM_MS) / 1000) * RATE_HZ;
      if (Math.floor(sample / RATE_HZ / STEP_S) * STEP_S !== s) continue;
      await recorder.record({
        type: 'crossing',
        crossing: { ...crossingOf({ ...measurementAt(0), ...drawn, id: `e${n}` }).crossing, sample },
      });
    }
    await recorder.record({ type: 'coverage', coverage: coverageOf(s, s + STEP_S) });
    await recorder.record({ type: 'checkpoint', sample: (s + STEP_S) * RATE_HZ });
    options.onStep?.(store, recorder, s + STEP_S);
  }
  recorder.commit();
  return store;
}

function again(store, catalogue = null, correction = {}) {
  reprocess(store, select(store, {}), correction, { selection: {}, catalogue, shared: false });
  return [...iterateEvents(store)];
}

const offDeg = (event, truth) => apartDeg({ azimuthDeg: event.azimuth_deg, elevationDeg: event.elevation_deg }, truth);
const namesOf = (events) => events.map((event) => event.norad_id);

describe('an antenna at 45° whose preset says 77°', () => {
  const sky = madeUpSky({ pointingAt: () => LOW, hours: 0.5 });

  it('is contradicted with no catalogue, and gives no altitude and no flux until it is corrected', async () => {
    const store = await observed(sky);
    const unplaced = {
      elevation_deg: null,
      altitude_km: null,
      pointing_source: null,
      flags: ['pointing-contradicted'],
    };
    expect(again(store)).toMatchObject(sky.measurements.map(() => unplaced));
    expect(surveysOf(store, {})).toMatchObject({
      surveys: [],
      leftOut: { contradicted_s: expect.closeTo(1620), events: sky.measurements.length },
    });
    const corrected = again(store, null, { azimuth_deg: 120, elevation_deg: 45 });
    expect(corrected).toMatchObject(
      sky.measurements.map(() => ({ elevation_deg: 45, pointing_source: 'given', flags: [] })),
    );
    expect(surveysOf(store, {}).leftOut.contradicted_s).toBe(0);
  });

  it('is solved from a catalogue that comes later, and keeps that through merges and other catalogues', async () => {
    const store = await observed(sky);
    const events = again(store, sky.catalogue);
    for (const event of events) expect([event.pointing_source, offDeg(event, LOW) < 0.2]).toEqual(['solved', true]);
    expect(namesOf(events).filter(Boolean).length).toBeGreaterThan(0.9 * sky.catalogue.size);
    expect([...liveTime(store)].every((stretch) => offDeg(stretch, LOW) < 0.2)).toBe(true);
    const entries = () => store.sql('SELECT count(*) AS n FROM radar_log').get().n;
    const before = entries();
    expect([again(store, sky.catalogue), again(store), entries()]).toEqual([events, events, before]);
    const unrelated = madeUpSky({ pointingAt: () => LOW, hours: 0.2, seed: 9 }).catalogue;
    expect(again(store, unrelated)).toEqual(events);

    const merged = new Store(null);
    mergeStore(store, merged);
    expect([...iterateEvents(merged)]).toEqual(events);
    // A quarter of the power makes each object four times as large, wherever in the beam it was.
    const weaker = again(merged, null, { power_mw: PRESET.power_mw / 4 });
    expect(namesOf(weaker)).toEqual(namesOf(events));
    weaker.forEach(({ rcs_cm2 }, n) => rcs_cm2 && expect(rcs_cm2 / events[n].rcs_cm2).toBeCloseTo(4, 2));
  });

  it('keeps a pointing that the user insists on, but flags it', async () => {
    const store = await observed(sky);
    const [event] = again(store, sky.catalogue, { azimuth_deg: 120, elevation_deg: 60 });
    expect(event).toMatchObject({ elevation_deg: 60, pointing_source: 'given', flags: ['pointing-contradicted'] });
  });

  it('is never doubted if the dish cannot move', async () => {
    const events = again(await observed(sky, { site: { ...PRESET, fixed: true } }));
    expect(events).toMatchObject(sky.measurements.map(() => ({ elevation_deg: 77.4, pointing_source: 'preset' })));
  });
});

it('keeps the numbers of a preset that is right, and corrects a clock that is 5 s behind', async () => {
  const sky = madeUpSky({ pointingAt: () => ({ azimuthDeg: 184.9, elevationDeg: 77.4 }), hours: 0.5, clockS: () => 5 });
  const store = await observed(sky);
  again(store, sky.catalogue).forEach((event, n) => {
    expect(event).toMatchObject({
      elevation_deg: 77.4,
      pointing_source: 'preset',
      clock_offset_s: expect.closeTo(5, 0.7),
    });
    expect(Date.parse(event.time) - Date.parse(sky.measurements[n].time)).toBeCloseTo(5000, -2.3);
  });
  expect([...liveTime(store)][0].from_ms - FROM_MS).toBeCloseTo(5000, -2.3);
});

it("lets a running search follow an antenna that steps through cp2's positions", async () => {
  const pointingAt = following(loadTimetable(packagePath('config/timetables/cp2.toml')));
  const sky = madeUpSky({ pointingAt, hours: 1.3 });
  const foreseen = [];
  let watch;
  const store = await observed(sky, {
    catalogue: () => sky.catalogue,
    onStep(own, recorder, s) {
      if (s % 300 === 0) (watch ??= new SkyWatch(own)).tend(recorder, sky.catalogue, s * RATE_HZ, 1, true);
      recorder.log.forget();
      // The search is this far ahead of what it has stored.
      if (s > 3600) foreseen.push([recorder.log.radarAt((s + 15) * RATE_HZ), pointingAt(FROM_MS + 1000 * (s + 15))]);
    },
  });
  const aimed = foreseen.filter(([radar]) => radar.elevation_deg !== null);
  expect(aimed.length).toBeGreaterThan(0.3 * foreseen.length);
  expect(aimed.filter(([radar, truth]) => offDeg(radar, truth) < 0.5).length).toBeGreaterThan(0.95 * aimed.length);
  const solved = [...liveTime(store)].filter(({ elevation_deg }) => elevation_deg !== null);
  for (const elevationDeg of [90, 64, 61.6, 77.4])
    expect(solved.some(({ elevation_deg }) => Math.abs(elevation_deg - elevationDeg) < 0.3)).toBe(true);
});
