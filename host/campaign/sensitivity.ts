// What could have been seen in each stretch of live time, at each range. See docs/method.md#sensitivity.
import { sum } from '../base/numbers.js';
import { DAY_MS } from '../base/utc.js';
import { geometryOf, searchedLimits } from '../detect/search/geometry.js';
import type { Scheme } from '../detect/types.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { binsOver, ENR_SPAN_S, type Profile, shareSeen } from '../radar/detection-level.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import { overrideSite, type Site, UNKNOWN_SITE } from '../radar/site.js';
import { boxcarGain } from '../radar/timing.js';
import { calibrate, type Calibration, UNCALIBRATED } from '../sensitivity/calibration.js';
import { clearLevel } from '../sensitivity/clear-level.js';
import { liveTime, type LiveTime, type LiveTimeFilter } from '../store/live-time.js';
import { type Search, utcMsAt } from '../store/searches.js';
import { profilesOf, SENSITIVITY_PART, trialsOf } from '../store/sensitivity.js';
import type { Store } from '../store/store.js';
import { entry } from './entry.js';
import { UnreportedLoss } from './unreported-loss.js';

export interface RangeBin {
  readonly from_km: number;
  readonly to_km: number;
  /** Of 0.3 s of the whole echo at the peak, over the receiver's own noise. Null where blind. */
  readonly half_seen_enr_db: number | null;
  /** On the beam's axis, at the bin's middle. Null also where gain, power or temperature is unknown. */
  readonly half_seen_rcs_cm2: number | null;
  /** The standard error of both. It is shared by all the bins of a day, and does not average out. */
  readonly error_db: number | null;
}

export interface Sensitivity extends LiveTime {
  /** The search's site with the stretch's pointing, power and temperature. */
  readonly site: Site;
  /** The seconds in which a crossing may have its peak and be found at these levels. Divide counts by this. */
  readonly watched_s: number;
  /** `estimated` is from the threshold and blind zones alone, for live time that has no profile. */
  readonly basis: 'calibrated' | 'modelled' | 'estimated';
  readonly test_echoes: number;
  /** The share of strong echoes that is found. */
  readonly ceiling: number;
  /** The cross sections allow for this loss of power or rise in noise. The sizes of the stretch's events do not. */
  readonly unreported_loss_db: number;
  /** In order of range, with no holes. Empty where nothing was watched. Stretches that are alike share one array. */
  readonly bins: readonly RangeBin[];
}

const ESTIMATE_ERROR_DB = 1.5;
const MAX_REMEMBERED = 64;
/** Less than a sample, and more than rounding leaves of a time in milliseconds. */
const SLIVER_MS = 0.002;

/** The chance that a crossing is found, if its peak is so many dB over the 50 % detection level. */
export const chanceOfDetection = ({ ceiling }: Pick<Sensitivity, 'ceiling'>, overLevelDb: number): number =>
  ceiling * shareSeen(overLevelDb);

/** The bin that holds a range; undefined outside the searched ranges. */
export function binAt({ bins }: Pick<Sensitivity, 'bins'>, rangeKm: number): RangeBin | undefined {
  if (bins.length === 0) return undefined;
  return bins[Math.floor((rangeKm - bins[0].from_km) / (bins[0].to_km - bins[0].from_km))];
}

/** Seconds of echo in `ENR_SPAN_S`, less what the receiver's filter stops. */
function passedEchoS({ trains, dutyCycle }: Scheme, sampleRateHz: number): number {
  const duties = trains.map((train) => train.pulseS / train.periodS);
  const gains = trains.map((train) =>
    boxcarGain({ baud_us: train.baudS * 1e6, carrier_hz: train.carrierHz }, sampleRateHz),
  );
  return (ENR_SPAN_S * dutyCycle * sum(duties.map((duty, n) => duty * gains[n]))) / sum(duties);
}

function estimate(
  { search }: LiveTime,
  scheme: Scheme,
  clearDb: (rangeKm: number) => number,
): Omit<Profile, 'txDb' | 'noiseDb'> {
  const { minRangeKm, maxRangeKm } = searchedLimits(search.settings, scheme);
  const { fromKm, stepKm, count } = binsOver(minRangeKm, maxRangeKm);
  const halfSeenDb = Array.from({ length: count }, (_, bin) => {
    const rangeKm = fromKm + (bin + 0.5) * stepKm;
    return scheme.blindZonesKm.some(([from, to]) => rangeKm >= from && rangeKm <= to) ? null : clearDb(rangeKm);
  });
  return { fromKm, stepKm, halfSeenDb };
}

/** Between UTC and a stream's samples, by the clock's offset in a stretch. */
const msAt = ({ search, clock_offset_s }: LiveTime, sample: number): number =>
  utcMsAt(search.stream.info, sample) + 1000 * clock_offset_s;
const sampleAt = (stretch: LiveTime, ms: number): number =>
  ((ms - msAt(stretch, 0)) * stretch.search.stream.info.sampleRateHz) / 1000;

