// Reads a file of published orbits.
import { InputError } from '../base/errors.js';
import { readTextFile, warnOnStderr } from '../base/text.js';
import { identify } from './identify.js';
import { readOmm } from './omm.js';
import { MAX_AGE_DAYS, Orbit } from './orbit.js';
import { Screen } from './screen.js';
import { originOf } from './sight.js';
import { looksLikeTle, readTle } from './tle.js';
import type { Catalogue } from './types.js';

const MAX_FILE_BYTES = 128 << 20;

export function readOrbits(path: string, warn: (message: string) => void): Orbit[][] {
  const subject = `The catalogue ${path}`;
  const text = readTextFile(path, 'catalogue', MAX_FILE_BYTES);
  const entries = readOmm(text, subject) ?? (looksLikeTle(text) ? readTle(text) : []);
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
  const objects = new Map<number, Orbit[]>();
  for (const { elements } of entries) {
    if (!elements) continue;
    if (!objects.has(elements.noradId)) objects.set(elements.noradId, []);
    objects.get(elements.noradId)!.push(new Orbit(elements));
  }
  return [...objects.values()];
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
