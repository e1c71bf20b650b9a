// The exact match function over a few seconds of the stream, for looking closely at one target. Whatever is
// subtracted comes off a private copy, so the searches on other threads never see it.
import { isDeepStrictEqual } from 'node:util';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { median } from '../base/numbers.js';
import { GAIN_BLOCK, type Intake } from '../detect/intake/intake.js';
import {
  kernel,
  type Box,
  type KernelStream,
  type Plane,
  type Probe,
  type Span,
  type Sums,
  type Track,
  type Transmission,
} from '../detect/kernel.js';
import { transmissionOf, type Pattern } from '../detect/learn/pattern.js';
import { metresPerSample, wavelengthOf } from '../detect/search/planner.js';
import { firstRowFrom, PULSE_COLUMNS, type Pulse } from '../detect/intake/pulses.js';
import { sweepOf } from './chirp.js';
import { EchoCopy, type Between } from './echo-copy.js';

/** One pulse's match. In nominal noise, `re` and `im` together have the variance `variance`. */
export interface Matched {
  readonly seconds: number;
  readonly train: number;
  readonly weight: number;
  readonly re: number;
  readonly im: number;
  readonly variance: number;
  readonly fullVariance: number;
}

export interface Echo {
  readonly track: Track;
  readonly span: Span;
  /** Whether the track follows the echo's phase from pulse to pulse. */
  readonly coherent: boolean;
}

export type Stretch = Pick<Echo, 'track' | 'span'>;

export function trackAbout(track: Track, sample: number, sampleRateHz: number): Track {
  const s = (sample - track.sample) / sampleRateHz;
  const { rangeM, velocityMS, accelerationMS2, jerkMS3, mirrored } = track;
  return {
    sample,
    rangeM: rangeM + s * (velocityMS + s * (accelerationMS2 / 2 + (s * jerkMS3) / 6)),
    velocityMS: velocityMS + s * (accelerationMS2 + (s * jerkMS3) / 2),
    accelerationMS2: accelerationMS2 + s * jerkMS3,
    jerkMS3,
    mirrored,
  };
}

/** A track runs in the time of transmission. This is the same motion in the target's own time. */
export function atTarget(track: Track, sampleRateHz: number): Pick<Track, 'sample' | 'velocityMS' | 'accelerationMS2'> {
  const stretch = 1 + track.velocityMS / LIGHT_SPEED_M_S;
  return {
    sample: track.sample + (track.rangeM / LIGHT_SPEED_M_S) * sampleRateHz,
    velocityMS: track.velocityMS / stretch,
    accelerationMS2: track.accelerationMS2 / stretch ** 3,
  };
}

/** The echo's energy over the nominal noise: MF², or else what the pulses' powers add up to above `noise`. */
export const energyOf = (sums: Sums, coherent: boolean, noise: number): number =>
  coherent ? sums.coherent : (sums.perPulse - noise) * sums.pulses;

/** A probe's `every`, where there are so many times the pulses that it needs. It is always odd. */
export const strideFor = (surplus: number): number => 2 * Math.floor(surplus / 2) + 1;

type Measured = Map<Track, readonly { span: Span; probe: Probe; sums: Sums }[]>;

export class View {
  readonly sampleM: number;
  readonly wavelengthM: number;
  readonly baudM: number;
  /** The Doppler shift that one pulse resolves. */
  readonly resolutionHz: number;
  readonly resolutionMS: number;
  /** Evenly spaced pulses give the velocity only to a multiple of this. */
  readonly aliasMS: number;
  private sweepHzS: number | null | undefined;
  private readonly sent: Transmission;
  private readonly unbroken: [from: number, to: number];
  private listed: readonly Pulse[] | undefined;
  private copy: EchoCopy | null = null;
  /** Of the samples as they are now. One test after another asks about the same track. */
  private measured: Measured = new Map();

  constructor(
    private readonly intake: Intake,
    readonly pattern: Pattern,
    readonly fromSample: number,
    readonly toSample: number,
  ) {
    this.unbroken = intake.slips.unbroken((fromSample + toSample) / 2, fromSample, toSample);
    this.sent = transmissionOf(this.stream, pattern, intake.pulses.tableBetween(...this.unbroken));
    this.sampleM = metresPerSample(this.stream);
    this.wavelengthM = wavelengthOf(this.stream, pattern);
    this.baudM = pattern.baudSamples * this.sampleM;
    this.resolutionHz = this.stream.sampleRateHz / pattern.pulseSamples;
    this.resolutionMS = (this.resolutionHz * this.wavelengthM) / 2;
    this.aliasMS = ((this.stream.sampleRateHz / pattern.slotSamples) * this.wavelengthM) / 2;
  }

  /** Without what has been subtracted. */
  get stream(): KernelStream {
    return (this.copy ?? this.intake).stream;
  }

  get pulses(): readonly Pulse[] {
    return (this.listed ??= this.intake.pulses.between(...this.unbroken));
  }

  about(track: Track, sample: number): Track {
    return trackAbout(track, sample, this.stream.sampleRateHz);
  }

  /** The Doppler shift of one metre a second. */
  hzPerMS(track: Track): number {
    return (track.mirrored ? 2 : -2) / this.wavelengthM;
  }

  /** For a chirp, the metres of range that hide a metre a second of velocity. Zero for every other pulse. */
  couplingS(track: Track): number {
    if (this.sweepHzS === undefined) this.sweepHzS = sweepOf(this.stream, this.pattern);
    return this.sweepHzS === null ? 0 : ((LIGHT_SPEED_M_S / 2) * this.hzPerMS(track)) / this.sweepHzS;
  }

