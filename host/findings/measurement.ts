// From a fit to the numbers of an event.
import { decibels, rounded, sum } from '../base/numbers.js';
import { formatUtc } from '../base/utc.js';
import { txLevelDb, txToNoiseDb } from '../detect/intake/pulses.js';
import type { SearchSettings } from '../detect/settings.js';
import { type Kind, WEAK_TRANSMISSION_DB } from '../detect/types.js';
import { beamAt } from '../measure/beam.js';
import type { Fit } from '../measure/fit.js';
import type { Measurement } from '../measure/types.js';
import { atTarget, type Matched, type View } from '../measure/view.js';
import { boxcarGain } from '../radar/timing.js';
import { utcNsAt, type StreamInfo } from '../stream/source.js';
import { eventId } from './event-id.js';

export interface Circumstances {
  readonly info: StreamInfo;
  readonly settings: SearchSettings;
  readonly kind: Kind;
  readonly integrationS: number;
  readonly experiment: string;
  readonly usualTxToNoiseDb: number | null;
  readonly clipped: boolean;
}

/** The report's standard threshold; an event lasts while it is above that, and at least for its half-power width. */
const LASTING_RATIO = 5;
/** The noise beside an echo is measured to 2 %. */
const SURELY_QUIETER = 0.93;

const errorOf = (value: number | null, scale = 1): number | null =>
  value !== null && Number.isFinite(value) ? Number((value * scale).toPrecision(2)) : null;

/** The longest time with no echo heard, within `reachS` of the series' origin. */
function longestSilenceS(series: readonly Matched[], reachS: number): number {
  const heard = series.filter(({ seconds, variance }) => variance > 0 && Math.abs(seconds) < reachS);
  const times = [-reachS, ...heard.map(({ seconds }) => seconds), reachS];
  return times.reduce((longest, seconds, n) => (n > 0 ? Math.max(longest, seconds - times[n - 1]) : 0), 0);
}

/** G_f: what the receiver's boxcar passes of each carrier, at the echo's Doppler shift. */
function filterGain(view: View, fit: Fit, series: readonly Matched[]): number {
  const { sampleRateHz } = view.stream;
  const dopplerHz = fit.track.velocityMS * view.hzPerMS(fit.track);
  const gains = view.pattern.trains.map(({ carrierHz, baudSamples }) =>
    boxcarGain({ carrier_hz: carrierHz + dopplerHz, baud_us: (baudSamples / sampleRateHz) * 1e6 }, sampleRateHz),
  );
  return sum(series.map((pulse) => pulse.variance * gains[pulse.train])) / sum(series.map((pulse) => pulse.variance));
}

export function measurementOf(view: View, fit: Fit, given: Circumstances): Measurement {
  const { track, beam } = fit;
  const { info, integrationS } = given;
  const motion = atTarget(track, info.sampleRateHz);
  const utcNs = utcNsAt(info, motion.sample);
  const whole = view.series(track, fit.span);
  const reach = (integrationS / 2) * info.sampleRateHz;
  const pulses = view.pulses.filter(
    (pulse) => Math.abs(pulse.start - track.sample) < Math.max(reach, 0.03 * info.sampleRateHz),
  );
  const peak = view.series(track, { centreSample: track.sample, halfS: integrationS / 2, widthS: 0 });
  // The pulses have unit power, so this counts the samples of echo.
  const heard = sum(peak.map((pulse) => pulse.variance));
  // Strong echoes that fill most of a period raise the nominal noise, and then the noise beside them is the truer.
  const noise = fit.noise < SURELY_QUIETER ? fit.noise : 1;
  const enr = (beam.amplitude ** 2 * heard) / noise;
  const incoherentEnr = (fit.incoherentPower * heard) / noise;

  const ends = [whole[0], whole[whole.length - 1]].map((pulse) => beamAt(beam, pulse.seconds) ** 2);
  const levelDb = txToNoiseDb(pulses);
  const flags = {
    'weak-transmission': given.usualTxToNoiseDb !== null && levelDb < given.usualTxToNoiseDb - WEAK_TRANSMISSION_DB,
    'partial-echo': fit.visible < 0.9,
    'cut-short': Math.max(...ends) > 0.5 || longestSilenceS(whole, beam.widthS / 2) > 0.45 * beam.widthS,
    mirrored: track.mirrored,
    clipped: given.clipped,
    fluctuating: fit.fluctuation !== undefined,
    'ambiguous-range': fit.rangeErrorM > view.pattern.pulseSamples * view.sampleM,
  };
  const aboveS = beam.widthS * Math.sqrt(Math.max(1, Math.log2((enr + 1) / LASTING_RATIO ** 2)));
  const seen = view.pulses.filter((pulse) => Math.abs(pulse.start - track.sample) <= (aboveS / 2) * info.sampleRateHz);
  const seenS = seen.length > 1 ? (seen[seen.length - 1].start - seen[0].start) / info.sampleRateHz : aboveS;
  const spinPeriodS = fit.fluctuation?.spinPeriodS;
  const measuredRate = Number.isFinite(fit.rangeRateErrorMS);
  const place = { kind: given.kind, utcNs, rangeKm: track.rangeM / 1000, dopplerKmS: motion.velocityMS / 1000 };
  return {
    id: eventId({ ...place, centreFrequencyHz: info.centreFrequencyHz }, given.settings),
    kind: given.kind,
    time: formatUtc(utcNs),
    range_km: rounded(track.rangeM / 1000, 4),
    doppler_km_s: rounded(motion.velocityMS / 1000, 7),
    range_rate_km_s: measuredRate ? rounded((fit.rangeRateMS + motion.velocityMS - track.velocityMS) / 1000, 4) : null,
    acceleration_m_s2: errorOf(fit.accelerationErrorMS2) === null ? null : rounded(motion.accelerationMS2, 4),
    ratio: rounded(Math.sqrt(enr + 1), 2),
    integration_s: integrationS,
    duration_s: rounded(seenS, 3),
    time_error_s: errorOf(beam.centreErrorS),
    range_error_km: errorOf(fit.rangeErrorM, 1e-3),
    doppler_error_km_s: errorOf(fit.velocityErrorMS, 1e-3),
    range_rate_error_km_s: errorOf(fit.rangeRateErrorMS, 1e-3),
    acceleration_error_m_s2: errorOf(fit.accelerationErrorMS2),
    strength_error_db: errorOf(beam.amplitudeError / beam.amplitude, 20 / Math.LN10),
    ratio_noncoherent: rounded(Math.sqrt(Math.max(0, incoherentEnr) + 1), 2),
    integration_loss_db: fit.lossDb === null ? null : rounded(fit.lossDb, 2),
    doppler_spread_km_s: fit.fluctuation ? errorOf(fit.fluctuation.spreadMS, 1e-3) : null,
    spin_period_s: spinPeriodS ? Number(spinPeriodS.toPrecision(3)) : null,
    echo_s: Number((heard / info.sampleRateHz).toPrecision(5)),
    filter_gain_db: rounded(decibels(filterGain(view, fit, peak)), 2),
    tx_to_noise_db: rounded(levelDb, 2),
    tx_power_db: rounded(txLevelDb(pulses), 2),
    wavelength_m: rounded(view.wavelengthM, 6),
    experiment: given.experiment,
    method: given.settings.method,
    flags: Object.entries(flags).flatMap(([flag, raised]) => (raised ? [flag] : [])),
  };
}
