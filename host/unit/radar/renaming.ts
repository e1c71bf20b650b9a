// Holds the stored events against the catalogue whenever that changes: a fragment's orbit is published days later.
import { type ChildProcess, execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { packagePath } from '../../base/paths.js';
import { setState, stateOf } from '../../store/unit/tables.js';
import type { Logger } from '../health/log.js';
import type { StoreGuard } from '../storage/store-guard.js';

const STATE = 'named-by';
const POLL_MS = 2000;
const RETRY_MS = 600_000;

/** Changes whenever the file does. Null if there is none. */
function catalogueStamp(path: string): string | null {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.mtimeMs} ${stats.size}` : null;
}

export class Renaming {
  private child: ChildProcess | null = null;
  private dueMs = 0;
  private failed = { stamp: '', untilMs: 0 };

  constructor(
    private readonly dataDir: string,
    private readonly unit: string,
    private readonly storeGuard: Pick<StoreGuard, 'read' | 'write'>,
    private readonly log: Pick<Logger, 'info' | 'warn'>,
  ) {}

  /** Call every second or so. What a stop interrupts is begun again at the next start. */
  tend(path: string | undefined): void {
    if (path === undefined || this.child || performance.now() < this.dueMs) return;
    this.dueMs = performance.now() + POLL_MS;
    const stamp = catalogueStamp(path);
    if (stamp === null || (stamp === this.failed.stamp && performance.now() < this.failed.untilMs)) return;
    if (!this.storeGuard.read((store) => stateOf(store, STATE) !== stamp)) return;
    const program = [packagePath('dist/store/unit/naming-main.js'), this.dataDir, this.unit, path];
    this.child = execFile(process.execPath, program, (error, _stdout, stderr) => {
      if (!this.child) return;
      this.child = null;
      if (error) {
        this.failed = { stamp, untilMs: performance.now() + RETRY_MS };
        this.log.warn(
          { detail: stderr.trim() || error.message },
          'The stored events could not be held against the catalogue',
        );
      } else if (this.storeGuard.write((store) => setState(store, STATE, stamp))) {
        this.log.info('The stored events have been held against the catalogue');
      }
    });
  }

  stop(): void {
    this.child?.kill('SIGKILL');
    this.child = null;
  }
}
