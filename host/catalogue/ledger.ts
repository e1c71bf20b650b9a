// Holds the catalogue's crossings against what one receiver searched and found.
import { wrapped } from '../base/numbers.js';
import { WEAK_TRANSMISSION_DB, type Limits, type Scheme } from '../detect/types.js';
import { USUAL_TX_SHARE } from '../radar/transmission.js';
import type { RadarEvent } from '../measure/types.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import { beamOf, type Beam } from '../radar/geodesy.js';
import { patternOf, type Pattern } from '../radar/pattern.js';
import type { Site } from '../radar/site.js';
import { sphereRcsM2 } from '../radar/size.js';
import { matchOf, type Match } from './match.js';
import type { Orbit } from './orbit.js';
import { predictPasses, type Pass } from './predict.js';

/** A stretch of time, and how the radar looked in it. */
export interface Look {
  readonly fromMs: number;
  readonly toMs: number;
  readonly site: Site;
  /** False while the antenna moves, or its reported pointing is old. */
  readonly aimed: boolean;
  readonly liveS: number;
  readonly scheme: Scheme | null;
  readonly limits: Limits;
  readonly threshold: number | null;
  readonly txToNoiseDb: number | null;
  readonly integrationS: number;
  readonly wavelengthM: number;
}

/** Why an object need not have been seen. */
export type Excuse = 'not-searched' | 'out-of-range' | 'blind-zone' | 'beam-edge' | 'stale-orbit' | 'too-faint';

export interface Outcome {
  readonly pass: Pass;
  readonly site: Site;
  /** Null for an object that is expected. */
  readonly excuse: Excuse | null;
  /** The strongest event that fits its orbit. */
  readonly sighting: { readonly event: RadarEvent; readonly match: Match } | null;
  /** Whether that event came where and as strongly as one in the main lobe does. A satellite shows in side lobes too. */
  readonly inBeam: boolean;
}

/** A crossing is judged once the looks and events reach this far beyond it. */
export const SETTLE_MS = 15_000;
/** Older or less certain orbits are missed too often through no fault of the radar. */
const [TRUSTED_AGE_DAYS, TRUSTED_LATENESS_S] = [3, 0.5];
/** Catalogues do not give sizes, but hold little that is smaller than this. */
const SMALLEST_CATALOGUED_M = 0.1;
/** A fragment may show a tenth of its usual cross section. */
const FADE = 0.1;
/** Poor values, for a site that does not give its own. */
const [LOW_POWER_MW, HIGH_TSYS_K] = [0.5, 300];
const LEAST_LIVE_SHARE = 0.5;
const [EDGE_KM, EDGE_KM_S] = [10, 0.1];
const SAME_POINTING_DEG = 0.02;

function sameBeam({ site: a }: Look, { site: b }: Look): boolean {
  const near = (one: number | null, other: number | null): boolean =>
    one === null || other === null ? one === other : Math.abs(wrapped(one - other, 360)) <= SAME_POINTING_DEG;
  const samePlace = a.latitude_deg === b.latitude_deg && a.longitude_deg === b.longitude_deg;
  return samePlace && near(a.azimuth_deg, b.azimuth_deg) && near(a.elevation_deg, b.elevation_deg);
}

function isTooFaint(
  pass: Pass,
  pattern: Pattern,
  { site, scheme, threshold, integrationS, wavelengthM }: Look,
): boolean {
  const perEnrM2 = noiseEquivalentRcsM2(
    { ...site, power_mw: site.power_mw ?? LOW_POWER_MW, tsys_k: site.tsys_k ?? HIGH_TSYS_K },
    { rangeM: 1000 * pass.rangeKm, wavelengthM, echoS: scheme!.dutyCycle * integrationS },
  );
  const leastM2 = FADE * sphereRcsM2(SMALLEST_CATALOGUED_M, wavelengthM) * pattern.gain(pass.offsetDeg) ** 2;
  return perEnrM2 === null || leastM2 < perEnrM2 * threshold! ** 2;
}

/** Takes one receiver's looks in order of time, and gives each crossing's outcome once. */
export class PassLedger {
  /** Seconds in which the antenna's place, pointing or beam was not known, so that nothing could be predicted. */
  unaimedS = 0;
  private looks: Look[] = [];
  private settledMs = -Infinity;
  /** For each experiment, the live time at each whole dB of the transmission sample. */
  private readonly levels = new Map<string, Map<number, number>>();

  constructor(
    private readonly eventsBetween: (fromMs: number, toMs: number) => Iterable<RadarEvent>,
    /** Default: the main lobe. */
    private readonly withinDeg?: number,
  ) {}

  add(look: Look): void {
    this.looks.push(look);
    if (!look.aimed || !beamOf(look.site) || !patternOf(look.site)) this.unaimedS += (look.toMs - look.fromMs) / 1000;
    if (look.scheme === null || look.txToNoiseDb === null) return;
    const levels = this.levels.get(look.scheme.name) ?? new Map<number, number>();
    const db = Math.round(look.txToNoiseDb);
    this.levels.set(look.scheme.name, levels.set(db, (levels.get(db) ?? 0) + look.liveS));
  }

