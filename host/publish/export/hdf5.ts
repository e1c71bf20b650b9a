// The event file that EISCAT's beam-park analysis reads: a dataset for each quantity, with an element for each event.
// This build of the library keeps its files in memory.
import { File, ready } from 'h5wasm';
import type { RadarEvent } from '../../measure/types.js';

const NAME = 'events.h5';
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

/** What is unknown is NaN. */
export async function eventsAsHdf5(events: Iterable<RadarEvent>): Promise<Uint8Array> {
  const columns = Object.entries(DATASETS).map(([name, dataset]) => ({ name, ...dataset, values: [] as number[] }));
  for (const event of events) for (const { of, values } of columns) values.push(of(event) ?? NaN);
  const { FS } = await ready;
  const file = new File(NAME, 'w');
  try {
    for (const { name, unit, values } of columns) {
      const dataset = file.create_dataset({
        name,
        data: Float64Array.from(values),
        shape: [values.length],
        dtype: '<d',
      });
      if (unit) dataset.create_attribute('unit', unit);
    }
  } finally {
    file.close();
  }
  const bytes = FS.readFile(NAME);
  FS.unlink(NAME);
  return bytes;
}
