// Reads a file of published orbits.
import { InputError, warnOnStderr } from '../base/errors.js';
import { joined } from '../base/numbers.js';
import { readTextFile } from '../base/text.js';
import type { Entry } from './elements.js';
import { identify } from './identify.js';
import { objectsOf } from './objects.js';
import { readJson, readKeywords, readTables, readXml } from './omm.js';
import { MAX_AGE_DAYS, Orbit } from './orbit.js';
import { Screen } from './screen.js';
import { originOf } from './sight.js';
import { readTleLines } from './tle.js';
import type { Catalogue } from './types.js';

const MAX_FILE_BYTES = 128 << 20;

/** Files are often joined, so each reader takes its own lines and leaves the rest to the next. */
function entriesIn(text: string, subject: string): Entry[] {
  const found: (readonly Entry[])[] = [];
  let rest = text;
  for (const read of [readJson, readXml, readKeywords, readTleLines, readTables]) {
    const reading = read(rest, subject);
    found.push(reading.entries);
    rest = reading.rest;
  }
  return joined(found);
}

export function readOrbits(path: string, warn: (message: string) => void): Orbit[][] {
  const subject = `The catalogue ${path}`;
  const text = readTextFile(path, 'catalogue', MAX_FILE_BYTES);
  const entries = entriesIn(text, subject);
  const faulty = entries.filter((entry) => entry.problem);
  const firstFault = faulty.length > 0 ? `${faulty[0].where}: ${faulty[0].problem}` : '';
  if (faulty.length === entries.length) {
    const cause = firstFault || (text.trim() === '' ? 'it is empty' : 'it has no TLE lines and no OMM keywords');
    throw new InputError(
      `${subject} holds no usable orbit (${cause})`,
      'Give a TLE file, or OMM as JSON, CSV, XML or KVN.',
    );
  }
  if (firstFault)
    warn(`${subject}: ${faulty.length} of ${entries.length} orbits cannot be used, first at ${firstFault}`);
  const objects = objectsOf(entries.flatMap(({ elements }) => (elements ? new Orbit(elements) : [])));
  const numbers = objects.map(([orbit]) => orbit.elements.noradId);
  // Objects of one number are next to each other.
  const shared = numbers.filter((number, n) => number === numbers[n - 1] || number === numbers[n + 1]);
  if (shared.length > 0)
    warn(
      `${subject}: ${shared.length} objects share their numbers, first ${shared[0]}. Their orbits differ, so each is kept`,
    );
  return objects;
}

/**
 * Reads TLE or OMM orbits, any number for each object. `warn` hears of entries that cannot be used, and once of each
 * reason why events cannot be named at all.
 */
export function loadCatalogue(path: string, warn: (message: string) => void = warnOnStderr): Catalogue {
  const objects = readOrbits(path, warn);
  const said = new Set<string>();
  const nameless = (reason: string): null => {
    if (!said.has(reason)) warn(`Events are not being named: ${reason}.`);
    said.add(reason);
    return null;
  };
  const screen = new Screen(objects);
  return {
    size: objects.length,
    objects,
    near: (echo, reachS) => screen.near(echo, reachS),
    identify(measurement, site) {
      const originM = originOf(site);
      if (!originM) return nameless("the site's place is unknown. Give the site");
      const echo = { measurement, originM, timeMs: Date.parse(measurement.time) };
      const nearby = screen.near(echo, 0);
      if (nearby.fresh === 0)
        return nameless(`no orbit in ${path} is within ${MAX_AGE_DAYS} days of them. Give orbits of their date`);
      return identify(echo, nearby, site);
    },
  };
}
