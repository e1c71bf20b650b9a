import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

const LOG_DIR = 'log';
/** The file is begun anew at this size, and the one before it is kept. */
const MOST_BYTES = 200_000;
const KEPT_LINES = 500;

const linesOf = (path: string): string[] =>
  (existsSync(path) ? readFileSync(path, 'utf8') : '').replaceAll('\0', '').split('\n').filter(Boolean);

/** The end of the log, kept in the data folder so that it outlasts a crash. No fault of it stops anything. */
export class LogFile {
  private readonly path: string;
  private readonly crashPath: string;
  /** There from a start to an orderly stop. */
  private readonly markPath: string;

  constructor(dataDir: string) {
    this.path = join(dataDir, LOG_DIR, 'unit.log');
    this.crashPath = join(dataDir, LOG_DIR, 'before-crash.log');
    this.markPath = join(dataDir, LOG_DIR, 'running');
    try {
      mkdirSync(join(dataDir, LOG_DIR), { recursive: true });
      if (existsSync(this.markPath)) writeFileSync(this.crashPath, this.lines().join('\n'));
      writeFileSync(this.markPath, '');
    } catch {
      // A full disk has its own alarm.
    }
  }

  write(line: string): void {
    try {
      appendFileSync(this.path, line);
      if (statSync(this.path).size > MOST_BYTES) renameSync(this.path, `${this.path}.1`);
    } catch {
      // As above.
    }
  }

  /** The newest, of this run and those before it. */
  lines(): string[] {
    return [...linesOf(`${this.path}.1`), ...linesOf(this.path)].slice(-KEPT_LINES);
  }

  /** Up to the end of the last run that was not stopped in good order. */
  linesBeforeCrash(): string[] {
    return linesOf(this.crashPath);
  }

  close(): void {
    try {
      rmSync(this.markPath);
    } catch {
      // The next start takes this stop for a crash, which only costs a copy.
    }
  }
}
