// The orbits of a real catalogue, which CATALOGUE may name, and the beams that look at them.
import { existsSync } from 'node:fs';
import { median } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { readOrbits } from '../../host/catalogue/catalogue.js';
import { loadSite } from '../../host/config/presets.js';
import * as sky from '../campaign/drawn-sky.js';

export const BEAMS = {
  'uhf-south': loadSite('tromso-uhf'),
  'uhf-east': { ...loadSite('tromso-uhf'), azimuth_deg: 90, elevation_deg: 75 },
  svalbard: loadSite('svalbard-42m'),
  'vhf-zenith': { ...loadSite('tromso-vhf'), azimuth_deg: 0, elevation_deg: 90 },
  millstone: { ...loadSite('millstone-misa'), azimuth_deg: 180, elevation_deg: 45 },
};

const path = process.env.CATALOGUE ?? packagePath('../shared/samples/orbits/catalogue-2020-09.tle');
const elements = existsSync(path) ? readOrbits(path, () => {}).map(([orbit]) => orbit.elements) : null;
if (!elements) console.log(`There is no catalogue at ${path}, so generated orbits with random nodes stand in.`);
export const START_MS = elements ? median(elements.map(({ epochMs }) => epochMs)) : Date.UTC(2026, 0);
export const ORBITS = elements
  ? elements.filter(({ revsPerDay }) => revsPerDay > 2).map(sky.orbitOfElements)
  : sky.generatedOrbits(14_000, START_MS);
