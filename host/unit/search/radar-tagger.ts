import { statSync } from 'node:fs';
import { messageOf } from '../../base/errors.js';
import type { Catalogue } from '../../catalogue/types.js';
import type { Crossing } from '../../findings/types.js';
import type { RadarEvent } from '../../measure/types.js';
import { describeEvent } from '../../pipeline/describe.js';
import type { RadarHistory } from '../../radar/history.js';
import { entered, type Witness } from '../../radar/log-keeper.js';
import type { Radar } from '../../radar/log.js';
import { historyFrom } from '../../store/facts/log.js';
import type { Searched } from '../../store/kin.js';

/** What the search knows of the radar and of the sky. It never asks the store, which may be away. */
export class RadarTagger {
  catalogue: Catalogue | null = null;
  /** The store's log, as it was last read. */
  known: RadarHistory;
  private catalogueStamp = '';
  private readonly enteredMs = Date.now();

  constructor(
    searched: Searched,
    readonly witness: Witness,
  ) {
    this.known = historyFrom(searched, []);
  }

  /** Reads the catalogue if its file has changed. On failure the last good one stays, and the cause is returned. */
  async refreshCatalogue(path: string): Promise<string | null> {
    try {
      const { mtimeMs, size } = statSync(path);
      if (this.catalogueStamp === `${mtimeMs} ${size}`) return null;
      this.catalogue = (await import('../../catalogue/catalogue.js')).loadCatalogue(path);
      this.catalogueStamp = `${mtimeMs} ${size}`;
      return null;
    } catch (error) {
      return messageOf(error);
    }
  }

  radarAt(sample: number): Radar {
    const whole = Math.floor(sample);
    return this.known.radarAt(sample, entered(this.witness(whole, whole + 1).sayings, this.enteredMs));
  }

  /** For an event that cannot be stored yet. */
  describe({ measurement, sample, curves }: Crossing): RadarEvent {
    return describeEvent(measurement, { site: this.radarAt(sample), catalogue: this.catalogue }, curves);
  }
}
