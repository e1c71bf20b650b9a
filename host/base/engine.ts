import { setFlagsFromString } from 'node:v8';

/** Node 20 optimises a function so early that a program of seconds or minutes spends more on that than it saves. */
export function compileLater(): void {
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=500000');
}

/** V8 would let the nursery grow to 32 MB and the heap fourfold, and dead sample buffers would wait that much longer. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
}
