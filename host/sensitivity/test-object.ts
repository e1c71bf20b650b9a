// Draws test objects from what is in orbit, and not from the search's own law of motion, so that they meet what the
// search and the vetting lose of real ones.
import { clamp } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { crossingWidthS, type Geometry } from '../detect/search/geometry.js';
import { circularAccelerationMS2, circularSpeedMS, orbitalJerkMS3 } from '../radar/orbit.js';
import type { Site } from '../radar/site.js';
import { randomBody, type BodyDraw } from '../simulate/body.js';
import { orbitRates } from '../simulate/orbits.js';
import type { TestObject } from './test-echo.js';

/** Nobody has measured how small fragments spin, so half do, at any rate over two decades. */
const TUMBLING_SHARE = 0.5;
/** From the smallest object that is found to a wavelength of the UHF radar. */
const FRAGMENT: BodyDraw = { sizeM: [0.03, 0.3], spinHz: [0.1, 10] };
/** Where the site does not say, it is like Tromsø. */
const USUAL_LATITUDE_DEG = 70;
const MOST_DRAWS = 8;

/** `accelerationRatio` is over that of a circular orbit with the same range and range rate. */
export function drawObject(
  random: Random,
  site: Site,
  geometry: Geometry,
  maxVelocityMS: number,
  rangeM: number,
): Omit<TestObject, 'snr' | 'peakSample'> & { readonly accelerationRatio: number } {
  const { elevationDeg } = geometry;
  const pointed = {
    ...site,
    latitude_deg: site.latitude_deg ?? USUAL_LATITUDE_DEG,
    longitude_deg: site.longitude_deg ?? 0,
    azimuth_deg: site.azimuth_deg ?? random.uniform(0, 360),
    elevation_deg: site.elevation_deg ?? elevationDeg,
  };
  // An orbit is drawn from the whole beam and then moved to this range. Drawn at the range itself, the few objects at
  // empty heights, which are nearly all eccentric, would count for as much as the many in the crowded ones.
  let orbit = orbitRates(random, pointed);
  for (let draw = 1; draw < MOST_DRAWS && Math.abs(orbit.velocityMS) > maxVelocityMS; draw++)
    orbit = orbitRates(random, pointed);
  const velocityMS = clamp(orbit.velocityMS, -0.98 * maxVelocityMS, 0.98 * maxVelocityMS);
  const accelerationRatio =
    orbit.accelerationMS2 / circularAccelerationMS2(orbit.rangeM, elevationDeg, orbit.velocityMS);
  const circularMS2 = circularAccelerationMS2(rangeM, elevationDeg, velocityMS);
  const accelerationMS2 = accelerationRatio * circularMS2;
  // The acceleration's excess is the square of the speed across the beam, over the range.
  const circularAcross = circularSpeedMS(rangeM, elevationDeg) ** 2 - velocityMS ** 2;
  const quicker = Math.sqrt(clamp(1 + (rangeM * (accelerationMS2 - circularMS2)) / circularAcross, 0.5, 4));
  return {
    rangeM,
    velocityMS,
    accelerationMS2,
    accelerationRatio,
    jerkMS3: orbitalJerkMS3(rangeM, velocityMS, accelerationMS2),
    widthS: Math.min(geometry.maxWidthS, crossingWidthS(geometry, { rangeM, velocityMS }) / quicker),
    body: random.uniform() < TUMBLING_SHARE ? randomBody(random, FRAGMENT) : undefined,
  };
}
