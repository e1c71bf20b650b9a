// The search for debris in one integration, or in a few that are joined.
import { isDeepStrictEqual } from 'node:util';
import { clamp, sum } from '../../base/numbers.js';
import type { Intake } from '../intake/intake.js';
import { kernel, type Crossings, type Effort, type Gates, type KernelStream, type Outcome } from '../kernel.js';
import { transmissionOf, type Pattern } from '../learn/pattern.js';
import type { SearchSettings } from '../settings.js';
import { crossingsOf, priorBreadth, usualWidthS } from './prior.js';
import type { Geometry } from './geometry.js';
import { metresPerSample, type Stretch, SearchPlanner, wavelengthOf } from './planner.js';
import { searchThreshold } from './threshold.js';

/** How far beyond a coarse search's ends a fine search through the beam can reach. */
export const fineReachS = (maxWidthS: number): number => 1.25 * maxWidthS;
/** The kernel knows the local noise only roughly, so it lets through what is this far under the threshold squared. */
const HIT_SLACK = 2.5;
/** A whole-crossing sum under this share of the threshold squared does not reach it in the fine search. */
const CROSSING_SUM_SHARE = 0.55;
/** For each second searched, the candidates' looks through the beam may add up to so many samples, within these seconds. */
const LOOK_SAMPLES = 6e6;
const LEAST_LOOK_S = 30;
const MOST_LOOK_S = 62;
const LEAST_CANDIDATES = 16;
const WIDE_S = 1.35;
/** One in so many candidates is then searched finely, which takes five looks or more. */
const FINE_SEARCH_ONE_IN = 9;

export interface Searched extends Outcome {
  readonly gates: Gates;
  readonly threshold: number;
}

/** A second search of the same pulses: in a copy of the samples, and only at some ranges. */
export interface Again {
  readonly stream: KernelStream;
  wants(rangeM: number): boolean;
}

export class DebrisSearch {
  private readonly planner: SearchPlanner;
  private latest: { readonly geometry: Geometry; readonly crossings: Crossings } | undefined;

  constructor(
    private readonly intake: Intake,
    private readonly settings: SearchSettings,
    private readonly threads: number,
  ) {
    this.planner = new SearchPlanner(intake.stream, settings);
  }

  /** The samples between which a search reads pulses. */
  reachOf(geometry: Geometry, { centreSample, integrations }: Stretch): [from: number, to: number] {
    const reachS = fineReachS(geometry.maxWidthS) + (integrations * this.settings.integration_s) / 2;
    const reach = reachS * this.intake.stream.sampleRateHz;
    return [centreSample - reach, centreSample + reach];
  }

  /** Plans at once, and searches on the kernel's threads. */
  async search(
    pattern: Pattern,
    dutyCycle: number,
    geometry: Geometry,
    stretch: Stretch,
    again?: Again,
  ): Promise<Searched> {
    const { settings, intake } = this;
    const { stream } = again ?? intake;
    const coarse = this.planner.debris(pattern, geometry, stretch);
    const { gates } = coarse;
    const thresholdWith = (count: number): number =>
      searchThreshold(settings, geometry, {
        gates: Math.max(1, settings.method === 'refined' ? (count * gates.step) / pattern.baudSamples : count),
        dutyCycle,
        maxVelocityMS: geometry.maxVelocityKmS * 1000,
        wavelengthM: wavelengthOf(stream, pattern),
        pulses: settings.method === 'noncoherent' ? sum(pattern.trains.map((train) => train.pulses.length)) : 1,
      });
    const least = Math.min(thresholdWith(gates.count / 2), ...settings.range_thresholds.map((zone) => zone.threshold));
    const wanted =
      again &&
      Int32Array.from({ length: gates.count }, (_, gate) =>
        Number(again.wants((gates.firstDelay + gate * gates.step) * metresPerSample(stream))),
      );
    const share = wanted ? wanted.reduce((count, one) => count + one) / gates.count : 1;
    const thrifty = Math.exp(-(coarse.prior?.thrift ?? 0) / 2);
    const effort = this.effortFor(least ** 2, dutyCycle, geometry, stretch, share * thrifty);
    const unbroken = intake.slips.unbroken(stretch.centreSample, ...this.reachOf(geometry, stretch));
    const sent = transmissionOf(stream, pattern, intake.pulses.tableBetween(...unbroken));
    const [outcome] = await kernel().search(
      { stream, sent, coarseSearches: [{ ...coarse, wanted }], effort },
      this.threads,
    );
    return { ...outcome, gates, threshold: thresholdWith(outcome.searchedGates) };
  }

  /** `share` is that of the usual candidates: less where few gates are searched, or the search is large. */
  private effortFor(floor: number, dutyCycle: number, geometry: Geometry, stretch: Stretch, share: number): Effort {
    const { method, integration_s: integrationS } = this.settings;
    if (!this.latest || !isDeepStrictEqual(this.latest.geometry, geometry))
      this.latest = { geometry, crossings: crossingsOf(geometry) };
    const common = {
      integrationS,
      crossings: this.latest.crossings,
      windowFloor: CROSSING_SUM_SHARE * floor,
      hitFloor: floor - HIT_SLACK,
    };
    if (method !== 'refined') return { ...common, maxCandidates: 12, maxWidened: 12, maxHits: 12, cellFloor: floor };
    const lookS = clamp(
      LOOK_SAMPLES / (dutyCycle * this.intake.stream.sampleRateHz),
      LEAST_LOOK_S,
      MOST_LOOK_S * Math.sqrt(priorBreadth(geometry)),
    );
    // A wide beam's looks are longer, but it needs as many, and its frequency is low and its coarse search cheap.
    const perS = Math.max(priorBreadth(geometry) / usualWidthS(geometry), 1 / WIDE_S);
    const affordable = share * lookS * perS * stretch.integrations * integrationS;
    const maxCandidates = Math.round(
      Math.max(LEAST_CANDIDATES, stretch.likeliestAcceleration ? affordable / 2 : affordable),
    );
    const maxWidened = Math.ceil(maxCandidates / FINE_SEARCH_ONE_IN);
    return { ...common, maxCandidates, maxWidened, maxHits: 12 + 4 * stretch.integrations, cellFloor: 8 };
  }
}
