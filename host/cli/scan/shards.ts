import { InvalidArgumentError } from 'commander';
import { InputError } from '../../base/errors.js';
import type { Part } from '../../store/scan-job.js';
import type { StoredRecording } from '../../stream/stored.js';

export interface Shard {
  readonly index: number;
  readonly count: number;
}

export function shardArgument(text: string): Shard {
  const [index, count] = (/^\s*(\d{1,6})\s*\/\s*(\d{1,6})\s*$/.exec(text) ?? []).slice(1).map(Number);
  if (!(index >= 1 && index <= count)) throw new InvalidArgumentError('Give I/N, such as 2/8, with I from 1 to N.');
  return { index, count };
}

/** The shard's share of each of a recording's parts, which are laid end to end; null where it has none. */
export function sharesOf(
  parts: readonly StoredRecording[],
  { index, count }: Shard = { index: 1, count: 1 },
): (Part | null)[] {
  if (count === 1) return parts.map(({ lengthSamples }) => ({ fromSample: 0, toSample: lengthSamples ?? undefined }));
  const lengths = parts.map(({ name, lengthSamples }) => {
    if (lengthSamples !== null) return BigInt(lengthSamples);
    throw new InputError(`${name} has no known length, so it cannot be cut into shards`, 'Save it to a file first.');
  });
  const total = lengths.reduce((sum, length) => sum + length, 0n);
  let [from, to] = [index - 1, index].map((shards) => (total * BigInt(shards)) / BigInt(count));
  return lengths.map((length) => {
    const share = { fromSample: Math.max(0, Number(from)), toSample: Math.min(Number(length), Number(to)) };
    from = from - length;
    to = to - length;
    return share.fromSample < share.toSample || parts.length === 1 ? share : null;
  });
}
