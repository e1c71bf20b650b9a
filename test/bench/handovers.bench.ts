/** Longer runs of the property that coverage tiles a stream. `SEEDS` sets how many. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { handovers } from '../support/handovers.js';

for (let seed = 4; seed < 4 + Number(process.env.SEEDS ?? 3); seed++) {
  for (const ringS of [undefined, 32, 4]) {
    const dir = mkdtempSync(join(tmpdir(), 'shardwatch-handovers-'));
    const result = await handovers(dir, { seed, durationS: 60, everyS: 4, ringS }).finally(() =>
      rmSync(dir, { recursive: true }),
    );
    console.log(JSON.stringify({ seed, source: ringS ? `ring of ${ringS} s` : 'replay', ...result }));
  }
}
