import { WHOLE_STREAM } from '../../radar/log.js';
import type { Changes } from '../changes.js';
import { digest, listSearches, type Search, searchById, type StoredStream } from '../searches.js';

/** Adds the stream, or what is newly known of it. Returns its row's id. */
function openStream(edit: Changes, stream: StoredStream): number {
  const { store } = edit;
  const { info, origin, unit, lineage, simulated = false } = stream;
  const holder = store.sql<Pick<StoredStream, 'unit'>>('SELECT unit FROM streams WHERE key = ?').get(stream.key)?.unit;
  // Two units that replay one recording each get a stream.
  const key = unit && holder && holder !== unit ? `${stream.key}@${unit}` : stream.key;
  const row = { ...info, key, origin, unit, startUtcNs: info.startUtcNs.toString() };
  let { changes } = store
    .sql(
      `INSERT INTO streams VALUES (NULL, @key, @name, @origin, @unit, @sampleRateHz, @centreFrequencyHz, @startUtcNs,
         @lengthSamples)
       ON CONFLICT DO UPDATE SET unit = coalesce(unit, @unit), length_samples = max(length_samples, @lengthSamples)
         WHERE (unit IS NULL AND @unit NOT NULL) OR @lengthSamples > length_samples`,
    )
    .run(row);
  const { id } = store.sql<{ id: number }>('SELECT id FROM streams WHERE key = ?').get(key)!;
  if (lineage || simulated) {
    changes += store
      .sql(
        `INSERT INTO provenance VALUES (@id, @lineage, @firstSample, @simulated)
         ON CONFLICT DO UPDATE SET simulated = max(simulated, @simulated),
           lineage = iif(@lineage > coalesce(lineage, ''), @lineage, lineage),
           first_sample = iif(@lineage > coalesce(lineage, ''), @firstSample, first_sample)
         WHERE @simulated > simulated OR @lineage > coalesce(lineage, '')`,
      )
      .run({ id, lineage: lineage?.id ?? null, firstSample: lineage?.firstSample ?? 0, simulated: +simulated }).changes;
  }
  if (changes === 0) return id;
  // It may have other kin now.
  edit.searchesChanged();
  for (const search of listSearches(store, 'searches.stream_id = ?', id)) edit.logChanged(search, WHOLE_STREAM);
  return id;
}

/** Finds the search, or adds it. */
export function openSearch(edit: Changes, search: Omit<Search, 'id' | 'settingsId'>): Search {
  const { store } = edit;
  const row = {
    streamId: openStream(edit, search.stream),
    settingsId: digest(search.settings, 8),
    software: search.software,
    site: search.site && JSON.stringify(search.site),
    reading: search.reading ?? '',
  };
  store.sql('INSERT OR IGNORE INTO settings VALUES (?, ?)').run(row.settingsId, JSON.stringify(search.settings));
  const { changes } = store
    .sql('INSERT OR IGNORE INTO searches VALUES (NULL, @streamId, @settingsId, @software, @site, @reading)')
    .run(row);
  if (changes > 0) edit.searchesChanged();
  const { id } = store
    .sql<{ id: number }>(
      `SELECT id FROM searches
       WHERE stream_id = @streamId AND settings_id = @settingsId AND software = @software AND reading = @reading`,
    )
    .get(row)!;
  return searchById(store, id);
}
