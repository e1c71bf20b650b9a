// What is too costly to work out for every stretch of a year is taken at one moment of each bin.
import { median } from '../../../base/numbers.js';
import { entry } from '../../../campaign/entry.js';
import { sensitivityIn } from '../../../campaign/sensitivity.js';
import { LIGHT_SPEED_M_S } from '../../../radar/constants.js';
import type { Source } from '../../../radar/log.js';
import { effectiveDiameterM } from '../../../radar/size.js';
import { historyOf } from '../../../store/facts/log.js';
import { kinOf, type Kin } from '../../../store/kin.js';
import type { LiveTime } from '../../../store/live-time.js';
import { utcMsAt } from '../../../store/searches.js';
import type { Store } from '../../../store/store.js';

const REFERENCE_KM = 1000;
/** Enough to know a search's usual power and noise by. A year has a hundred thousand. */
const MOST_PROFILES = 2000;

export interface Sample {
  /** Seen half the time on the beam's axis at 1000 km. Null where gain, power or temperature is unknown. */
  readonly diameter_cm: number | null;
  /** The 50 % detection level, as the median over the ranges in view. */
  readonly enr_db: number | null;
  /** Null in a store of an earlier release. */
  readonly pointing_source: Source | null;
}

export const NO_SAMPLE: Sample = { diameter_cm: null, enr_db: null, pointing_source: null };

export const medianOf = (values: readonly (number | null)[]): number | null => {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? Number(median(known).toPrecision(4)) : null;
};

/** By the start of each stretch. */
export function samplesAt(store: Store, moments: readonly LiveTime[]): Map<number, Sample> {
  const samples = new Map<number, Sample>();
  const kin = new Map<number, Kin[]>();
  for (const { bins, search, from_ms: fromMs, clock_offset_s: offsetS } of sensitivityIn(
    store,
    moments,
    MOST_PROFILES,
  )) {
    const { info } = search.stream;
    // Every range in view is scaled to the reference, which may itself be blind or not searched.
    const rcsCm2 = medianOf(
      bins.map(
        ({ from_km, to_km, half_seen_rcs_cm2: cm2 }) => cm2 && cm2 * ((2 * REFERENCE_KM) / (from_km + to_km)) ** 4,
      ),
    );
    const from_sample = Math.floor(((fromMs - 1000 * offsetS - utcMsAt(info, 0)) * info.sampleRateHz) / 1000);
    const span = { from_sample, to_sample: from_sample + 1 };
    const log =
      store.hasFacts &&
      historyOf(
        store,
        search,
        entry(kin, search.id, () => kinOf(store, search)),
        span,
      );
    samples.set(fromMs, {
      diameter_cm:
        rcsCm2 && +(100 * effectiveDiameterM(rcsCm2 / 1e4, LIGHT_SPEED_M_S / info.centreFrequencyHz)).toPrecision(4),
      enr_db: medianOf(bins.map((bin) => bin.half_seen_enr_db)),
      pointing_source: log ? log.radarAt(from_sample).pointing_source : null,
    });
  }
  return samples;
}
