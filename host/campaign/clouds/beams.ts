import { beamOf } from '../../radar/geodesy.js';
import type { Site } from '../../radar/site.js';
import { entry } from '../entry.js';
import { Pointings, type Pointing } from '../pointings.js';
import type { ParkedBeam } from './watch.js';

/** Gives each radar's parking positions one object each. */
export class ParkedBeams {
  private readonly pointings = new Map<string, Pointings>();
  private readonly beams = new Map<Pointing, ParkedBeam | null>();

  /** Null where the place or the pointing is unknown, and for the endless directions of an antenna that tracks. */
  of(site: Site): ParkedBeam | null {
    const { name, azimuth_deg, elevation_deg } = site;
    const aim = { site: name, azimuth_deg, elevation_deg, slewing: false, weak_transmission: false };
    const pointing = entry(this.pointings, `${site.latitude_deg} ${site.longitude_deg}`, () => new Pointings()).of(aim);
    return entry(this.beams, pointing, () => {
      const beam = pointing.state === 'parked' ? beamOf(site) : null;
      return beam && { ...beam, site: name, azimuthDeg: azimuth_deg ?? 0, elevationDeg: elevation_deg! };
    });
  }
}

/** Events that the search cannot use, by cause. */
export interface Unused {
  catalogued: number;
  /** The radar's place or pointing is unknown, or the antenna was moving. */
  unpointed: number;
}
