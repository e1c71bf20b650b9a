// Chooses between the two fits of a crossing: a steady point if that explains the echo, and else a fluctuating one.
import { clamp, sum } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { orbitalJerkMS3 } from '../radar/orbit.js';
import { beamAt } from './beam.js';
import { CLUTTERED_NOISE, noiseAround, type Expectation, type Fit } from './fit.js';
import { FluctuatingFitter } from './fluctuating.js';
import { SteadyFitter } from './steady.js';
import { energyOf, type Echo, type Stretch, type View } from './view.js';

/** An echo fluctuates if a steady point leaves more than this share of its energy unexplained. */
const FLUCTUATING_SHARE = 0.03;

/** The pulses' powers can be fitted by themselves if their sum is this many standard errors over the noise. */
const STRONG_IN_PULSES = 12;
/** Clutter comes and goes, so they must also hold this share of its power. Else the beam would be fitted to it. */
const SHARE_OF_CLUTTER = 0.7;
/** A faint echo's lines are the brightest of more. All together have at most this many times their energy. */
const MOST_BEYOND_LINES = 2.5;
/** What seems less steady than this is the clutter around the line. */
const LEAST_LINE_SHARE = 0.15;
/** A fit that holds less of the pulses' power than this, where its hit was, has left the echo. */
const LEAST_KEPT_SHARE = 0.85;
const FAINT_STRENGTH_DOUBT_DB = 1.7;

export function isStrongInPulses(view: View, { track, span, noise }: Stretch & { noise: number }): boolean {
  const { perPulse, pulses } = view.measure(track, span, { plain: true });
  return perPulse - noise > Math.max((STRONG_IN_PULSES * noise) / Math.sqrt(pulses), SHARE_OF_CLUTTER * (noise - 1));
}

/** The track with the same Doppler shift if the spectrum ran the other way. */
const reflected = (track: Track): Track => ({ ...track, velocityMS: -track.velocityMS, mirrored: !track.mirrored });

/** A hit on one of many spectral lines can have any acceleration, and can seem mirrored. So the fit starts afresh. */
function fitFluctuating(view: View, from: Track, expected: Expectation, unsteadyShare: number): Fit {
  const inOrbit = (track: Track): Track => {
    const accelerationMS2 = expected.accelerationMS2(track);
    return { ...track, accelerationMS2, jerkMS3: orbitalJerkMS3(track.rangeM, track.velocityMS, accelerationMS2) };
  };
  const fitAlong = (track: Track): Fit => new FluctuatingFitter(view, inOrbit(track), expected).fit(unsteadyShare);
  const straight = from.mirrored ? reflected(from) : from;
  const span = { centreSample: from.sample, halfS: 0.7 * expected.widthS, widthS: 0 };
  const [own, other] = [straight, reflected(straight)].map((track) =>
    view.measure(inOrbit(track), span, { plain: true }),
  );
  const chance = 5 * Math.sqrt(2 * own.pulses * own.perPulse);
  const seemsMirrored = energyOf(other, false, 1) > 1.2 * energyOf(own, false, 1) + chance;
  // A slow object has no range walk to tell by, nor has a chirp a Doppler shift. But the wrong sense curves the wrong way.
  const fit = fitAlong(seemsMirrored ? reflected(straight) : straight);
  const orbitMS2 = expected.accelerationMS2(fit.track);
  const backwards = fit.track.accelerationMS2 + 4 * (fit.accelerationErrorMS2 ?? Infinity) < -0.5 * Math.abs(orbitMS2);
  return backwards ? fitAlong(seemsMirrored ? straight : reflected(fit.track)) : fit;
}

/** A faint echo is best followed by its strongest line. The others add to its strength, and to its errors. */
function withFurtherLines(view: View, fit: Fit, linesMS: readonly number[], unsteadyShare: number): Fit {
  const { track, span, beam, noise } = fit;
  const offsetsMS = [0, ...linesMS];
  const energies = offsetsMS.map((byMS) =>
    Math.max(
      0,
      view.measure({ ...track, velocityMS: track.velocityMS + byMS }, span, { plain: true }).coherent - noise,
    ),
  );
  const meanOf = (of: (byMS: number) => number): number =>
    sum(offsetsMS.map((byMS, n) => energies[n] * of(byMS))) / sum(energies);
  const centreMS = meanOf((byMS) => byMS);
  const spreadMS = Math.max(
    Math.sqrt(meanOf((byMS) => (byMS - centreMS) ** 2)),
    (0.25 * view.wavelengthM) / beam.widthS,
  );
  const seen =
    beam.amplitude ** 2 * Math.max(sum(energies) / energies[0], 1 / Math.max(1 - unsteadyShare, LEAST_LINE_SHARE));
  const amplitude = Math.sqrt(clamp(fit.incoherentPower, seen, MOST_BEYOND_LINES * seen));
  return {
    ...fit,
    beam: {
      ...beam,
      amplitude,
      amplitudeError:
        amplitude * Math.hypot(beam.amplitudeError / beam.amplitude, (FAINT_STRENGTH_DOUBT_DB * Math.LN10) / 20),
      centreErrorS: Math.hypot(beam.centreErrorS, 0.1 * beam.widthS),
    },
    velocityErrorMS: Math.hypot(fit.velocityErrorMS, centreMS, spreadMS),
    accelerationErrorMS2: Math.hypot(fit.accelerationErrorMS2 ?? 0, spreadMS / beam.widthS),
    fluctuation: { spreadMS, spinPeriodS: null },
  };
}

