/*
 * Gives salvaged rows the rows that they depend on. A fact and its result are kept apart, so each restores the other,
 * and an event's text is also in the outbox and beside its raw data. Nothing is guessed: what has no copy is lost.
 */
import { readFileSync, statSync } from 'node:fs';
import { searchSettings } from '../../detect/settings.js';
import type { RadarEvent } from '../../measure/types.js';
import { WHOLE_STREAM } from '../../radar/log.js';
import { adoptRows } from '../adopt.js';
import { rawExists, rawStemOf } from '../archive.js';
import { BARE_KEY } from '../bare.js';
import { putDerived } from '../derived/events.js';
import { markRepeats } from '../derived/repeats.js';
import { recountAll, SCOPES } from '../derived/superseded.js';
import { Edit } from '../edit.js';
import { newRowId } from '../event-keys.js';
import { NO_CURVES } from '../facts/events.js';
import { openSearch } from '../facts/searches.js';
import { addRawFile, rawPaths } from '../raw-files.js';
import { RECORD_KINDS } from '../records.js';
import { digest, listSearches, type Search, searchById } from '../searches.js';
import type { Store } from '../store.js';
import type { Value } from './pages.js';

/** The search of a unit's bare events. It stands for no samples and no search, and `events --searches` leaves it out. */
function bareSearch(unit: string | null): Omit<Search, 'id' | 'settingsId'> {
  const info = { name: 'bare events', sampleRateHz: 1, centreFrequencyHz: 0, startUtcNs: 0n, lengthSamples: null };
  const stream = { key: BARE_KEY + digest(unit), info, origin: 'archive', unit } as const;
  return { stream, settings: searchSettings(), software: '', site: null };
}

const MAX_NAMED = 5;

interface Clues {
  /** Whose store it is, where that is known. */
  readonly unit: string | undefined;
  readonly harmed: ReadonlySet<string>;
  /** An index's columns and then the row id; none if it is damaged too. */
  entries(index: string): Value[][];
}

interface Listed {
  readonly seq: number;
  readonly id: string;
  readonly time_ms: number;
}

const column = <T>(store: Store, query: string): T[] => store.db.prepare(query).pluck().all() as T[];
const stemOf = ({ id, time_ms }: Listed): string => rawStemOf({ id, time: new Date(time_ms).toISOString() });

