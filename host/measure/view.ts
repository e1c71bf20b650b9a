// The exact match function over a few seconds of the stream, for looking closely at one target.
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import type { Intake } from '../detect/intake/intake.js';
import {
  kernel,
  type Box,
  type KernelStream,
  type Probe,
  type Span,
  type Sums,
  type Track,
  type Transmission,
} from '../detect/kernel.js';
import { transmissionOf, type Pattern } from '../detect/learn/pattern.js';
import { assertNotBeingSearched } from '../detect/search/readers.js';
import { metresPerSample, wavelengthOf } from '../detect/search/surveys.js';
import type { Pulse } from '../detect/intake/pulses.js';
import { sweepOf } from './chirp.js';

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

type Run = readonly [words: Int32Array, slot: number];

/** What a subtraction overwrote, last first. */
function runsOf(undo: Int32Array): Run[] {
  const runs: Run[] = [];
  for (let end = undo.length; end > 0; end -= undo[end - 1] + 2)
    runs.push([undo.subarray(end - 2 - undo[end - 1], end - 2), undo[end - 2]]);
  return runs;
}

/** What undoes a subtraction is megabytes long, and fresh memory costs more than the subtraction does. */
const spareRooms: ArrayBufferLike[] = [];
const MAX_SPARE_ROOMS = 3;

export class View {
  readonly stream: KernelStream;
  readonly pulses: readonly Pulse[];
  readonly sampleM: number;
  readonly wavelengthM: number;
  readonly baudM: number;
  /** The Doppler shift that one pulse resolves. */
  readonly resolutionHz: number;
  readonly resolutionMS: number;
  private sweepHzS: number | null | undefined;
  private readonly sent: Transmission;
  private readonly undos: Int32Array[] = [];

  constructor(
    private readonly intake: Intake,
    readonly pattern: Pattern,
    readonly fromSample: number,
    readonly toSample: number,
  ) {
    this.stream = intake.stream;
    const unbroken = intake.slips.unbroken((fromSample + toSample) / 2, fromSample, toSample);
    this.pulses = intake.pulses.between(...unbroken);
    this.sent = transmissionOf(this.stream, pattern, intake.pulses.tableBetween(...unbroken));
    this.sampleM = metresPerSample(this.stream);
    this.wavelengthM = wavelengthOf(this.stream, pattern);
    this.baudM = pattern.baudSamples * this.sampleM;
    this.resolutionHz = this.stream.sampleRateHz / pattern.pulseSamples;
    this.resolutionMS = (this.resolutionHz * this.wavelengthM) / 2;
  }

  /** Another stretch of the stream, which must still be in the rings. */
  elsewhere(pattern: Pattern, fromSample: number, toSample: number): View {
    return new View(this.intake, pattern, fromSample, toSample);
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
    return kernel().measure(this.stream, this.sent, track, span, probe);
  }

  /** With the leveller undone, unless the probe says otherwise. */
  series(track: Track, span: Span, probe: Probe = {}): Matched[] {
    const rows = kernel().series(this.stream, this.sent, track, span, { plain: true, ...probe });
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
    return kernel().settle(this.stream, this.sent, track, span, { ...probe, plain: true }, box, 2);
  }

  /** Runs `look` with these echoes subtracted from the stream, and then puts them back. */
  without<Result>(echoes: readonly Stretch[], look: () => Result): Result {
    return this.subtracting((subtract) => {
      echoes.forEach(subtract);
      return look();
    });
  }

  /** Runs `look`, which may subtract echoes as it goes, and then puts them all back. */
  subtracting<Result>(look: (subtract: (echo: Stretch) => void) => Result): Result {
    assertNotBeingSearched(this.stream, this.toSample);
    const kept = this.undos.length;
    try {
      return look(
        ({ track, span }) =>
          void this.undos.push(kernel().cancel(this.stream, this.sent, track, span, spareRooms.pop())),
      );
    } finally {
      for (const undo of this.undos.splice(kept).reverse()) {
        for (const run of runsOf(undo)) this.stream.echo.set(...run);
        if (spareRooms.length < MAX_SPARE_ROOMS) spareRooms.push(undo.buffer);
      }
    }
  }

  /** Runs `look` with everything that has been subtracted put back for the while. */
  intact<Result>(look: () => Result): Result {
    const { echo } = this.stream;
    const redos = this.undos.toReversed().flatMap((undo) =>
      runsOf(undo).map(([words, slot]): Run => {
        const subtracted = echo.slice(slot, slot + words.length);
        echo.set(words, slot);
        return [subtracted, slot];
      }),
    );
    try {
      return look();
    } finally {
      for (const run of redos.reverse()) echo.set(...run);
    }
  }
}
