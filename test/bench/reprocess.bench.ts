// `reprocess` on a million events with no catalogue, and on a day's events with a real one.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../../host/base/random.js';
import { loadSite } from '../../host/config/presets.js';
import { SILENT_WITNESS } from '../../host/radar/log-keeper.js';
import { withoutSortIndexes } from '../../host/store/derived/events.js';
import { Edit } from '../../host/store/edit.js';
import { NO_CURVES, putMeasured } from '../../host/store/facts/events.js';
import { putStretch, toStretch } from '../../host/store/facts/stretches.js';
import { Store } from '../../host/store/store.js';
import { coverageOf, INFO, measurementAt, RATE_HZ, recorderOn, STREAM } from '../store/findings.js';
import { straysAt } from '../support/sky.js';
import { measuredRun } from './processes.js';
import { check, sizeFrom } from './report.js';

const SITE = loadSite('tromso-uhf');
/** The rate of a real campaign at Tromsø. */
const PER_HOUR = 85;
const START_MS = Date.UTC(2020, 8, 8);
const CATALOGUE = '../shared/samples/orbits/catalogue-2020-09.tle';
const MEASURED_KEYS = Object.keys(measurementAt(0));

/** The pointing is the preset's, so every event is tested against it. */
function filled(dir, count) {
  const store = new Store(dir);
  store.db.pragma('synchronous = OFF');
  const stream = { ...STREAM, info: { ...INFO, startUtcNs: BigInt(START_MS) * 1_000_000n } };
  const { search } = recorderOn(store, { stream, site: SITE, witness: SILENT_WITNESS });
  const [random, stray] = [
    new Random(1),
    straysAt(SITE, { azimuthDeg: SITE.azimuth_deg, elevationDeg: SITE.elevation_deg }),
  ];
  const drawn = Array.from({ length: 5000 }, () => stray(random, 0)).map((event) =>
    Object.fromEntries(MEASURED_KEYS.map((key) => [key, event[key]])),
  );
  const spacingS = 3600 / PER_HOUR;
  withoutSortIndexes(store, () =>
    Edit.of(store, (edit) => {
      for (let s = 0; s < count * spacingS; s += 300)
        putStretch(edit, search, { ...toStretch(coverageOf(s, s + 300)), searched_ms: 1 });
      for (let n = 0; n < count; n++) {
        const sample = Math.floor((n + random.uniform()) * spacingS * RATE_HZ);
        const time = new Date(START_MS + (1000 * sample) / RATE_HZ).toISOString();
        const like = drawn[Math.floor(random.uniform() * drawn.length)];
        const measurement = { ...like, id: `${time}-${n}`, time, ratio: 5 / (0.01 + random.uniform()) };
        putMeasured(edit, search, { measurement, sample, found_ms: 1, hits: [], curves: NO_CURVES });
      }
    }),
  );
  store.close();
  return dir;
}

function cost(what, count, ...flags) {
  const { cost, stdout } = measuredRun('reprocess', '--json', ...flags);
  assert.equal(JSON.parse(stdout).events, count);
  console.log(what, cost, stdout.trim());
  return cost;
}

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-bench-'));
try {
  const count = sizeFrom('EVENTS', 1_000_000);
  const many = filled(join(dir, 'many'), count);
  const corrected = cost(
    `${count} events, with a correction of each:`,
    count,
    '--data',
    many,
    '--power-mw',
    '1',
    '--tec',
    '10',
  );
  check('CPU seconds for a million events', (corrected['CPU s'] * 1e6) / count, '≤', 120);
  check('Peak MB', corrected['peak MB'], '≤', 300);
  const day = 24 * PER_HOUR;
  const named = cost(
    'A day, with 14,999 orbits:',
    day,
    '--data',
    filled(join(dir, 'day'), day),
    '--catalogue',
    CATALOGUE,
  );
  check('CPU ms for each event, with a catalogue', (1000 * named['CPU s']) / day, '≤', 5);
} finally {
  rmSync(dir, { recursive: true });
}
