/* A program that checks the store in a folder, and prints what is wrong with it. It may take minutes on a big one. */
import { messageOf } from '../../base/errors.js';
import { isDamage, Store } from '../store.js';

/** SQLite does not check the pages on which long texts end. */
const LONG_TEXTS = {
  measurements: ['json'],
  radar_log: ['said'],
  event_bodies: ['json'],
  event_details: ['hits', 'curves'],
  unit_outbox: ['payload'],
};

function brokenTexts(store: Store): string[] {
  return Object.entries(LONG_TEXTS).flatMap(([table, columns]) => {
    if (!store.sql('SELECT 1 FROM sqlite_schema WHERE name = ?').get(table)) return [];
    const whole = columns.map((name) => `json_valid(${name})`).join(' AND ');
    return store.sql(`SELECT 1 FROM ${table} WHERE NOT (${whole})`).get() ? `a row of ${table} is cut short` : [];
  });
}

try {
  const store = new Store(process.argv[2], { readOnly: true });
  const problems = store.check('full');
  process.stdout.write((problems.length > 0 ? problems : brokenTexts(store)).join('; '));
} catch (error) {
  (isDamage(error) ? process.stdout : process.stderr).write(messageOf(error));
  process.exitCode = isDamage(error) ? 0 : 1;
}
