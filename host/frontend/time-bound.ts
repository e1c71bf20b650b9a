// How wrong the system clock can be, and from that how wrong a stream's time can be.
import { execFile } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { packagePath } from '../base/paths.js';

/** The report's receiver kept within this of the radar's time. */
export const TOLERANCE_S = 0.02;
/** What a clock drifts once NTP has stopped correcting it. Timesyncd's longest pause, 2048 s, then gives 16 ms. */
const USUAL_DRIFT = 8e-6;
/** What a bare crystal may. */
export const WORST_DRIFT = 50e-6;
/** The kernel adds this to its bound every second from the last correction on, and gives up at 16 s. */
const KERNEL_DRIFT = 500e-6;
const KERNEL_LIMIT_S = 16;
/** systemd-timesyncd touches it at each correction. */
const TIMESYNC_MARK = '/run/systemd/timesync/synchronized';
const WRONG_READINGS = 10;

/**
 * The kernel's bound is too wide to use, but tells the age of the last correction. timesyncd clears it even when it only
 * begins to slew an offset away, and what is left of that is an error too.
 */
export const errorFromKernelS = (maxErrorS: number, pendingS = 0): number =>
  maxErrorS < KERNEL_LIMIT_S ? (maxErrorS / KERNEL_DRIFT) * USUAL_DRIFT + Math.abs(pendingS) : Infinity;

/** What the system clock may be off by: Infinity if nothing sets it, and null where there is no way to ask. */
export function systemErrorS(): Promise<number | null> {
  // A container's clock is its host's business.
  if (!existsSync('/run/systemd/system')) return Promise.resolve(null);
  return new Promise((resolve) => {
    execFile(packagePath(`native/build/${process.arch}/max-error`), { timeout: 5000 }, (error, stdout) => {
      const [maxErrorS, pendingS] = stdout.split(' ').map((us) => Number(us) / 1e6);
      if (!error) return resolve(errorFromKernelS(maxErrorS, pendingS));
      const markedMs = statSync(TIMESYNC_MARK, { throwIfNoEntry: false })?.mtimeMs;
      resolve(markedMs === undefined ? null : (Math.abs(Date.now() - markedMs) / 1000) * USUAL_DRIFT);
    });
  });
}

/** The most that a clock with this usual error can be off by. */
export const atWorstS = (errorS: number): number => (errorS * WORST_DRIFT) / USUAL_DRIFT;

/**
 * A locked sample clock does not drift, so the best comparison that a stream has ever had bounds its error for good.
 * A system clock that has lost NTP therefore neither takes that trust away nor overrules the stream.
 */
export class TimeBound {
  private wrongReadings = 0;

  constructor(public boundS = Infinity) {}

  /** A clock that cannot be that wrong has contradicted the stream for a while. */
  get refuted(): boolean {
    return this.wrongReadings >= WRONG_READINGS;
  }

  /** `differenceS` is between the stream and a clock that may be off by `clockErrorS`. */
  compare(differenceS: number, clockErrorS: number, toleranceS = TOLERANCE_S): void {
    const wrong = Math.abs(differenceS) > toleranceS + atWorstS(clockErrorS);
    this.wrongReadings = wrong ? this.wrongReadings + 1 : 0;
    this.boundS = wrong ? Infinity : Math.min(this.boundS, Math.abs(differenceS) + clockErrorS);
  }
}
