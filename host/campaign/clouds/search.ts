// Goes through a campaign a day at a time, finds clouds, and follows each from day to day.
// docs/method.md#other-targets has the method.
import { clamp, sum } from '../../base/numbers.js';
import { DAY_MS } from '../../base/utc.js';
import { EQUATOR_M } from '../../radar/beam-point.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import { fieldOf, type Field } from './background.js';
import { candidatesOf, isNear, LEAST_MEMBERS, settled, sharedMembers, type Finding } from './best-sheet.js';
import { evidenceOf, logTrialsOf, noveltyOf, SUN_RAD_S } from './evidence.js';
import { fitSheet, type Fit } from './fit.js';
import { driftRadS, nodeRadAt, type Plane, type Shape } from './sheet.js';
import { addSightings, between, byBeam, partOf, slicesOf } from './watch.js';
import type { Campaign, ParkedBeam, Sighting, Slice, Watch } from './watch.js';

/** A day holds both of a beam's passes through a plane. Days overlap by half. */
const STEP_MS = DAY_MS / 2;
/** A plane is held against this much earlier time. The last step of it is left out, as the cloud may have begun then. */
export const HISTORY_MS = 8 * DAY_MS;
const ENOUGH_EARLIER_DAYS = 3;
/** A cloud is followed until it has been missed on so many half days running. */
const MAX_MISSES = 10;
const MAX_BEAMS = 16;

/** A cloud's odds against chance must be so many for each day that is searched, up to those for an endless watch. */
const ODDS_PER_DAY = 300;
export const WATCH_ODDS = 1e4;
/** As natural logarithms of odds: for a cloud that is followed, and for being new. */
const LEAST = { followed: 10, new: 12 };
/** A sheet that has the look of age needs this much more: to be new, and to be a cloud where there are no earlier days. */
const AGED_MORE = { new: 10, found: 15 };
/** The thickness that a cloud has from the start. */
const THROWN_RAD = 0.15 * RADIANS_PER_DEGREE;
/** A sun-synchronous one needs more as its nodes scatter beyond the first angle, and is standing beyond the second or after a week. */
const SUN_SYNCHRONOUS = { youngDeg: 0.8, morePerDeg: 12, standingDeg: 1.7, standingMs: 7 * DAY_MS };

/** `unknown` is for a cloud whose plane was not watched enough before it was found. */
export type Novelty = 'new' | 'unknown' | 'standing';

export interface Cloud {
  novelty: Novelty;
  /** Of the latest day that showed it well. */
  finding: Finding;
  /** The log of the chance that a day with no cloud gives as strong a group, on its best day. */
  logChance: number;
  /** With the chance that each is a fragment. */
  readonly members: Map<Sighting, number>;
  misses: number;
}

const isSunSynchronous = (plane: Plane): boolean => Math.abs(driftRadS(plane) / SUN_RAD_S - 1) < 0.2;

/** Years spread a family's nodes, but not its heights. */
const looksAged = ({ thicknessRad, depthKm }: Shape): boolean => (thicknessRad * EQUATOR_M) / 1000 > 1.5 * depthKm;

/** Where earlier days cannot tell, the shape must. */
function looksStanding(fit: Fit, field: Field, spareLogOdds: number): boolean {
  // Against its own flanks, the core of a broad bunch looks thin.
  const { sheet, members } = fitSheet({ ...field, background: field.dayBackground }, fit.sheet.shape, 0) ?? fit;
  const { shape } = sheet;
  const sweeps = members.map(
    ({ sighting }) => sighting.point.cosLatitude * sheet.bearing(sighting.point, sighting).north,
  );
  const spreadRad = Math.sqrt(Math.max(0, shape.thicknessRad ** 2 - THROWN_RAD ** 2));
  const nodesRad = spreadRad / Math.sqrt(sum(sweeps.map((sweep) => sweep ** 2)) / sweeps.length);
  const { youngDeg, morePerDeg, standingDeg } = SUN_SYNCHRONOUS;
  const nodesDeg = isSunSynchronous(shape) ? nodesRad / RADIANS_PER_DEGREE : 0;
  const more = Math.max(looksAged(shape) ? AGED_MORE.found : 0, morePerDeg * (nodesDeg - youngDeg));
  return nodesDeg > standingDeg || spareLogOdds < more;
}

