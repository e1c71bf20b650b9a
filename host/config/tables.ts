/* What a unit's configuration holds as it was typed: the files that it names, and its secrets. */

export type Tables = Record<string, Record<string, unknown> | undefined>;

/** The keys that may name a file for the unit to read. */
const FILE_KEYS = {
  unit: ['catalogue'],
  site: ['preset', 'pattern'],
  source: ['path', 'experiment'],
  detect: ['experiment'],
  radar: ['file', 'timetable'],
  mqtt: ['password_file', 'ca_file', 'cert_file', 'key_file'],
};
const HIDDEN = '[secret]';

export interface NamedFile {
  readonly table: string;
  readonly key: string;
  /** It may also be the name of a preset. */
  readonly name: string;
}

export function namedFiles(tables: Tables): NamedFile[] {
  return Object.entries(FILE_KEYS).flatMap(([table, keys]) =>
    keys.flatMap((key) => {
      const name = tables[table]?.[key];
      return typeof name === 'string' ? [{ table, key, name }] : [];
    }),
  );
}

/** By the look of each key, so that a secret under a misspelt one is hidden too. */
export function withoutSecrets<Value>(value: Value, key = ''): Value {
  // A command's arguments may hold a login.
  if (Array.isArray(value))
    return value.map((item, n) => withoutSecrets(item, key === 'command' && n ? 'secret' : key)) as Value;
  if (typeof value === 'object' && value !== null && !(value instanceof Date))
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withoutSecrets(item, name)])) as Value;
  if (/pass|pwd|token|secret/.test(key) && !key.endsWith('_file')) return HIDDEN as Value;
  if (typeof value !== 'string') return value;
  if (value.includes('PRIVATE KEY')) return HIDDEN as Value;
  return value
    .replace(/^(\s*\w+:\/\/)?([^:]*):.*@/s, `$1$2:${HIDDEN}@`)
    .replace(/(:\/\/[^?]*\?).*/s, `$1${HIDDEN}`) as Value;
}

/** Someone may edit a copy that has no secrets, and hand it in. What they left hidden is taken from the original. */
export function withSecretsOf(original: Tables, edited: Tables): Tables {
  const [hidden, whole] = [withoutSecrets(original), structuredClone(edited)];
  for (const [name, table] of Object.entries(whole)) {
    for (const [key, value] of Object.entries(table ?? {})) {
      const text = JSON.stringify(value);
      if (text.includes(HIDDEN) && text === JSON.stringify(hidden[name]?.[key])) table![key] = original[name]![key];
    }
  }
  return whole;
}

/** The keys that still stand for a secret, and hold none. */
export function hiddenKeys(tables: Tables): string[] {
  return Object.entries(tables).flatMap(([name, table]) =>
    Object.entries(table ?? {}).flatMap(([key, value]) => (String(value).includes(HIDDEN) ? `${name}.${key}` : [])),
  );
}
