/** The four forms in which CCSDS orbit mean-elements messages are published. Tables and JSON may hold TLE lines instead. */
import { CsvError, parse } from 'csv-parse/sync';
import { XMLParser } from 'fast-xml-parser';
import { InputError, messageOf } from '../base/errors.js';
import { parseJson } from '../base/text.js';
import { holdsOrbit, TLE_LINE, type Entry, type Reading } from './elements.js';
import { entriesOf, keyword, type Pair } from './record.js';

const JSON_KEY = /"\s*mean[_ -](motion|anomaly)\s*"\s*:/i;
const JSON_START = /^[ \t]*(\{\s*"|\[\s*[[{"])/m;
const HEADER = /(^|[,;|\t])[ "]{0,9}(mean[_ -](motion|anomaly)|(tle|line|tle[_ -]?line)[_ -]?1)[ "]{0,9}([,;|\t]|$)/i;

const isHeader = (line: string): boolean => HEADER.test(line) && line.split(/[,;|\t]/).filter(Boolean).length > 1;
const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;
const hasJsonOrbit = (json: string): boolean =>
  JSON_KEY.test(json) || json.replaceAll('\\n', ' ').search(TLE_LINE) >= 0;
const leavesOf = (value: object): Pair[] =>
  Object.entries(value).flatMap(([key, inner]): Pair[] => (isNested(inner) ? leavesOf(inner) : [[key, inner]]));

/** Records may lie within others, whose keywords then hold for them too, and may have parts of their own. */
function recordsIn(value: unknown, outer: readonly Pair[]): Pair[][] {
  if (!isNested(value)) return [[...outer, ['', value]]];
  const pairs: Pair[] = Object.entries(value);
  const inner = pairs.filter(
    ([, part]) => isNested(part) && (Array.isArray(value) || hasJsonOrbit(JSON.stringify(part))),
  );
  if (inner.length === 0) return [[...outer, ...leavesOf(value)]];
  if (Array.isArray(value)) return value.flatMap((part) => recordsIn(part, outer));
  const shared = [...outer, ...leavesOf(Object.fromEntries(pairs.filter((pair) => !inner.includes(pair))))];
  return inner.flatMap(([, part]) => recordsIn(part, shared));
}

export function readJson(text: string, subject: string): Reading {
  const start = text.search(JSON_START);
  if (start < 0 || !hasJsonOrbit(text.slice(start))) return { entries: [], rest: text };
  const rest = text.slice(0, start);
  const records = recordsIn(parseJson(rest.replace(/.+/g, '') + text.slice(start), subject), []);
  return { entries: records.flatMap((pairs, i) => entriesOf(`object ${i + 1}`, pairs)), rest };
}

/** Keywords one after another. A message begins with its version, or else where a keyword comes again. */
class Sequence {
  private readonly messages = [new Map<string, string>()];

  add(given: string, value: string): void {
    const key = keyword(given);
    if (key === 'COMMENT' || key.startsWith('USER_DEFINED')) return;
    if (key === 'CCSDS_OMM_VERS' || this.messages.at(-1)!.has(key)) this.messages.push(new Map());
    this.messages.at(-1)!.set(key, value);
  }

  entries(): Entry[] {
    return this.messages
      .filter((message) => ['EPOCH', 'MEAN_MOTION', 'TLE_LINE1'].some((key) => message.has(key)))
      .flatMap((message, i) => entriesOf(`message ${i + 1}`, [...message]));
  }
}

export function readXml(text: string, subject: string): Reading {
  if (!/[<:](mean_motion|mean_anomaly|tle_line1)(\s[^<>]{0,100})?>/i.test(text)) return { entries: [], rest: text };
  // A few declared entities can expand to gigabytes, and no catalogue needs one.
  if (/<!ENTITY/i.test(text)) {
    throw new InputError(`${subject} declares XML entities, which OMM does not use`, 'Remove its DOCTYPE.');
  }
  const sequence = new Sequence();
  const parser = new XMLParser({
    removeNSPrefix: true,
    htmlEntities: true,
    parseTagValue: false,
    // Values are taken as they pass, since the tree of a whole catalogue is many times the size of its file.
    preserveOrder: true,
    updateTag: () => false,
    tagValueProcessor: (tag, value) => void sequence.add(tag, value),
  });
  let damage: string | undefined;
  try {
    parser.parse(text);
  } catch (error) {
    damage = `the XML is cut short or damaged: ${messageOf(error).slice(0, 80)}`;
  }
  const entries = sequence.entries();
  if (damage) entries.push({ where: `the end of message ${entries.length}`, problem: damage });
  return { entries, rest: text.replace(/^.*<[\w/?!].*$/gm, '') };
}

export function readKeywords(text: string): Reading {
  if (!/^[ \t]*mean_(motion|anomaly)[ \t]*=/im.test(text)) return { entries: [], rest: text };
  const sequence = new Sequence();
  const rest = text.replace(/^[ \t]*(?:COMMENT\s.*|(\w+)[ \t]*=(.*))$/gm, (_, key = 'COMMENT', value = '') => {
    sequence.add(key, /name/i.test(key) ? value : value.split('[')[0]);
    return '';
  });
  return { entries: sequence.entries(), rest };
}

/** `lines` begin with the header. */
function tableEntries(lines: readonly string[], linesAbove: number, subject: string): Entry[] {
  const delimiter = [...'\t;|,'].find((mark) => lines[0].includes(mark)) ?? ',';
  const entries: Entry[] = [];
  let keys: string[] | undefined;
  const take = (cells: string[], info: { lines: number }): null => {
    if (keys && cells.some((cell) => cell !== '')) {
      const pairs = keys.map((key, i): Pair => [key, cells[i] ?? '']);
      entries.push(...entriesOf(`line ${linesAbove + info.lines}`, pairs));
    }
    keys ??= cells;
    return null;
  };
  try {
    const lenient = { relax_column_count: true, relax_quotes: true, trim: true, comment: '#', comment_no_infix: true };
    parse(lines.join('\n').replace(/^[\s#]*#/, ''), { ...lenient, delimiter, on_record: take });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`${subject} is not valid CSV: ${error.message}`, 'Check its quotes.');
  }
  return entries;
}

/** Each header rules the rows down to the next. Above the first, whatever holds an orbit is no title. */
export function readTables(text: string, subject: string): Reading {
  const lines = text.split('\n');
  const headers = lines.flatMap((line, n) => (isHeader(line) ? n : []));
  const above = lines.slice(0, headers[0]).flatMap((line, n) => {
    if (line.trimStart().startsWith('#') || !holdsOrbit(line)) return [];
    const where = `line ${n + 1}`;
    if (line.search(TLE_LINE) >= 0) return entriesOf(where, [['', line]]);
    return [{ where, problem: 'no header above it names its columns' }];
  });
  const tables = headers.flatMap((from, n) => tableEntries(lines.slice(from, headers[n + 1]), from, subject));
  return { entries: [...above, ...tables], rest: '' };
}
