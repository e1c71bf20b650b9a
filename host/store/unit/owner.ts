// A data folder may come from another unit, as on a cloned card. What that unit left unsent is not sent as this one's.
import type { Store } from '../store.js';
import { FOREIGN } from './outbox.js';
import { setState, stateOf } from './tables.js';

const OWNER = 'owner';

/** Returns how many messages were set aside. They are sent if their unit ever runs on this folder again. */
export function takeOver(store: Store, unit: string): number {
  const latest = store.sql<{ unit: string }>('SELECT unit FROM streams WHERE unit NOT NULL ORDER BY id DESC');
  const stated = stateOf<string>(store, OWNER);
  if (stated === unit) return 0;
  const owner = stated ?? latest.get()?.unit ?? unit;
  return store.transaction(() => {
    setState(store, OWNER, unit);
    if (owner === unit) return 0;
    const queuesOf = (id: string): string => `${FOREIGN}${encodeURIComponent(id)}/`;
    const { changes } = store
      .sql(`UPDATE unit_outbox SET topic = ? || topic WHERE instr(topic, '${FOREIGN}') != 1`)
      .run(queuesOf(owner));
    store
      .sql('UPDATE unit_outbox SET topic = substr(topic, length(@own) + 1) WHERE instr(topic, @own) = 1')
      .run({ own: queuesOf(unit) });
    // Its alarms are none of this unit's, whether open or past.
    store.db.exec("DELETE FROM unit_alarms; DELETE FROM unit_state WHERE key GLOB 'alarm *'");
    return changes;
  });
}
