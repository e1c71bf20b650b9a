// From voltages to a solved pointing: the antenna is at 45°, and the preset says 77°.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { simulatedSource } from '../../host/simulate/source.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { withSatellites } from '../support/satellites.js';
import { radarScene } from '../support/scenes.js';
import { apartDeg } from '../support/sky.js';
import { startUnit, storedEvents, writeConfig } from '../support/unit.js';

const TRUE = { azimuthDeg: 120, elevationDeg: 45 };
const { scene, catalogue } = withSatellites(
  radarScene({ experiment: 'beata', ...TRUE }),
  { count: 7, spacingS: 1, rangeKm: [1000, 1400] },
  () => ({ rcsCm2: 10 }),
);

async function recordedIn(dir) {
  const source = simulatedSource(scene);
  return (await writeSigmf(join(dir, 'low'), source.info, source.blocks())).metaPath;
}

function expectSolved(events) {
  expect(events.map((event) => event.norad_id).sort()).toEqual(catalogue.map((omm) => omm.NORAD_CAT_ID));
  for (const event of events) {
    expect(event.pointing_source).toBe('solved');
    expect(apartDeg({ azimuthDeg: event.azimuth_deg, elevationDeg: event.elevation_deg }, TRUE)).toBeLessThan(0.2);
    // On a spherical Earth.
    const radiusKm = Math.sqrt(6360 ** 2 + event.range_km ** 2 + 2 * 6360 * event.range_km * Math.SQRT1_2);
    expect(Math.abs(event.altitude_km - (radiusKm - 6360))).toBeLessThan(6);
  }
}

it('names the satellites of a recording, and takes the pointing from them', async () => {
  const dir = scratchDir();
  const [recording, orbits] = [await recordedIn(dir), join(dir, 'orbits.json')];
  writeFileSync(orbits, JSON.stringify(catalogue));
  const search = ['--site', 'tromso-uhf', '--min-range-km', '950', '--threads', '1'];
  const { stdout, stderr } = await shardwatch('scan', recording, '--catalogue', orbits, ...search, '--json');
  expectSolved(jsonLines(stdout));
  expect(stderr).toMatch(/Satellites put the beam at azimuth 1(19|20)/);
  expect(stderr).toMatch(/set for another elevation.*--elevation 4[45]/);
});

it('does so in a unit by itself, when the orbits are published after the events', async () => {
  const own = scratchDir();
  const later = join(own, 'orbits.json');
  const unit = startUnit(
    writeConfig(own, {
      unit: { catalogue: later },
      site: { preset: 'tromso-uhf' },
      source: { kind: 'replay', path: await recordedIn(own), speed: 0 },
      detect: { threads: 1, min_range_km: 950, max_range_km: 1450 },
    }),
  );
  onTestFinished(() => unit.stop('SIGKILL'));
  await unit.logged((line) => line.msg === 'Event');
  const data = join(own, 'data');
  await until(() => storedEvents(data).length === catalogue.length, 'every event', 100_000);
  expect(storedEvents(data).filter((event) => event.norad_id)).toEqual([]);
  writeFileSync(later, JSON.stringify(catalogue));
  await unit.logged((line) => line.msg === 'The stored events have been held against the catalogue');
  expectSolved(storedEvents(data));
});
