// One source as two, the second conjugated.
import { mirror } from './condition/quantise.js';
import type { Rereadable } from './rereadable.js';
import type { SampleBlock } from './source.js';

async function* conjugated(blocks: AsyncIterable<SampleBlock>): AsyncGenerator<SampleBlock> {
  let room = new Int16Array();
  for await (const { firstSample, iq } of blocks) {
    if (room.length < iq.length) room = new Int16Array(iq.length);
    room.set(iq);
    const copy = room.subarray(0, iq.length);
    mirror(copy);
    yield { firstSample, iq: copy };
  }
}

export function conjugateOf(source: Rereadable): Rereadable {
  return {
    info: source.info,
    blocks: (fromSample, toSample) => conjugated(source.blocks(fromSample, toSample)),
    again: (fromSample, toSample) => conjugated(source.again(fromSample, toSample)),
    close: async () => {},
  };
}

/** A pipe is read once. What one view has read waits in memory for the other, so read them in step. */
function sharedViews(source: Rereadable): Rereadable[] {
  let blocks: AsyncIterator<SampleBlock> | undefined;
  /** For each view, what it has yet to take; null once it has left. */
  const waiting: (SampleBlock[] | null)[] = [[], []];
  const leave = async (view: number): Promise<void> => {
    waiting[view] = null;
    if (waiting.every((own) => own === null)) await blocks?.return?.();
  };
  return [0, 1].map((view) => ({
    ...source,
    async *blocks(fromSample, toSample) {
      blocks ??= source.blocks(fromSample, toSample)[Symbol.asyncIterator]();
      try {
        for (;;) {
          if (waiting[view]?.length === 0) {
            const { done, value } = await blocks.next();
            if (done) return;
            const copy = { firstSample: value.firstSample, iq: value.iq.slice() };
            for (const own of waiting) own?.push(copy);
          }
          const block = waiting[view]?.shift();
          if (!block) return;
          yield block;
        }
      } finally {
        await leave(view);
      }
    },
    close: () => leave(view),
  }));
}

/** Close a view that is done with. That leaves the source open. */
export function twinViews(source: Rereadable): Rereadable[] {
  const alone = { ...source, close: async () => {} };
  const [asRead, other] = source.info.lengthSamples === null ? sharedViews(source) : [alone, alone];
  return [asRead, { ...conjugateOf(other), close: () => other.close() }];
}
