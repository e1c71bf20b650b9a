// Counts the echoes that were dropped with nothing to explain them. Each may have been an object.
import type { Hit } from '../detect/types.js';

/** Whether one echo's dropped hits may be a lost object. */
export const isLoss = ([hit]: readonly Hit[]): boolean =>
  hit?.rejection === 'unexplained' || hit?.rejection === 'fit-failed';

export class Losses {
  unexplained = 0;
  failedFits = 0;

  /** Takes the dropped hits of one echo. */
  count([hit]: readonly Hit[]): void {
    if (hit?.rejection === 'unexplained') this.unexplained++;
    if (hit?.rejection === 'fit-failed') this.failedFits++;
  }
}
