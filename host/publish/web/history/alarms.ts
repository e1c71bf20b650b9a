import { collectorState, storedAlarms, type StoredAlarm } from '../../../store/fleet.js';
import type { Store } from '../../../store/store.js';

type News = Omit<StoredAlarm, 'unit' | 'id' | 'cleared'> & { id?: string; state: string; time: string };

/** A unit keeps each raising and each clearing as it was sent. */
function ownAlarms(store: Store, unit: string): StoredAlarm[] {
  if (!store.sql("SELECT 1 FROM sqlite_schema WHERE name = 'unit_alarms'").get()) return [];
  const alarms = new Map<string, StoredAlarm>();
  for (const { json } of store.sql<{ json: string }>('SELECT json FROM unit_alarms WHERE json_valid(json)').all()) {
    const { code, message, detail, since, state, time, id = `${code} ${since}` } = JSON.parse(json) as News;
    const cleared = state === 'cleared' ? time : null;
    if (cleared || !alarms.has(id)) alarms.set(id, { unit, id, code, message, detail, since, cleared });
  }
  return [...alarms.values()].sort((a, b) => Date.parse(b.since) - Date.parse(a.since));
}

/** Those that were up at some time in a period, newest first. */
export function alarmsIn(store: Store, unit: string, fromMs: number, toMs: number): StoredAlarm[] {
  const all = collectorState(store) ? storedAlarms(store, unit, -1) : ownAlarms(store, unit);
  return all.filter(({ since, cleared }) => Date.parse(since) < toMs && (!cleared || Date.parse(cleared) >= fromMs));
}
