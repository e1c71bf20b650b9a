/** What a radar can see with an experiment: the report's Tables 1 and 2, for any radar. */
import { InputError } from '../base/errors.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import type { Site } from '../radar/site.js';
import { effectiveDiameterM } from '../radar/size.js';
import {
  enrForDetection,
  enrFromRatio,
  falseAlarmTimeS,
  thresholdFor,
  type SearchExtent,
} from '../radar/statistics.js';
import {
  blindZonesKm,
  dutyCycle,
  filterGain,
  protectionWindowsUs,
  visibleShare,
  wavelengthM,
  type Timing,
} from '../radar/timing.js';

export interface PlanRequest {
  readonly timing: Timing;
  readonly site: Site;
  /** Where the sizes apply. */
  readonly rangeKm: number;
  /** In place of the count of gates that are clear of the blind zones. */
  readonly gates?: number;
  readonly search: {
    readonly integration_s: number;
    readonly min_range_km: number;
    readonly max_range_km: number;
    readonly max_velocity_km_s: number;
    readonly false_alarm_h: number;
    readonly gate_step?: number;
    readonly threshold?: number;
  };
}

/** On the beam's axis, and before the filter's loss as in the report. Null where the site is not known well enough. */
export interface Size {
  readonly rcs_mm2: number | null;
  readonly diameter_cm: number | null;
}

/** Sensitivity at one integration time. */
export interface PlanRow {
  readonly integration_s: number;
  /** ENR = 1, and MF/σ = 5 and 10. */
  readonly coherent: { readonly noise_equivalent: Size; readonly ratio_5: Size; readonly ratio_10: Size } & Odds;
  /** Here the noise equivalent is ENR = 1 in each pulse. */
  readonly noncoherent: { readonly pulses: number; readonly noise_equivalent: Size } & Odds;
}

interface Odds {
  readonly threshold: number;
  readonly false_alarm_h: number;
  readonly at_threshold: Size;
  readonly seen_50_percent: Size & { readonly enr_db: number };
  readonly seen_95_percent: Size & { readonly enr_db: number };
}

export interface Plan {
  readonly experiment: string;
  readonly site: Site;
  readonly wavelength_m: number;
  readonly duty_cycle: number;
  readonly filter_gain_db: number;
  readonly sample_rate_hz: number;
  readonly bytes_per_s: number;
  readonly search: PlanRequest['search'];
  readonly gates: number;
  /** Where some of an echo is lost, and where more than half is. */
  readonly blind_zones_km: readonly [number, number][];
  readonly half_blind_zones_km: readonly [number, number][];
  readonly range_km: number;
  readonly sensitivity: readonly PlanRow[];
}

const BYTES_PER_SAMPLE = 4;

function clearGates({ timing, search }: PlanRequest): number {
  const stepKm = ((search.gate_step ?? 1) * LIGHT_SPEED_M_S) / 2000 / timing.sample_rate_hz;
  let [whole, partial] = [0, 0];
  for (let rangeKm = search.min_range_km; rangeKm <= search.max_range_km; rangeKm += stepKm) {
    const share = visibleShare(timing, rangeKm);
    if (share === 1) whole++;
    else if (share > 1e-9) partial++;
  }
  if (whole + partial > 0) return whole || partial;
  throw new InputError(
    `Every range from ${search.min_range_km} to ${search.max_range_km} km is in a blind zone of ${timing.name}`,
    'Search a wider span of ranges.',
  );
}

type Setting = Pick<Plan, 'site' | 'wavelength_m' | 'duty_cycle' | 'range_km' | 'gates' | 'search'>;

export function extentOf(plan: Setting, pulses: number): SearchExtent {
  const maxVelocityMS = plan.search.max_velocity_km_s * 1000;
  return { gates: plan.gates, dutyCycle: plan.duty_cycle, maxVelocityMS, wavelengthM: plan.wavelength_m, pulses };
}

/** The target whose echo has a total ENR in an integration. */
export function sizeAt(plan: Setting, enr: number, integrationS: number, rangeKm = plan.range_km): Size {
  const observation = { rangeM: rangeKm * 1000, wavelengthM: plan.wavelength_m, echoS: plan.duty_cycle * integrationS };
  const perEnrM2 = noiseEquivalentRcsM2(plan.site, observation);
  if (perEnrM2 === null) return { rcs_mm2: null, diameter_cm: null };
  const rcsM2 = perEnrM2 * Math.max(0, enr);
  return { rcs_mm2: rcsM2 * 1e6, diameter_cm: effectiveDiameterM(rcsM2, plan.wavelength_m) * 100 };
}

function odds(plan: Setting, integrationS: number, pulses: number, threshold: number): Odds {
  const seen = (probability: number): Odds['seen_50_percent'] => {
    const enr = enrForDetection(probability, threshold, pulses);
    return { enr_db: 10 * Math.log10(enr), ...sizeAt(plan, enr, integrationS) };
  };
  return {
    threshold,
    false_alarm_h: falseAlarmTimeS({ ...extentOf(plan, pulses), threshold }) / 3600,
    at_threshold: sizeAt(plan, enrFromRatio(threshold, pulses), integrationS),
    seen_50_percent: seen(0.5),
    seen_95_percent: seen(0.95),
  };
}

export function makePlan(request: PlanRequest): Plan {
  const { timing, site, search } = request;
  const setting = {
    site,
    wavelength_m: wavelengthM(timing),
    duty_cycle: dutyCycle(timing),
    range_km: request.rangeKm,
    search,
    gates: request.gates ?? clearGates(request),
  };
  const threshold = (pulses: number): number =>
    Math.max(1, thresholdFor({ ...extentOf(setting, pulses), falseAlarmS: search.false_alarm_h * 3600 }));
  const windowsPerS = (protectionWindowsUs(timing).length * 1e6) / timing.cycle_us;
  const row = (integrationS: number): PlanRow => {
    const pulses = Math.max(1, Math.round(integrationS * windowsPerS));
    const size = (enr: number): Size => sizeAt(setting, enr, integrationS);
    return {
      integration_s: integrationS,
      coherent: {
        noise_equivalent: size(1),
        ratio_5: size(enrFromRatio(5)),
        ratio_10: size(enrFromRatio(10)),
        ...odds(setting, integrationS, 1, search.threshold ?? threshold(1)),
      },
      noncoherent: {
        pulses,
        noise_equivalent: size(integrationS * windowsPerS),
        ...odds(setting, integrationS, pulses, threshold(pulses)),
      },
    };
  };
  return {
    experiment: timing.name,
    ...setting,
    filter_gain_db: 10 * Math.log10(filterGain(timing)),
    sample_rate_hz: timing.sample_rate_hz,
    bytes_per_s: timing.sample_rate_hz * BYTES_PER_SAMPLE,
    blind_zones_km: blindZonesKm(timing, search.max_range_km, 0),
    half_blind_zones_km: blindZonesKm(timing, search.max_range_km, 0.5),
    sensitivity: [...new Set([0.1, 0.2, 0.3, search.integration_s])].sort((a, b) => a - b).map(row),
  };
}
