// The search for debris in one integration, or in a few that are joined.
import { clamp, sum } from '../../base/numbers.js';
import { circularSpeedMS } from '../../radar/orbit.js';
import type { Intake } from '../intake/intake.js';
import type { Effort, Gates, Outcome } from '../kernel.js';
import { transmissionOf, type Pattern } from '../learn/pattern.js';
import type { SearchSettings } from '../settings.js';
import { crowdBreadth, usualWidthS } from './crowd.js';
import { type Geometry, MIN_WIDTH_S } from './geometry.js';
import { searchOnThreads } from './readers.js';
import { type Stretch, SurveyPlanner, wavelengthOf } from './surveys.js';
import { searchThreshold } from './threshold.js';

/** How far beyond a survey's ends a climb through the beam can reach. */
export const climbReachS = (maxWidthS: number): number => 1.25 * maxWidthS;
/** The kernel knows the local noise only roughly, so it lets through what is this far under the threshold squared. */
const HIT_SLACK = 2.5;
/** A glance that gives less than this share of the threshold squared does not reach it by climbing. */
const GLANCE_SHARE = 0.55;
/** For each second searched, the candidates' looks through the beam may add up to so many samples, within these seconds. */
const LOOK_SAMPLES = 6e6;
const LOOK_S = [30, 62] as const;
const LEAST_CANDIDATES = 16;
const WIDE_S = 1.35;
/** One in so many candidates is then climbed, which takes five looks or more. */
const CLIMBED_ONE_IN = 9;

export interface Searched extends Outcome {
  readonly gates: Gates;
  readonly threshold: number;
}

export class DebrisSearch {
  private readonly planner: SurveyPlanner;

  constructor(
    private readonly intake: Intake,
    private readonly settings: SearchSettings,
    private readonly threads: number,
  ) {
    this.planner = new SurveyPlanner(intake.stream, settings);
  }

  /** Plans at once, and searches on the kernel's threads. */
  async search(pattern: Pattern, dutyCycle: number, geometry: Geometry, stretch: Stretch): Promise<Searched> {
    const { settings, intake } = this;
    const { stream } = intake;
    const survey = this.planner.debris(pattern, geometry, stretch);
    const { gates } = survey;
    const thresholdWith = (count: number): number =>
      searchThreshold(settings, geometry, {
        gates: Math.max(1, settings.method === 'refined' ? (count * gates.step) / pattern.baudSamples : count),
        dutyCycle,
        maxVelocityMS: geometry.maxVelocityKmS * 1000,
        wavelengthM: wavelengthOf(stream, pattern),
        pulses: settings.method === 'noncoherent' ? sum(pattern.trains.map((train) => train.pulses.length)) : 1,
      });
    const least = Math.min(thresholdWith(gates.count / 2), ...settings.range_thresholds.map((zone) => zone.threshold));
    const effort = this.effortFor(least ** 2, dutyCycle, geometry, stretch);
    const reachS = climbReachS(geometry.maxWidthS) + (stretch.integrations * settings.integration_s) / 2;
    const [from, to] = [-1, 1].map((side) => stretch.centreSample + side * reachS * stream.sampleRateHz);
    const unbroken = intake.slips.unbroken(stretch.centreSample, from, to);
    const sent = transmissionOf(stream, pattern, intake.pulses.tableBetween(...unbroken));
    const [outcome] = await searchOnThreads({ stream, sent, surveys: [survey], effort }, this.threads);
    return { ...outcome, gates, threshold: thresholdWith(outcome.searchedGates) };
  }

  private effortFor(floor: number, dutyCycle: number, geometry: Geometry, stretch: Stretch): Effort {
    const { method, integration_s: integrationS } = this.settings;
    const orbitSpeedMS = circularSpeedMS(1e6, geometry.elevationDeg);
    const common = {
      integrationS,
      widthSPerM: geometry.beamRad / orbitSpeedMS,
      minWidthS: MIN_WIDTH_S,
      maxWidthS: geometry.maxWidthS,
      orbitSpeedMS,
      windowFloor: GLANCE_SHARE * floor,
      hitFloor: floor - HIT_SLACK,
    };
    if (method !== 'refined') return { ...common, maxCandidates: 12, maxWidened: 12, maxHits: 12, cellFloor: floor };
    const lookS = clamp(LOOK_SAMPLES / (dutyCycle * this.intake.stream.sampleRateHz), ...LOOK_S);
    // A wide beam's looks are longer, but it needs as many, and its frequency is low and its survey cheap.
    const perS = Math.max(crowdBreadth(geometry) / usualWidthS(geometry), 1 / WIDE_S);
    const affordable = lookS * perS * stretch.integrations * integrationS;
    const maxCandidates = Math.round(
      Math.max(LEAST_CANDIDATES, stretch.likeliestAcceleration ? affordable / 2 : affordable),
    );
    const maxWidened = Math.ceil(maxCandidates / CLIMBED_ONE_IN);
    return { ...common, maxCandidates, maxWidened, maxHits: 12 + 4 * stretch.integrations, cellFloor: 8 };
  }
}
