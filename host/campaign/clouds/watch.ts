// What the search for clouds reads: uncatalogued events, and the time in which each beam was watched.
import { earthAngleRad } from '../../catalogue/orbit.js';
import { beamPoint, circularAccelerationAt, EQUATOR_M, type BeamPoint } from '../../radar/beam-point.js';
import type { Beam } from '../../radar/geodesy.js';

/** One radar at one pointing. The same one is always the same object. */
export interface ParkedBeam extends Beam {
  readonly site: string | null;
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

export interface Detection {
  readonly id: string;
  readonly beam: ParkedBeam;
  readonly timeMs: number;
  readonly rangeKm: number;
  readonly dopplerKmS: number;
  readonly accelerationMS2: number | null;
  readonly diameterCm: number | null;
}

export interface Watched {
  readonly beam: ParkedBeam;
  readonly fromMs: number;
  readonly toMs: number;
  /** The share of it that was searched. */
  readonly live: number;
}

export interface Campaign {
  readonly fromMs: number;
  readonly toMs: number;
  /** Detections in order of time. Spans may reach outside the limits. */
  read(fromMs: number, toMs: number): { detections: Detection[]; watched: Watched[] };
  /** No time is watched from this moment until the one that it gives. */
  nextWatchedMs(fromMs: number): number;
}

/** A moment of one beam, with how far the Earth had then turned. */
export interface Moment {
  readonly beam: ParkedBeam;
  readonly timeMs: number;
  readonly earthRad: number;
}

export interface Sighting extends Moment {
  readonly detection: Detection;
  readonly point: BeamPoint;
  /** Over the equator's radius, so that a circular orbit has the same at every latitude. */
  readonly heightKm: number;
  readonly dopplerMS: number;
}

/** Up to a minute of live time. */
export interface Slice extends Moment {
  readonly liveS: number;
}

/** Both are in order of time. */
export interface Watch {
  readonly sightings: readonly Sighting[];
  readonly slices: readonly Slice[];
}

export const SLICE_MS = 60_000;
/** Nothing stays in orbit lower than this. */
const LEAST_HEIGHT_KM = 150;
/** An acceleration that is further than this share from a circular orbit's is of no cloud that the search can fit. */
const MAX_ACCELERATION_SHARE = 0.3;
/** A large object may give an event in each side lobe, and two units on one radar both see it. */
const SAME_OBJECT = { ms: 15_000, km: 3, kmS: 0.1 };

export const heightKmOf = ({ radiusM }: BeamPoint): number => (radiusM - EQUATOR_M) / 1000;

function isRepeat(earlier: Sighting, later: Detection, accelerationMS2: number): boolean {
  const { rangeKm, dopplerKmS, timeMs } = earlier.detection;
  const seconds = (later.timeMs - timeMs) / 1000;
  return (
    earlier.beam === later.beam &&
    Math.abs(later.rangeKm - rangeKm - (seconds * (dopplerKmS + later.dopplerKmS)) / 2) < SAME_OBJECT.km &&
    Math.abs(later.dopplerKmS - dopplerKmS - (seconds * accelerationMS2) / 1000) < SAME_OBJECT.kmS
  );
}

/** Adds each object once, if it may be in a nearly circular orbit. */
export function addSightings(sightings: Sighting[], detections: readonly Detection[]): void {
  for (const detection of detections) {
    const { beam, timeMs, accelerationMS2 } = detection;
    const point = beamPoint(beam, 1000 * detection.rangeKm);
    const dopplerMS = 1000 * detection.dopplerKmS;
    const circularMS2 = circularAccelerationAt(point, 0, 1, dopplerMS);
    const heightKm = heightKmOf(point);
    if (heightKm < LEAST_HEIGHT_KM) continue;
    if (accelerationMS2 !== null && Math.abs(accelerationMS2 / circularMS2 - 1) > MAX_ACCELERATION_SHARE) continue;
    let repeat = false;
    for (let n = sightings.length - 1; !repeat && n >= 0 && sightings[n].timeMs > timeMs - SAME_OBJECT.ms; n--)
      repeat = isRepeat(sightings[n], detection, circularMS2);
    if (repeat) continue;
    sightings.push({ beam, timeMs, earthRad: earthAngleRad(timeMs), detection, point, heightKm, dopplerMS });
  }
}

/** Time that two units watched through one beam counts once. */
export function slicesOf(watched: readonly Watched[], fromMs: number, toMs: number): Slice[] {
  const minutes = new Map<ParkedBeam, Map<number, { liveMs: number; momentMs2: number }>>();
  for (const { beam, live, ...span } of watched) {
    if (!minutes.has(beam)) minutes.set(beam, new Map());
    const own = minutes.get(beam)!;
    const endMs = Math.min(span.toMs, toMs);
    for (let startMs = Math.max(span.fromMs, fromMs); startMs < endMs;) {
      const minute = Math.floor(startMs / SLICE_MS);
      const stopMs = Math.min(endMs, (minute + 1) * SLICE_MS);
      const sums = own.get(minute) ?? { liveMs: 0, momentMs2: 0 };
      sums.liveMs += live * (stopMs - startMs);
      sums.momentMs2 += live * (stopMs - startMs) * ((startMs + stopMs) / 2 - minute * SLICE_MS);
      if (sums.liveMs > 0) own.set(minute, sums);
      startMs = stopMs;
    }
  }
  return [...minutes]
    .flatMap(([beam, own]) =>
      [...own].map(([minute, { liveMs, momentMs2 }]): Slice => {
        const timeMs = minute * SLICE_MS + momentMs2 / liveMs;
        return { beam, timeMs, earthRad: earthAngleRad(timeMs), liveS: Math.min(liveMs, SLICE_MS) / 1000 };
      }),
    )
    .sort((a, b) => a.timeMs - b.timeMs);
}

type Timed = Pick<Moment, 'timeMs'>;

/** The index of the first moment that is not before a time. */
export function indexAt(moments: readonly Timed[], timeMs: number): number {
  let low = 0;
  for (let high = moments.length; low < high;) {
    const middle = (low + high) >> 1;
    if (moments[middle].timeMs < timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const between = <Item extends Timed>(moments: readonly Item[], fromMs: number, toMs: number): Item[] =>
  moments.slice(indexAt(moments, fromMs), indexAt(moments, toMs));

export const partOf = ({ sightings, slices }: Watch, fromMs: number, toMs: number): Watch => ({
  sightings: between(sightings, fromMs, toMs),
  slices: between(slices, fromMs, toMs),
});

export function byBeam<Item extends Pick<Moment, 'beam'>>(moments: readonly Item[]): Map<ParkedBeam, Item[]> {
  const groups = new Map<ParkedBeam, Item[]>();
  for (const moment of moments) {
    if (!groups.has(moment.beam)) groups.set(moment.beam, []);
    groups.get(moment.beam)!.push(moment);
  }
  return groups;
}
