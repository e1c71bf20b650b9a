// How thickly other objects lie around each event. It steers the search, and its errors cannot make a false cloud.
import { sum } from '../../base/numbers.js';
import { byBeam, indexAt, type ParkedBeam, type Sighting, type Slice, type Watch } from './watch.js';

/** Events this near in height and velocity are of one shell. */
const REACH = { km: 60, mS: 70 };
/** An event's own cloud would lie this near in time. */
const OWN_MS = 15 * 60_000;
/** The hours either side show a broad bunch of planes, as the sun-synchronous ones make. */
export const FLANK_MS = 2 * 3_600_000;
/** The whole day counts for so many events of the flanks. */
const DAY_WEIGHT = 4;
/** Where nothing else was seen, one event is taken to have come in so many seconds. */
const EMPTY_S = 3600;

export interface Field extends Watch {
  /** For each sighting: events for each second, km of height and m/s. */
  readonly background: readonly number[];
  /** The same as a mean over the day, of which no bunch of planes is a part. */
  readonly dayBackground: readonly number[];
  /** Each beam's rate of events over the mean, which stands for its sensitivity. */
  readonly gains: ReadonlyMap<ParkedBeam, number>;
}

/** Gives the live seconds within some time of a moment. */
function liveAround(slices: readonly Slice[]): (timeMs: number, reachMs: number) => number {
  const before = [0];
  for (const { liveS } of slices) before.push(before.at(-1)! + liveS);
  return (timeMs, reachMs) => before[indexAt(slices, timeMs + reachMs)] - before[indexAt(slices, timeMs - reachMs)];
}

interface Densities {
  readonly flanks: number;
  readonly day: number;
}

function densitiesOf(sightings: Sighting[], slices: readonly Slice[], into: Map<Sighting, Densities>): void {
  sightings.sort((a, b) => a.heightKm - b.heightKm);
  const [heights, dopplers, times] = (['heightKm', 'dopplerMS', 'timeMs'] as const).map((key) =>
    Float64Array.from(sightings, (sighting) => sighting[key]),
  );
  const liveS = liveAround(slices);
  let lowest = 0;
  sightings.forEach((sighting, own) => {
    while (heights[lowest] < heights[own] - REACH.km) lowest++;
    let inDay = 0;
    let inFlanks = 0;
    for (let n = lowest; n < heights.length && heights[n] < heights[own] + REACH.km; n++) {
      if (Math.abs(dopplers[n] - dopplers[own]) > REACH.mS) continue;
      const apartMs = Math.abs(times[n] - times[own]);
      if (apartMs > OWN_MS) inDay++;
      if (apartMs > OWN_MS && apartMs < FLANK_MS) inFlanks++;
    }
    const [ownS, flanksS, dayS] = [OWN_MS, FLANK_MS, Infinity].map((ms) => liveS(times[own], ms));
    const dayPerS = (inDay + 1) / (dayS - ownS + EMPTY_S);
    const perS = (inFlanks + DAY_WEIGHT) / (flanksS - ownS + DAY_WEIGHT / dayPerS);
    const area = 4 * REACH.km * REACH.mS;
    into.set(sighting, { flanks: perS / area, day: dayPerS / area });
  });
}

export function fieldOf({ sightings, slices }: Watch): Field {
  const densities = new Map<Sighting, Densities>();
  const gains = new Map<ParkedBeam, number>();
  const seen = byBeam(sightings);
  const meanPerS = sightings.length / sum(slices.map(({ liveS }) => liveS));
  for (const [beam, own] of byBeam(slices)) {
    const events = seen.get(beam) ?? [];
    densitiesOf(events, own, densities);
    gains.set(beam, (events.length + 10) / (meanPerS * sum(own.map(({ liveS }) => liveS)) + 10));
  }
  const watched = sightings.filter((sighting) => densities.has(sighting));
  const [background, dayBackground] = (['flanks', 'day'] as const).map((key) =>
    watched.map((sighting) => densities.get(sighting)![key]),
  );
  return { sightings: watched, slices, background, dayBackground, gains };
}