  /** The outcomes of the crossings before `untilMs` that have not been given yet. */
  settle(objects: readonly (readonly Orbit[])[], untilMs: number): Outcome[] {
    const runs: Look[][] = [];
    for (const look of this.looks.filter(({ aimed }) => aimed)) {
      const run = runs.at(-1);
      if (run && look.fromMs < run.at(-1)!.toMs + 1 && sameBeam(run[0], look)) run.push(look);
      else runs.push([look]);
    }
    const outcomes = runs.flatMap((run) => {
      const [beam, pattern] = [beamOf(run[0].site), patternOf(run[0].site)];
      const [fromMs, toMs] = [Math.max(run[0].fromMs, this.settledMs), Math.min(run.at(-1)!.toMs, untilMs)];
      if (!beam || !pattern || fromMs >= toMs) return [];
      const passes = predictPasses(objects, beam, this.withinDeg ?? pattern.mainLobeDeg, fromMs, toMs);
      return passes.map((pass) => this.judge(pass, run, beam, pattern));
    });
    this.settledMs = Math.max(this.settledMs, untilMs);
    this.looks = this.looks.filter((look) => look.toMs > untilMs - SETTLE_MS);
    return outcomes;
  }

  private judge(pass: Pass, run: readonly Look[], beam: Beam, pattern: Pattern): Outcome {
    const { site } = run[0];
    let sighting: Outcome['sighting'] = null;
    for (const event of this.eventsBetween(pass.timeMs - SETTLE_MS / 2, pass.timeMs + SETTLE_MS / 2)) {
      if (event.kind !== 'debris' || event.ratio <= (sighting?.event.ratio ?? 0)) continue;
      const match = matchOf(pass.orbit, event, beam, pattern.widthDeg);
      if (match) sighting = { event, match };
    }
    const excuse = this.excuseOf(pass, run, pattern);
    if (!sighting) return { pass, site, excuse, sighting, inBeam: false };
    const { event, match } = sighting;
    const leastCm2 =
      1e4 * FADE * sphereRcsM2(SMALLEST_CATALOGUED_M, event.wavelength_m) * pattern.gain(pass.offsetDeg) ** 2;
    const onTime = Math.abs(match.path.nearestS) * match.path.rateDegS < pattern.widthDeg / 2;
    return { pass, site, excuse, sighting, inBeam: onTime && (event.rcs_min_cm2 ?? Infinity) >= leastCm2 };
  }

  private excuseOf(pass: Pass, run: readonly Look[], pattern: Pattern): Excuse | null {
    const { orbit, timeMs, rangeKm } = pass;
    const reachMs = 500 + Math.min(SETTLE_MS / 3, (500 * pattern.widthDeg) / pass.rateDegS);
    const looks = run.filter((look) => look.toMs > timeMs - reachMs && look.fromMs < timeMs + reachMs);
    const whole = looks[0].fromMs <= timeMs - reachMs && looks.at(-1)!.toMs >= timeMs + reachMs;
    if (!whole || !looks.every((look) => this.isSearched(look))) return 'not-searched';
    const outside = ({ limits }: Look): boolean =>
      rangeKm < limits.minRangeKm + EDGE_KM ||
      rangeKm > limits.maxRangeKm - EDGE_KM ||
      Math.abs(pass.dopplerKmS) > limits.maxVelocityKmS - EDGE_KM_S;
    if (looks.some(outside)) return 'out-of-range';
    const zonesKm = looks.flatMap((look) => look.scheme!.blindZonesKm);
    if (zonesKm.some(([fromKm, toKm]) => rangeKm > fromKm - EDGE_KM && rangeKm < toKm + EDGE_KM)) return 'blind-zone';
    if (pass.offsetDeg > pattern.widthDeg / 2) return 'beam-edge';
    if (orbit.ageDays(timeMs) > TRUSTED_AGE_DAYS || orbit.latenessS(timeMs) > TRUSTED_LATENESS_S) return 'stale-orbit';
    return looks.some((look) => isTooFaint(pass, pattern, look)) ? 'too-faint' : null;
  }

  /** Not while the transmitter serves another antenna, which leaves only a weak transmission sample. */
  private isSearched({ fromMs, toMs, liveS, scheme, threshold, txToNoiseDb }: Look): boolean {
    if (scheme === null || threshold === null || liveS < (LEAST_LIVE_SHARE * (toMs - fromMs)) / 1000) return false;
    const levels = [...(this.levels.get(scheme.name) ?? [])].sort((a, b) => a[0] - b[0]);
    let leftS = USUAL_TX_SHARE * levels.reduce((total, [, seconds]) => total + seconds, 0);
    const usualDb = levels.find(([, seconds]) => (leftS -= seconds) <= 0)?.[0] ?? -Infinity;
    return (txToNoiseDb ?? Infinity) >= usualDb - WEAK_TRANSMISSION_DB;
  }
}