/** `linesMS` are the velocities, over the echo's, of any further spectral lines that the search found. */
export function fitCrossing(view: View, echo: Echo, expected: Expectation, linesMS: readonly number[]): Fit {
  const alongLine = (fit: Fit, unsteadyShare: number, strong: boolean): Fit => {
    // The faults of a strong echo's replica can pass for lines, but cost it next to nothing.
    const lined = linesMS.length > 0 && (fit.lossDb ?? 0) > (strong ? 0.5 : -Infinity);
    return unsteadyShare >= FLUCTUATING_SHARE || lined ? withFurtherLines(view, fit, linesMS, unsteadyShare) : fit;
  };
  // A swell of clutter draws a fit of the pulses' powers away from its hit. It has no hold on a line.
  const sums = view.measure(echo.track, echo.span);
  const isDrawnAway = ({ track, noise }: Fit): boolean =>
    echo.coherent &&
    noise > CLUTTERED_NOISE &&
    (Math.abs(track.sample - echo.span.centreSample) > expected.widthS * view.stream.sampleRateHz ||
      energyOf(view.measure(track, echo.span), false, 1) < LEAST_KEPT_SHARE * energyOf(sums, false, 1));

  const mostlyLost =
    energyOf(sums, false, 1) > Math.max(3 * sums.coherent, STRONG_IN_PULSES * Math.sqrt(sums.pulses)) &&
    isStrongInPulses(view, { ...echo, noise: noiseAround(view, echo.track, echo.span) });
  if (echo.coherent && !mostlyLost) {
    const { fit, unsteadyShare } = new SteadyFitter(view, echo, expected).fit();
    const strong = isStrongInPulses(view, fit);
    const loose =
      unsteadyShare >= FLUCTUATING_SHARE && strong && fitFluctuating(view, fit.track, expected, unsteadyShare);
    return loose && !isDrawnAway(loose) ? loose : alongLine(fit, unsteadyShare, strong);
  }
  const loose = fitFluctuating(view, view.about(echo.track, echo.span.centreSample), expected, 1);
  if (isDrawnAway(loose)) {
    const { fit, unsteadyShare } = new SteadyFitter(view, echo, expected).fit();
    return withFurtherLines(view, fit, linesMS, unsteadyShare);
  }
  // The hit may only have missed the phase of a steady echo.
  if (Math.max(loose.velocityErrorMS, loose.fluctuation?.spreadMS ?? 0) > view.wavelengthM / loose.beam.widthS)
    return loose;
  const { fit, unsteadyShare } = new SteadyFitter(view, loose, expected).fit();
  return unsteadyShare < FLUCTUATING_SHARE ? fit : loose;
}

/** A peak that falls in a pause or a gap cannot be measured, so the fit is moved to the nearest moment that was heard. */
export function whereHeard(view: View, fit: Fit, integrationS: number): Fit {
  const { track, span, beam } = fit;
  const times = view.series(track, span).flatMap(({ seconds, variance }) => (variance > 0 ? [seconds] : []));
  const byS = times.reduce(
    (nearest, seconds) => (Math.abs(seconds) < Math.abs(nearest) ? seconds : nearest),
    times[0] ?? 0,
  );
  if (Math.abs(byS) < 0.45 * integrationS) return fit;
  const moved = view.about(track, track.sample + byS * view.stream.sampleRateHz);
  const lostShare = 1 - beamAt(beam, byS);
  return {
    ...fit,
    track: moved,
    span: { ...span, centreSample: moved.sample },
    beam: {
      ...beam,
      amplitude: (1 - lostShare) * beam.amplitude,
      amplitudeError: Math.hypot(beam.amplitudeError, lostShare * beam.amplitude),
      centreErrorS: Math.hypot(beam.centreErrorS, byS),
    },
  };
}
