// Rescans a fitted crossing for its plots: against time (the report's Fig. 21), range and velocity (Fig. 4).
import { clamp, rounded } from '../base/numbers.js';
import type { Probe, Span, Track } from '../detect/kernel.js';
import { atTarget, energyOf, type View } from './view.js';
import type { Fit } from './fit.js';
import { parabolicPeak } from './parabolic-peak.js';
import type { EventCurves } from './types.js';

const MAX_POINTS = 400;
/** Wider than any orbit's range rate. */
const SLICE_REACH_M_S = 12_000;

export function curvesOf(view: View, fit: Fit, integrationS: number): EventCurves {
  const { sampleRateHz } = view.stream;
  const spanAt = (centreSample: number): Span => ({ centreSample, halfS: integrationS / 2, widthS: 0 });
  const powerOf = (track: Track, probe: Probe = {}): number => {
    const energy = energyOf(view.measure(track, spanAt(track.sample), { ...probe, plain: true }), fit.coherent, 1);
    return fit.coherent ? energy : Math.max(0, energy + 1);
  };
  const ratioOf = (track: Track, probe?: Probe): number => rounded(Math.sqrt(powerOf(track, probe)), 2);
  const resolutionMS = view.resolutionHz / Math.abs(view.hzPerMS(fit.track));
  const kmS = (track: Track, byMS = 0): number => rounded((atTarget(track, sampleRateHz).velocityMS + byMS) / 1000, 5);

  const series: EventCurves['series'] = { offset_s: [], ratio: [], range_km: [], doppler_km_s: [] };
  for (let place = -12; place <= 12; place++) {
    const offsetS = (place / 8) * Math.max(fit.beam.widthS, integrationS);
    let track = view.about(fit.track, fit.track.sample + offsetS * sampleRateHz);
    if (view.measure(track, spanAt(track.sample), { rough: true }).pulses === 0) continue;
    const box = { velocityMS: (0.3 * view.wavelengthM) / integrationS, lowMS2: 0, highMS2: 0 };
    if (fit.coherent) track = view.settle(track, spanAt(track.sample), box, { rough: true });
    const byM = parabolicPeak(
      (by) => powerOf({ ...track, rangeM: track.rangeM + by }),
      [Math.max(0.4 * view.sampleM, view.baudM / 8)],
    ).offset;
    track = { ...track, rangeM: track.rangeM + byM };
    const byMS = fit.coherent
      ? 0
      : parabolicPeak((by) => powerOf(track, { dopplerHz: by * view.hzPerMS(track) }), [0.2 * resolutionMS]).offset;
    series.offset_s.push(rounded(offsetS, 4));
    series.ratio.push(ratioOf(track));
    series.range_km.push(rounded(track.rangeM / 1000, 4));
    series.doppler_km_s.push(kmS(track, byMS));
  }

  const offsets = (reach: number, step: number): number[] => {
    const half = clamp(Math.ceil(reach / step), 20, MAX_POINTS);
    return Array.from({ length: 2 * half + 1 }, (_, n) => (n - half) * step);
  };
  const { track } = fit;
  const rangesM = offsets(view.pattern.pulseSamples * view.sampleM, view.baudM / 2)
    .map((byM) => track.rangeM + byM)
    .filter((rangeM) => rangeM > 0);
  const velocitiesMS = offsets(Math.min(SLICE_REACH_M_S, (sampleRateHz * view.wavelengthM) / 4), resolutionMS / 2);
  return {
    series,
    range_profile: {
      range_km: rangesM.map((rangeM) => rounded(rangeM / 1000, 3)),
      ratio: rangesM.map((rangeM) =>
        ratioOf({ ...track, rangeM }, { rough: Math.abs(rangeM - track.rangeM) > view.baudM }),
      ),
    },
    velocity_slice: {
      doppler_km_s: velocitiesMS.map((byMS) => kmS(track, byMS)),
      ratio: velocitiesMS.map((byMS) =>
        ratioOf(track, { dopplerHz: byMS * view.hzPerMS(track), rough: Math.abs(byMS) > resolutionMS }),
      ),
    },
  };
}
