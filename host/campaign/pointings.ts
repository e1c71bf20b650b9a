import { dot, localDirection, RADIANS_PER_DEGREE, type Vector } from '../radar/geodesy.js';

/** Half of the narrowest beam: encoders jitter by far less, and the positions of a scan differ by far more. */
const SAME_WITHIN_COSINE = Math.cos(0.3 * RADIANS_PER_DEGREE);
/** An antenna that tracks has no end of directions. */
const MAX_POINTINGS = 256;

export interface Pointing {
  readonly state: 'parked' | 'slewing' | 'unknown' | 'other' | 'all';
  readonly site: string | null;
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number | null;
  /** The transmitter served another antenna, and only leaked into this one: the report's "bonus" events. */
  readonly weak_transmission: boolean;
}

export type Aim = Omit<Pointing, 'state'> & { readonly slewing: boolean };

const undirected = (state: Pointing['state']): Pointing => ({
  state,
  site: null,
  azimuth_deg: null,
  elevation_deg: null,
  weak_transmission: false,
});

export const ALL_POINTINGS = undirected('all');
export const OTHER_POINTINGS = undirected('other');
const SLEWING = undirected('slewing');

const comparable = (pointing: Pointing, aim: Aim): boolean =>
  pointing.site === aim.site &&
  pointing.weak_transmission === aim.weak_transmission &&
  (pointing.azimuth_deg === null) === (aim.azimuth_deg === null) &&
  (pointing.elevation_deg === null) === (aim.elevation_deg === null);

const same = (a: Aim, b: Aim): boolean =>
  a.azimuth_deg === b.azimuth_deg &&
  a.elevation_deg === b.elevation_deg &&
  a.site === b.site &&
  a.weak_transmission === b.weak_transmission;

/** Sorts directions into the antenna's parking positions. The same position is always the same object. */
export class Pointings {
  private readonly known: { pointing: Pointing; axis: Vector }[] = [];
  /** Most stretches and events follow one with the very same direction. */
  private last?: { aim: Aim; pointing: Pointing };

  of(aim: Aim): Pointing {
    if (aim.slewing) return SLEWING;
    if (!this.last || !same(this.last.aim, aim)) this.last = { aim, pointing: this.find(aim) };
    return this.last.pointing;
  }

  private find(aim: Aim): Pointing {
    const axis = localDirection(aim.azimuth_deg ?? 0, aim.elevation_deg ?? 0);
    const near = this.known.find(
      (each) => dot(each.axis, axis) >= SAME_WITHIN_COSINE && comparable(each.pointing, aim),
    );
    if (near || this.known.length === MAX_POINTINGS) return near?.pointing ?? OTHER_POINTINGS;
    const { site, azimuth_deg, elevation_deg, weak_transmission } = aim;
    const pointing: Pointing = {
      state: elevation_deg === null ? 'unknown' : 'parked',
      site,
      azimuth_deg,
      elevation_deg,
      weak_transmission,
    };
    this.known.push({ pointing, axis });
    return pointing;
  }
}
