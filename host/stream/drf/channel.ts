import { basename, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Dataset, File } from 'h5wasm/node';
import { InputError } from '../../base/errors.js';
import { firstPassing } from '../../base/numbers.js';
import { isFolder, listFolder } from '../files.js';
import { DRF_FILE, DRF_SUBFOLDER } from '../names.js';
import type { ReaderOptions } from '../recording.js';
import { alignedBytes, decode, pickColumn, type SampleType, type Values } from '../sample-type.js';
import { PIECE_BYTES, type Channel, type Piece, type Span } from '../stored.js';
import { datasetOf, numbersOf, rateOf, readRows, sampleTypeOf, withHdf5 } from './hdf5.js';

const MOST_SUBCHANNELS = 1024;
/** A compressed chunk is unpacked whole. */
const MOST_CHUNK_BYTES = 128 << 20;
/** Rows that were never written take no space, so a tiny file could claim any number. */
const MOST_ROWS = 2 ** 31;
const SURVEYED_FILES = 32;
const MOST_LEADING_FILL = 2 ** 25;

/** What one `rf@….h5` holds. */
interface Contents {
  readonly path: string;
  readonly type: SampleType;
  readonly columns: number;
  readonly rate: ReturnType<typeof rateOf>;
  /** Rows are read in multiples of this, so that no chunk is unpacked twice. */
  readonly rowsAtOnce: number;
  readonly compressed: boolean;
  /** Runs of rows, each with the index of its first sample, counted from 1970. */
  readonly runs: readonly { index: bigint; row: number; rows: number }[];
}

function contentsOf(file: File, path: string): Contents {
  const refuse = (cause: string): InputError => new InputError(`${path} ${cause}`, 'Check that it is Digital RF.');
  const data = datasetOf(file, 'rf_data');
  if (!data?.shape?.length || data.shape.length > 2) throw refuse('has no rf_data');
  const type = sampleTypeOf(data.metadata);
  if (!type) throw refuse('holds samples that are neither integers nor floats');
  const [rows, columns = 1] = data.shape;
  if (columns < 1 || columns > MOST_SUBCHANNELS || rows > MOST_ROWS) {
    throw refuse(`has ${rows} samples of ${columns} subchannels, outside the limit of 2^31 and ${MOST_SUBCHANNELS}`);
  }
  const rowBytes = columns * data.metadata.size;
  const compressed = data.filters.length > 0;
  const chunkRows = compressed ? (data.metadata.chunks?.[0] ?? 1) : 1;
  if (chunkRows * rowBytes > MOST_CHUNK_BYTES)
    throw refuse(`has chunks larger than the limit of ${MOST_CHUNK_BYTES >> 20} MiB`);

  const pairs = numbersOf(file, 'rf_data_index').map((value) => BigInt(value));
  if (pairs.length < 2 || pairs.length % 2 !== 0) throw refuse('has no rf_data_index');
  const runs = Array.from({ length: pairs.length / 2 }, (_, k) => {
    const row = Number(pairs[2 * k + 1]);
    return { index: pairs[2 * k], row, rows: Number(pairs[2 * k + 3] ?? rows) - row };
  });
  const disordered = runs.some(
    (run, k) => run.row < 0 || run.rows < 0 || run.index + BigInt(run.rows) > (runs[k + 1]?.index ?? 2n ** 64n),
  );
  if (disordered) throw refuse('has an rf_data_index that is out of order');
  const rowsAtOnce = chunkRows * Math.ceil((2 * PIECE_BYTES) / rowBytes / chunkRows);
  return { path, type, columns, rate: rateOf(data), rowsAtOnce, compressed, runs };
}

/** What must stay the same for files to be one stream. */
const formOf = ({ type, columns, rate }: Contents): string =>
  JSON.stringify([type, columns, rate && rate.numerator / rate.denominator]);

export interface DrfFile {
  readonly path: string;
  /** The Unix time in its name. */
  readonly startS: number;
}

/** `within` narrows a channel to one subfolder or file. */
export function listChannel(folder: string, within = folder): DrfFile[] {
  return listFolder(folder)
    .filter((name) => DRF_SUBFOLDER.test(name) && isFolder(join(folder, name)))
    .flatMap((subfolder) => listFolder(join(folder, subfolder)).map((name) => join(folder, subfolder, name)))
    .filter((path) => path.startsWith(within))
    .map((path) => ({ path, startS: Number(DRF_FILE.exec(basename(path))?.[1]) }))
    .filter(({ startS }) => startS >= 0)
    .sort((a, b) => a.startS - b.startS);
}

