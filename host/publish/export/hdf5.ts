// The event file that EISCAT's beam-park analysis reads: a dataset for each quantity, with an element for each event.
import { createReadStream, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { File, ready } from 'h5wasm/node';
import { InputError, messageOf } from '../../base/errors.js';
import type { RadarEvent } from '../../measure/types.js';

/** Each dataset grows by so many events at a time, so memory does not. */
const CHUNK_EVENTS = 1024;
const DATASETS: Readonly<Record<string, { unit: string; of(event: RadarEvent): number | null }>> = {
  t: {
    unit: 's since 1970-01-01 UTC',
    of: ({ time }) => Date.parse(`${time.slice(0, 19)}Z`) / 1000 + Number(time.slice(19, -1)),
  },
  r: { unit: 'km', of: (event) => event.range_km },
  v: { unit: 'km/s', of: (event) => event.doppler_km_s },
  snr: { unit: '(MF/sigma)^2', of: (event) => event.ratio ** 2 },
  dur: { unit: 's', of: (event) => event.duration_s },
  diams: { unit: 'cm', of: (event) => event.diameter_cm },
  a: { unit: 'km/s^2', of: ({ acceleration_m_s2: mS2 }) => mS2 && mS2 / 1000 },
  norad_id: { unit: '', of: (event) => event.norad_id },
};

function fill(file: File, events: Iterable<RadarEvent>): void {
  const columns = Object.entries(DATASETS).map(([name, { unit, of }]) => {
    const growing = { shape: [0], maxshape: [null], chunks: [CHUNK_EVENTS] };
    const dataset = file.create_dataset({ name, data: new Float64Array(0), dtype: '<d', ...growing });
    if (unit) dataset.create_attribute('unit', unit);
    return { dataset, of, values: new Float64Array(CHUNK_EVENTS) };
  });
  let count = 0;
  const append = (length: number): void => {
    for (const { dataset, values } of columns) {
      dataset.resize([count]);
      dataset.write_slice([[count - length, count]], values.subarray(0, length));
    }
  };
  for (const event of events) {
    for (const { of, values } of columns) values[count % CHUNK_EVENTS] = of(event) ?? NaN;
    if (++count % CHUNK_EVENTS === 0) append(CHUNK_EVENTS);
  }
  if (count % CHUNK_EVENTS > 0) append(count % CHUNK_EVENTS);
}

/** What is unknown is NaN. HDF5 cannot be written in one pass, so it goes through a temporary file. */
export async function eventsAsHdf5(events: Iterable<RadarEvent>): Promise<AsyncIterable<Uint8Array>> {
  // Otherwise a failed write, as on a full disk, only prints a trace.
  (await ready).activate_throwing_error_handler();
  try {
    const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
    const path = join(dir, 'events.h5');
    const file = new File(path, 'w');
    const fd = openSync(path, 'r');
    // With no name, it goes when this process does, however that ends.
    rmSync(dir, { recursive: true });
    fill(file, events);
    file.flush();
    file.close();
    return createReadStream('', { fd });
  } catch (error) {
    if (!/^HDF5-DIAG|mkdtemp/.test(messageOf(error))) throw error;
    throw new InputError(
      `Cannot put the HDF5 file together in ${tmpdir()}`,
      'Make room there, or set TMPDIR to another folder.',
    );
  }
}
