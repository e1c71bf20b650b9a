/* A program that holds a unit's stored events against a new catalogue. It may take minutes. */
import { getPriority, setPriority } from 'node:os';
import { messageOf } from '../../base/errors.js';
import { DAY_MS } from '../../base/utc.js';
import { loadCatalogue } from '../../catalogue/catalogue.js';
import { MAX_AGE_DAYS } from '../../catalogue/orbit.js';
import { readSky } from '../reprocess.js';
import { openUnitStore } from './tables.js';

const [dir, unit, path] = process.argv.slice(2);
try {
  setPriority(Math.min(19, getPriority() + 15));
  // The search has warned of the same file.
  const catalogue = loadCatalogue(path, () => {});
  const epochsMs = Float64Array.from(catalogue.objects.flat(), ({ elements }) => elements.epochMs).sort();
  // A few stale orbits must not send it through years of events.
  const [fromMs, toMs] = [
    epochsMs[Math.floor(epochsMs.length / 100)] - MAX_AGE_DAYS * DAY_MS,
    epochsMs.at(-1)! + MAX_AGE_DAYS * DAY_MS,
  ];
  const store = openUnitStore(dir);
  readSky(store, { selection: { unit, fromMs, toMs }, catalogue, shared: true });
  store.close();
} catch (error) {
  process.stderr.write(messageOf(error));
  process.exitCode = 1;
}
