import type { Measurement } from '../measure/types.js';
import type { Vector } from '../radar/geodesy.js';
import type { BeamPath } from '../radar/lobe-fit.js';
import type { Site } from '../radar/site.js';
import type { Orbit } from './orbit.js';

/** A known object that fits an event. Residuals are measured minus predicted. */
export interface Identification {
  readonly noradId: number;
  readonly name: string | null;
  readonly rangeResidualKm: number;
  readonly dopplerResidualKmS: number;
  /** Null, like `path`, where the pointing is unknown. */
  readonly beamOffsetDeg: number | null;
  readonly path: BeamPath | null;
  /** The orbit's standard error across that path. */
  readonly orbitDoubtDeg: number;
  /** Where it was and which way it went, whatever the pointing: unit vectors fixed to the Earth. */
  readonly sight: Vector;
  readonly heading: Vector;
  readonly rateDegS: number;
  /** Of its elements. */
  readonly ageDays: number;
}

/** A measurement, and where and when in UTC it is taken to have been made. */
export interface Echo {
  readonly measurement: Measurement;
  readonly originM: Vector;
  readonly timeMs: number;
}

export interface Nearby {
  /** Those that may fit the echo. */
  readonly orbits: readonly Orbit[];
  /** Objects above the horizon in each metre of range about the echo's, which says how easily one fits by chance. */
  readonly objectsPerM: number;
  /** How many of the catalogue's orbits are of that date. */
  readonly fresh: number;
}

/** From `loadCatalogue` in catalogue.ts. */
export interface Catalogue {
  /** How many objects it holds. */
  readonly size: number;
  /** Each object's sets of elements, in order of time. */
  readonly objects: readonly (readonly Orbit[])[];
  /** The echo's time may be `reachS` wrong. */
  near(echo: Echo, reachS: number): Nearby;
  /** Null unless one object fits far better than chance and than any other. The site need not have a pointing. */
  identify(measurement: Measurement, site: Site): Identification | null;
}
