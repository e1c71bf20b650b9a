import { adoptRows } from './adopt.js';
import type { Queryable } from './queryable.js';

/** Tables that are versioned together. Migration N takes the part from version N to N + 1; never edit a released one. */
export interface StorePart {
  readonly name: string;
  readonly migrations: readonly (string | ((store: Queryable) => void))[];
  /** Lets a reader, who may not migrate, use the first version: temporary stand-ins for what later ones add. */
  readonly standIns?: string;
}

const supersededTable = (name: string): string => `
CREATE TABLE ${name} (
  search_id INTEGER NOT NULL REFERENCES searches,
  kind TEXT NOT NULL,
  from_ms REAL NOT NULL,
  to_ms REAL NOT NULL,
  PRIMARY KEY (search_id, kind, from_ms)
) STRICT, WITHOUT ROWID;`;

/** Of a store's streams, those that releases up to 0.2.0 can be known to have simulated. */
const SIMULATED_BEFORE = "origin = 'live' AND (name GLOB 'simulated-*' OR name = 'twin')";

/**
 * SQL for how many digits the length of an entry of `radar_log` has. Among entries of about one length, those that
 * overlap a span end close to it, so an index finds them without a walk through all the later ones.
 */
export const LENGTH_DIGITS = 'min(length(CAST(to_sample - from_sample AS INTEGER)), 17)';

/**
 * Version 2 keeps the facts in tables of their own. `events`, `event_bodies`, `coverage` and `superseded` keep their
 * form, but are now derived from those.
 */
const FACT_TABLES = `
-- Where a stream's samples come from, if they are not simply its own: see StoredStream.
CREATE TABLE provenance (
  stream_id INTEGER PRIMARY KEY REFERENCES streams,
  lineage TEXT,
  first_sample REAL NOT NULL,
  simulated INTEGER NOT NULL
) STRICT;
INSERT INTO provenance SELECT id, NULL, 0, TRUE FROM streams WHERE ${SIMULATED_BEFORE};

-- json is a Measurement: its time is on the stream's own clock, and its range includes the ionosphere's delay.
CREATE TABLE measurements (
  seq INTEGER PRIMARY KEY,
  search_id INTEGER NOT NULL REFERENCES searches,
  id TEXT NOT NULL,
  sample REAL NOT NULL,
  found_ms REAL NOT NULL,
  json TEXT NOT NULL,
  UNIQUE (id, search_id)
) STRICT;
CREATE INDEX measurements_sample ON measurements (search_id, sample);

-- The rows of one search never overlap.
CREATE TABLE stretches (
  search_id INTEGER NOT NULL REFERENCES searches,
  from_sample REAL NOT NULL,
  to_sample REAL NOT NULL,
  searched_ms REAL NOT NULL,
  state TEXT NOT NULL,
  live_s REAL NOT NULL,
  threshold REAL,
  shed_step INTEGER NOT NULL,
  scheme_id INTEGER REFERENCES schemes,
  noise_db REAL,
  tx_to_noise_db REAL,
  PRIMARY KEY (search_id, from_sample)
) STRICT, WITHOUT ROWID;

-- said holds JSON. An entry never changes, but that its end may move on.
CREATE TABLE radar_log (
  id INTEGER PRIMARY KEY,
  search_id INTEGER NOT NULL REFERENCES searches,
  from_sample REAL NOT NULL,
  to_sample REAL NOT NULL,
  entered_ms REAL NOT NULL,
  source TEXT NOT NULL,
  said TEXT NOT NULL,
  UNIQUE (search_id, from_sample, entered_ms, source, said)
) STRICT;
CREATE INDEX radar_log_span ON radar_log (search_id, ${LENGTH_DIGITS}, to_sample, from_sample);

-- What a catalogue said of an event, in a form that needs neither the catalogue nor the pointing.
CREATE TABLE names (
  id INTEGER PRIMARY KEY,
  search_id INTEGER NOT NULL REFERENCES searches,
  event_id TEXT NOT NULL,
  entered_ms REAL NOT NULL,
  json TEXT NOT NULL,
  UNIQUE (event_id, search_id)
) STRICT;
CREATE INDEX names_search ON names (search_id);

-- The latest time of entry of any fact. The next is later, whatever this computer's clock says.
CREATE TABLE last_entry (id INTEGER PRIMARY KEY CHECK (id = 1), ms REAL NOT NULL) STRICT;
INSERT INTO last_entry VALUES (1, 0);

-- As superseded, for those who ask for one unit, for one set of settings, or for both.
${['superseded_in_unit', 'superseded_in_settings', 'superseded_in_both'].map(supersededTable).join('')}

-- An event that is listed only once, as the row by_seq, though several searches found it.
CREATE TABLE repeats (seq INTEGER NOT NULL, by_seq INTEGER NOT NULL, PRIMARY KEY (seq, by_seq)) STRICT, WITHOUT ROWID;

CREATE INDEX coverage_long ON coverage (to_ms) WHERE to_ms - from_ms > 3600000;

-- Everything hangs on these few rows. An index of every column is a second copy, from which a lost page is restored.
CREATE INDEX streams_copy ON streams (origin, centre_frequency_hz, sample_rate_hz, start_utc_ns, length_samples, unit, name);
CREATE INDEX provenance_copy ON provenance (lineage, first_sample, simulated);
CREATE INDEX searches_copy ON searches (site);
CREATE INDEX settings_copy ON settings (json);

ALTER TABLE rejected_hits ADD COLUMN explained_by TEXT;
ALTER TABLE rejected_hits ADD COLUMN margin REAL;

DROP VIEW counted_events;
CREATE VIEW counted_events AS
WITH sources AS (
  SELECT searches.id, coalesce(simulated, FALSE) AS simulated
  FROM searches JOIN streams ON streams.id = searches.stream_id LEFT JOIN provenance ON provenance.stream_id = streams.id
  WHERE origin != 'archive')
SELECT * FROM events
WHERE search_id IN (SELECT id FROM sources WHERE NOT simulated OR NOT EXISTS
    (SELECT 1 FROM sources AS real CROSS JOIN coverage ON coverage.search_id = real.id WHERE NOT simulated AND live_s > 0))
  AND NOT EXISTS (SELECT 1 FROM superseded AS s WHERE s.search_id = events.search_id AND s.kind = events.kind
    AND s.from_ms <= time_ms AND s.to_ms > time_ms);
`;

