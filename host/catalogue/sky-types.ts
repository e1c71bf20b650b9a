// What `solveSky` takes and gives. Every time is in ms on the clock that timed the measurements.
import type { Measurement } from '../measure/types.js';
import type { Site } from '../radar/site.js';
import type { Timetable } from '../radar/timetable.js';
import type { Catalogue } from './types.js';

export interface Span {
  readonly fromMs: number;
  /** The first moment that is not in it. */
  readonly toMs: number;
}

export interface AssumedPointing {
  readonly azimuthDeg: number | null;
  readonly elevationDeg: number;
}

export interface SkyEvent {
  /** Work on it is kept for as long as this object lives, so pass the same object again. */
  readonly measurement: Measurement;
  /** The pointing to test. Null where there is none, as while the antenna slews. */
  readonly assumed: AssumedPointing | null;
}

export interface SkyWindow extends Span {
  /** In order of time. Meteors are passed over. */
  readonly events: readonly SkyEvent[];
  /** For its place, beam and TEC. Its pointing is not read. */
  readonly site: Site;
  readonly catalogue: Catalogue | null;
}

export interface ClockOffset extends Span {
  /** Add this to the clock to get UTC. */
  readonly offsetS: number;
  readonly errorS: number;
  readonly satellites: number;
}

export interface Direction {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
  /** The standard error, as an angle on the sky. */
  readonly errorDeg: number;
  readonly satellites: number;
}

export type SolvedPointing = Span &
  (
    | ({ readonly kind: 'parked' } & Direction)
    | {
        readonly kind: 'cycle';
        /** Its `startMs` is never null. Its slews are the parts of the cycle in which the pointing is unknown. */
        readonly timetable: Timetable;
        /** One for each of the timetable's positions. */
        readonly directions: readonly Direction[];
      }
    /** The antenna moved, and where it stood is not known. */
    | { readonly kind: 'unknown' }
  );

export interface Verdict extends Span {
  /** Named satellites, or the events' velocities and accelerations. */
  readonly by: 'satellites' | 'motion';
}

/** Each list is in order of time, and its spans neither overlap nor leave the window. Of other times the sky says nothing. */
export interface Sky {
  /** Only where the offset is significantly not zero. */
  readonly clocks: readonly ClockOffset[];
  readonly pointings: readonly SolvedPointing[];
  /** Where satellites show that the assumed pointing is right, as nearly as they can tell. */
  readonly confirmed: readonly Span[];
  /** Where it is wrong. No moment is both. */
  readonly contradicted: readonly Verdict[];
}
