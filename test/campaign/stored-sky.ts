/** Puts the events of drawn-sky.ts into a store, with the time in which they were watched. */
import { searchSettings } from '../../host/detect/settings.js';
import { Edit } from '../../host/store/edit.js';
import { putMeasured } from '../../host/store/facts/events.js';
import { openSearch } from '../../host/store/facts/searches.js';
import { putStretch, toStretch } from '../../host/store/facts/stretches.js';
import { CURVES, measurementAt, RATE_HZ, SCHEME, START_MS, STREAM } from '../store/findings.js';

/** Seconds count from `START_MS`. Events outside them are left out. */
export function storeSky(store, { unit = null, site, events, fromS, toS }) {
  Edit.of(store, (edit) => {
    const stream = { ...STREAM, key: `sky-${unit}`, unit };
    const search = openSearch(edit, { stream, settings: searchSettings(), software: 'test', site });
    for (let startS = fromS; startS < toS; startS += 3600) {
      const endS = Math.min(toS, startS + 3600);
      const span = { fromSample: startS * RATE_HZ, toSample: endS * RATE_HZ, liveS: endS - startS };
      const levels = { threshold: 5.5, shedStep: 0, noiseDb: 30, txToNoiseDb: 38 };
      putStretch(edit, search, {
        ...toStretch({ ...span, ...levels, state: 'searched', scheme: SCHEME }),
        searched_ms: 1,
      });
    }
    for (const { timeMs, rangeKm, dopplerKmS, accelerationMS2 } of events) {
      const timeS = (timeMs - START_MS) / 1000;
      if (timeS < fromS || timeS >= toS) continue;
      const motion = { range_km: rangeKm, doppler_km_s: dopplerKmS, acceleration_m_s2: accelerationMS2 };
      const measurement = measurementAt(timeS, { id: `${unit}-${timeMs}`, ...motion, acceleration_error_m_s2: 0.2 });
      putMeasured(edit, search, { measurement, sample: timeS * RATE_HZ, found_ms: 1, hits: [], curves: CURVES });
    }
  });
}