const STAND_INS = `
CREATE TEMP VIEW provenance AS
  SELECT id AS stream_id, NULL AS lineage, 0 AS first_sample, TRUE AS simulated FROM streams WHERE ${SIMULATED_BEFORE};
CREATE TEMP VIEW superseded_in_unit AS SELECT * FROM superseded;
CREATE TEMP VIEW superseded_in_settings AS SELECT s.* FROM superseded AS s JOIN searches AS own ON own.id = s.search_id
  WHERE EXISTS (SELECT 1 FROM searches WHERE stream_id = own.stream_id AND settings_id = own.settings_id AND id > own.id);
CREATE TEMP VIEW superseded_in_both AS SELECT * FROM superseded_in_settings;
CREATE TEMP VIEW repeats AS SELECT 0 AS seq, 0 AS by_seq WHERE FALSE;
CREATE TEMP VIEW rejected_hits AS SELECT *, NULL AS explained_by, NULL AS margin FROM main.rejected_hits;
`;

/** Times are UTC milliseconds since 1970, with a fraction. `json`, `site`, `flags`, `hits` and `curves` hold JSON. */
export const CORE_PART: StorePart = {
  name: 'core',
  migrations: [
    `
CREATE TABLE streams (
  id INTEGER PRIMARY KEY,
  key TEXT NOT NULL UNIQUE,
  name TEXT NOT NULL,
  origin TEXT NOT NULL CHECK (origin IN ('live', 'recording', 'pipe', 'archive')),
  unit TEXT,
  sample_rate_hz REAL NOT NULL,
  centre_frequency_hz REAL NOT NULL,
  start_utc_ns TEXT NOT NULL,
  length_samples REAL
) STRICT;

CREATE TABLE settings (id TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT;
CREATE TABLE schemes (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE) STRICT;

-- One stream, read in one way and searched with one set of settings by one release.
CREATE TABLE searches (
  id INTEGER PRIMARY KEY,
  stream_id INTEGER NOT NULL REFERENCES streams,
  settings_id TEXT NOT NULL REFERENCES settings,
  software TEXT NOT NULL,
  site TEXT,
  reading TEXT NOT NULL,
  UNIQUE (stream_id, settings_id, software, reading)
) STRICT;

-- Only what is filtered, sorted and plotted, so that a million rows are quick to walk.
CREATE TABLE events (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  search_id INTEGER NOT NULL REFERENCES searches,
  kind TEXT NOT NULL CHECK (kind IN ('debris', 'meteor')),
  time_ms REAL NOT NULL,
  range_km REAL NOT NULL,
  doppler_km_s REAL NOT NULL,
  ratio REAL NOT NULL,
  duration_s REAL NOT NULL,
  altitude_km REAL,
  diameter_cm REAL,
  azimuth_deg REAL,
  elevation_deg REAL,
  norad_id INTEGER,
  object_name TEXT COLLATE NOCASE,
  range_rate_km_s REAL,
  rcs_min_cm2 REAL,
  diameter_sem_cm REAL,
  flags TEXT NOT NULL
) STRICT;
-- Each sort key's index holds the others too, so that a filtered walk along it never visits the table.
CREATE INDEX events_time_ms ON events
  (time_ms, kind, range_km, altitude_km, doppler_km_s, ratio, diameter_cm, duration_s, norad_id);
CREATE INDEX events_range_km ON events
  (range_km, kind, time_ms, altitude_km, doppler_km_s, ratio, diameter_cm, duration_s, norad_id);
CREATE INDEX events_altitude_km ON events
  (altitude_km, kind, time_ms, range_km, doppler_km_s, ratio, diameter_cm, duration_s, norad_id);
CREATE INDEX events_doppler_km_s ON events
  (doppler_km_s, kind, time_ms, range_km, altitude_km, ratio, diameter_cm, duration_s, norad_id);
CREATE INDEX events_ratio ON events
  (ratio, kind, time_ms, range_km, altitude_km, doppler_km_s, diameter_cm, duration_s, norad_id);
CREATE INDEX events_diameter_cm ON events
  (diameter_cm, kind, time_ms, range_km, altitude_km, doppler_km_s, ratio, duration_s, norad_id);
CREATE INDEX events_duration_s ON events
  (duration_s, kind, time_ms, range_km, altitude_km, doppler_km_s, ratio, diameter_cm, norad_id);
CREATE INDEX events_norad_id ON events
  (norad_id, kind, time_ms, range_km, altitude_km, doppler_km_s, ratio, diameter_cm, duration_s);
CREATE INDEX events_object_name ON events (object_name) WHERE object_name IS NOT NULL;
CREATE INDEX events_kind ON events (kind, time_ms);
CREATE INDEX events_search ON events (search_id, time_ms);

CREATE TABLE event_bodies (seq INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, json TEXT NOT NULL) STRICT;
CREATE TABLE event_details (
  seq INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE,
  sample REAL NOT NULL,
  hits TEXT NOT NULL,
  curves TEXT NOT NULL
) STRICT;

-- A SigMF pair, by its stem within the data folder. The oldest row goes first under a quota.
CREATE TABLE raw_files (
  id INTEGER PRIMARY KEY,
  seq INTEGER NOT NULL UNIQUE REFERENCES events ON DELETE CASCADE,
  stem TEXT NOT NULL UNIQUE,
  bytes INTEGER NOT NULL
) STRICT;

CREATE TABLE rejected_hits (
  id INTEGER PRIMARY KEY,
  search_id INTEGER NOT NULL REFERENCES searches,
  rejection TEXT NOT NULL,
  time_ms REAL NOT NULL,
  kind TEXT NOT NULL,
  range_km REAL NOT NULL,
  doppler_km_s REAL NOT NULL,
  ratio REAL NOT NULL,
  UNIQUE (search_id, rejection, time_ms, range_km, doppler_km_s)
) STRICT;

-- The rows of one search never overlap.
CREATE TABLE coverage (
  search_id INTEGER NOT NULL REFERENCES searches,
  from_sample REAL NOT NULL,
  to_sample REAL NOT NULL,
  from_ms REAL NOT NULL,
  to_ms REAL NOT NULL,
  state TEXT NOT NULL,
  live_s REAL NOT NULL,
  threshold REAL,
  shed_step INTEGER NOT NULL,
  scheme_id INTEGER REFERENCES schemes,
  noise_db REAL,
  tx_to_noise_db REAL,
  azimuth_deg REAL,
  elevation_deg REAL,
  power_mw REAL,
  tsys_k REAL,
  slewing INTEGER NOT NULL,
  stale INTEGER NOT NULL,
  PRIMARY KEY (search_id, from_sample)
) STRICT, WITHOUT ROWID;
CREATE INDEX coverage_to_ms ON coverage (to_ms);

-- Where a later search of the same data has taken a search's place in the statistics.
CREATE TABLE superseded (
  search_id INTEGER NOT NULL REFERENCES searches,
  kind TEXT NOT NULL,
  from_ms REAL NOT NULL,
  to_ms REAL NOT NULL,
  PRIMARY KEY (search_id, kind, from_ms)
) STRICT, WITHOUT ROWID;

-- Each crossing once.
CREATE VIEW counted_events AS SELECT * FROM events
WHERE search_id NOT IN (SELECT searches.id FROM searches JOIN streams ON streams.id = stream_id WHERE origin = 'archive')
  AND NOT EXISTS (SELECT 1 FROM superseded AS s WHERE s.search_id = events.search_id AND s.kind = events.kind
    AND s.from_ms <= time_ms AND s.to_ms > time_ms);

CREATE TABLE resume_points (job TEXT PRIMARY KEY, sample REAL NOT NULL) STRICT, WITHOUT ROWID;
-- What each scan has printed, so that it prints the same after an interruption.
CREATE TABLE job_events (
  id INTEGER PRIMARY KEY,
  job TEXT NOT NULL,
  seq INTEGER NOT NULL REFERENCES events ON DELETE CASCADE,
  UNIQUE (seq, job)
) STRICT;
CREATE INDEX job_events_job ON job_events (job);
`,
    (store) => {
      store.db.exec(FACT_TABLES);
      adoptRows(store);
    },
  ],
  standIns: STAND_INS,
};