function archivedText(store: Store, event: Listed): string | undefined {
  const raw = { stem: stemOf(event), bytes: 0 };
  if (!rawExists(store, raw)) return undefined;
  try {
    const { global } = JSON.parse(readFileSync(rawPaths(store, raw).meta, 'utf8')) as {
      global: Record<string, unknown>;
    };
    return JSON.stringify(global['shardwatch:event']);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Nothing of a search can be placed without its stream and its settings. Its events' texts stay. */
function dropLostSearches(store: Store): string[] {
  store.db.exec(`DELETE FROM provenance WHERE stream_id NOT IN (SELECT id FROM streams);
    DELETE FROM searches WHERE stream_id NOT IN (SELECT id FROM streams) OR settings_id NOT IN (SELECT id FROM settings)`);
  const lost = 'search_id NOT IN (SELECT id FROM searches)';
  const [liveS] = column<number>(store, `SELECT total(live_s) FROM coverage WHERE ${lost}`);
  const tables = [...RECORD_KINDS.filter(({ name }) => name !== 'search'), ...SCOPES, { table: 'coverage' }];
  const changes = tables.map(({ table }) => store.sql(`DELETE FROM ${table} WHERE ${lost}`).run().changes);
  return changes.some(Boolean)
    ? [`Lost live time, whose stream or settings cannot be read: ${liveS.toFixed(1)} s`]
    : [];
}

function mendSchemes(store: Store): string[] {
  const lost = ['stretches', 'coverage'].map(
    (table) =>
      store.sql(`UPDATE ${table} SET scheme_id = NULL WHERE scheme_id NOT IN (SELECT id FROM schemes)`).run().changes,
  );
  return lost.some(Boolean) ? [`Stretches of live time whose pulse scheme is lost: ${Math.max(...lost)}`] : [];
}

/** For an event that has neither its measurement nor its text. Returns the ids of those that stay lost. */
function mendTexts(store: Store): string[] {
  const unsent = store.sql<{ payload: string }>(
    "SELECT payload FROM unit_outbox WHERE topic LIKE '%event' AND instr(payload, @id) AND payload ->> 'id' = @id",
  );
  const lacking = store.sql<Listed>(
    `SELECT seq, id, time_ms FROM events
     WHERE seq NOT IN (SELECT seq FROM event_bodies) AND seq NOT IN (SELECT seq FROM measurements)`,
  );
  return lacking.all().flatMap((event) => {
    const json = archivedText(store, event) ?? unsent.get({ id: event.id })?.payload;
    if (json) store.sql('INSERT INTO event_bodies VALUES (?, ?)').run(event.seq, json);
    else store.sql('DELETE FROM events WHERE seq = ?').run(event.seq);
    return json ? [] : [event.id];
  });
}

/** A text with no measurement needs a row that names its search. One whose search is lost is kept bare. */
function mendEventRows(edit: Edit, clues: Clues): string[] {
  const { store } = edit;
  const rows = store
    .sql<{ seq: number; json: string }>(
      `SELECT seq, json FROM event_bodies WHERE seq NOT IN (SELECT seq FROM measurements)
         AND seq NOT IN (SELECT seq FROM events WHERE search_id IN (SELECT id FROM searches))`,
    )
    .all();
  const indexed = new Map(rows.length > 0 ? clues.entries('events_search').map(([id, , seq]) => [seq, id]) : []);
  const known = new Set(column<number>(store, 'SELECT id FROM searches'));
  store.db.exec('DELETE FROM events WHERE search_id NOT IN (SELECT id FROM searches)');
  let bare = 0;
  for (const { seq, json } of rows) {
    const event = JSON.parse(json) as RadarEvent;
    const searchId = indexed.get(seq) as number;
    bare += Number(!known.has(searchId));
    const search: Search = known.has(searchId)
      ? searchById(store, searchId)
      : openSearch(edit, bareSearch(event.unit ?? clues.unit ?? null));
    putDerived(store, search, seq, newRowId(store, { id: event.id, unit: search.stream.unit }, seq), event);
  }
  return bare > 0 ? [`Events whose search is lost, and which are kept but enter no statistics: ${bare}`] : [];
}

function mendDetails(store: Store): string[] {
  const { changes } = store
    .sql(
      `INSERT INTO event_details SELECT seq, sample, '[]', ? FROM measurements WHERE seq NOT IN (SELECT seq FROM event_details)`,
    )
    .run(JSON.stringify(NO_CURVES));
  return changes > 0 ? [`Events that have lost their curves and hits: ${changes}`] : [];
}

/** Deletes what is left of events that are lost, and counts them. */
function dropRemnants(store: Store): number {
  const lost = 'seq NOT IN (SELECT seq FROM measurements)';
  const seqs = column(
    store,
    `SELECT seq FROM event_details WHERE ${lost} UNION SELECT seq FROM event_bodies WHERE ${lost}`,
  );
  for (const table of ['event_details', 'event_bodies', 'raw_files', 'events'])
    store.db.exec(`DELETE FROM ${table} WHERE ${lost}`);
  return seqs.length;
}

function mendRawFiles(store: Store): void {
  const unlisted = store.sql<Listed>(
    'SELECT seq, id, time_ms FROM events WHERE seq NOT IN (SELECT seq FROM raw_files)',
  );
  for (const event of unlisted.all()) {
    const raw = { stem: stemOf(event), bytes: 0 };
    if (!rawExists(store, raw)) continue;
    const bytes = Object.values(rawPaths(store, raw)).reduce((sum, path) => sum + statSync(path).size, 0);
    addRawFile(store, event.seq, { ...raw, bytes });
  }
}

function lostEvents(count: number, ids: readonly string[]): string[] {
  const names = [...ids.slice(0, MAX_NAMED), ...(ids.length > MAX_NAMED ? ['…'] : [])].join(', ');
  return count > 0 ? [`Lost events: ${count}${names && ` (${names})`}`] : [];
}

/** Says what is lost. Call it in a transaction, with foreign keys off. */
export function mend(store: Store, clues: Clues): string[] {
  const { harmed } = clues;
  const losses = [...dropLostSearches(store), ...mendSchemes(store)];
  const textless = mendTexts(store);
  losses.push(...Edit.of(store, (edit) => mendEventRows(edit, clues)));
  adoptRows(store, store.sql('SELECT 1 FROM radar_log').get() === undefined);
  losses.push(...lostEvents(Math.max(dropRemnants(store), textless.length), textless), ...mendDetails(store));
  if (['events', 'event_bodies', 'coverage'].some((table) => harmed.has(table))) {
    store.db.exec('DELETE FROM coverage; DELETE FROM event_bodies');
    Edit.of(store, (edit) => listSearches(store).forEach((search) => edit.describeAgain(search, WHOLE_STREAM)));
  }
  recountAll(store);
  markRepeats(store, column<string>(store, 'SELECT id FROM measurements GROUP BY id HAVING count(*) > 1'));
  if (harmed.has('raw_files')) mendRawFiles(store);
  // A lost event is known only by what is left of it.
  if (['events', 'event_bodies', 'event_details'].every((table) => harmed.has(table)))
    losses.push('Further events may be lost without trace');
  return losses;
}
