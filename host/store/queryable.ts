import type Database from 'better-sqlite3';

/** A store as the code that migrates it sees it, while it is still being opened. */
export interface Queryable {
  readonly db: Database.Database;
  /** A prepared statement, kept for the next use of the same text. */
  sql<Row = unknown>(text: string): Database.Statement<unknown[], Row>;
}