/** The drift is known to about a tenth. */
export function isSamePlane(earlier: Plane, later: Plane): boolean {
  const driftDeg = Math.abs(nodeRadAt(earlier, later.epochMs) - earlier.nodeRad) / RADIANS_PER_DEGREE;
  return (
    isNear(earlier, later, 2, Math.min(20, 6 + driftDeg / 10)) && Math.abs(earlier.heightKm - later.heightKm) < 400
  );
}

/** The day without a cloud's fragments. */
function without(field: Field, { sheet, peak }: Fit): Field {
  const kept = [...field.sightings.keys()].filter(
    (n) =>
      peak * field.gains.get(field.sightings[n].beam)! * sheet.density(field.sightings[n]) < 0.1 * field.background[n],
  );
  const own = <Item>(items: readonly Item[]): Item[] => kept.map((n) => items[n]);
  const { sightings, background, dayBackground } = field;
  return { ...field, sightings: own(sightings), background: own(background), dayBackground: own(dayBackground) };
}

/** Whether a fit is of the outskirts of a cloud, or of its members of the day before. */
function belongsTo({ finding: { sheet }, members }: Cloud, fit: Fit): boolean {
  if (isSamePlane(sheet.shape, fit.sheet.shape)) return true;
  const share = (test: (sighting: Sighting) => boolean): number =>
    fit.members.filter(({ sighting }) => test(sighting)).length / fit.members.length;
  const inPlane = (sighting: Sighting): boolean => {
    const bearing = sheet.bearing(sighting.point, sighting);
    return (
      Math.abs(sighting.timeMs - sheet.shape.epochMs) < DAY_MS &&
      Math.abs(bearing.offRad) < 6 * sheet.shape.thicknessRad &&
      Math.abs(sighting.dopplerMS - sheet.dopplerMS(sighting.point, bearing)) < 10 * sheet.shape.scatterMS
    );
  };
  return share((sighting) => members.has(sighting)) > 0.3 || share(inPlane) > 0.7;
}

export class CloudSearch {
  readonly clouds: Cloud[] = [];
  /** The events that were searched, each object once. */
  events = 0;
  private sightings: Sighting[] = [];
  private slices: Slice[] = [];
  private readMs: number;
  private readonly leastLogOdds: number;

  /** What lies before `fromMs` only tells whether a cloud is new. */
  constructor(
    private readonly campaign: Campaign,
    private readonly fromMs = campaign.fromMs,
  ) {
    this.readMs = Math.max(campaign.fromMs, fromMs - HISTORY_MS);
    this.leastLogOdds = Math.log(clamp((ODDS_PER_DAY * (campaign.toMs - fromMs)) / DAY_MS, ODDS_PER_DAY, WATCH_ODDS));
  }

  /** Searches a day at each step, so that a caller can do other work in between. */
  *days(): Generator<void> {
    const { toMs } = this.campaign;
    for (let startMs = this.fromMs; startMs < toMs; startMs += STEP_MS) {
      startMs = Math.max(startMs, this.campaign.nextWatchedMs(startMs));
      if (startMs >= toMs) break;
      // A last few hours join the day before them.
      const last = startMs + DAY_MS + STEP_MS / 4 >= toMs;
      const endMs = last ? toMs : startMs + DAY_MS;
      yield this.searchDay(Math.max(this.fromMs, Math.min(startMs, endMs - DAY_MS)), endMs);
      if (last) break;
    }
    for (const cloud of this.clouds) {
      const times = [...cloud.members.keys()].map(({ timeMs }) => timeMs);
      const lastedMs = times.reduce((a, b) => Math.max(a, b)) - times.reduce((a, b) => Math.min(a, b));
      const standing = lastedMs > SUN_SYNCHRONOUS.standingMs && isSunSynchronous(cloud.finding.sheet.shape);
      if (cloud.novelty === 'unknown' && standing) cloud.novelty = 'standing';
    }
  }

  /** The beams of the last days that were searched, with the most watched first. */
  latestBeams(): ParkedBeam[] {
    const liveS = [...byBeam(this.slices)].map(([beam, own]) => ({
      beam,
      liveS: sum(own.map((slice) => slice.liveS)),
    }));
    return liveS
      .sort((a, b) => b.liveS - a.liveS)
      .slice(0, MAX_BEAMS)
      .map(({ beam }) => beam);
  }

