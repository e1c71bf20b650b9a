// Tells pulses from whatever is steady, frequency by frequency.
import FFT from 'fft.js';
import { median } from '../../base/numbers.js';
import type { SampleBlock } from '../../stream/source.js';

/** Holds two of the longest cycles, which are othia's 24 ms. */
export const GLANCE_S = 0.06;
const BIN_HZ = 20e3;
const STEADY_FRAMES = 64;
/** Over a bin's median. Noise gets there in one frame of 4000. */
const PULSE_LEVEL = 12;
/** Pulses count once their mean power in a bin is this much of its median. Noise gives 0.003. */
const LEAST_MEAN_LEVEL = 0.4;
/** A sample with this many times its frame's mean power is a spike. */
const SPIKE_LEVEL = 8;
const LONGEST_PULSE_S = 4e-3;
const SHORTEST_PAUSE_S = 0.5e-3;
/** In counts squared: rounding alone gives more. */
const LEAST_POWER = 1e-4;

/** Mean powers in counts squared, from minus half the sample rate up. */
export interface Spectrum {
  readonly binHz: number;
  /** All zero if no pulses stand out. */
  readonly pulsed: Float64Array;
  readonly steady: Float64Array;
  /** The share of the time that the TX bit marks. */
  readonly txShare: number;
}

/** Gathers `GLANCE_S` of a stream, which may have gaps. */
export class Glance {
  private readonly iq: Int16Array;
  private spans: [number, number][] = [];
  private origin: number | null = null;

  constructor(private readonly rateHz: number) {
    this.iq = new Int16Array(2 * Math.ceil(GLANCE_S * rateHz));
  }

  /** True once it is complete. */
  add({ firstSample, iq }: SampleBlock): boolean {
    const from = firstSample - (this.origin ??= firstSample);
    const to = Math.min(from + iq.length / 2, this.iq.length / 2);
    if (from < to) {
      this.iq.set(iq.subarray(0, 2 * (to - from)), 2 * from);
      const last = this.spans.at(-1);
      if (last?.[1] === from) last[1] = to;
      else this.spans.push([from, to]);
    }
    return 2 * to === this.iq.length;
  }

  /** Starts the next glance. If `gated`, only what lies under the TX bit, in either polarity, can be a pulse. */
  spectrum(gated: boolean): Spectrum {
    const size = Math.max(16, 2 ** Math.round(Math.log2(this.rateHz / BIN_HZ)));
    const frames: number[] = [];
    for (const [from, to] of this.spans) for (let at = from; at + size <= to; at += size) frames.push(at);
    this.spans = [];
    this.origin = null;

    const bitOf = (frame: number): number => this.iq[2 * frame + size + 1] & 1;
    const setShare = frames.filter(bitOf).length / Math.max(1, frames.length);
    const marked = (frame: number): boolean => bitOf(frame) === (setShare > 0.5 ? 0 : 1);
    const analyser = new Analyser(this.iq, size, gated ? frames.filter((frame) => !marked(frame)) : frames);
    return {
      binHz: this.rateHz / size,
      pulsed: analyser.pulsed(gated ? frames.filter(marked) : frames, frames.length, this.rateHz),
      steady: analyser.steady,
      txShare: Math.min(setShare, 1 - setShare),
    };
  }
}

class Analyser {
  readonly steady: Float64Array;
  private readonly fft: FFT;
  private readonly window: Float64Array;
  private readonly input: Float64Array;
  private readonly output: Float64Array;
  private readonly offset: number[];

  constructor(
    private readonly iq: Int16Array,
    private readonly size: number,
    quietFrames: readonly number[],
  ) {
    this.fft = new FFT(size);
    this.input = new Float64Array(2 * size);
    this.output = new Float64Array(2 * size);
    // Hann's, scaled so that the bins add up to the mean power.
    const scale = Math.sqrt(8 / 3) / size;
    this.window = new Float64Array(size).map((_, n) => scale * Math.sin((Math.PI * (n + 0.5)) / size) ** 2);
    // Steps of the golden ratio keep in step with no period.
    const chosen = quietFrames
      .slice(0, STEADY_FRAMES)
      .map((_, n) => quietFrames[Math.floor(((n * 0.618034) % 1) * quietFrames.length)]);
    const meanOf = (frame: number, part: number): number => {
      let sum = 0;
      for (let n = frame; n < frame + size; n++) sum += iq[2 * n + part];
      return sum / size;
    };
    this.offset = [0, 1].map((part) => median(chosen.map((frame) => meanOf(frame, part))) ?? 0);
    const rows = chosen.map((frame) => this.powers(frame, new Float64Array(size)));
    this.steady = new Float64Array(size).map((_, bin) =>
      Math.max(LEAST_POWER, median(rows.map((row) => row[bin])) ?? 0),
    );
  }

  /** A bin counts if it comes and goes as pulses do: twice at least, and never for long. */
  pulsed(frames: readonly number[], allFrames: number, rateHz: number): Float64Array {
    const { size, steady } = this;
    const [sums, powers, bursts, beganAt] = [0, 0, 0, 0].map(() => new Float64Array(size));
    const lastAt = new Float64Array(size).fill(-Infinity);
    for (const frame of frames) {
      this.powers(frame, powers);
      for (let bin = 0; bin < size; bin++) {
        if (powers[bin] < PULSE_LEVEL * steady[bin]) continue;
        if (frame - lastAt[bin] > SHORTEST_PAUSE_S * rateHz) {
          bursts[bin] = bursts[bin] + 1;
          beganAt[bin] = frame;
        }
        if (frame - beganAt[bin] > LONGEST_PULSE_S * rateHz) bursts[bin] = -Infinity;
        lastAt[bin] = frame;
        sums[bin] += powers[bin] / allFrames;
      }
    }
    const pulsed = sums.map((sum, bin) => (bursts[bin] >= 2 ? sum : 0));
    return pulsed.some((power, bin) => power > LEAST_MEAN_LEVEL * steady[bin]) ? pulsed : pulsed.fill(0);
  }

  /** Zeros for a frame with a spike in it. */
  private powers(frame: number, powers: Float64Array): Float64Array {
    const { iq, size, window, input, output } = this;
    const [offsetI, offsetQ] = this.offset;
    let [sum, peak] = [0, 0];
    for (let n = 0; n < size; n++) {
      const i = iq[2 * (frame + n)] - offsetI;
      const q = iq[2 * (frame + n) + 1] - offsetQ;
      sum += i * i + q * q;
      peak = Math.max(peak, i * i + q * q);
      input[2 * n] = i * window[n];
      input[2 * n + 1] = q * window[n];
    }
    if (peak > (Math.max(SPIKE_LEVEL, size / 8) * sum) / size) return powers.fill(0);
    this.fft.transform(output, input);
    for (let bin = 0; bin < size; bin++) {
      const at = 2 * (bin ^ (size >> 1));
      powers[bin] = output[at] * output[at] + output[at + 1] * output[at + 1];
    }
    return powers;
  }
}
