// The other tracks that give the same samples as a hit: at another pulse's range, or at another turn of the phase.
import { joined, mean } from '../base/numbers.js';
import type { Sums, Track } from '../detect/kernel.js';
import { crossingWidthS, type Geometry } from '../detect/search/geometry.js';
import { energyOf, type Echo, type Stretch, type View } from '../measure/view.js';

/** Aliases are sought out to this delay, which is beyond the geostationary ring. */
const MAX_ALIAS_S = 0.28;
const MAX_ALIASES = 256;
/** More than any experiment sends in one cycle. */
const PULSES_TRIED = 8;
/** Energies within this factor are the same echo, matched by a code that repeats. */
export const ALIKE = 1.3;
/** So many pulses, holding so much energy, tell as much as a whole crossing does. */
const ENOUGH = { pulses: 60, energy: 300 } as const;
/** So many show at a glance that most codes match under this share. */
const GLANCE = { pulses: 12, energy: 60, share: 0.2 } as const;
/** A hit's velocity is right to this share of a pulse's Doppler resolution. Less gain may be the noise's doing. */
const VELOCITY = { doubt: 0.4, maxAliases: 24, leastGain: 1.1 } as const;

interface Match {
  readonly lag: number;
  readonly share: number;
}

const lagsByView = new WeakMap<View, Map<number, number[]>>();

function lagsFrom({ pulses, stream }: View, first: number): number[] {
  const others = pulses.slice(Math.max(0, first - MAX_ALIASES), first + MAX_ALIASES);
  const lags = joined(
    pulses.slice(first, first + PULSES_TRIED).map((own) => others.map((other) => own.start - other.start)),
  );
  const clusters: number[][] = [];
  for (const lag of Float64Array.from(lags).sort()) {
    const last = clusters.at(-1);
    if (last && lag - last[last.length - 1] <= 3) last.push(lag);
    else if (lag !== 0 && lag < MAX_ALIAS_S * stream.sampleRateHz) clusters.push([lag]);
  }
  return clusters.map(mean);
}

/** Samples between the pulses at the echo's time and the others, earlier ones counting as positive. */
export function aliasLags(view: View, { track, span }: Stretch): number[] {
  const at = view.pulses.findIndex((pulse) => pulse.start >= span.centreSample);
  const first = Math.max(0, (at < 0 ? view.pulses.length : at) - PULSES_TRIED / 2);
  const known = lagsByView.get(view) ?? new Map<number, number[]>();
  const lags = known.get(first) ?? lagsFrom(view, first);
  lagsByView.set(view, known.set(first, lags));
  return lags.filter((lag) => track.rangeM + lag * view.sampleM > 0).slice(0, MAX_ALIASES);
}

/** The same samples, as the echo of the pulses so many samples earlier. */
export const aliasOf = (view: View, { track, span, coherent }: Echo, lag: number): Echo => ({
  track: { ...track, sample: track.sample - lag, rangeM: track.rangeM + lag * view.sampleM },
  span: { ...span, centreSample: span.centreSample - lag },
  coherent,
});

/** How much of the echo each other pulse's code matches, as a share of what its own does. Far worse ones are left out. */
export function matchesOf(view: View, echo: Echo): Match[] {
  const whole = view.measure(echo.track, echo.span);
  // One line of many says less than the pulses' powers do.
  const byPhase = echo.coherent && energyOf(whole, false, 1) < 2 * whole.coherent + 8 * Math.sqrt(whole.pulses);
  const energy = Math.max(1, energyOf(whole, byPhase, 1));
  const measure = ({ track, span }: Stretch): Sums => view.measure(track, span, { rough: true });
  const middleWith = (enough: { pulses: number; energy: number }): Echo => {
    const leastEnergy = enough.energy * (byPhase ? 1 : Math.max(1, whole.pulses / energy));
    const share = Math.min(1, Math.max(enough.pulses / whole.pulses, leastEnergy / energy));
    const part = { ...echo, span: { ...echo.span, halfS: share * echo.span.halfS } };
    // A gap or a burst may have taken the middle.
    return energyOf(measure(part), byPhase, 1) > 0.5 * share * energy ? part : echo;
  };
  const [glance, middle] = [middleWith(GLANCE), middleWith(ENOUGH)];
  const [glanced, own] = [measure(glance), measure(middle)];
  const mayMatch = (lag: number): boolean => {
    if (glance.span.halfS > middle.span.halfS / 2) return true;
    const sums = measure(aliasOf(view, glance, lag));
    return energyOf(sums, byPhase, 1) * glanced.pulses >= GLANCE.share * energyOf(glanced, byPhase, 1) * sums.pulses;
  };
  return aliasLags(view, echo)
    .filter(mayMatch)
    .map((lag) => {
      const sums = measure(aliasOf(view, middle, lag));
      const inAll = energyOf(sums, byPhase, 1) / Math.max(1, energyOf(own, byPhase, 1));
      // Where pulses were lost, one of the two has fewer to match with. The measure that finds them more alike is taken.
      const inEach = inAll * Math.min(2, own.pulses / sums.pulses);
      return { lag, share: Math.abs(Math.log(inEach)) < Math.abs(Math.log(inAll)) ? inEach : inAll };
    });
}

/** The lags, zero among them, at which other pulses match as well as the echo's own. */
export const equalLagsOf = (matches: readonly Match[]): number[] => [
  0,
  ...matches.filter(({ share }) => share > 1 / ALIKE).map(({ lag }) => lag),
];

/** An object that was found within the limits may peak a little beyond them. */
export function isSearched(geometry: Geometry, track: Track): boolean {
  const marginM = 3000 + Math.abs(track.velocityMS) * crossingWidthS(geometry, track);
  return track.rangeM + marginM >= 1000 * geometry.minRangeKm && track.rangeM - marginM <= 1000 * geometry.maxRangeKm;
}

/**
 * A short pulse at a low frequency hardly shows the Doppler shift, so a hit can be many velocity aliases off, and walk
 * off its echo. This gives the alias whose walk holds the most energy.
 */
export function bestVelocityAlias(view: View, { track, span, coherent }: Echo): Track {
  const doubtMS = VELOCITY.doubt * view.resolutionMS;
  const start = view.about(track, span.centreSample);
  if (!coherent || doubtMS * 2 * span.halfS < view.baudM || view.couplingS(start) !== 0) return track;
  const reach = Math.min(VELOCITY.maxAliases, Math.ceil(doubtMS / view.aliasMS));
  const box = { velocityMS: (0.15 * view.wavelengthM) / span.halfS, lowMS2: 0, highMS2: 0 };
  let best = { track, power: VELOCITY.leastGain * view.measure(track, span).coherent };
  for (let n = -reach; n <= reach; n++) {
    const alias = view.settle({ ...start, velocityMS: start.velocityMS + n * view.aliasMS }, span, box);
    for (const bauds of [0, -0.35, 0.35]) {
      const moved = { ...alias, rangeM: alias.rangeM + bauds * view.baudM };
      const power = view.measure(moved, span).coherent;
      if (power > best.power) best = { track: moved, power };
    }
  }
  return best.track;
}