  measure(track: Track, span: Span, probe: Probe = {}): Sums {
    const known = this.measured.get(track) ?? [];
    const same = known.find((one) => isDeepStrictEqual(one.span, span) && isDeepStrictEqual(one.probe, probe));
    if (same) return same.sums;
    const sums = kernel().measure(this.stream, this.sentIn(span), track, span, probe);
    this.measured.set(track, [...known, { span, probe, sums }]);
    return sums;
  }

  /** With the adaptive gain undone, unless the probe says otherwise. */
  series(track: Track, span: Span, probe: Probe = {}): Matched[] {
    const rows = kernel().series(this.stream, this.sentIn(span), track, span, { plain: true, ...probe });
    const series: Matched[] = [];
    for (let at = 0; at < rows.length; at += 7) {
      series.push({
        seconds: rows[at],
        train: rows[at + 1],
        weight: rows[at + 2],
        re: rows[at + 3],
        im: rows[at + 4],
        variance: rows[at + 5],
        fullVariance: rows[at + 6],
      });
    }
    return series;
  }

  /** The velocity and acceleration of highest coherent power, within a box about the track's. */
  settle(track: Track, span: Span, box: Box, probe: Probe = {}): Track {
    return kernel().settle(this.stream, this.sentIn(span), track, span, { ...probe, plain: true }, box, 2);
  }

  /** The adaptive gain's usual gain, in power, at a track's samples. */
  usualGain({ track, span }: Stretch): number {
    const { gains, capacity } = this.intake.stream;
    const { pulses } = this.sentIn(span);
    const each = Array.from({ length: pulses.length / PULSE_COLUMNS }, (_, row) => {
      const [start, length] = pulses.subarray(row * PULSE_COLUMNS);
      const sample = start + length / 2 + Math.max(0, this.about(track, start).rangeM) / this.sampleM;
      return gains[2 * Math.floor((sample % capacity) / GAIN_BLOCK)] ** 2;
    });
    return each.length > 0 ? median(each) : 1;
  }

  /** For each lag of the plane, the point that holds the most power in the track's samples. */
  strongestPoints(track: Track, span: Span, plane: Plane): Float64Array {
    return kernel().strongestPoints(this.stream, this.sent, track, span, plane);
  }

  /** `thorough` leaves far less of a strong echo, and takes several times as long. */
  subtract({ track, span }: Stretch, thorough = false): void {
    this.measured = new Map();
    kernel().cancel(this.ownCopy().stream, this.sent, track, span, thorough);
  }

  /** Runs `look` with these echoes subtracted, and then puts them back. */
  without<Result>([echo, ...others]: readonly Stretch[], look: () => Result, thorough = false): Result {
    if (!echo) return look();
    return this.borrowing(this.changedBySubtracting(echo), () => {
      this.subtract(echo, thorough);
      return this.without(others, look, thorough);
    });
  }

  /** Runs `look` as if nothing had been recorded for as long as this echo lasts. */
  blanking<Result>({ track, span }: Stretch, look: () => Result): Result {
    const centre = span.centreSample + this.about(track, span.centreSample).rangeM / this.sampleM;
    const reach = span.halfS * this.stream.sampleRateHz + this.pattern.pulseSamples;
    return this.borrowing([[centre - reach, centre + reach]], () => {
      this.ownCopy().blank(centre - reach, centre + reach);
      return look();
    });
  }

  /** Forgets all that has been subtracted. Call it when done, so that the copy's memory is used again. */
  restore(): void {
    this.copy?.release();
    this.copy = null;
    this.measured = new Map();
  }

  /** Runs `look`, which may subtract echoes as it goes, and then restores the view. */
  subtracting<Result>(look: () => Result): Result {
    try {
      return look();
    } finally {
      this.restore();
    }
  }

  private borrowing<Result>(stretches: readonly Between[], change: () => Result): Result {
    const { measured } = this;
    this.measured = new Map();
    try {
      return this.ownCopy().borrowing(stretches, change);
    } finally {
      this.measured = measured;
    }
  }

  /** The kernel checks every row that it is given, which would take longer than a short match does. */
  private sentIn({ centreSample, halfS }: Span): Transmission {
    const reach = halfS * this.stream.sampleRateHz + 1;
    const { pulses } = this.sent;
    const [from, to] = [centreSample - reach, centreSample + reach].map((sample) => firstRowFrom(pulses, sample));
    return { ...this.sent, pulses: pulses.subarray(from * PULSE_COLUMNS, to * PULSE_COLUMNS) };
  }

  /** Each pulse's echo, and the blocks around it whose gain is set afresh. */
  private changedBySubtracting({ track, span }: Stretch): Between[] {
    const { pulses } = this.sentIn(span);
    return Array.from({ length: pulses.length / PULSE_COLUMNS }, (_, row): Between => {
      const [start, length] = [pulses[row * PULSE_COLUMNS], pulses[row * PULSE_COLUMNS + 1]];
      const first = start + this.about(track, start + length / 2).rangeM / this.sampleM;
      return [first - 3 * GAIN_BLOCK, first + length + 4 * GAIN_BLOCK];
    });
  }

  private ownCopy(): EchoCopy {
    const starts = this.sent.pulses;
    const [first = this.fromSample, last = first] = [starts[0], starts.at(-PULSE_COLUMNS)];
    return (this.copy ??= new EchoCopy(this.intake.stream, first, last));
  }
}
