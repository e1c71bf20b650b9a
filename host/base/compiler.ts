import { setFlagsFromString } from 'node:v8';

/** Node 20 optimises a function so early that a program of seconds or minutes spends more on that than it saves. */
export function compileLater(): void {
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=500000');
}
