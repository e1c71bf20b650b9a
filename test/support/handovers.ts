/** Takes one stream through changes of settings, crashes and restarts, and checks that the record has no seams. */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Random } from '../../host/base/random.js';
import { loadExperiment, loadSite, presetNames } from '../../host/config/presets.js';
import { loadUnitConfig } from '../../host/config/unit.js';
import { searchSettings } from '../../host/detect/settings.js';
import { visibleShare } from '../../host/radar/timing.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { Ring } from '../../host/stream/ring.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { Alarms } from '../../host/unit/health/alarms.js';
import { Supervisor } from '../../host/unit/search/supervisor.js';
import { narrowed } from '../bench/radars.js';
import { until } from './broker.js';
import { radarScene } from './scenes.js';
import { inStore, LIGHT, storedEvents, writeConfig } from './unit.js';

/** So close that each seam cuts a crossing. */
const EVERY_S = 0.9;

/** A stream that is written by hand. */
export function feedOf(info, ringS) {
  const ring = new Ring(Math.round(ringS * info.sampleRateHz));
  return {
    info: { ...info, lengthSamples: null },
    ring,
    discard: () => {},
    capacitySamples: ring.capacitySamples,
    read: async (from, buffer) => ((await ring.reaches(from)) ? ring.read(from, buffer) : null),
  };
}

/** Gives a supervisor a whole source as a live stream, no faster than it is searched. */
export async function feedLive(supervisor, source, ringS) {
  const feed = feedOf(source.info, ringS);
  supervisor.offer(feed);
  for await (const block of source.blocks()) {
    feed.ring.write(block);
    await nextTurn();
    await until(() => supervisor.waitingSamples < 0.4 * feed.capacitySamples);
  }
  feed.ring.end();
}

/** A supervisor of a light search. `state.detect` may be changed at any time. */
export function supervise(dataDir, state, options = {}) {
  const { threads, ...light } = LIGHT;
  const alarms = new Alarms((alarm, how) => how === 'raised' && state.alarms.push(alarm), String);
  const task = () => ({
    ...{ unit: 'u', dataDir, siteOverrides: {}, threads, summaryS: 600, stallS: 10 },
    site: state.site ?? loadSite('tromso-uhf'),
    settings: searchSettings({ ...light, ...state.detect }),
    radarRules: { timetable: null, staleS: 120, expected: false },
  });
  const supervisor = new Supervisor(
    {
      ...{ replay: null, replayCapacitySamples: () => Infinity, lossless: false, stallS: 10, task },
      radarEntries: () => [],
      steering: () => ({ paused: false, timeTrusted: null, rawRoomBytes: 0 }),
      onMessage: (message) => state.onMessage?.(message),
      onOverrun: (samples) => (state.overrun += samples),
      ...options,
    },
    alarms,
  );
  const timer = setInterval(() => supervisor.tend(), 20);
  return Object.assign(supervisor, { close: (atOnce) => (clearInterval(timer), supervisor.hold('close', atOnce)) });
}

export const coverageIn = (dataDir) =>
  inStore(dataDir, (store) => store.sql('SELECT * FROM coverage ORDER BY from_ms').all());

/** Any site, any coded experiment on one carrier, in a narrow receiver, and 80 km of range that it can see. */
function drawRadar(random) {
  const pick = (list) => list[Math.floor(random.uniform(0, list.length))];
  const suits = ({ pulses }) =>
    pulses.every(
      ({ bauds, baud_us, carrier_hz }) => bauds >= 13 && baud_us >= 4 && carrier_hz === pulses[0].carrier_hz,
    );
  const { name, pulses } = pick(presetNames('experiment').map(loadExperiment).filter(suits));
  const rateHz = Math.max(100e3, 25e3 * Math.ceil(80 / pulses[0].baud_us));
  const scene = radarScene({ experiment: narrowed(name, rateHz), site: pick(presetNames('site')), elevationDeg: 90 });
  const isClear = (fromKm) => [0, 20, 40, 60, 80].every((km) => visibleShare(scene.experiment, fromKm + km) === 1);
  return {
    ...scene,
    fromKm: Array.from({ length: 40 }, (_, i) => 880 + (20 * (i % 2 ? i + 1 : -i)) / 2).find(isClear),
  };
}

