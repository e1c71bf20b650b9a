// Where an echo is to be subtracted: along which track, and for how long.
import { clamp, sum } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { crossingWidthS, type Geometry } from '../detect/search/geometry.js';
import { excessOf } from '../measure/envelope.js';
import { orbitAt, orbitScaleAt } from '../measure/orbit-prior.js';
import { parabolicPeak } from '../measure/parabolic-peak.js';
import { sharpen } from '../measure/sharpen.js';
import { energyOf, strideFor, type Echo, type Stretch, type View } from '../measure/view.js';
import { orbitalJerkMS3 } from '../radar/orbit.js';

/** One object's passage through one lobe of the antenna. */
export interface Source extends Stretch {
  /** The mean of its pulses' ENR, piece by piece. */
  readonly pieces: readonly { readonly centreSample: number; readonly enr: number }[];
}

/** Pulses whose powers add up to fewer standard errors over the noise cannot improve on a track. */
const LEAST_ERRORS_TO_PLACE = 20;
/** In one pulse. The search places a fainter steady echo well enough. */
const LEAST_STEADY_ENR = 20;
const LEAST_GAIN = 1.03;
/** So many pulses, holding so much energy, show that gain. */
const ENOUGH = { pulses: 50, energy: 1500 } as const;
const PIECE_WIDTHS = 0.3;
/** A lobe has ended where the power rises again by this factor, having fallen to this share or lasted so many widths. */
const VALLEY = { rise: 2, share: 0.1, widths: 1.5 } as const;
/** Under this share of its peak, a lobe falls at least so fast from piece to piece. What does not is something else. */
const SKIRT = { share: 0.005, fall: 0.5 } as const;

/**
 * The search leaves a hit a little off its peak, and on a spinning body it may have any acceleration and either sense of
 * the spectrum. This fits the track to the pulses' powers.
 */
export function placed(view: View, geometry: Geometry, { track, span, coherent }: Echo): Track {
  const own = view.measure(track, span);
  const excess = energyOf(own, false, 1);
  const steady = coherent && own.coherent > 0.5 * excess;
  if (excess < LEAST_ERRORS_TO_PLACE * Math.sqrt(own.pulses) || (steady && own.perPulse < LEAST_STEADY_ENR))
    return track;
  const start = view.about(track, span.centreSample);
  const widthS = crossingWidthS(geometry, start);
  const whole = { centreSample: span.centreSample, halfS: 0.8 * widthS, widthS: 0 };
  const every = strideFor(Math.min(own.pulses / ENOUGH.pulses, excess / ENOUGH.energy));
  const powerAlong = (along: Track): number => view.measure(along, whole, { every }).perPulse;
  const best = (tracks: Track[]): Track =>
    tracks.map((along) => ({ along, power: powerAlong(along) })).reduce((a, b) => (b.power > a.power ? b : a)).along;
  const accelerationMS2 = orbitAt(geometry, start);
  const inOrbit = [1, -1].map((sense): Track => {
    const velocityMS = sense * start.velocityMS;
    const jerkMS3 = orbitalJerkMS3(start.rangeM, velocityMS, accelerationMS2);
    return { ...start, velocityMS, accelerationMS2, jerkMS3, mirrored: start.mirrored !== sense < 0 };
  });
  // An eccentric orbit shows in the drift of the Doppler shift within the pulses.
  const curved = (from: Track): Track => {
    const faster = (byMS2: number): Track => ({ ...from, accelerationMS2: from.accelerationMS2 + byMS2 });
    const stepMS2 = Math.min(orbitScaleAt(geometry, from), (0.3 * view.resolutionMS) / whole.halfS);
    const { offset } = parabolicPeak((byMS2) => powerAlong(faster(byMS2)), [stepMS2, stepMS2]);
    return powerAlong(faster(offset)) > LEAST_GAIN * powerAlong(from) ? faster(offset) : from;
  };
  const rough = steady ? start : curved(best([start, ...inOrbit]));
  const middle = { ...whole, halfS: clamp(0.3 * widthS, 0.1, 0.4) };
  return best([rough, sharpen(view, { track: rough, span: middle }, every)]);
}

/** Follows the echo outwards from a sample, until it has faded. What rises again beyond that may be another object. */
export function sourceAlong(view: View, geometry: Geometry, track: Track, fromSample: number): Source {
  const { sampleRateHz } = view.stream;
  const pieceS = PIECE_WIDTHS * crossingWidthS(geometry, track);
  const pieceAt = (place: number): Source['pieces'][number] & { chance: number } => {
    const centreSample = fromSample + place * pieceS * sampleRateHz;
    const series = view.series(track, { centreSample, halfS: pieceS / 2, widthS: 0 });
    const heard = series.filter(({ variance }) => variance > 0);
    const enr = sum(heard.map((pulse) => excessOf(pulse, 1))) / Math.max(1, heard.length);
    return { centreSample, enr, chance: 1 / Math.sqrt(heard.length) };
  };
  const pieces = [pieceAt(0)];
  for (const side of [-1, 1]) {
    let peak = pieces[0].enr;
    let valley = Infinity;
    for (let place = side; ; place += side) {
      const piece = pieceAt(place);
      if (piece.centreSample < view.fromSample - pieceS * sampleRateHz) break;
      if (piece.centreSample > view.toSample + pieceS * sampleRateHz) break;
      if (piece.chance === Infinity) continue;
      const beyondPeak = Math.abs(place) * PIECE_WIDTHS > 1;
      const spent = valley < VALLEY.share * peak || Math.abs(place) * PIECE_WIDTHS >= VALLEY.widths;
      if (beyondPeak && spent && piece.enr > VALLEY.rise * valley + 3 * piece.chance) break;
      if (valley < SKIRT.share * peak && piece.enr > SKIRT.fall * valley) break;
      pieces.push(piece);
      if (beyondPeak && piece.enr < piece.chance) break;
      valley = piece.enr > peak ? Infinity : Math.min(valley, Math.max(piece.enr, piece.chance));
      peak = Math.max(peak, piece.enr);
    }
  }
  const centres = pieces.map(({ centreSample }) => centreSample);
  const [first, last] = [Math.min(...centres), Math.max(...centres)];
  const span = { centreSample: (first + last) / 2, halfS: ((last - first) / sampleRateHz + pieceS) / 2, widthS: 0 };
  return { track, span, pieces };
}
