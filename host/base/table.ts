// A table that a person typed or a spreadsheet saved, with its columns in any order.
import { parse } from 'csv-parse/sync';
import { InputError, messageOf } from './errors.js';

export interface TableColumn {
  /** Other headings that may stand for the column's own. */
  readonly or?: readonly string[];
  /** The column may be missing, and its cells empty. */
  readonly optional?: boolean;
  /** Set for numbers. */
  readonly limits?: readonly [number, number];
  /** Its numbers are often pasted in from elsewhere, with their thousands marked in another way. */
  readonly counts?: boolean;
}

export interface TableRow {
  readonly line: number;
  readonly cells: readonly string[];
}

const DELIMITERS = [...'\t;|,'];

/** So that `Perigee (km)` is `perigee_km`. */
const keyOf = (heading: string): string =>
  (
    heading
      .toLowerCase()
      .replace('°', ' deg')
      .match(/[a-z0-9]+/g) ?? []
  ).join('_');

/** A number that is a thousand times larger if its mark groups the digits, as `120.000` or `1,500`. */
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;
const DECIMAL = [...'.,'].map((mark) => ({
  mark,
  shown: new RegExp(`[${mark}](\\d{1,2}|\\d{4,}|\\d+e.*)$|^-?0[${mark}]\\d|\\d{4}[${mark}]\\d`, 'i'),
}));
const GROUPED = { '.': /^[1-9]\d{0,2}(\.\d{3})+([^.\d]\d+)?$/, ',': /^[1-9]\d{0,2}(,\d{3})+([^,\d]\d+)?$/ };

const bare = (cell: string): string =>
  cell
    .replace(/^['+]/, '')
    .replace(/(?<=\d)[ '’](?=\d{3}\b)/g, '')
    .replace('−', '-');

function numberOf(text: string, decimalMark: string | null): number {
  if (decimalMark === ',')
    return Number((GROUPED['.'].test(text) ? text.replaceAll('.', '') : text).replace(',', '.') || NaN);
  return Number((decimalMark === '.' && GROUPED[','].test(text) ? text.replaceAll(',', '') : text) || NaN);
}

/** The first line that is no comment, has a delimiter and fits every pattern; −1 if there is none. */
export const headingsLineOf = (lines: readonly string[], patterns: readonly RegExp[]): number =>
  lines.findIndex((line) => !/^\s*#/.test(line) && [/[,;|\t]/, ...patterns].every((pattern) => pattern.test(line)));

export class Table<Key extends string> {
  readonly rows: readonly TableRow[];
  private readonly places = new Map<Key, number>();
  private readonly delimiter: string;
  private readonly decimalMark: string | null;
  private readonly countsAreClear: boolean;

  /** `refuse` makes an error of a cause, such as "has no column x", and of a remedy or else its usual one. */
  constructor(
    lines: readonly string[],
    headingsAt: number,
    private readonly columns: Readonly<Record<Key, TableColumn>>,
    private readonly refuse: (cause: string, remedy?: string) => InputError,
  ) {
    const delimiter = (this.delimiter = DELIMITERS.find((mark) => lines[headingsAt].includes(mark))!);
    let parsed: TableRow[];
    try {
      const lenient = {
        relax_column_count: true,
        relax_quotes: true,
        trim: true,
        comment: '#',
        comment_no_infix: true,
      };
      const text = lines.slice(headingsAt).join('\n');
      const rowOf = (cells: string[], info: { lines: number }): TableRow => ({ line: headingsAt + info.lines, cells });
      parsed = parse(text, { ...lenient, delimiter, on_record: rowOf as never }) as unknown as TableRow[];
    } catch (error) {
      throw refuse(`is not valid CSV: ${messageOf(error)}`, 'Check its quotes.');
    }
    const headings = parsed[0].cells.map((heading) => keyOf(heading.normalize('NFKC')));
    const keys = Object.keys(columns) as Key[];
    for (const key of keys) {
      const name = [key, ...(columns[key].or ?? [])].find((one) => headings.includes(one));
      if (!name && columns[key].optional) continue;
      if (!name) throw refuse(`has no column ${key}`);
      if (headings.indexOf(name) !== headings.lastIndexOf(name)) throw refuse(`has two columns ${name}`, 'Remove one.');
      this.places.set(key, headings.indexOf(name));
    }
    this.rows = parsed
      .slice(1)
      .filter(({ cells }) => cells.some((cell, n) => cell !== '' && keyOf(cell) !== headings[n]));
    if (this.rows.length === 0) throw refuse('has no rows below its headings');
    const long = this.rows.find(({ cells }) => cells.slice(headings.length).some((cell) => cell !== ''));
    if (long)
      throw refuse(`has more cells than headings at line ${long.line}`, 'Write numbers with no commas in them.');
    this.decimalMark = this.decimalMarkOf(keys.filter((key) => columns[key].limits));
    // Semicolons come from lands that group thousands with a point.
    this.countsAreClear =
      delimiter === ';' && this.decimalMark === '.'
        ? this.decimalMarkOf(keys.filter((key) => columns[key].counts)) === '.'
        : this.decimalMark !== null;
  }

  has(key: Key): boolean {
    return this.places.has(key);
  }

  text({ cells }: TableRow, key: Key): string {
    return cells[this.places.get(key) ?? -1] ?? '';
  }

  number(row: TableRow, key: Key): number {
    const [least, most] = this.columns[key].limits!;
    const text = bare(this.text(row, key));
    const value = numberOf(text, this.decimalMark);
    const clear = this.columns[key].counts
      ? this.countsAreClear
      : this.decimalMark !== null || (this.delimiter === ',' && text.includes('.'));
    const ambiguous = !clear && AMBIGUOUS.test(text);
    if (!ambiguous && value >= least && value <= most) return value;
    const found = `has ${JSON.stringify(this.text(row, key).slice(0, 40))} for ${key} at line ${row.line}`;
    if (ambiguous) {
      const [small, large] = [Number(text.replace(',', '.')), text.replace(/[.,]/, '')];
      throw this.refuse(`${found}, which may be ${small} or ${large}`, `Write ${large}, or ${small.toFixed(4)}.`);
    }
    throw this.refuse(
      found,
      `Give a number from ${least} to ${most}, with a point for decimals and no mark for thousands.`,
    );
  }

  numberIfKnown(row: TableRow, key: Key): number | null {
    return /^(|nan|null|none|n\/?a|-)$/i.test(this.text(row, key)) ? null : this.number(row, key);
  }

  /** The one mark that these columns show to be decimal, by their digits or because thousands would be out of bounds. */
  private decimalMarkOf(keys: readonly Key[]): string | null {
    const marks = DECIMAL.filter(({ mark, shown }) =>
      this.rows.some((row) =>
        keys.some((key) => {
          const text = bare(this.text(row, key));
          if (!text.includes(mark)) return false;
          return (
            shown.test(text) || (AMBIGUOUS.test(text) && Number(text.replace(mark, '')) > this.columns[key].limits![1])
          );
        }),
      ),
    );
    return marks.length === 1 ? marks[0].mark : null;
  }
}
