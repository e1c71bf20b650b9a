// A store of objects in orbit that no catalogue has, at the date of a real catalogue.
import { packagePath } from '../../host/base/paths.js';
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

const SITE = loadSite('tromso-uhf');
/** The rate of a real campaign at Tromsø. */
export const PER_HOUR = 85;
export const START_MS = Date.UTC(2020, 8, 8);
export const CATALOGUE = packagePath('../shared/samples/orbits/catalogue-2020-09.tle');
const MEASURED_KEYS = Object.keys(measurementAt(0));

/** The pointing is the preset's, so every event is tested against it. */
export function fillWithStrays(dir, count) {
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