/**
 * The seed draws the radar, the faults, and the ring's size up to a quarter over `ringS`, so that it wraps anywhere.
 * `ringS` makes it a live stream. A ring under 30 s cannot outlast a crash, so it gets only changes.
 */
export async function handovers(dir, { seed, durationS, everyS, ringS }) {
  const random = new Random(seed);
  const { experiment, site, fromKm } = drawRadar(random);
  const rateHz = experiment.sample_rate_hz;
  // At 50 MHz the light search's few velocities span too little of the joined pulses' spectrum for `fmf`.
  const method = site.frequency_mhz < 100 ? 'refined' : 'fmf';
  const detect = { method, min_range_km: fromKm, max_range_km: fromKm + 80 };
  const targets = Array.from({ length: Math.floor(durationS / EVERY_S) - 1 }, (_, i) => ({
    timeS: (i + 1) * EVERY_S,
    // No two within the time that links hits lie on one path.
    rangeKm: fromKm + 20 + 6 * ((4 * i) % 9),
    dopplerKmS: ((i % 3) - 1) / 4,
    enrDb: 30,
  }));
  const source = simulatedSource({ experiment, site, durationS, targets });
  const dataDir = join(dir, 'data');
  const state = { site, detect, alarms: [], overrun: 0 };
  const path = !ringS && (await writeSigmf(join(dir, 'night'), source.info, source.blocks())).metaPath;
  const replay = path && {
    replay: (
      await loadUnitConfig(
        writeConfig(dir, { site: { preset: site.name }, source: { kind: 'replay', path, speed: 0 } }),
      )
    ).replay,
  };
  let supervisor = supervise(dataDir, state, { lossless: true, ...replay });

  const change = () => (state.detect = { ...detect, integration_s: +random.uniform(0.1, 0.7).toFixed(3) });
  const crash = () => process.kill(supervisor.pid, 'SIGKILL');
  const restart = async () => {
    await supervisor.close(true);
    change();
    supervisor = supervise(dataDir, state, { lossless: true, ...replay });
  };
  const faults = ringS < 30 ? [change] : [change, () => (crash(), change()), ringS ? crash : restart];
  let [dueS, count] = [random.uniform(0.5, 1) * everyS, 0];
  state.onMessage = ({ type, sample }) => {
    if (type !== 'settled' || sample < dueS * rateHz || sample > (durationS - 1) * rateHz) return;
    dueS = sample / rateHz + random.uniform(0.3, 1.7) * everyS;
    faults[count++ % faults.length]();
  };

  try {
    if (ringS) await feedLive(supervisor, source, ringS * random.uniform(1, 1.25));
    await until(() => supervisor.finished);
  } finally {
    await supervisor.close();
  }

  const rows = coverageIn(dataDir);
  assert.deepEqual(
    [...rows.map((row) => row.from_sample), durationS * rateHz],
    [0, ...rows.map((row) => row.to_sample)],
  );
  // The stream's last piece may be too short to hold a pulse and its echo.
  const whole = rows.filter((row) => durationS - row.from_sample / rateHz > (2 * experiment.cycle_us) / 1e6);
  assert.deepEqual([state.overrun, whole.filter((row) => row.state !== 'searched')], [0, []]);
  const startMs = Number(source.info.startUtcNs / 1_000_000n);
  const events = storedEvents(dataDir);
  const eventsOf = ({ timeS, rangeKm }) =>
    events.filter(
      ({ time, range_km }) =>
        Math.abs(Date.parse(time) - startMs - 1000 * timeS) < 800 && Math.abs(range_km - rangeKm) < 3,
    );
  assert.deepEqual(
    targets.filter((target) => eventsOf(target).length !== 1),
    [],
  );
  assert.equal(events.length, targets.length);
  return {
    site: site.name,
    experiment: experiment.name,
    faults: count,
    searches: new Set(rows.map((row) => row.search_id)).size,
    events: events.length,
  };
}
