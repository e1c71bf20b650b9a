// Plans the kernel's search of one slot for head echoes.
import { clamp, powerOfTwoFrom } from '../../base/numbers.js';
import { rangeAtAltitudeM } from '../../radar/orbit.js';
import type { Intake } from '../intake/intake.js';
import { kernel, type MeteorPlan, type Span, type Track } from '../kernel.js';
import { periodOf, pulsesOf, transmissionOf, type Pattern } from '../learn/pattern.js';
import type { Geometry } from './geometry.js';
import { metresPerSample, wavelengthOf } from './planner.js';

/** Slower echoes cannot be told from trails, or from objects in orbit. */
export const MIN_METEOR_SPEED_M_S = 6000;
export const MAX_METEOR_SPEED_M_S = 80_000;
const [MIN_RANGE_M, MAX_RANGE_M, MAX_ALTITUDE_M] = [60e3, 1000e3, 160e3];
const ZENITH_MAX_RANGE_M = 200e3;
/** Most head echoes last for twice this. */
const FOLLOW_S = 0.012;
/** Where every pulse would take more transform points a second than this, only some are searched for seeds. */
const POINTS_PER_S = 50e6;
const MAX_SEED_SPACING_S = 0.006;
/** Of native/kernel/meteors.h's MeteorHit. */
const HIT_COLUMNS = 7;

export interface SlotLabel {
  readonly slotSample: number;
  readonly pattern: Pattern;
  readonly experiment: string;
}

export interface MeteorHit extends SlotLabel {
  /** Null where it is not known. */
  readonly elevationDeg: number | null;
  readonly track: Track;
  readonly span: Span;
  /** The root of a pulse's mean power over the noise around the track. */
  readonly ratio: number;
  /** The pulses' energy over the nominal noise. */
  readonly strength: number;
}

export class MeteorSearch {
  constructor(
    private readonly intake: Intake,
    private readonly slotSamples: number,
    private readonly threads: number,
  ) {}

  async search(label: SlotLabel, { elevationDeg, isPointingKnown }: Geometry): Promise<MeteorHit[]> {
    const { stream, pulses } = this.intake;
    const plan = this.planOf(label, elevationDeg);
    const reach = 3 * plan.followS * stream.sampleRateHz;
    const table = pulses.tableBetween(plan.fromSample - reach, plan.toSample + reach);
    const request = { stream, sent: transmissionOf(stream, label.pattern, table), plan };
    const rows = await kernel().findMeteors(request, this.threads);
    return Array.from({ length: rows.length / HIT_COLUMNS }, (_, row) => {
      const [sample, rangeM, velocityMS, accelerationMS2, mirrored, power, strength] = rows.subarray(row * HIT_COLUMNS);
      return {
        ...label,
        elevationDeg: isPointingKnown ? elevationDeg : null,
        track: { sample, rangeM, velocityMS, accelerationMS2, jerkMS3: 0, mirrored: mirrored === 1 },
        span: { centreSample: sample, halfS: plan.followS, widthS: 0 },
        ratio: Math.sqrt(power),
        strength,
      };
    });
  }

  private planOf({ slotSample, pattern }: SlotLabel, elevationDeg: number): MeteorPlan {
    const { stream } = this.intake;
    const { sampleRateHz } = stream;
    const maxRangeM = clamp(rangeAtAltitudeM(MAX_ALTITUDE_M, elevationDeg), ZENITH_MAX_RANGE_M, MAX_RANGE_M);
    const firstDelay = Math.floor(MIN_RANGE_M / metresPerSample(stream));
    const step = clamp(Math.round(Math.min(pattern.baudSamples / 3, pattern.pulseSamples / 12)), 1, 256);
    const gates = Math.ceil((maxRangeM / metresPerSample(stream) - firstDelay) / step) + 1;

    const maxDopplerHz = (2 * MAX_METEOR_SPEED_M_S) / wavelengthOf(stream, pattern);
    const points = 1.4 * (pattern.pulseSamples + 2);
    const fftSize = powerOfTwoFrom(Math.max(32, points / Math.max(1, Math.floor(sampleRateHz / (3 * maxDopplerHz)))));
    const pulsesPerS = (pulsesOf(pattern).length * sampleRateHz) / this.slotSamples;
    const stride = Math.min((gates * fftSize * pulsesPerS) / POINTS_PER_S, MAX_SEED_SPACING_S * pulsesPerS);
    return {
      fromSample: slotSample - this.slotSamples / 2,
      toSample: slotSample + this.slotSamples / 2,
      stride: Math.max(1, Math.floor(stride)),
      firstDelay,
      step,
      gates,
      sumBy: Math.ceil(points / fftSize),
      fftSize,
      followS: clamp((2.2 * periodOf(pattern)) / sampleRateHz, FOLLOW_S, 4 * FOLLOW_S),
      minSpeedMS: 0.8 * MIN_METEOR_SPEED_M_S,
      maxSpeedMS: MAX_METEOR_SPEED_M_S,
    };
  }
}
