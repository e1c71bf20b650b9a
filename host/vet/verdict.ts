// What may explain a hit other than an object in orbit. These are the rows of the table in docs/vetting.md.
import type { Trace } from '../detect/search/integration.js';
import type { Rejection } from '../detect/types.js';

const REASONS = {
  'protection-window': 'blind-zone',
  'local-noise': 'clutter',
  clutter: 'clutter',
  layer: 'clutter',
  flash: 'burst',
  'subtracted-echo': 'side-lobe',
  remnant: 'side-lobe',
  'far-echo': 'alias',
  'fast-echo': 'side-lobe',
  'unfound-echo': 'side-lobe',
  'range-alias': 'out-of-range',
  'still-scatterer': 'not-in-orbit',
  'same-object': 'duplicate',
  noise: 'unexplained',
  nothing: 'unexplained',
  cap: 'unexplained',
  error: 'fit-failed',
} as const satisfies Record<string, Rejection>;

export type Model = keyof typeof REASONS;

export interface Drop {
  readonly model: Model;
  /** The natural logarithm of the odds by which that model won. */
  readonly margin: number;
}

/** A model that wins by less than this, which is odds of 20 to 1, has not shown that there was no object. */
export const SURE_MARGIN = 3;

/** These leave no doubt: what a subtraction has left is searched again, and a hit in its local noise is not strong. */
const ALWAYS_SURE: readonly Model[] = ['protection-window', 'local-noise', 'subtracted-echo', 'error'];

/** Noise never gives a hit so far over the threshold. Beside a satellite the search underrates it, and the strength does not. */
export const isStrong = ({ ratio, strength, threshold }: Trace): boolean =>
  Math.min(ratio, Math.sqrt(Math.max(0, strength))) > 1.5 * threshold;

/** Null for a faint hit that only the kernel's rough estimate of the noise let through. */
export function rejectionOf(hit: Trace, { model, margin }: Drop): Rejection | null {
  if (!isStrong(hit)) return model === 'noise' ? null : REASONS[model];
  return margin < SURE_MARGIN && !ALWAYS_SURE.includes(model) ? 'unexplained' : REASONS[model];
}

export const isInDoubt = ({ hit, drop }: { hit: Trace; drop: Drop }): boolean =>
  rejectionOf(hit, drop) === 'unexplained';

export const strongestFirst = (a: Trace, b: Trace): number => b.strength - a.strength || a.slotSample - b.slotSample;
