/*
 * Reads rows straight from the pages of an SQLite file (sqlite.org/fileformat2.html). SQLite itself stops at the first
 * bad page, reaches nothing beneath it, and opens no file whose first page is bad.
 */
import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';

const DEFAULT_PAGE_BYTES = 4096;
const FILE_HEADER_BYTES = 100;
const WAL = { headerBytes: 32, frameHeaderBytes: 24, magic: 0x377f0682 };
const PAGE = { indexInterior: 2, tableInterior: 5, indexLeaf: 10, tableLeaf: 13 };
const INTEGER_BYTES = [0, 1, 2, 3, 4, 6, 8];

export type Value = string | number | Buffer | null;

export interface Row {
  /** Null in an index, and in a table without row ids. */
  readonly rowid: number | null;
  readonly values: Value[];
}

/** Reads on through a buffer, and throws at its end. */
class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  varint(): number {
    let value = 0;
    for (let count = 1; ; count++) {
      const byte = this.bytes.readUInt8(this.at++);
      if (count === 9) return 256 * value + byte;
      value = 128 * value + (byte & 127);
      if (byte < 128) return value;
    }
  }

  take(count: number): Buffer {
    if (this.at + count > this.bytes.length) throw new RangeError('A value runs past its row');
    return this.bytes.subarray(this.at, (this.at += count));
  }
}

function valuesOf(record: Buffer): Value[] {
  const header = new Cursor(record, 0);
  const body = new Cursor(record, header.varint());
  const values: Value[] = [];
  for (const end = body.at; header.at < end;) {
    const type = header.varint();
    if (type >= 12) {
      const bytes = body.take(Math.floor((type - 12) / 2));
      values.push(type % 2 ? bytes.toString() : bytes);
    } else if (type >= 8) values.push(type - 8);
    else if (type === 7) values.push(body.take(8).readDoubleBE());
    else if (type === 6) values.push(Number(body.take(8).readBigInt64BE()));
    else values.push(type === 0 ? null : body.take(INTEGER_BYTES[type]).readIntBE(0, INTEGER_BYTES[type]));
  }
  if (body.at !== record.length) throw new RangeError('A row is longer than its values');
  return values;
}

/** Empty where the disk cannot give it. */
function readAt(file: number, position: number, count: number): Buffer {
  const bytes = Buffer.alloc(count);
  try {
    return bytes.subarray(0, readSync(file, bytes, 0, count, position));
  } catch {
    return Buffer.alloc(0);
  }
}

export class Pages {
  /** Pages and rows that could not be read so far. */
  faults = 0;
  private readonly file: number;
  private readonly wal: number | null;
  private readonly pageBytes: number;
  private count: number;
  /** Where the log holds the newest committed copy of a page. */
  private readonly logged = new Map<number, number>();
  private readonly claimed = new Set<number>();

  constructor(path: string) {
    this.file = openSync(path, 'r');
    this.wal = existsSync(`${path}-wal`) ? openSync(`${path}-wal`, 'r') : null;
    const header = readAt(this.file, 0, FILE_HEADER_BYTES);
    const stated = header.length === FILE_HEADER_BYTES && header.includes('SQLite format 3') && header.readUInt16BE(16);
    this.pageBytes = stated === 1 ? 65_536 : stated && stated >= 512 ? stated : DEFAULT_PAGE_BYTES;
    this.count = Math.floor(fstatSync(this.file).size / this.pageBytes);
    if (this.wal !== null) this.readLog(this.wal);
  }

  /** The readable rows of the table or index that begins on this page. */
  *rows(root: number, seen = new Set<number>()): Generator<Row> {
    const page = seen.has(root) ? null : this.treePage(root);
    if (!page) return void this.faults++;
    seen.add(root);
    this.claimed.add(root);
    for (const child of page.children) yield* this.rows(child, seen);
    yield* page.rows();
  }

  /** Rows on pages that are neither free nor reached by `rows`: those beneath a lost page. */
  *strays(): Generator<Row> {
    this.claimFreePages();
    for (let number = 2; number <= this.count; number++) {
      if (!this.claimed.has(number)) yield* this.treePage(number)?.rows() ?? [];
    }
  }

  close(): void {
    closeSync(this.file);
    if (this.wal !== null) closeSync(this.wal);
  }

  private page(number: number): Buffer {
    const inLog = this.logged.get(number);
    const page =
      inLog !== undefined
        ? readAt(this.wal!, inLog, this.pageBytes)
        : readAt(this.file, Math.max(0, number - 1) * this.pageBytes, number > 0 ? this.pageBytes : 0);
    if (page.length < this.pageBytes) throw new RangeError(`There is no page ${number}`);
    return page;
  }

