// What debris and meteors share on the way from a fit to a finding.
import type { Intake } from '../detect/intake/intake.js';
import type { Track } from '../detect/kernel.js';
import type { Hit, Kind, Rejection } from '../detect/types.js';
import type { Fit } from '../measure/fit.js';
import { atTarget, type View } from '../measure/view.js';
import type { Rereadable } from '../stream/rereadable.js';
import { measurementOf, type Circumstances } from './measurement.js';
import type { Crossing } from './types.js';

/** Samples are kept for so long beyond the echo. */
const RAW_MARGIN_S: Readonly<Record<Kind, number>> = { debris: 0.5, meteor: 0.2 };

/** Throws if a number of the event is not finite. */
export function measuredCrossing(
  source: Rereadable,
  intake: Intake,
  view: View,
  fit: Fit,
  given: Omit<Circumstances, 'clipped' | 'info'>,
): Omit<Crossing, 'hits' | 'curves'> {
  const { info } = source;
  const { sample } = fit.track;
  const reach = (1.5 * fit.beam.widthS + RAW_MARGIN_S[given.kind]) * info.sampleRateHz;
  const fromSample = Math.floor(Math.max(0, view.fromSample, sample - reach));
  const toSample = Math.ceil(Math.min(view.toSample, sample + reach, info.lengthSamples ?? Infinity));
  const clipped = intake.segmentsBetween(sample, sample + 1).some((segment) => segment.clippedSamples > 100);
  const measurement = measurementOf(view, fit, { ...given, info, clipped });
  const unknown = Object.entries(measurement).find(([, value]) => typeof value === 'number' && !Number.isFinite(value));
  if (unknown) throw new Error(`${unknown[0]} came out as ${unknown[1]}`);
  return {
    measurement,
    sample: atTarget(fit.track, info.sampleRateHz).sample,
    raw: { fromSample, toSample, blocks: () => source.again(fromSample, toSample) },
  };
}

export function hitsOf(
  kind: Kind,
  traces: readonly { track: Track; ratio: number }[],
  rejection: Rejection | null,
  sampleRateHz: number,
): Hit[] {
  return traces.map(({ track, ratio }) => {
    const { sample, velocityMS, accelerationMS2 } = atTarget(track, sampleRateHz);
    return {
      kind,
      sample,
      rangeKm: track.rangeM / 1000,
      dopplerKmS: velocityMS / 1000,
      accelerationMS2,
      ratio,
      rejection,
    };
  });
}
