// What a campaign will see, before it is run: the search's own sensitivity, and a population's events.
import { decibels, mean, sum } from '../base/numbers.js';
import { geometryOf } from '../detect/search/geometry.js';
import { searchThreshold } from '../detect/search/threshold.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Scheme } from '../detect/types.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { binsOver, ENR_SPAN_S } from '../radar/detection-level.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import { patternOf } from '../radar/pattern.js';
import type { Site } from '../radar/site.js';
import { effectiveDiameterM } from '../radar/size.js';
import { dutyCycle, filterGain, pulseLengthUs, visibleShare, wavelengthM, type Timing } from '../radar/timing.js';
import { clearLevel, leastHeard } from '../sensitivity/clear-level.js';
import { CELL_KM, Cells, levelOf, LEVELS, wholeLevel } from './flux/cells.js';
import { Sizes, type SizeModel } from './flux/estimate.js';
import type { OrbitClass } from './flux/population.js';
import { predictCounts } from './flux/predict.js';
import { Survey } from './flux/survey.js';
import { WatchedTurns } from './flux/watched-turns.js';

export interface PlannedSearch {
  readonly timing: Timing;
  readonly site: Site;
  readonly settings: SearchSettings;
}

/** The echo of which half the crossings are found, on the beam's axis. All is null where the range is blind. */
export interface DetectionLevel {
  readonly range_km: number;
  /** Of 0.3 s of the whole echo at its peak, as in a store's sensitivity. */
  readonly enr_db: number | null;
  readonly rcs_cm2: number | null;
  readonly diameter_cm: number | null;
}

export interface SearchSensitivity {
  readonly threshold: number;
  readonly maxVelocityKmS: number;
  readonly stepKm: number;
  /** At the middle of each bin of the searched ranges. */
  readonly bins: readonly DetectionLevel[];
  at(rangeKm: number): DetectionLevel;
}

/** As the scan will learn it from the stream. */
function schemeOf(timing: Timing): Scheme {
  const { pulses, cycle_us: cycleUs } = timing;
  const byCarrier = [...new Set(pulses.map((pulse) => pulse.carrier_hz))].map((hz) =>
    pulses.filter((pulse) => pulse.carrier_hz === hz),
  );
  const trains = byCarrier.map((own) => ({
    carrierHz: own[0].carrier_hz,
    pulseS: mean(own.map(pulseLengthUs)) / 1e6,
    baudS: Math.min(...own.map((pulse) => pulse.baud_us)) / 1e6,
    periodS: cycleUs / own.length / 1e6,
  }));
  const evenPeriods = byCarrier.every((own) =>
    own.every((pulse, n) => Math.abs(pulse.start_us - own[0].start_us - (n * cycleUs) / own.length) < 1),
  );
  const { name } = timing;
  return { name, trains, evenPeriods, dutyCycle: dutyCycle(timing), txBitInverted: false, blindZonesKm: [] };
}

