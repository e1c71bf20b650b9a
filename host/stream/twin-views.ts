// One source as two, the second conjugated. What both ask for is read once, so a pipe or a packed dump will do.
import { mirror } from './condition/quantise.js';
import type { Rereadable } from './rereadable.js';
import type { SampleBlock } from './source.js';

function copyOf({ firstSample, iq }: SampleBlock, mirrored: boolean): SampleBlock {
  const copy = iq.slice();
  if (mirrored) mirror(copy);
  return { firstSample, iq: copy };
}

async function* conjugated(blocks: AsyncIterable<SampleBlock>): AsyncGenerator<SampleBlock> {
  for await (const block of blocks) yield copyOf(block, true);
}

export function conjugateOf(source: Rereadable): Rereadable {
  return {
    info: source.info,
    blocks: (fromSample, toSample) => conjugated(source.blocks(fromSample, toSample)),
    again: (fromSample, toSample) => conjugated(source.again(fromSample, toSample)),
    close: async () => {},
  };
}

interface SharedRead {
  readonly span: string;
  readonly blocks: AsyncIterator<SampleBlock>;
  /** For each view, what it has yet to take; null once it has left. */
  readonly waiting: (SampleBlock[] | null)[];
  readonly joined: boolean[];
}

/** What one view has read waits in memory for the other, so read them in step, and close a view that is done with. */
export function twinViews(source: Rereadable): Rereadable[] {
  const reads = new Set<SharedRead>();
  const closed = [false, false];
  const leave = async (read: SharedRead, view: number): Promise<void> => {
    read.waiting[view] = null;
    if (read.waiting.every((blocks) => blocks === null) && reads.delete(read)) await read.blocks.return?.();
  };
  return [0, 1].map((view) => ({
    info: source.info,
    again: (view === 0 ? source : conjugateOf(source)).again,
    async *blocks(fromSample, toSample) {
      const span = `${fromSample} ${toSample}`;
      const read = [...reads].find((each) => each.span === span && !each.joined[view]) ?? {
        span,
        blocks: source.blocks(fromSample, toSample)[Symbol.asyncIterator](),
        waiting: closed.map((gone): SampleBlock[] | null => (gone ? null : [])),
        joined: [false, false],
      };
      reads.add(read);
      read.joined[view] = true;
      try {
        for (;;) {
          if (read.waiting[view]?.length === 0) {
            const next = await read.blocks.next();
            if (!next.done) read.waiting.forEach((blocks, k) => blocks?.push(copyOf(next.value, k === 1)));
          }
          const block = read.waiting[view]?.shift();
          if (!block) return;
          yield block;
        }
      } finally {
        await leave(read, view);
      }
    },
    async close() {
      closed[view] = true;
      for (const read of reads) await leave(read, view);
    },
  }));
}
