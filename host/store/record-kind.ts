import type { z } from 'zod';
import type { Changes } from './changes.js';
import type { StorePart } from './schema.js';
import type { Search } from './searches.js';
import type { Store } from './store.js';

/** A kind of fact that passes from one store to another. records.ts lists them. */
export interface RecordKind<Data = unknown> {
  /** Stored and sent, so it never changes. Lower-case letters. */
  readonly name: string;
  readonly table: string;
  /** The part that holds the table, unless that is the core. A store without it has no such records. */
  readonly part?: StorePart;
  /** The column that holds the search's id, and one that tells the rows of a search apart by a number. */
  readonly columns: readonly [search: string, key: string];
  /** What a collector accepts. It only checks: the data is stored as it came. */
  readonly schema: z.ZodType;
  /** Plain JSON, with none of this store's row numbers. Null if the row has gone. */
  read(store: Store, search: Search, key: number): Data | null;
  /** The result must be the same in whatever order records come, and however often. */
  put(edit: Changes, search: Search, data: Data): void;
}