/**
 * Cuts a channel where its sample rate, type or width changes, as when two runs were copied into one folder. Only
 * some files are looked at; an odd one between them is left out when it is read.
 */
export function splitByForm(files: readonly DrfFile[]): DrfFile[][] {
  const forms = new Map<number, string | undefined>();
  const formAt = (k: number): string | undefined => {
    try {
      if (!forms.has(k)) forms.set(k, formOf(withHdf5(files[k].path, (file) => contentsOf(file, files[k].path))));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      forms.set(k, undefined);
    }
    return forms.get(k);
  };
  const look = (low: number, high: number): void => {
    const alike = formAt(low) === formAt(high);
    if (high - low < 2 || (alike && high - low <= files.length / SURVEYED_FILES)) return;
    look(low, (low + high) >> 1);
    look((low + high) >> 1, high);
  };
  if (files.length > 1) look(0, files.length - 1);
  const groups: DrfFile[][] = [[]];
  let form: string | undefined;
  for (const [k, file] of files.entries()) {
    const own = forms.get(k) ?? form;
    if (form !== undefined && own !== form) groups.push([]);
    groups[groups.length - 1].push(file);
    form = own;
  }
  return groups;
}

/** Continuous channels mark missing samples with the type's least value, or with NaN. */
const fillOf = (type: SampleType): number => (type.kind === 'f' ? NaN : -(2 ** (8 * type.bytes - 1)));

/** NaN is left as it is, since it is missing data in every format. */
function clearFill(values: Values, type: SampleType): void {
  const fill = fillOf(type);
  const first = type.kind === 'f' ? -1 : values.indexOf(fill);
  for (let n = first < 0 ? values.length : first & ~1; n < values.length; n += 2) {
    if (values[n] === fill && values[n + 1] === fill) values[n] = values[n + 1] = 0;
  }
}

/** The files of one Digital RF channel. */
export class DrfChannel {
  readonly name: string;
  /** Of the first file that can be read. */
  readonly first: Contents;
  /** Sample indices, counted from 1970: the first, and one past the last. */
  readonly firstIndex: bigint;
  readonly endIndex: bigint;
  private latest: Contents | undefined;

  constructor(
    readonly folder: string,
    readonly files: readonly DrfFile[],
    private readonly options: ReaderOptions,
  ) {
    this.name = basename(folder);
    this.first = this.firstReadable(this.files);
    this.firstIndex = this.first.runs[0].index;
    const { runs } = this.firstReadable(this.files.toReversed());
    this.endIndex = runs[runs.length - 1].index + BigInt(runs[runs.length - 1].rows);
    if (this.endIndex < this.firstIndex) {
      throw new InputError(`The last file of ${folder} holds earlier samples than the first`, 'Check their names.');
    }
  }

  /** One subchannel, with sample 0 at the index `origin`. */
  subchannel(column: number, origin: bigint, rateHz: number): Channel {
    return { pieces: (fromSample, toSample) => this.pieces(column, origin, rateHz, fromSample, toSample) };
  }

  /** The fill before the first true sample, where recording began in the middle of a file. */
  leadingFill(): number {
    const { path, type, columns, rowsAtOnce, runs } = this.first;
    return withHdf5(path, (file) => {
      const room = alignedBytes(Math.min(rowsAtOnce, runs[0].rows) * columns * 2 * type.bytes);
      for (let row = 0; row < Math.min(runs[0].rows, MOST_LEADING_FILL); row += rowsAtOnce) {
        const rows = Math.min(rowsAtOnce, runs[0].rows - row);
        const bytes = room.subarray(0, rows * columns * 2 * type.bytes);
        readRows(file.get('rf_data') as Dataset, runs[0].row + row, rows, bytes);
        const at = decode(bytes, type).findIndex((value) => !Object.is(value, fillOf(type)));
        if (at >= 0) return row + Math.floor(at / (2 * columns));
      }
      return 0;
    });
  }

