// A unit with no frequency in its configuration, on a radar that runs beata, bella and taro, pauses, and runs beata
// again. SOURCES=soapy or twin runs one of the two; the twin takes about four minutes.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { WHOLE_STREAM } from '../../host/radar/log.js';
import { stretchesOf } from '../../host/store/facts/stretches.js';
import { listSearches, utcMsAt } from '../../host/store/searches.js';
import { player } from '../frontend/soapy/player.js';
import { until } from '../support/broker.js';
import { inStore, startUnit, storedEvents, writeConfig } from '../support/unit.js';
import { check } from './report.js';

const NAMES = ['beata', 'bella', 'taro', 'off', 'beata'];
const LIMIT_MS = 3_600_000;
/** Taking bella's carrier for beata's would put 1.2 km/s out by 2.3 m/s. */
const MOST_DOPPLER_ERROR_M_S = 1;

function start(dir, source, env) {
  const detect = { min_range_km: 900, max_range_km: 1650, threads: 1 };
  const unit = startUnit(writeConfig(dir, { source, detect }), { env });
  process.on('exit', () => unit.child.kill());
  return unit;
}

const eventsOf = (unit) => unit.log.flatMap((line) => line.event ?? []);

/** Each gives the UTC of every change, and the true Doppler velocity at a time. */
const SOURCES = {
  async soapy(dir) {
    const device = player(dir);
    const turns = [];
    for (const [n, name] of NAMES.entries()) {
      const target = {
        timeS: 1.5,
        rangeKm: 1300,
        dopplerKmS: n % 2 ? -4 : 4,
        accelerationMS2: 47,
        enrDb: 32,
        widthS: 0.5,
      };
      turns.push(name === 'off' ? null : { target, ...(await device.record(name, 3, { targets: [target] })) });
    }
    const unit = start(dir, { kind: 'soapy', device: 'driver=player,dc=100,tone_hz=13.5e6,tone=3000' }, device.env);
    await unit.started();
    const changesMs = [];
    for (const turn of turns) {
      const sinceMs = turn ? turn.play() : (device.pause(), Date.now());
      changesMs.push(sinceMs);
      await sleep(12_000);
      if (turn) await until(() => eventsOf(unit).some(({ time }) => Date.parse(time) > sinceMs));
    }
    const dopplerAt = (ms) => {
      const n = changesMs.findLastIndex((changeMs) => changeMs <= ms);
      return 1e3 * turns[n].target.dopplerKmS + 47 * ((((ms - changesMs[n]) / 1e3) % turns[n].loopS) - 1.5);
    };
    return { unit, changesMs, dopplerAt };
  },

  // Its targets cross at 1 s and then every 5 s, receding and approaching in turn.
  async twin(dir) {
    const changesS = [0, 2.5, 7.5, 12, 13];
    const unit = start(dir, {
      kind: 'twin',
      twin_radar: NAMES.map((experiment, n) => ({ at_s: changesS[n], experiment })),
    });
    await until(() => eventsOf(unit).length >= 4, 'four events', LIMIT_MS);
    // Its PPS comes 0.05 s after its time begins, and its first stream within the next second.
    const zeroMs = 1000 * Math.floor(Date.parse(unit.log.find((line) => line.start).start) / 1000) - 50;
    const dopplerAt = (ms) => {
      const n = Math.round((ms - zeroMs - 1000) / 5000);
      return (n % 2 ? -1200 : 1200) + 47 * ((ms - zeroMs) / 1000 - 1 - 5 * n);
    };
    return { unit, changesMs: changesS.map((seconds) => zeroMs + 1000 * seconds), dopplerAt };
  },
};

for (const name of (process.env.SOURCES ?? 'soapy,twin').split(',')) {
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  const { unit, changesMs, dopplerAt } = await SOURCES[name](dir);
  await unit.stop();
  console.log(`\n${name}`);
  for (const { msg, because, gap_s, tuning } of unit.log.filter((line) => line.tuning))
    console.log(
      `${msg}, as ${because}: ${gap_s} s; ${tuning.centre_mhz} MHz, ${tuning.sample_rate_hz} S/s, heard ${tuning.heard_share}`,
    );

  // Time counts as searched only in a stream that began after the change, and so was tuned for it.
  const searched = inStore(join(dir, 'data'), (store) =>
    listSearches(store).flatMap((search) => {
      const { info } = search.stream;
      const first = stretchesOf(store, search, WHOLE_STREAM).find(({ state }) => state === 'searched');
      return first ? [{ beganMs: utcMsAt(info, 0), fromMs: utcMsAt(info, first.from_sample) }] : [];
    }),
  );
  const events = storedEvents(join(dir, 'data'));
  check('Events with untrusted time', events.filter(({ flags }) => flags.includes('untrusted-time')).length, '≤', 0);
  for (const [n, experiment] of NAMES.entries()) {
    const during = (ms) => ms >= changesMs[n] && ms < (changesMs[n + 1] ?? Infinity);
    const own = events.filter(({ time }) => during(Date.parse(time)));
    if (experiment === 'off') {
      check('Events in the pause', own.length, '≤', 0);
      continue;
    }
    const fromMs = Math.min(...searched.filter(({ beganMs }) => during(beganMs)).map((stream) => stream.fromMs));
    check(`${experiment}: searching after`, (fromMs - changesMs[n]) / 1000, '≤', 10, ' s');
    // The stump of a crossing that a change has cut is measured less well than this.
    const whole = own.filter(({ flags }) => !flags.includes('cut-short'));
    const errors = whole.map(({ time, doppler_km_s }) => Math.abs(1e3 * doppler_km_s - dopplerAt(Date.parse(time))));
    const worst = whole.length > 0 ? Math.max(...errors) : Infinity;
    check(`${experiment}: worst Doppler error of ${whole.length}`, worst, '≤', MOST_DOPPLER_ERROR_M_S, ' m/s');
  }
  rmSync(dir, { recursive: true });
}
