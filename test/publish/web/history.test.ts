import { describe, expect, it } from 'vitest';
import { unitHistory } from '../../../host/publish/web/history/history.js';
import { historyQuery } from '../../../host/publish/web/history/query.js';
import { FLEET_PART, putAlarm, saveCollector } from '../../../host/store/fleet.js';
import { Store } from '../../../host/store/store.js';
import { eventAt, fill, findings, STREAM } from '../../store/findings.js';
import { scratchDir } from '../../support/cli.js';
import { alarmAt, timeAt, twoDays } from './two-days.js';

function historyOf(dir, given, nowHours = 1000, watched = false) {
  const store = new Store(dir, { readOnly: true });
  const query = historyQuery({ unit: 'north', ...given }, () => watched);
  const history = unitHistory(store, query, Date.parse(timeAt(nowHours)));
  store.close();
  return history;
}

const outage = (fromH, toH, cause, ongoing = false) => ({ from: timeAt(fromH), to: timeAt(toH), cause, ongoing });

describe("a unit's history", () => {
  it('gives live time, events, sensitivity, pointing, outages and alarms of the chosen period', async () => {
    const dir = await twoDays();
    const day = historyOf(dir, {});
    expect(day).toMatchObject({ from: timeAt(24), to: timeAt(48), last: timeAt(48) });
    expect(day.totals).toMatchObject({
      covered_s: 86_400,
      live_s: expect.closeTo(20 * 3240),
      debris: 60,
      outage_s: 4 * 3600,
    });
    expect(day.outages).toEqual([
      outage(40, 41, 'shed'),
      outage(36, 37, 'no-transmission'),
      outage(30, 32, 'no-record'),
    ]);
    expect(day.alarms).toMatchObject([{ code: 'no-transmission', since: timeAt(36), cleared: timeAt(37) }]);
    const [early, late] = [day.bins[0], day.bins[23]];
    expect(early).toMatchObject({ pointing_source: 'preset', debris: 3 });
    expect(late).toMatchObject({ pointing_source: 'reported', pointings: [{ azimuth_deg: 90, elevation_deg: 45 }] });
    // The report sees 2 cm at 1000 km. Such a sphere's cross section goes as the sixth power of its diameter.
    expect(early.diameter_cm).toBeGreaterThan(1.5);
    expect(early.diameter_cm).toBeLessThan(2.6);
    expect(late.diameter_cm / early.diameter_cm).toBeCloseTo(15 ** (1 / 6), 1);

    expect(historyOf(dir, { until: '2006-03-01' })).toMatchObject({
      outages: [outage(5, 6, 'no-data')],
      alarms: [{ code: 'source-stalled' }],
    });
    // The time before the unit's first record is no outage.
    for (const span of ['week', 'month', 'year'])
      expect(historyOf(dir, { span }).totals).toMatchObject({
        covered_s: 48 * 3600,
        debris: 129,
        outages: 4,
        alarms: 2,
      });
    expect(historyOf(dir, { until: '2030-01-01' }).totals).toMatchObject({ covered_s: 0, outages: 0 });
    expect(historyOf(dir, { unit: 'other' })).toMatchObject({ last: null, totals: { covered_s: 0, outages: 0 } });
  });

  it('counts meteors apart from debris', async () => {
    const dir = scratchDir();
    const store = new Store(dir);
    const events = [eventAt(1), eventAt(2, { kind: 'meteor' }), eventAt(3, { kind: 'meteor' })];
    await fill(store, findings(0, 5, events), { stream: { ...STREAM, unit: 'north' }, settings: { meteors: true } });
    store.close();
    expect(historyOf(dir, {}).totals).toMatchObject({ debris: 1, meteors: 2 });
  });

  it('counts the time since the last record as an outage, where the unit should be running', async () => {
    const dir = await twoDays();
    expect(historyOf(dir, {}, 48.01, true).outages[0].cause).toBe('shed');
    expect(historyOf(dir, {}, 50, true).outages[0]).toEqual(outage(48, 50, 'no-record', true));
    expect(historyOf(dir, { until: '2006-03-04' }, 500, true)).toMatchObject({
      outages: [outage(72, 96, 'no-record')],
      totals: { covered_s: 86_400, live_s: 0 },
    });
  });

  it("shows a unit's own alarms on a collector, however many the others have", async () => {
    const dir = await twoDays();
    const store = new Store(dir, { parts: [FLEET_PART] });
    saveCollector(store, { running: false });
    putAlarm(store, { ...alarmAt(2, 'disk-full'), unit: 'north', cleared: null });
    for (let n = 0; n < 30; n++) putAlarm(store, { ...alarmAt(30 + n / 10), unit: 'south', cleared: null });
    store.close();
    expect(historyOf(dir, {}).alarms).toMatchObject([{ code: 'disk-full', cleared: null }]);
  });
});
