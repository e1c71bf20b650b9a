/* Brings the rows of a unit's earlier store into its new one, while the unit goes on writing to that. */
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { writeWholeSync } from '../../base/whole-file.js';
import { eventKey, seqsOf, UNIT_OF_ROW } from '../event-keys.js';
import { mergeStore } from '../merge.js';
import { addRawFile, type RawFile, rawPaths } from '../raw-files.js';
import { type Store, STORE_FILE } from '../store.js';
import { setState, stateOf } from '../unit/tables.js';
import { rebuildStore } from './rebuild.js';

/** Nothing tells which events a lost page of the outbox held, so this many more of the newest are sent again. */
const RESENT_EVENTS = 100;
const WORK_PREFIX = 'rebuilt-';

function move(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  try {
    renameSync(from, to);
  } catch (error) {
    if ((error as { code?: string }).code !== 'EXDEV') throw error;
    writeWholeSync(to, (partial) => copyFileSync(from, partial));
  }
}

/** The files are moved, since the disk may have no room for copies. */
function moveRaw(from: Store, into: Store): void {
  const listed = `SELECT events.id, ${UNIT_OF_ROW} AS unit, stem, bytes FROM raw_files JOIN events USING (seq)
    ORDER BY raw_files.id`;
  const moved = from
    .sql<RawFile & { id: string; unit: string | null }>(listed)
    .all()
    .filter((raw) => /^raw\/[\w-]+\/[\w-]+$/.test(raw.stem))
    .filter((raw) => {
      const [source, target] = [rawPaths(from, raw), rawPaths(into, raw)];
      for (const file of ['data', 'meta'] as const) if (existsSync(source[file])) move(source[file], target[file]);
      return existsSync(target.data) && existsSync(target.meta);
    });
  into.transaction(() => {
    for (const raw of moved) {
      const [seq] = seqsOf(into, eventKey({ ...raw, id: raw.id.replace(/@.*/s, '') }));
      if (seq !== undefined) addRawFile(into, seq, raw);
    }
  });
}

function copyUnitRows(from: Store, into: Store, outboxHarmed: boolean): void {
  const copy = (query: string, insert: string): void => {
    for (const row of from.db.prepare(query).raw().iterate()) into.sql(insert).run(row);
  };
  copy(
    "SELECT json FROM unit_alarms WHERE json NOT IN (SELECT payload FROM unit_outbox WHERE topic = 'alarm') ORDER BY seq",
    'INSERT INTO unit_alarms VALUES (NULL, ?)',
  );
  const toOutbox = 'INSERT INTO unit_outbox VALUES (NULL, ?, ?)';
  copy('SELECT topic, payload FROM unit_outbox ORDER BY seq', toOutbox);
  if (outboxHarmed) {
    const unsent = "SELECT payload ->> 'id' FROM unit_outbox WHERE topic LIKE '%event' AND payload ->> 'id' NOT NULL";
    const span = 'SELECT coalesce(max(seq) - min(seq) + 1, 0) FROM unit_outbox';
    copy(
      `SELECT 'event', json FROM (SELECT seq, id FROM events ORDER BY seq DESC LIMIT (${span}) + ${RESENT_EVENTS})
       JOIN event_bodies USING (seq) WHERE id NOT IN (${unsent}) ORDER BY seq`,
      toOutbox,
    );
  }
  // The old orders stand unless someone has given new ones since.
  const reordered = into.sql("SELECT 1 FROM unit_audit WHERE origin = 'mqtt'").get() !== undefined;
  if (!reordered)
    copy("SELECT * FROM unit_state WHERE key = 'orders'", 'INSERT OR REPLACE INTO unit_state VALUES (?, ?)');
  copy(
    "SELECT * FROM unit_state WHERE key GLOB 'alarm *' OR key GLOB 'summarised *'",
    'INSERT OR IGNORE INTO unit_state VALUES (?, ?)',
  );
  copy(
    'SELECT time, origin, action, json FROM unit_audit ORDER BY seq',
    `INSERT INTO unit_audit SELECT NULL, * FROM (VALUES (?, ?, ?, ?)) AS entry
     WHERE NOT EXISTS (SELECT 1 FROM unit_audit WHERE (time, origin, action, json) = (column1, column2, column3, column4))`,
  );
}

/** Says what was saved and what was lost. It may be repeated after an interruption. */
export function salvage(oldDir: string, into: Store, unit?: string): string {
  const leftOver = readdirSync(oldDir).filter((name) => name.startsWith(WORK_PREFIX));
  for (const name of leftOver) rmSync(join(oldDir, name), { recursive: true, force: true });
  const workDir = mkdtempSync(join(oldDir, WORK_PREFIX));
  try {
    const { store: from, rows, losses, harmed } = rebuildStore(oldDir, workDir, unit);
    try {
      const { events } = mergeStore(from, into, { keepRaw: false });
      moveRaw(from, into);
      const mark = `salvaged ${basename(oldDir)} ${statSync(join(oldDir, STORE_FILE)).mtimeMs}`;
      into.transaction(() => {
        if (stateOf(into, mark) === undefined) copyUnitRows(from, into, harmed.has('unit_outbox'));
        setState(into, mark, true);
      });
      if (rows === 0 && losses.length > 0) return 'Nothing in it could be read.';
      return [`Salvaged events: ${events}`, ...(losses.length > 0 ? losses : ['Nothing was lost']), '']
        .join('. ')
        .trim();
    } finally {
      from.close();
    }
  } finally {
    rmSync(workDir, { recursive: true, force: true });
  }
}
