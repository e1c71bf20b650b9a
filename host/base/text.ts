import { closeSync, openSync, readSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { parse, TomlError } from 'smol-toml';
import { InputError, messageOf, warnOnStderr } from './errors.js';

const MAX_TEXT_BYTES = 1 << 20;
const MAX_NESTING = 32;
/** What the decoder puts for bytes of another encoding. They do no harm in a comment or a title. */
const UNDECODED = '\ufffd';
const SAVE_AS_UTF8 = 'Save it as plain text, in UTF-8.';

/** Turns a failure to open or read into a message for the user. `what` is a noun, such as "site file". */
export function fileError(error: unknown, path: string, what: string): Error {
  const subject = `The ${what} ${path}`;
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ENOENT':
    case 'ENOTDIR':
    case 'ENAMETOOLONG':
    case 'ELOOP':
      return new InputError(`${subject} does not exist`, 'Check the path.');
    case 'EISDIR':
      return new InputError(`${subject} is a folder`, 'Give the path of a file.');
    case 'EACCES':
    case 'EPERM':
      return new InputError(`${subject} may not be read: permission denied`, 'Check its owner and mode.');
    default:
      return error instanceof InputError ? error : new Error(`${subject} cannot be read: ${messageOf(error)}`);
  }
}

/** Stops at the limit, since a pipe or a device has no size to ask for. */
function readLimited(path: string, maxBytes: number): Buffer {
  const fd = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.allocUnsafe(1 << 16);
      const count = readSync(fd, chunk);
      if (count === 0) break;
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(fd);
  }
}

/**
 * UTF-8, or UTF-16 behind a byte-order mark, as text with `\n` line ends and plain spaces. `subject` begins messages:
 * "The site file X".
 */
export function decodeText(bytes: Uint8Array, subject: string): string {
  const text = legacyHookDecode(bytes);
  if (text.includes('\0')) throw new InputError(`${subject} is not text in UTF-8`, SAVE_AS_UTF8);
  if (text.includes(UNDECODED))
    warnOnStderr(`${subject} is not UTF-8, so some letters are unreadable. ${SAVE_AS_UTF8}`);
  const endOfFileMark = '\x1a';
  return (text.endsWith(endOfFileMark) ? text.slice(0, -1) : text)
    .replace(/\r*\n|\r/g, '\n')
    .replace(/[\ufeff\u200b]/g, '')
    .replace(/[\u00a0\u202f]/g, ' ');
}

/** Reads a file that a person typed or saved. `what` is a noun for messages, such as "site file". */
export function readTextFile(path: string, what = 'file', maxBytes = MAX_TEXT_BYTES): string {
  let bytes: Buffer;
  try {
    bytes = readLimited(path, maxBytes);
  } catch (error) {
    throw fileError(error, path, what);
  }
  if (bytes.length > maxBytes) {
    const limit = `${+(maxBytes / 2 ** 20).toFixed(2)} MiB`;
    throw new InputError(
      `The ${what} ${path} is larger than the limit of ${limit}`,
      'Check that it is the right file.',
    );
  }
  return decodeText(bytes, `The ${what} ${path}`);
}

function tooDeep(subject: string): InputError {
  return new InputError(`${subject} is nested deeper than the limit of ${MAX_NESTING} levels`, 'Flatten it.');
}

function lowerCaseKeys(value: unknown, subject: string, depth = 0): unknown {
  if (typeof value === 'string' && value.includes(UNDECODED))
    throw new InputError(`${subject} has a value with letters that are not UTF-8`, SAVE_AS_UTF8);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (depth >= MAX_NESTING) throw tooDeep(subject);
  if (Array.isArray(value)) return value.map((item) => lowerCaseKeys(item, subject, depth + 1));
  const entries = new Map<string, unknown>();
  for (const [key, item] of Object.entries(value)) {
    const lower = key.toLowerCase();
    if (entries.has(lower)) throw new InputError(`${subject} gives "${lower}" twice, in different case`, 'Keep one.');
    entries.set(lower, lowerCaseKeys(item, subject, depth + 1));
  }
  return Object.fromEntries(entries);
}

