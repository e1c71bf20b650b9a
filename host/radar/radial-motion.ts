// Whether two sightings are of one object is asked in several places, each with tolerances of its own. This is what
// they all measure.

export interface RadialMotion {
  readonly rangeM: number;
  readonly velocityMS: number;
  readonly accelerationMS2: number;
  readonly jerkMS3?: number;
}

export interface Miss {
  /** The second's, less what the first's motion gives for that moment. */
  readonly rangeM: number;
  readonly velocityMS: number;
  /** The miss in range of a path at the mean of the two velocities, which needs no acceleration. */
  readonly meanRangeM: number;
}

/** `second` was seen `apartS` after `first`. */
export function missOf(first: RadialMotion, second: RadialMotion, apartS: number): Miss {
  const gainedMS = first.accelerationMS2 * apartS;
  const bentMS = ((first.jerkMS3 ?? 0) * apartS ** 2) / 2;
  const movedM = second.rangeM - first.rangeM;
  return {
    rangeM: movedM - (first.velocityMS + gainedMS / 2 + bentMS / 3) * apartS,
    velocityMS: second.velocityMS - first.velocityMS - gainedMS - bentMS,
    meanRangeM: movedM - ((first.velocityMS + second.velocityMS) / 2) * apartS,
  };
}

/** `usualMS2` stands in where the event has no acceleration. */
export function motionOf(
  event: { readonly range_km: number; readonly doppler_km_s: number; readonly acceleration_m_s2: number | null },
  usualMS2: number | null = null,
): RadialMotion {
  return {
    rangeM: 1000 * event.range_km,
    velocityMS: 1000 * event.doppler_km_s,
    accelerationMS2: event.acceleration_m_s2 ?? usualMS2 ?? 0,
  };
}