type Searched = Pick<LiveTime, 'to_ms' | 'shed_step'> & { readonly scheme: Scheme; readonly threshold: number };
type Levels = Pick<Sensitivity, 'basis' | 'test_echoes' | 'ceiling' | 'unreported_loss_db' | 'bins'>;
const UNWATCHED: Levels = { basis: 'modelled', test_echoes: 0, ceiling: 0, unreported_loss_db: 0, bins: [] };

/** `watchedS` is of the whole stretch. The fields are spelt out, since spreading them took a fifth of a report's time. */
function partOf(
  stretch: LiveTime,
  from_ms: number,
  to_ms: number,
  watchedS: number,
  site: Site,
  levels: Levels,
): Sensitivity {
  const share = (to_ms - from_ms) / (stretch.to_ms - stretch.from_ms);
  return {
    from_ms,
    to_ms,
    state: stretch.state,
    live_s: share * stretch.live_s,
    threshold: stretch.threshold,
    shed_step: stretch.shed_step,
    scheme: stretch.scheme,
    noise_db: stretch.noise_db,
    tx_to_noise_db: stretch.tx_to_noise_db,
    azimuth_deg: stretch.azimuth_deg,
    elevation_deg: stretch.elevation_deg,
    power_mw: stretch.power_mw,
    tsys_k: stretch.tsys_k,
    slewing: stretch.slewing,
    stale: stretch.stale,
    clock_offset_s: stretch.clock_offset_s,
    search: stretch.search,
    watched_s: share * watchedS,
    site,
    basis: levels.basis,
    test_echoes: levels.test_echoes,
    ceiling: levels.ceiling,
    unreported_loss_db: levels.unreported_loss_db,
    bins: levels.bins,
  };
}

/** Takes the stretches of live time in order. */
export class SensitivityReader {
  private readonly measured: boolean;
  private readonly losses: UnreportedLoss;
  private readonly calibrations = new Map<string, Calibration>();
  private readonly levels = new Map<string, Levels>();
  private readonly sites = new Map<Search, Site>();
  private readonly schemeIds = new Map<Scheme, number>();
  private readonly clearLevels = new Map<string, (rangeKm: number) => number>();
  private readonly lastSearched = new Map<number, Searched>();

  constructor(
    private readonly store: Store,
    mostProfiles?: number,
  ) {
    this.measured = store.holds(SENSITIVITY_PART);
    this.losses = new UnreportedLoss(store, mostProfiles);
  }

  *partsOf(stretch: LiveTime): Generator<Sensitivity> {
    const { search, from_ms: fromMs, to_ms: toMs, azimuth_deg, elevation_deg, power_mw, tsys_k } = stretch;
    const usual = entry(this.sites, search, () => overrideSite(UNKNOWN_SITE, search.site ?? {}));
    const site = { ...usual, azimuth_deg, elevation_deg, power_mw, tsys_k };
    const searched = this.searchedAs(stretch);
    if (!searched) return yield partOf(stretch, fromMs, toMs, 0, site, UNWATCHED);
    const spanS = (toMs - fromMs) / 1000;
    const watchedS = stretch.state === 'shed' || search.settings.skip_pulses > 0 ? spanS : stretch.live_s;
    const part = (from_ms: number, to_ms: number, row?: { fromSample: number; profile: Profile }): Sensitivity =>
      partOf(stretch, from_ms, to_ms, watchedS, site, this.levelsOf(stretch, searched, site, row));
    let reachedMs = fromMs;
    const rows = this.measured
      ? profilesOf(this.store, search, sampleAt(stretch, fromMs), sampleAt(stretch, toMs))
      : [];
    for (const row of rows) {
      const [beginsMs, endsMs] = [row.fromSample, row.toSample].map((sample) => msAt(stretch, sample));
      if (endsMs < reachedMs + SLIVER_MS || beginsMs > toMs - SLIVER_MS) continue;
      if (beginsMs > reachedMs + SLIVER_MS) yield part(reachedMs, (reachedMs = beginsMs));
      yield part(reachedMs, (reachedMs = endsMs > toMs - SLIVER_MS ? toMs : endsMs), row);
    }
    if (reachedMs < toMs) yield part(reachedMs, toMs);
  }

  /** A crossing outlasts the few integrations that are left out in turn, so those count as their neighbour does. */
  private searchedAs({ search, state, scheme, threshold, shed_step, to_ms }: LiveTime): Searched | undefined {
    if (state === 'searched' && scheme && threshold !== null && scheme.trains.length > 0) {
      if (this.lastSearched.size > 1000) this.lastSearched.clear();
      return this.lastSearched.set(search.id, { scheme, threshold, shed_step, to_ms }).get(search.id);
    }
    const last = this.lastSearched.get(search.id);
    const near = last && to_ms - last.to_ms < 3500 * search.settings.integration_s;
    return state === 'shed' && near && shed_step === last.shed_step ? last : undefined;
  }

