/** A unit's two days, with one outage of each cause. */
import { loadSite } from '../../../host/config/presets.js';
import { ALARMS } from '../../../host/publish/health.js';
import { openUnitStore, post } from '../../../host/store/unit/tables.js';
import { coverageOf, crossingOf, eventAt, fill, RATE_HZ, SCHEME, START_MS, STREAM } from '../../store/findings.js';
import { scratchDir } from '../../support/cli.js';

export const timeAt = (hours) => new Date(START_MS + 3_600_000 * hours).toISOString();

/** The hours that were not searched. Nothing at all was recorded of those with no state. */
const LOST = { 5: 'no-data', 30: null, 31: null, 36: 'no-transmission', 40: 'shed' };

export const alarmAt = (hours, code = 'disk-low') => ({
  id: `${code}-${hours}`,
  code,
  message: ALARMS[code],
  detail: '',
  since: timeAt(hours),
});

/** Nine tenths of each searched hour are live, and hold three events. Only from hour 33 on is the pointing reported. */
export async function twoDays(dir = scratchDir(), unit = 'north') {
  const store = openUnitStore(dir);
  const scheme = { ...SCHEME, trains: SCHEME.trains.map((train) => ({ ...train, carrierHz: 0, baudS: 1 })) };
  const found = Array.from({ length: 48 }, (_, hour) => {
    const coverage = { ...coverageOf(3600 * hour, 3600 * (hour + 1)), scheme };
    const checkpoint = { type: 'checkpoint', sample: coverage.toSample };
    if (LOST[hour] === null) return [];
    if (LOST[hour]) return [{ type: 'coverage', coverage: { ...coverage, state: LOST[hour], liveS: 0 } }, checkpoint];
    const events = [600, 1800, 3000].map((s) => crossingOf(eventAt(3600 * hour + s)));
    return [...events, { type: 'coverage', coverage }, checkpoint];
  });
  const changeSample = 33 * 3600 * RATE_HZ;
  const said = { azimuth_deg: 90, elevation_deg: 45, power_mw: 0.1 };
  const witness = (sample) =>
    sample < changeSample
      ? { sayings: [], untilSample: changeSample }
      : { sayings: [{ source: 'reported', said }], untilSample: Infinity };
  await fill(store, found.flat(), { stream: { ...STREAM, key: unit, unit }, site: loadSite('tromso-uhf'), witness });
  for (const [hours, code] of [
    [5, 'source-stalled'],
    [36, 'no-transmission'],
  ]) {
    post(store, 'alarm', { ...alarmAt(hours, code), state: 'raised', time: timeAt(hours) });
    post(store, 'alarm', { ...alarmAt(hours, code), state: 'cleared', time: timeAt(hours + 1) });
  }
  store.close();
  return dir;
}