/** By the noise model that a scan uses, in clear noise. */
export function searchSensitivity({ timing, site, settings }: PlannedSearch): SearchSensitivity {
  const { sample_rate_hz: sampleRateHz } = timing;
  const scheme = schemeOf(timing);
  const geometry = geometryOf(settings, site, timing.centre_frequency_hz);
  const { fromKm, stepKm, count } = binsOver(geometry.minRangeKm, geometry.maxRangeKm);
  const rangesKm = Array.from({ length: count }, (_, bin) => fromKm + (bin + 0.5) * stepKm);
  const least = leastHeard(settings, scheme);
  const searchedKm = stepKm * rangesKm.filter((km) => visibleShare(timing, km) >= least).length;
  const baudS = Math.max(1 / sampleRateHz, Math.min(...scheme.trains.map((train) => train.baudS)));
  const gateS = settings.method === 'refined' ? baudS : (settings.gate_step ?? 1) / sampleRateHz;
  const pulses = sum(scheme.trains.map((train) => settings.integration_s / train.periodS));
  const threshold = searchThreshold(settings, geometry, {
    gates: Math.max(1, (2000 * searchedKm) / (LIGHT_SPEED_M_S * gateS)),
    dutyCycle: scheme.dutyCycle,
    maxVelocityMS: 1000 * geometry.maxVelocityKmS,
    wavelengthM: wavelengthM(timing),
    pulses: settings.method === 'noncoherent' ? Math.max(1, Math.round(pulses)) : 1,
  });
  const clearDb = clearLevel({ settings, geometry, scheme, threshold, shedStep: 0, sampleRateHz });
  const seen = { wavelengthM: wavelengthM(timing), echoS: ENR_SPAN_S * scheme.dutyCycle * filterGain(timing) };
  const at = (range_km: number): DetectionLevel => {
    const heard = visibleShare(timing, range_km);
    if (heard < least || range_km < geometry.minRangeKm || range_km > geometry.maxRangeKm)
      return { range_km, enr_db: null, rcs_cm2: null, diameter_cm: null };
    const enr_db = clearDb(range_km) - decibels(heard);
    const perEnrM2 = noiseEquivalentRcsM2(site, { ...seen, rangeM: 1000 * range_km });
    const rcsM2 = perEnrM2 && perEnrM2 * 10 ** (enr_db / 10);
    const diameter_cm = rcsM2 && 100 * effectiveDiameterM(rcsM2, seen.wavelengthM);
    return { range_km, enr_db, rcs_cm2: rcsM2 && 1e4 * rcsM2, diameter_cm };
  };
  return { threshold, maxVelocityKmS: geometry.maxVelocityKmS, stepKm, bins: rangesKm.map(at), at };
}

export interface PlannedCampaign {
  readonly hours: number;
  /** Without a start, the population's nodes are taken to lie anywhere. */
  readonly fromMs?: number;
  readonly population: readonly OrbitClass[];
  readonly sizeModel: SizeModel;
}

export interface Forecast {
  /** Side lobes included, as a store counts them. */
  readonly events: number;
  /** Of the half-power beam, at any size, seen or not. */
  readonly crossings: number;
  readonly byAltitude: readonly { readonly from_km: number; readonly to_km: number; readonly events: number }[];
  /** Events that show at least each size. */
  readonly overDiameter: readonly { readonly diameter_cm: number; readonly events: number }[];
}

const WINDOW_KM = 200;
const DIAMETERS_CM = [1, 2, 3, 5, 10, 30, 100];

/** The site's place, pointing, gain, power and temperature must be known. */
export function forecast(search: PlannedSearch, { hours, fromMs, population, sizeModel }: PlannedCampaign): Forecast {
  const { site, timing } = search;
  const { bins, stepKm, maxVelocityKmS } = searchSensitivity(search);
  const byRange = new Cells();
  for (const { range_km: km, rcs_cm2: rcsCm2 } of bins) {
    const level = rcsCm2 === null ? null : wholeLevel(levelOf(rcsCm2));
    byRange.expose(km - stepKm / 2, km + stepKm / 2, (3600 * hours) / CELL_KM, level, 1);
  }
  const turns = fromMs === undefined ? undefined : new WatchedTurns();
  turns?.add(fromMs!, fromMs! + 3_600_000 * hours, 3600 * hours);
  const survey = new Survey(site.name, wavelengthM(timing), patternOf(site)!, true);
  survey.aims.push({ site, maxVelocityKmS, byRange, turns });
  const sizes = new Sizes(survey, sizeModel);
  const { byLevel, byAltitude, crossings } = predictCounts(sizes, population);
  const cells = WINDOW_KM / CELL_KM;
  const windows = Array.from({ length: Math.ceil(byAltitude.length / cells) }, (_, n) => ({
    from_km: n * WINDOW_KM,
    to_km: (n + 1) * WINDOW_KM,
    events: sum(Array.from(byAltitude.slice(n * cells, (n + 1) * cells), (events) => events ?? 0)),
  }));
  const over = (level: number): number => sum([...byLevel.subarray(level, LEVELS)]);
  return {
    events: over(0),
    crossings: sum(Array.from(crossings, (cell) => sum([...(cell?.byLevel ?? [])]))),
    byAltitude: windows.filter(({ events }) => events > 0),
    overDiameter: DIAMETERS_CM.map((cm) => ({ diameter_cm: cm, events: over(wholeLevel(sizes.levelOf(cm))) })),
  };
}
