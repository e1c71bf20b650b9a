// Usage: cut-off.js worker|process REQUEST_FILE. Starts long searches, and ends their thread or the process meanwhile.
import { once } from 'node:events';
import { readFileSync, writeSync } from 'node:fs';
import process from 'node:process';
import { deserialize } from 'node:v8';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { kernel } from '../../dist/detect/kernel.js';

const [ending, file] = isMainThread ? process.argv.slice(2) : workerData;
const readRequest = () => globalThis.structuredClone(deserialize(readFileSync(file)));

function startSearches() {
  const request = readRequest();
  const long = { ...request, coarseSearches: Array(200).fill(request.coarseSearches[0]) };
  return [kernel().search(long), kernel().search(long)];
}

if (!isMainThread) {
  // Only the addon holds the arrays now. The thread then stays busy, so no search can report before it is ended.
  startSearches();
  parentPort.postMessage('searching');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
} else if (ending === 'process') {
  startSearches();
  writeSync(1, 'exiting\n');
  process.exit(0);
} else {
  for (let round = 0; round < 3; round++) {
    const worker = new Worker(import.meta.filename, { workerData: [ending, file] });
    await once(worker, 'message');
    await worker.terminate();
  }
  writeSync(1, JSON.stringify((await kernel().search(readRequest())).map(({ found }) => ({ found }))));
}