  private readTo(startMs: number, endMs: number): Watch {
    const fromMs = Math.max(this.readMs, startMs - HISTORY_MS);
    const { detections, watched } = this.campaign.read(fromMs, endMs);
    this.sightings = between(this.sightings, startMs - HISTORY_MS, Infinity);
    const before = this.sightings.length;
    addSightings(this.sightings, detections);
    this.events += between(this.sightings.slice(before), this.fromMs, Infinity).length;
    this.slices = between(this.slices, startMs - HISTORY_MS, Infinity).concat(slicesOf(watched, fromMs, endMs));
    this.readMs = endMs;
    return { sightings: this.sightings, slices: this.slices };
  }

  private searchDay(startMs: number, endMs: number): void {
    const held = this.readTo(startMs, endMs);
    const [today, earlier] = [partOf(held, startMs, endMs), partOf(held, -Infinity, startMs - STEP_MS)];
    if (today.sightings.length < LEAST_MEMBERS) return;
    const epochMs = (startMs + endMs) / 2;
    let field = fieldOf(today);
    for (const cloud of this.clouds) {
      if (cloud.novelty === 'standing' || cloud.misses++ >= MAX_MISSES) continue;
      const fit = this.follow(cloud, field, epochMs);
      if (fit) field = without(field, fit);
    }
    for (let found; (found = this.strongest(field, epochMs)); field = without(field, found.finding)) {
      const { finding, logOdds } = found;
      const known = this.clouds.findLast((cloud) => belongsTo(cloud, finding));
      let novelty = known?.novelty ?? 'standing';
      if (novelty === 'standing') {
        const { earlierDays, evidence } = noveltyOf(finding, today, earlier);
        if (evidence >= LEAST.new + (looksAged(finding.sheet.shape) ? AGED_MORE.new : 0)) novelty = 'new';
        else if (earlierDays < ENOUGH_EARLIER_DAYS && !looksStanding(finding, field, logOdds - this.leastLogOdds))
          novelty = 'unknown';
      }
      if (known?.novelty !== novelty)
        this.clouds.push({ novelty, finding, logChance: 0, members: new Map(), misses: 0 });
      this.add(known?.novelty === novelty ? known : this.clouds.at(-1)!, finding, logOdds);
    }
  }

  /** The best of the day's groups that are more than chance. */
  private strongest(field: Field, epochMs: number): { finding: Finding; logOdds: number } | null {
    const tested: Fit[] = [];
    for (const fit of candidatesOf(field, epochMs)) {
      if (tested.some((other) => sharedMembers(other, fit) > 0.8 * fit.members.length)) continue;
      tested.push(fit);
      const ownOdds = evidenceOf(fit, field) - logTrialsOf(fit);
      if (ownOdds < this.leastLogOdds - 4) continue;
      const finding = settled(field, fit);
      const logOdds = Math.max(ownOdds, evidenceOf(finding, field) - logTrialsOf(finding));
      if (logOdds >= this.leastLogOdds) return { finding, logOdds };
    }
    return null;
  }

  private follow(cloud: Cloud, field: Field, epochMs: number): Fit | null {
    const { sheet, rival } = cloud.finding;
    const { shape } = sheet;
    const fit = fitSheet(field, { ...shape, nodeRad: nodeRadAt(shape, epochMs), epochMs }, LEAST.followed);
    if (!fit || fit.members.length < LEAST_MEMBERS / 2 || !isSamePlane(shape, fit.sheet.shape)) return null;
    const evidence = evidenceOf(fit, field);
    if (evidence < LEAST.followed) return null;
    const unsure = rival !== null || fit.score > 1.3 * cloud.finding.score;
    const finding = unsure ? settled(field, fit) : { ...fit, rival: null };
    this.add(cloud, finding, evidence - logTrialsOf(fit));
    return finding;
  }

  private add(cloud: Cloud, finding: Finding, logOdds: number): void {
    cloud.misses = 0;
    cloud.logChance = Math.min(cloud.logChance, -logOdds);
    for (const { sighting, odds } of finding.members) cloud.members.set(sighting, odds / (1 + odds));
    const best = cloud.finding;
    const later = finding.sheet.shape.epochMs - best.sheet.shape.epochMs;
    const sharp = finding.inclinationErrorRad < 2 * best.inclinationErrorRad && (!finding.rival || !!best.rival);
    if (finding.score > best.score || (later > 0 && sharp && (finding.score > 0.6 * best.score || later > 3 * DAY_MS)))
      cloud.finding = finding;
  }
}

export function findClouds(campaign: Campaign, fromMs?: number): CloudSearch {
  const search = new CloudSearch(campaign, fromMs);
  Array.from(search.days());
  return search;
}
