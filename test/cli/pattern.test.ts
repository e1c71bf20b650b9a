// A pattern in the wrong units is refused wherever one can be given.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadSite } from '../../host/config/presets.js';
import { loadUnitConfig } from '../../host/config/unit.js';
import { scratchDir, shardwatch } from '../support/cli.js';
import { writeConfig, writeNight } from '../support/unit.js';

const REFUSAL = /wide at half power, but the beam of .* is 0.6°.*not radians/;

/** A Gaussian beam of 0.6° and 48 dB. */
function savePattern(dir, pointOf) {
  const points = Array.from({ length: 30 }, (_, n) => pointOf(0.03 * n, 48 - 12.04 * ((0.03 * n) / 0.6) ** 2));
  writeFileSync(join(dir, 'beam.csv'), points.join('\n'));
  writeFileSync(join(dir, 'ours.toml'), 'beamwidth_deg = 0.6\npattern = "beam.csv"');
  return join(dir, 'beam.csv');
}
const inRadians = (deg, db) => [(deg * Math.PI) / 180, db];

it.each([
  ['radians', inRadians],
  ['minutes of arc', (deg, db) => [60 * deg, db]],
  ['linear gain', (deg, db) => [deg, 10 ** (db / 10)]],
  ['field strength', (deg, db) => [deg, 10 ** (db / 20)]],
  ['per cent', (deg, db) => [deg, 100 * 10 ** (db / 10 - 4.8)]],
])("refuses %s in a site's file and in a unit's configuration", async (_, pointOf) => {
  const dir = scratchDir();
  const config = writeConfig(dir, {
    site: { preset: 'tromso-uhf', pattern: 'beam.csv' },
    source: { kind: 'simulator' },
  });
  savePattern(dir, (deg, db) => [deg, db]);
  expect(loadSite(join(dir, 'ours.toml')).pattern).toEqual((await loadUnitConfig(config)).site.pattern);
  savePattern(dir, pointOf);
  expect(() => loadSite(join(dir, 'ours.toml'))).toThrow(REFUSAL);
  await expect(loadUnitConfig(config)).rejects.toThrow(REFUSAL);
});

it('refuses radians as --pattern', async () => {
  const dir = scratchDir();
  const radar = ['--site', 'tromso-uhf', '--pattern', savePattern(dir, inRadians)];
  for (const command of [
    ['scan', (await writeNight(dir, 0.5)).path],
    ['simulate', join(dir, 'more'), '--duration-s', '1'],
    ['passes', '--catalogue', join(dir, 'unread.tle'), '--from', '2025-01-01', '--to', '2025-01-02'],
  ])
    expect(await shardwatch(...command, ...radar)).toMatchObject({ status: 2, stderr: expect.stringMatching(REFUSAL) });
});