  private firstReadable(files: readonly { path: string }[]): Contents {
    const damage: InputError[] = [];
    for (const { path } of files) {
      try {
        const contents = this.contentsAt(path);
        for (const error of damage) this.options.warn(`${error.message} It is a gap.`);
        return contents;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        damage.push(error);
      }
    }
    throw (
      damage[0] ??
      new InputError(
        `The Digital RF channel ${this.folder} is empty: it has no rf@….h5 files`,
        'Check that it was copied whole.',
      )
    );
  }

  private async *pieces(
    column: number,
    origin: bigint,
    rateHz: number,
    fromSample: number,
    toSample: number,
  ): AsyncGenerator<Piece> {
    // Names are good to a millisecond. They only choose the files; each file's own index places its samples.
    const sampleAt = (k: number, slackS: number): number =>
      k < this.files.length ? (this.files[k].startS + slackS) * rateHz - Number(origin) : Infinity;
    const room = { bytes: alignedBytes(0) };
    let next = Math.max(0, fromSample);
    for (const [k, { path }] of this.files.entries()) {
      if (sampleAt(k + 1, 0.002) <= next || (k > 0 && sampleAt(k, -0.002) >= toSample)) continue;
      try {
        const contents = this.contentsAt(path);
        if (formOf(contents) !== formOf(this.first))
          throw new InputError(
            `${path} has another sample rate, type or width than the files around it`,
            'Scan it by itself.',
          );
        const firstSample = Number(contents.runs[0].index - origin);
        if (k > 0 && (firstSample < sampleAt(k, -1) || firstSample > sampleAt(k + 1, 1)))
          throw new InputError(
            `The samples in ${path} are not from the time in its name, at ${rateHz} Hz`,
            'Check its rate.',
          );
        for await (const piece of this.piecesOfFile(contents, column, origin, [next, toSample], room)) {
          next = piece.firstSample + piece.values.length / 2;
          yield piece;
        }
      } catch (error) {
        if (!(error instanceof InputError) || this.files.length === 1) throw error;
        this.options.warn(`${error.message} It is a gap.`);
      }
    }
  }

  /** Rows are read a block at a time, however many runs they belong to. */
  private async *piecesOfFile(
    { path, type, columns, rowsAtOnce, runs }: Contents,
    column: number,
    origin: bigint,
    [fromSample, toSample]: Span,
    room: { bytes: Buffer },
  ): AsyncGenerator<Piece> {
    const sampleOf = (k: number): number => Number(runs[k].index - origin);
    const first = firstPassing(runs, ({ index, rows }) => Number(index - origin) + rows > fromSample);
    const last = firstPassing(runs, ({ index }) => Number(index - origin) >= toSample) - 1;
    if (last < first) return;
    const endRow = runs[last].row + Math.min(runs[last].rows, toSample - sampleOf(last));
    let block: { row: number; rows: number; values: Values } | undefined;
    for (let k = first; k <= last; k++) {
      const [run, runSample] = [runs[k], sampleOf(k)];
      const runEnd = Math.min(endRow, run.row + run.rows);
      for (let row = run.row + Math.max(0, fromSample - runSample); row < runEnd;) {
        if (!block || row >= block.row + block.rows) {
          const rows = Math.min(endRow - row, rowsAtOnce - (row % rowsAtOnce));
          const length = rows * columns * 2 * type.bytes;
          if (room.bytes.length < length) room.bytes = alignedBytes(length);
          const bytes = room.bytes.subarray(0, length);
          withHdf5(path, (file) => readRows(file.get('rf_data') as Dataset, row, rows, bytes));
          block = { row, rows, values: pickColumn(decode(bytes, type), column, columns) };
          clearFill(block.values, type);
          // The library reads synchronously, and signals and servers need their turn.
          await setImmediate();
        }
        const to = Math.min(runEnd, block.row + block.rows);
        yield {
          firstSample: runSample + row - run.row,
          values: block.values.subarray(2 * (row - block.row), 2 * (to - block.row)),
        };
        row = to;
      }
    }
  }

  /** A long index is slow to read, and a scan's probes come back to the same file. */
  private contentsAt(path: string): Contents {
    if (this.latest?.path !== path) this.latest = withHdf5(path, (file) => contentsOf(file, path));
    return this.latest;
  }
}
