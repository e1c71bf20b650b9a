// Gives a live stream a TX bit from the power of its pulses, by the rules that serve recordings.
import { median } from '../../base/numbers.js';
import { measureGuards } from '../../stream/condition/guards.js';
import { levelsOf } from '../../stream/condition/probe.js';
import { samplePulses, type WindowFinder, windowsByPower } from '../../stream/condition/windows.js';
import type { SampleBlock } from '../../stream/source.js';

const CHUNK_S = 0.2;
/** On each side of a chunk: two of the longest periods, by which a strong echo is told from a pulse. */
const CONTEXT_S = 0.05;
const PROBE_S = 0.06;
/** While there are no pulses, they are sought in every so many chunks. */
const SILENT_CHUNKS = 3;
/** The pulses are learnt anew when they come this much more often, or less. */
const RATE_CHANGE = 1.3;
const OFFSET_CELLS = 256;
const OFFSET_CELL_SAMPLES = 64;

/** The blocks that it gives are valid until its next call. */
export class PowerMarker {
  private readonly contextSamples: number;
  private readonly values: Int16Array;
  /** The stream's index of the first value, how many are held, and how many of those have been given. */
  private origin = 0;
  private held = 0;
  private given = 0;
  private finder: WindowFinder | null = null;
  private windowsPerSample = 0;
  private restingChunks = 0;
  /** The receiver's DC offset, which would hide the pulses. */
  private offset = [0, 0];

  constructor(private readonly rateHz: number) {
    this.contextSamples = Math.ceil(CONTEXT_S * rateHz);
    this.values = new Int16Array(2 * (Math.ceil(CHUNK_S * rateHz) + 2 * this.contextSamples));
  }

  *push({ firstSample, iq }: SampleBlock): Generator<SampleBlock> {
    if (firstSample !== this.origin + this.held) {
      yield* this.flush();
      this.origin = firstSample;
    }
    const { values, contextSamples } = this;
    for (let from = 0; from < iq.length;) {
      const to = Math.min(iq.length, from + values.length - 2 * this.held);
      shift(iq.subarray(from, to), this.offset, values.subarray(2 * this.held));
      this.held += (to - from) / 2;
      from = to;
      if (2 * this.held < values.length) return;
      yield this.marked(this.held - contextSamples);
      const dropped = this.held - 2 * contextSamples;
      values.copyWithin(0, 2 * dropped);
      this.origin = this.origin + dropped;
      this.held = 2 * contextSamples;
      this.given = contextSamples;
    }
  }

  /** Gives what is still held, before a gap or the end. */
  *flush(): Generator<SampleBlock> {
    if (this.held > this.given) yield this.marked(this.held);
    this.origin = this.origin + this.held;
    this.held = 0;
    this.given = 0;
  }

  private marked(to: number): SampleBlock {
    const values = this.values.subarray(0, 2 * this.held);
    let windows = this.finder?.find(values, this.origin) ?? [];
    // Rules that still fit are kept: learnt during a strong echo, they would take it for a pulse.
    const ratio = windows.length / (this.windowsPerSample * this.held);
    const fits = ratio < RATE_CHANGE && ratio > 1 / RATE_CHANGE;
    if (!fits && this.held >= PROBE_S * this.rateHz && --this.restingChunks < 0) {
      const finder = this.learn(values);
      if (finder) {
        windows = (this.finder = finder).find(values, this.origin);
        this.windowsPerSample = windows.length / this.held;
      } else this.restingChunks = SILENT_CHUNKS - 1;
    }
    for (const window of windows)
      for (let n = Math.max(this.given, window[0]), end = Math.min(to, window[1]); n < end; n++) values[2 * n + 1] |= 1;
    return { firstSample: this.origin + this.given, iq: values.subarray(2 * this.given, 2 * to) };
  }

  private learn(values: Int16Array): WindowFinder | null {
    const probed = values.subarray(-2 * Math.floor(PROBE_S * this.rateHz));
    const { offset, noise } = offsetOf(probed);
    if (offset[0] ** 2 + offset[1] ** 2 > noise / 4) {
      shift(values, offset, values);
      this.offset = this.offset.map((part, n) => part + offset[n]);
    }
    const probe = { firstSample: 0, values: Float32Array.from(probed) };
    const sample = samplePulses(probe, levelsOf(probe.values), this.rateHz, false);
    if (sample.pulses.length === 0) return null;
    const spans = sample.pulses.map(({ from, to }) => [from, to] as const);
    return windowsByPower(sample, this.rateHz, measureGuards(probe, sample.levels.noise, spans, this.rateHz));
  }
}

/** Takes an offset away, and clears the TX bit. */
function shift(iq: Int16Array, [offsetI, offsetQ]: readonly number[], shifted: Int16Array): void {
  if (offsetI === 0 && offsetQ === 0) {
    shifted.set(iq);
    const words = new Int32Array(shifted.buffer, shifted.byteOffset, iq.length / 2);
    for (let n = 0; n < words.length; n++) words[n] &= ~0x10000;
    return;
  }
  for (let n = 0; n < iq.length; n += 2) {
    const i = iq[n] - offsetI;
    const q = iq[n + 1] - offsetQ;
    shifted[n] = i > 32767 ? 32767 : i < -32768 ? -32768 : i;
    shifted[n + 1] = (q > 32767 ? 32767 : q < -32768 ? -32768 : q) & ~1;
  }
}

/** Medians over short cells, so that the pulses do not count. */
function offsetOf(iq: Int16Array): { offset: number[]; noise: number } {
  const cells = Array.from({ length: OFFSET_CELLS }, (_, cell) => {
    const from = 2 * Math.floor((cell / OFFSET_CELLS) * (iq.length / 2 - OFFSET_CELL_SAMPLES));
    const sums = [0, 0, 0];
    for (let n = from; n < from + 2 * OFFSET_CELL_SAMPLES; n++) {
      sums[n & 1] += iq[n] / OFFSET_CELL_SAMPLES;
      sums[2] += iq[n] ** 2 / OFFSET_CELL_SAMPLES;
    }
    return { means: sums, variance: sums[2] - sums[0] ** 2 - sums[1] ** 2 };
  });
  return {
    // Even, as Q has no lowest bit.
    offset: [0, 1].map((part) => 2 * Math.round(median(cells.map(({ means }) => means[part])) / 2)),
    noise: median(cells.map(({ variance }) => variance)),
  };
}

/** Copies of a short stretch of blocks, with the TX bit. */
export function markedCopies(blocks: readonly SampleBlock[], rateHz: number): SampleBlock[] {
  const marker = new PowerMarker(rateHz);
  const copies: SampleBlock[] = [];
  for (const block of [...blocks, null])
    for (const { firstSample, iq } of block ? marker.push(block) : marker.flush())
      copies.push({ firstSample, iq: iq.slice() });
  return copies;
}
