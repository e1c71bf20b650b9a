import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, it, vi } from 'vitest';
import { eventsAsHdf5 } from '../../../host/publish/export/hdf5.js';
import { datasetOf, withHdf5 } from '../../../host/stream/drf/hdf5.js';
import { eventAt } from '../../store/findings.js';
import { scratchDir } from '../../support/cli.js';

it.each([1024, 2500])('writes each of %i events once, in order', async (length) => {
  const path = join(scratchDir(), 'events.h5');
  const rangesKm = Array.from({ length }, (_, n) => 300 + n);
  const event = eventAt(0);
  await pipeline(await eventsAsHdf5(rangesKm.map((range_km) => ({ ...event, range_km }))), createWriteStream(path));
  expect(withHdf5(path, (file) => [...datasetOf(file, 'r').value])).toEqual(rangesKm);
});

it('says so if it has no temporary folder', async () => {
  vi.stubEnv('TMPDIR', join(scratchDir(), 'missing'));
  await expect(eventsAsHdf5([])).rejects.toThrow('set TMPDIR');
  vi.unstubAllEnvs();
});
