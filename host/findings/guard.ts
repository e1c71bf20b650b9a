import { AssertionError } from 'node:assert';
import { messageOf } from '../base/errors.js';
import type { Finding } from './types.js';

/**
 * Runs the analysis of the hits at `atS`. An error costs those hits and no others: it gives a warning and `lost()`.
 * A broken assertion puts every result in doubt, and ends the scan.
 */
export function guarded(atS: number, work: () => Finding[], lost: () => Finding[]): Finding[] {
  try {
    return work();
  } catch (error) {
    if (error instanceof AssertionError) throw error;
    const message = `The fit of a hit at ${atS.toFixed(1)} s failed, and the hit is lost (${messageOf(error)}). Please report this.`;
    return [{ type: 'warning', code: 'fit-failed', message }, ...lost()];
  }
}