  private calibrationOf(stretch: LiveTime, day: number, experiment: string): Calibration {
    const { search } = stretch;
    const key = `${search.id} ${day} ${experiment}`;
    if (!this.calibrations.has(key)) {
      if (this.calibrations.size > MAX_REMEMBERED) this.calibrations.clear();
      const echoes = trialsOf(
        this.store,
        search,
        sampleAt(stretch, day * DAY_MS),
        sampleAt(stretch, (day + 1) * DAY_MS),
      )
        .filter((trial) => trial.experiment === experiment)
        .flatMap((trial) => trial.echoes);
      const fitted = search.settings.method === 'refined' && search.settings.skip_pulses === 0;
      this.calibrations.set(key, echoes.length > 0 ? calibrate(echoes, fitted) : UNCALIBRATED[Number(fitted)]);
    }
    return this.calibrations.get(key)!;
  }

  private levelsOf(
    stretch: LiveTime,
    searched: Searched,
    site: Site,
    row?: { fromSample: number; profile: Profile },
  ): Levels {
    const { search } = stretch;
    const { scheme, threshold, shed_step: shedStep } = searched;
    const { sampleRateHz, centreFrequencyHz } = search.stream.info;
    const loss = row ? this.losses.of(stretch, scheme.name, row.profile) : { totalDb: 0, noiseDb: 0 };
    const day = Math.floor(stretch.from_ms / DAY_MS);
    // The search's geometry goes by whole degrees of elevation.
    const schemeId = entry(this.schemeIds, scheme, () => this.schemeIds.size);
    const searching = `${search.id} ${schemeId} ${threshold.toFixed(2)} ${shedStep} ${Math.round(site.elevation_deg ?? 90)}`;
    const key = `${searching} ${row?.fromSample} ${day} ${loss.totalDb} ${loss.noiseDb} ${site.power_mw} ${site.tsys_k}`;
    const known = this.levels.get(key);
    if (known) return known;

    if (this.clearLevels.size > MAX_REMEMBERED) this.clearLevels.clear();
    const clearDb = entry(this.clearLevels, searching, () => {
      const geometry = geometryOf(search.settings, site, centreFrequencyHz);
      const levelAt = clearLevel({ settings: search.settings, geometry, scheme, threshold, shedStep, sampleRateHz });
      const worked = new Map<number, number>();
      return (rangeKm) => worked.get(rangeKm) ?? worked.set(rangeKm, levelAt(rangeKm)).get(rangeKm)!;
    });
    const calibration = row ? this.calibrationOf(stretch, day, scheme.name) : UNCALIBRATED[0];
    const { fromKm, stepKm, halfSeenDb } = row?.profile ?? estimate(stretch, scheme, clearDb);
    const seen = { wavelengthM: LIGHT_SPEED_M_S / centreFrequencyHz, echoS: passedEchoS(scheme, sampleRateHz) };
    const rcsAt1KmM2 = noiseEquivalentRcsM2(site, { ...seen, rangeM: 1000 });
    const bins = halfSeenDb.map((modelDb, bin): RangeBin => {
      const [from_km, to_km] = [fromKm + bin * stepKm, fromKm + (bin + 1) * stepKm];
      if (modelDb === null) return { from_km, to_km, half_seen_enr_db: null, half_seen_rcs_cm2: null, error_db: null };
      const rangeKm = (from_km + to_km) / 2;
      const { offsetDb, errorDb } = calibration.at(modelDb - clearDb(rangeKm));
      const db = modelDb + offsetDb;
      return {
        from_km,
        to_km,
        half_seen_enr_db: db + loss.noiseDb,
        half_seen_rcs_cm2:
          rcsAt1KmM2 && 1e4 * rcsAt1KmM2 * (rangeKm * rangeKm) ** 2 * Math.exp((Math.LN10 / 10) * (db + loss.totalDb)),
        error_db: row ? errorDb : ESTIMATE_ERROR_DB,
      };
    });
    const { echoes, ceiling } = calibration;
    const basis = !row ? 'estimated' : echoes > 0 ? 'calibrated' : 'modelled';
    if (this.levels.size > MAX_REMEMBERED) this.levels.clear();
    return this.levels
      .set(key, { basis, test_echoes: echoes, ceiling, unreported_loss_db: loss.totalDb, bins })
      .get(key)!;
  }
}

/** The stretches of `liveTime` for debris, cut wherever the sensitivity changed. Memory does not grow with their number. */
export function sensitivity(store: Store, filter: Omit<LiveTimeFilter, 'kind'> = {}): Generator<Sensitivity> {
  return sensitivityIn(store, liveTime(store, { ...filter, kind: 'debris' }));
}

/** The same for some of those stretches, in order of time. `mostProfiles` is as for `UnreportedLoss`. */
export function* sensitivityIn(
  store: Store,
  stretches: Iterable<LiveTime>,
  mostProfiles?: number,
): Generator<Sensitivity> {
  const reader = new SensitivityReader(store, mostProfiles);
  for (const stretch of stretches) yield* reader.partsOf(stretch);
}
