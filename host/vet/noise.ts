// The noise in a hit's own cell, which it must stand out of. It is the greatest of the readings around that cell.
import { mean } from '../base/numbers.js';
import type { Sums } from '../detect/kernel.js';
import { surroundings } from '../measure/surroundings.js';
import { strideFor, type Stretch, type View } from '../measure/view.js';

/** Powers over the nominal noise, as the leveller left them. */
export interface CellNoise {
  /** In one pulse's match. */
  readonly perPulse: number;
  /** What a coherent sum is held against. */
  readonly inSum: number;
  /** Whether there is more than the receiver's own. */
  readonly cluttered: boolean;
}

/** Noise up to this many times the nominal may be an error of the estimate. */
const NOISE_DOUBT = 1.15;
/** Clutter repeats with the codes and is not Gaussian, so it counts for up to this much more than its power. */
const CLUTTER_MARGIN = 0.7;
/** The coherent sums beside a hit are some twenty values. In noise their mean is over this once in 5000 hits. */
export const COHERENT_CHANCE = 2.2;
const COHERENT_MARGIN = 1.3;
const DOPPLER_CELLS = [-7, -6, -5, -4, -3, -2, 2, 3, 4, 5, 6, 7];
/** No code in use has side lobes whose mean is more than this share of its peak. */
export const MOST_SIDE_LOBE_SHARE = 0.1;
/** At a dozen Doppler shifts, so many give the noise to 2 %. */
const ENOUGH_PULSES = 200;
const QUICK = { cells: [-5, -2, 2, 5], errors: 4, chance: 2.5 } as const;
/** An object has left the beam so many widths from its peak. */
const GONE = { widths: 2.5, mostS: 3.5, leastPulses: 20 } as const;

/** The pulses beyond so many half-power widths of a beam's centre hold 6 % of its weight. */
const MIDDLE_WIDTHS = 0.8;

const middleOf = ({ track, span }: Stretch): Stretch => ({
  track,
  span: { ...span, halfS: Math.min(span.halfS, MIDDLE_WIDTHS * span.widthS || Infinity) },
});

/** Less one standard error, so that the greatest of several readings of plain noise is not too high. */
const atLeast = (power: number, values: number): number => power * (1 - 1 / Math.sqrt(values));

/** At the edge of a blind zone or of calibration noise, the ranges beside an echo hear other samples than it does. */
function atOtherShifts(view: View, { track, span }: Stretch, own: Sums, cells: readonly number[], errors = 1): number {
  const stepHz = Math.min(view.resolutionHz / own.visible, view.stream.sampleRateHz / 16);
  const every = strideFor(own.pulses / ENOUGH_PULSES);
  const shifted = cells.map((cell) => view.measure(track, span, { dopplerHz: cell * stepHz, rough: true, every }));
  return atLeast(mean(shifted.map(({ perPulse }) => perPulse)), (cells.length * own.pulses) / every / errors ** 2);
}

/** To a plain pulse the ionosphere is as narrow as an object, in range and in Doppler shift. But it stays. */
function beforeAndAfter(view: View, { track, span }: Stretch, widthS: number, gain: number): number {
  const apartS = Math.min(GONE.widths * widthS, GONE.mostS);
  const sides = [-1, 1].flatMap((side) => {
    const centreSample = span.centreSample + side * apartS * view.stream.sampleRateHz;
    const there = { ...track, sample: centreSample, accelerationMS2: 0, jerkMS3: 0 };
    const stretch = { centreSample, halfS: Math.min(widthS, apartS / 3), widthS: 0 };
    const { perPulse, pulses } = view.measure(there, stretch, { rough: true });
    if (pulses < GONE.leastPulses) return [];
    // The leveller makes a satellite's side lobes as strong as its main lobe. So the hit's own gain is applied instead.
    return [atLeast(Math.min(perPulse, gain * view.measure(there, stretch, { plain: true }).perPulse), pulses)];
  });
  return sides.length > 0 ? Math.min(...sides) : 0;
}

function noiseFrom(perPulse: number, gain: number, perTrain = 0): CellNoise {
  const unlevelled = perPulse / gain;
  const margin = 1 + CLUTTER_MARGIN * Math.max(0, 1 - NOISE_DOUBT / unlevelled);
  // A trail, or what a subtraction leaves when codes repeat, is as coherent beside the hit as at it.
  const coherent = perTrain > COHERENT_CHANCE * perPulse ? COHERENT_MARGIN * perTrain : 0;
  return {
    perPulse,
    inSum: Math.max(margin * perPulse, coherent),
    cluttered: unlevelled >= NOISE_DOUBT || coherent > 0,
  };
}

const gainOf = (view: View, { track, span }: Stretch, own: Sums): number =>
  own.perPulse / view.measure(track, span, { plain: true, rough: true }).perPulse;

/** A low estimate, for a sixth of the work. Most of the hits in clutter do not even stand out of this. */
export function leastNoiseOf(view: View, whole: Stretch): CellNoise {
  const echo = middleOf(whole);
  const { track, span } = echo;
  const own = view.measure(track, span, { rough: true });
  const beside = QUICK.cells.map((cell) =>
    view.measure({ ...track, rangeM: Math.max(0, track.rangeM + cell * (view.baudM + view.sampleM)) }, span, {
      rough: true,
    }),
  );
  // The echo's own side lobes may be any part of that, up to their limit.
  const others = (key: 'perPulse' | 'perTrain'): number =>
    mean(beside.map((sums) => sums[key])) - MOST_SIDE_LOBE_SHARE * own[key];
  const inRange = atLeast(others('perPulse'), (beside.length * own.pulses) / QUICK.errors ** 2);
  const perPulse = Math.max(1e-6, inRange, atOtherShifts(view, echo, own, QUICK.cells, QUICK.errors));
  return noiseFrom(perPulse, gainOf(view, echo, own), others('perTrain') / QUICK.chance);
}

/**
 * `widthS` is that of a crossing, or null where the view is too short to show what came before and after it.
 * Unless the echo is `subtracted`, its own side lobes count as noise.
 */
export function cellNoiseOf(view: View, whole: Stretch, widthS: number | null, subtracted: boolean): CellNoise {
  const echo = middleOf(whole);
  const own = view.measure(echo.track, echo.span, { rough: true });
  const around = view.without(subtracted ? [echo] : [], () => {
    const { perPulse, perTrain } = surroundings(view, echo, false);
    return { perPulse: Math.max(perPulse, atOtherShifts(view, echo, own, DOPPLER_CELLS)), perTrain };
  });
  const gain = gainOf(view, echo, own);
  const lasting = widthS === null ? 0 : beforeAndAfter(view, echo, widthS, gain);
  const stays = lasting > NOISE_DOUBT * Math.max(1, around.perPulse);
  return noiseFrom(stays ? lasting : around.perPulse, gain, around.perTrain);
}
