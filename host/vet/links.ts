// A strong object is heard for many seconds through the antenna's side lobes. This follows it from lobe to lobe.
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import type { View } from '../measure/view.js';
import {
  chiSquaredOf,
  inAcceleration,
  liesOn,
  MOST_CHI_SQUARED,
  MOST_ROUGH_CHI_SQUARED,
  roughSightingOf,
  type Sighting,
} from './same-object.js';
import { moves, type Standing } from './sift.js';
import { strongestFirst, type Drop } from './verdict.js';

/** A hit this much weaker than another on its path is most likely that object in a side lobe of the antenna. */
const SIDE_LOBE_RATIO = 30;
/** A subtraction along a track that has not been fitted can leave a remnant this much weaker than its echo. */
const REMNANT_RATIO = 300;
/** Lobes fall off with the distance from the axis, but a tumbler can be this much brighter in a further one. */
const MOST_RISE = 10;
/** In half-power widths. Echoes further apart are not of one lobe. */
const LOBES_APART = 2;

/** Where a hit was seen, and the strongest hit near it on the same path. */
export interface Link {
  readonly sighting: Sighting;
  readonly hit: Trace;
  readonly root: Trace;
}

/** What is known of the seconds around a hit. */
export interface Sightings {
  readonly events: readonly { readonly hit: Trace; readonly sighting: Sighting }[];
  readonly links: readonly Link[];
}

const chiSquaredIn = (view: View, other: Sighting, own: Sighting): number =>
  chiSquaredOf(other, own, view.stream.sampleRateHz, view.couplingS(own.track));

const outshines = (root: Trace, hit: Trace): boolean => root.strength > SIDE_LOBE_RATIO * hit.strength;

/** `near` must be strongest first. */
export function linkOf(view: View, own: Standing, near: readonly Standing[]): Link {
  const sighting = roughSightingOf(view, own.hit, own.path);
  const isOnPath = ({ hit, path }: Standing): boolean =>
    chiSquaredIn(view, roughSightingOf(view, hit, path), sighting) < MOST_ROUGH_CHI_SQUARED;
  return { sighting, hit: own.hit, root: (near.find(isOnPath) ?? own).hit };
}

/** Whether a stronger hit may account for this one: as a side lobe, as a remnant, or as part of the same crossing. */
export function mayFollow(view: View, { hit }: Standing, { root }: Link, near: readonly Standing[]): boolean {
  const leads = ({ hit: leader, path }: Standing): boolean => {
    const span = { ...leader.span, halfS: crossingWidthS(leader.geometry, path) };
    const isDuring = Math.abs(hit.span.centreSample - span.centreSample) < span.halfS * view.stream.sampleRateHz;
    const mayBeRemnant = isDuring && leader.strength > REMNANT_RATIO * hit.strength;
    return mayBeRemnant || (strongestFirst(leader, hit) < 0 && liesOn(view, { track: path, span }, hit));
  };
  return outshines(root, hit) || near.some(leads);
}

/** Null unless a hit's sighting agrees with that of a stronger echo to within this χ². */
export function linked(view: View, around: Sightings, hit: Trace, sighting: Sighting, most: number): Drop | null {
  const { sampleRateHz } = view.stream;
  const apart = LOBES_APART * crossingWidthS(hit.geometry, hit.track) * sampleRateHz;
  const eventOf = ({ root }: Link): Sighting | undefined =>
    around.events.find(({ hit: own, sighting: { track, aliasesM } }) => {
      const span = { centreSample: track.sample, halfS: crossingWidthS(own.geometry, track), widthS: 0 };
      return own === root || liesOn(view, { track, span }, root, aliasesM);
    })?.sighting;
  const links = around.links.filter((link) => hit.strength < MOST_RISE * link.hit.strength);
  // A hit does not know its acceleration, but the event on whose path it lies does.
  const toLobe = (link: Link): number => {
    const event = eventOf(link);
    return chiSquaredIn(view, link.sighting, sighting) + (event ? inAcceleration(event, sighting, sampleRateHz) : 0);
  };
  // Far from the axis all lobes are about alike. An event's own sighting is surer than its hits'.
  const isOtherLobe = (link: Link): boolean =>
    link.root.strength > hit.strength &&
    moves(link.root.track) &&
    Math.abs(link.root.span.centreSample - hit.span.centreSample) > apart &&
    !eventOf(link);
  const stronger = around.events.filter((event) => strongestFirst(event.hit, hit) < 0);
  const least = Math.min(
    ...[
      ...stronger.map((event) => chiSquaredIn(view, event.sighting, sighting)),
      ...links.filter(({ root }) => outshines(root, hit)).map(toLobe),
    ].filter((value) => value < most),
    ...links
      .filter(isOtherLobe)
      .map(toLobe)
      .filter((value) => value < MOST_ROUGH_CHI_SQUARED),
  );
  return least < Infinity ? { model: 'same-object', margin: (MOST_CHI_SQUARED - least) / 2 } : null;
}