/** Blanks a title above the first setting. A line such as `gain_db 48` is a slip, not a title, and stays an error. */
function withoutTitle(text: string): string {
  const lines = text.split('\n');
  const first = lines.findIndex((line) => /^\s*(\[|[^#=]+=)/.test(line));
  const isSlip = (line: string): boolean => /^\s*(\w+_\w*|[a-z]+[\s:]+(["'\d+-]|true|false|\S+\s*$))/.test(line);
  return lines.map((line, i) => (i < first && !isSlip(line) ? '' : line)).join('\n');
}

/** Keys come in lower case. Dates come as `Date`s whose `toISOString()` suits `parseUtc`. */
export function parseToml(text: string, subject: string): Record<string, unknown> {
  try {
    return lowerCaseKeys(parse(withoutTitle(text), { maxDepth: MAX_NESTING }), subject) as Record<string, unknown>;
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    if (/nested/.test(error.message)) throw tooDeep(subject);
    const cause = error.message.split('\n')[0].replace(/^Invalid TOML document: /, '');
    const line = (text.split('\n')[error.line - 1] ?? '').trim().slice(0, 120);
    // The line is shown only where it cannot hold a secret.
    const shown = /pass|token|secret|:\/\/.*@/i.test(line) ? '' : ` in ${JSON.stringify(line)}`;
    throw new InputError(`${subject} is not valid TOML at line ${error.line}: ${cause}${shown}`, tomlRemedy(line));
  }
}

function tomlRemedy(line: string): string {
  if (line.includes(UNDECODED)) return SAVE_AS_UTF8;
  if (/[“”„‘’]/.test(line)) return 'Use straight quotes (").';
  if (/=\s*[+-]?\d+,\d/.test(line)) return 'Write numbers with a point for decimals and no commas.';
  if (/=\s*(true|false|yes|no|on|off)\b/i.test(line)) return 'Write true or false, in lower case.';
  if (line.includes('\\')) return "Put text with backslashes in single quotes (').";
  return 'Write each setting once, as key = value, with text in quotes; begin comments with #.';
}

export function readTomlFile(path: string, what = 'file'): Record<string, unknown> {
  return parseToml(readTextFile(path, what), `The ${what} ${path}`);
}

/** Python writes `NaN` and `Infinity` bare, which JSON does not allow. This makes them text. */
export function quoteNonFinite(json: string): string {
  if (!/NaN|Infinity/.test(json)) return json;
  let [quoted, escapedAt] = [false, -1];
  return json.replace(/["\\\n]|-?\b(NaN|Infinity)\b/g, (token, word: string | undefined, at: number) => {
    if (word) return quoted ? token : `"${token}"`;
    if (token === '\n') quoted = false;
    else if (at !== escapedAt && token === '"') quoted = !quoted;
    else if (at !== escapedAt) escapedAt = at + 1;
    return token;
  });
}

/** JSON within the nesting limit. Title lines above the first bracket are skipped. */
export function parseJson(text: string, subject: string): unknown {
  if (text.trim() === '') throw new InputError(`${subject} is empty`, 'Restore it from its source.');
  const start = Math.max(0, text.search(/^[ \t]*[[{]/m));
  let depth = 0;
  let quoted = false;
  for (let i = start; i < text.length; i++) {
    const char = text[i];
    if (quoted && char === '\\') i++;
    else if (char === '"') quoted = !quoted;
    else if (!quoted && (char === '}' || char === ']')) depth--;
    else if (!quoted && (char === '{' || char === '[') && ++depth > MAX_NESTING) throw tooDeep(subject);
  }
  try {
    return JSON.parse(text.slice(start));
  } catch (error) {
    if (depth > 0 && !/[}\]]/.test(text.trimEnd().slice(-1))) {
      throw new InputError(`${subject} is truncated: its JSON stops before the closing bracket`, 'Copy it again.');
    }
    const position = /position (\d+)/.exec(messageOf(error));
    const where = position ? ` at line ${text.slice(0, start + Number(position[1])).split('\n').length}` : '';
    const cause = messageOf(error)
      .replace(/ in JSON at position.*/s, '')
      .replace(/\s+/g, ' ');
    throw new InputError(`${subject} is not valid JSON${where}: ${cause}`, 'Check its brackets, commas and quotes.');
  }
}