  private treePage(number: number): { children: number[]; rows: () => Generator<Row> } | null {
    try {
      const page = this.page(number);
      const start = number === 1 ? FILE_HEADER_BYTES : 0;
      const type = page[start];
      if (!Object.values(PAGE).includes(type)) return null;
      const interior = type < PAGE.indexLeaf;
      const cells = Array.from({ length: page.readUInt16BE(start + 3) }, (_, i) =>
        page.readUInt16BE(start + (interior ? 12 : 8) + 2 * i),
      );
      const childAt = (at: number): number => (at + 4 <= page.length ? page.readUInt32BE(at) : 0);
      return {
        children: interior ? [...cells, start + 8].map(childAt) : [],
        rows: () => this.cells(page, type, type === PAGE.tableInterior ? [] : cells),
      };
    } catch {
      return null;
    }
  }

  private *cells(page: Buffer, type: number, offsets: number[]): Generator<Row> {
    for (const offset of offsets) {
      let row: Row | undefined;
      try {
        const cell = new Cursor(page, offset + (type === PAGE.indexInterior ? 4 : 0));
        const recordBytes = cell.varint();
        const rowid = type === PAGE.tableLeaf ? cell.varint() : null;
        row = { rowid, values: valuesOf(this.record(cell, recordBytes, rowid !== null)) };
      } catch {
        this.faults++;
      }
      if (row) yield row;
    }
  }

  /** What does not fit its page goes on in a chain of others. */
  private record(cell: Cursor, bytes: number, inTable: boolean): Buffer {
    const size = this.pageBytes;
    const most = inTable ? size - 35 : Math.floor(((size - 12) * 64) / 255) - 23;
    if (bytes <= most) return cell.take(bytes);
    if (bytes > this.count * size) throw new RangeError('A row is longer than the file');
    const least = Math.floor(((size - 12) * 32) / 255) - 23;
    const evened = least + ((bytes - least) % (size - 4));
    const parts = [cell.take(evened <= most ? evened : least)];
    let next = cell.take(4).readUInt32BE();
    for (let left = bytes - parts[0].length; left > 0; left -= size - 4) {
      const page = this.page(next);
      this.claimed.add(next);
      parts.push(page.subarray(4, 4 + left));
      next = page.readUInt32BE();
    }
    return Buffer.concat(parts);
  }

  /** They still hold the rows that were deleted from them. */
  private claimFreePages(): void {
    try {
      if (!this.claimed.has(1)) return;
      for (let trunk = this.page(1).readUInt32BE(32); trunk > 0 && !this.claimed.has(trunk);) {
        const page = this.page(trunk);
        this.claimed.add(trunk);
        for (let i = 0; i < page.readUInt32BE(4); i++) this.claimed.add(page.readUInt32BE(8 + 4 * i));
        trunk = page.readUInt32BE();
      }
    } catch {
      // A deleted row that comes back is only a repeat.
    }
  }

  /** Frames count as far as their running checksum holds, and up to the last commit. */
  private readLog(wal: number): void {
    const header = readAt(wal, 0, WAL.headerBytes);
    if (header.length < WAL.headerBytes || (header.readUInt32BE() & ~1) !== WAL.magic) return;
    const word = header[3] & 1 ? 'readUInt32BE' : 'readUInt32LE';
    let [a, b] = [header.readUInt32BE(24), header.readUInt32BE(28)];
    const frameBytes = WAL.frameHeaderBytes + this.pageBytes;
    const uncommitted = new Map<number, number>();
    for (let position = WAL.headerBytes; ; position += frameBytes) {
      const frame = readAt(wal, position, frameBytes);
      if (frame.length < frameBytes) return;
      for (let at = 0; at < frameBytes; at = at === 0 ? WAL.frameHeaderBytes : at + 8) {
        a = (a + frame[word](at) + b) >>> 0;
        b = (b + frame[word](at + 4) + a) >>> 0;
      }
      if (a !== frame.readUInt32BE(16) || b !== frame.readUInt32BE(20)) return;
      uncommitted.set(frame.readUInt32BE(), position + WAL.frameHeaderBytes);
      if (frame.readUInt32BE(4) === 0) continue;
      for (const [number, at] of uncommitted) this.logged.set(number, at);
      uncommitted.clear();
      this.count = frame.readUInt32BE(4);
    }
  }
}
