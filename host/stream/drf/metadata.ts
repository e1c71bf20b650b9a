import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Group } from 'h5wasm/node';
import { InputError } from '../../base/errors.js';
import { clamp, firstPassing } from '../../base/numbers.js';
import { isFolder, listFolder } from '../files.js';
import { DRF_SUBFOLDER } from '../names.js';
import type { ReaderOptions } from '../recording.js';
import { numbersOf, rateOf, withHdf5 } from './hdf5.js';

/** How far a converter's stated start may be from the true one. */
export const ROUGH_S = 1;

interface Entry {
  readonly timeS: number;
  /** The numbers of each field. */
  readonly fields: readonly number[][];
}

/** A Digital Metadata channel: files of groups, each group named by its sample index. Damage loses only the values. */
export class MetadataChannel {
  private readonly files: { path: string; startS: number }[];
  private readonly stepS: number;
  private readonly skewS: number = 0;
  private readonly loaded = new Map<string, Entry[]>();
  /** Files that have none of the fields. */
  private readonly barren = new Set<string>();

  /** `alignS` is about when the first entry begins, for a writer that rounded its indices down. */
  constructor(
    folder: string,
    private readonly fields: readonly string[],
    private readonly options: ReaderOptions,
    alignS?: number,
  ) {
    const properties = ['dmd_properties.h5', 'metadata.h5'].map((name) => join(folder, name)).find(existsSync);
    const rate = properties === undefined ? undefined : this.tolerating(() => withHdf5(properties, rateOf));
    this.stepS = rate ? rate.denominator / rate.numerator : 0;
    this.files = (rate ? listFolder(folder) : [])
      .filter((name) => DRF_SUBFOLDER.test(name) && isFolder(join(folder, name)))
      .flatMap((subfolder) => listFolder(join(folder, subfolder)).map((name) => join(folder, subfolder, name)))
      .map((path) => ({ path, startS: Number(/@([\d.]+)\.h5$/.exec(basename(path))?.[1]) }))
      .filter(({ startS }) => startS >= 0)
      .sort((a, b) => a.startS - b.startS);
    if (alignS === undefined || !rate) return;
    const skewS = alignS - (this.earliest()?.timeS ?? NaN);
    // A rough start may lie just across the boundary by which the writer rounded.
    const isFirst = skewS > -ROUGH_S && skewS < this.stepS + ROUGH_S;
    this.skewS = isFirst ? clamp(skewS, 0, this.stepS) : alignS % this.stepS;
    this.loaded.clear();
  }

  /** The fields in force at a Unix time, or else the earliest. */
  at(timeS: number): readonly number[][] | undefined {
    for (let k = firstPassing(this.files, ({ startS }) => startS > timeS) - 1; k >= 0; k--) {
      const entry = this.entriesOf(this.files[k].path).findLast((each) => each.timeS <= timeS + 1e-6);
      if (entry) return entry.fields;
    }
    return this.earliest()?.fields;
  }

  /** The entries that begin within a span of Unix time. */
  *between(fromS: number, toS: number): Generator<Entry> {
    let k = Math.max(0, firstPassing(this.files, ({ startS }) => startS > fromS) - 1);
    for (; k < this.files.length && this.files[k].startS < toS; k++)
      yield* this.entriesOf(this.files[k].path).filter(({ timeS }) => timeS > fromS + 1e-6 && timeS < toS);
  }

  private earliest(): Entry | undefined {
    for (const { path } of this.files) {
      const [entry] = this.entriesOf(path);
      if (entry) return entry;
    }
    return undefined;
  }

  private entriesOf(path: string): Entry[] {
    if (this.barren.has(path)) return [];
    const read = (file: Group): Entry[] =>
      file.keys().flatMap((name) => {
        const group = /^\d+$/.test(name) ? file.get(name) : null;
        const fields = group instanceof Group ? this.fields.map((field) => numbersOf(group, field).map(Number)) : [[]];
        return fields.every(({ length }) => length > 0)
          ? { timeS: Number(name) * this.stepS + this.skewS, fields }
          : [];
      });
    const entries =
      this.loaded.get(path) ?? this.tolerating(() => withHdf5(path, read))?.sort((a, b) => a.timeS - b.timeS) ?? [];
    if (this.loaded.size > 4) this.loaded.clear();
    if (entries.length === 0) this.barren.add(path);
    else this.loaded.set(path, entries);
    return entries;
  }

  private tolerating<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.options.warn(`${error.message} Its ${this.fields.join(' and ')} are left out.`);
      return undefined;
    }
  }
}
