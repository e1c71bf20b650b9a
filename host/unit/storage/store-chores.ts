import { type ChildProcess, execFile } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { backOffMs } from '../../base/back-off.js';
import { messageOf } from '../../base/errors.js';
import { packagePath } from '../../base/paths.js';
import { markSalvaged, pendingAsides } from '../../store/repair/set-aside.js';
import { STORE_FILE } from '../../store/store.js';
import type { Alarms } from '../health/alarms.js';

const DAMAGE_ALARM_S = 600;
const RETRY = { firstMs: 5000, longestMs: 3_600_000 };
/** Only a program that hangs takes this long. */
const LIMIT_MS = 6 * 3_600_000;

export interface StoreChoresOptions {
  readonly unit: string;
  /** Sound stores to take in and then delete: a spare folder's, or those held since an update was undone. */
  readonly leftDirs: readonly string[];
  damaged(detail: string): void;
  salvaged(oldDir: string, report: string): void;
}

/** The long work on a store: salvage and the integrity check. Each is a program of its own, and one runs at a time. */
export class StoreChores {
  done = Promise.resolve();
  private child: ChildProcess | null = null;
  private busy = false;
  private damage = '';
  private readonly salvage = { dueMs: 0, failures: 0 };
  private readonly check = { dueMs: 0, failures: 0 };

  constructor(
    private readonly dir: string,
    private readonly alarms: Alarms,
    private readonly options: StoreChoresOptions,
  ) {}

  /** Call every second or so, while the store is open. */
  tend(): void {
    const nowMs = performance.now();
    if (this.busy || nowMs < Math.min(this.salvage.dueMs, this.check.dueMs)) return;
    this.busy = true;
    // Nothing is salvaged into a store that has yet to show that it is sound.
    const work = async (): Promise<void> => {
      const sound = nowMs < this.check.dueMs || (await this.runCheck());
      if (sound && nowMs >= this.salvage.dueMs) await this.runSalvage();
    };
    this.done = work().finally(() => (this.busy = false));
  }

  storeReplaced(damage: string): void {
    this.damage = damage;
    Object.assign(this.salvage, { dueMs: 0, failures: 0 });
    this.check.dueMs = 0;
  }

  /** What was under way is neither done nor failed. */
  async interrupt(): Promise<void> {
    const { child } = this;
    this.child = null;
    child?.kill('SIGKILL');
    await this.done;
  }

  /** So seldom that checking takes a thousandth of the time. False if it is damaged, or the check was interrupted. */
  private async runCheck(): Promise<boolean> {
    const startMs = performance.now();
    try {
      const problems = await this.run('check-main.js', this.dir);
      if (problems === null) return false;
      Object.assign(this.check, { dueMs: performance.now() + 1000 * (performance.now() - startMs), failures: 0 });
      this.alarms.set('store-unchecked', null);
      if (problems) this.options.damaged(problems.slice(0, 300));
      return !problems;
    } catch (error) {
      this.alarms.set('store-unchecked', messageOf(error));
      putOff(this.check);
      return true;
    }
  }

  private async runSalvage(): Promise<void> {
    const { leftDirs, unit } = this.options;
    let oldDir = this.dir;
    try {
      const left = leftDirs.filter((dir) => existsSync(join(dir, STORE_FILE)));
      for (oldDir of [...pendingAsides(this.dir), ...left]) {
        const damaged = !left.includes(oldDir);
        const tell = (text: string): string => `It is now in ${oldDir}. ${text} ${this.damage}`.trim();
        if (damaged) this.alarms.set('store-damaged', tell('Its rows are being salvaged.'));
        const report = await this.run('salvage-main.js', oldDir, this.dir, unit);
        if (report === null) return;
        if (!damaged) rmSync(oldDir, { recursive: true });
        else markSalvaged(oldDir, report);
        if (damaged) this.alarms.pulse('store-damaged', tell(report), DAMAGE_ALARM_S);
        this.options.salvaged(oldDir, report);
      }
      this.salvage.dueMs = Infinity;
      this.alarms.set('salvage-failed', null);
    } catch (error) {
      this.alarms.set('salvage-failed', `${oldDir}: ${messageOf(error)}`);
      putOff(this.salvage);
    }
  }

  /** Gives what the program printed, or null if it was interrupted. */
  private run(program: string, ...args: string[]): Promise<string | null> {
    return new Promise((resolve, reject) => {
      const path = packagePath(`dist/store/repair/${program}`);
      const limits = { timeout: LIMIT_MS, killSignal: 'SIGKILL' } as const;
      const child = execFile(process.execPath, [path, ...args], limits, (error, stdout, stderr) => {
        if (this.child !== child) return resolve(null);
        if (!error) return resolve(stdout);
        const how = error.signal ? `It was ended by ${error.signal}` : stderr.trim().slice(-300);
        reject(new Error(how || `It failed (${error.code})`));
      });
      this.child = child;
    });
  }
}

function putOff(chore: { dueMs: number; failures: number }): void {
  chore.dueMs = performance.now() + backOffMs(RETRY, chore.failures++);
}
