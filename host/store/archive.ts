/* Each event's raw samples are kept as SigMF, with all that a scan needs to find and describe the event again. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { RawSamples } from '../findings/types.js';
import type { RadarEvent } from '../measure/types.js';
import type { LogEntry } from '../radar/log.js';
import { overrideSite, UNKNOWN_SITE } from '../radar/site.js';
import { writeSigmf } from '../stream/sigmf/write.js';
import { carriedLog } from './carried-log.js';
import { rowsWithId } from './event-keys.js';
import { type RawFile, rawPaths } from './raw-files.js';
import { digest, type Search } from './searches.js';
import type { Store } from './store.js';

/** One folder a day. */
export function rawStemOf({ time, id }: Pick<RadarEvent, 'time' | 'id'>): string {
  const plain = (text: string): string => text.replace(/[^\w-]/g, '');
  return join('raw', plain(time.slice(0, 10)), plain(id));
}

/** Where another unit's event has the same id, the later one's files get a name of their own. */
export function rawStemIn(store: Store, event: Pick<RadarEvent, 'time' | 'id' | 'unit'>): string {
  const [first = event] = rowsWithId(store, event.id);
  return rawStemOf(event) + (first.unit === event.unit ? '' : `-${digest(event.unit, 8)}`);
}

export function rawExists(store: Store, raw: RawFile | null | undefined): raw is RawFile {
  return !!raw && Object.values(rawPaths(store, raw)).every((path) => existsSync(path));
}

export async function archiveEvent(
  store: Store,
  search: Search,
  event: RadarEvent,
  raw: RawSamples,
  entries: readonly LogEntry[],
): Promise<RawFile> {
  const { site, experiment, azimuth_deg, elevation_deg, power_mw, tsys_k, gain_db, tec_tecu } = event;
  const radar = { azimuth_deg, elevation_deg, power_mw, tsys_k };
  const site_values = { ...overrideSite(UNKNOWN_SITE, search.site ?? {}, { name: site, gain_db, tec_tecu }), ...radar };
  const stem = rawStemIn(store, event);
  const { bytes } = await writeSigmf(join(store.dir, stem), search.stream.info, raw.blocks(), {
    description: `The samples around ${event.kind} event ${event.id}; TX bit in the LSB of Q.`,
    extension: (firstSample) => ({
      site,
      experiment,
      ...radar,
      site_values,
      search: search.settings,
      event,
      radar_log: carriedLog(search, firstSample, entries),
    }),
  });
  return { stem, bytes };
}
