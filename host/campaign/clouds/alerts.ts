// The clouds that a collector has raised an alert for. They are kept, so that each has one alert however long it lasts.
import { DAY_MS } from '../../base/utc.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { StorePart } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import type { CloudRecord } from './record.js';
import { isSamePlane, WATCH_ODDS } from './search.js';
import type { Plane } from './sheet.js';

/** After this long unseen, a cloud's node is too uncertain to know it by. */
const REMEMBERED_MS = 90 * DAY_MS;

export const CLOUDS_PART: StorePart = {
  name: 'clouds',
  migrations: [
    `
-- json is a CloudRecord, of the latest days on which the cloud was seen.
CREATE TABLE cloud_alerts (id INTEGER PRIMARY KEY, raised_ms REAL NOT NULL, json TEXT NOT NULL) STRICT;
-- The last row of events that has been searched.
CREATE TABLE cloud_search (id INTEGER PRIMARY KEY CHECK (id = 1), seq INTEGER NOT NULL) STRICT;
`,
  ],
};

export interface CloudAlert {
  readonly id: number;
  /** By the collector's clock. */
  readonly raisedMs: number;
  readonly cloud: CloudRecord;
}

/** The oldest first. None for a store that no collector has written. */
export function cloudAlerts(store: Store): CloudAlert[] {
  if (!store.holds(CLOUDS_PART)) return [];
  return store
    .sql<{ id: number; raised_ms: number; json: string }>('SELECT * FROM cloud_alerts ORDER BY id')
    .all()
    .map(({ id, raised_ms: raisedMs, json }) => ({ id, raisedMs, cloud: JSON.parse(json) as CloudRecord }));
}

export function putCloudAlert(store: Store, { id, raisedMs, cloud }: CloudAlert): void {
  store.sql('INSERT OR REPLACE INTO cloud_alerts VALUES (?, ?, ?)').run(id, raisedMs, JSON.stringify(cloud));
}

export const searchedSeq = (store: Store): number =>
  store.sql<{ seq: number }>('SELECT seq FROM cloud_search').get()?.seq ?? 0;

const planeOf = (cloud: CloudRecord): Plane => ({
  inclinationRad: cloud.inclination_deg * RADIANS_PER_DEGREE,
  nodeRad: cloud.raan_deg * RADIANS_PER_DEGREE,
  epochMs: Date.parse(cloud.epoch),
  heightKm: cloud.altitude_km,
});

/** Its first pass may have given another plane, but then the members are the same. */
function isSameCloud(known: CloudRecord, found: CloudRecord): boolean {
  const ids = new Set(known.members.map(({ id }) => id));
  const shared = found.members.filter(({ id }) => ids.has(id)).length;
  if (shared > 0.3 * Math.min(ids.size, found.events)) return true;
  const [before, now] = [planeOf(known), planeOf(found)];
  return Math.abs(now.epochMs - before.epochMs) < REMEMBERED_MS && isSamePlane(before, now);
}

/** Takes what a search of the events up to `seq` found, and gives the alerts that it raises. */
export function takeClouds(store: Store, found: readonly CloudRecord[], seq: number, nowMs: number): CloudAlert[] {
  const raised: CloudAlert[] = [];
  for (const cloud of found) {
    const alerts = cloudAlerts(store);
    const known = alerts.findLast((alert) => isSameCloud(alert.cloud, cloud));
    if (known && cloud.last_seen >= known.cloud.last_seen) {
      const { novelty, first_seen, chance } = known.cloud;
      putCloudAlert(store, {
        ...known,
        cloud: { ...cloud, novelty, first_seen, chance: Math.min(chance, cloud.chance) },
      });
    } else if (!known && cloud.novelty !== 'standing' && cloud.chance <= 1 / WATCH_ODDS) {
      raised.push({ id: (alerts.at(-1)?.id ?? 0) + 1, raisedMs: nowMs, cloud });
      putCloudAlert(store, raised.at(-1)!);
    }
  }
  store.sql('INSERT OR REPLACE INTO cloud_search VALUES (1, ?)').run(seq);
  return raised;
}
