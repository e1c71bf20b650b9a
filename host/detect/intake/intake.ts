// Takes a stream in, a segment at a time: conditions it into a ring of echo samples, and keeps its pulses.
// Segments lie on a fixed grid and are treated alone, so the result does not depend on where reading began.
import { median, powerOfTwoFrom } from '../../base/numbers.js';
import type { StreamInfo } from '../../stream/source.js';
import { kernel, type KernelStream, type SegmentReport } from '../kernel.js';
import { CARRIER_TOLERANCE_TURNS, PulseList } from './pulses.js';
import { SentSamples } from './sent-samples.js';
import { SlipFinder } from './slips.js';

/** A layer that was taken out: its limits in samples of delay, and its power over the noise. */
export interface RemovedLayer {
  readonly fromDelay: number;
  readonly toDelay: number;
  readonly power: number;
}

export interface Segment extends SegmentReport {
  readonly firstSample: number;
  readonly txBitInverted: boolean;
  readonly layers: readonly RemovedLayer[];
}

const TX_BIT = 1 << 16;
const MIN_SEGMENT_S = 0.1;
const MAX_SPIKE_S = 12e-6;
/** A layer's echo has ended this long after its pulse began. */
const LAYER_ECHO_S = 0.005;
/** No echo is sought later than this after its pulse. */
export const LAST_ECHO_S = 0.4;
export const GAIN_BLOCK = 32;

/** The transmission sample is much stronger than the sky; failing that, the receiver is protected the lesser time. */
function isTxBitInverted(words: Int32Array): boolean {
  const powers: [number[], number[]] = [[], []];
  // An irrational stride cannot keep step with the pulses.
  for (let n = 0; n < 256; n++) {
    const word = words[Math.floor(((n * 0.6180339887) % 1) * words.length)];
    if ((word & ~TX_BIT) !== 0) powers[(word >> 16) & 1].push(((word << 16) >> 16) ** 2 + (word >> 16) ** 2);
  }
  const [clear, set] = powers;
  if (Math.min(clear.length, set.length) > 0.35 * (clear.length + set.length)) return median(clear) > median(set);
  const fewer = clear.length < set.length ? clear : set;
  const more = fewer === clear ? set : clear;
  // Where only a narrow range window was recorded, the transmission is most of what there is.
  const sparse = clear.length + set.length < 128 && fewer.length > 0 && median(more) > 4 * median(fewer);
  return (fewer === clear) !== sparse;
}

export class Intake {
  readonly stream: KernelStream;
  pulses = new PulseList();
  slips: SlipFinder;
  /** One past the last sample taken. */
  private head = 0;
  private segments: Segment[] = [];
  private openWindow: number | null = null;
  private readonly rawIq: Int16Array;
  private readonly sent: SentSamples;
  /** A short stream gets rings that just hold it, and the zeros that follow it are kept only up to here. */
  private readonly unkeptSample: number;

  /** Raw samples are kept only while they are conditioned, unless `keepsRaw`. */
  constructor(info: StreamInfo, keepS: number, keepsRaw = false) {
    const { sampleRateHz, centreFrequencyHz } = info;
    const segment = Math.max(8192, powerOfTwoFrom(MIN_SEGMENT_S * sampleRateHz));
    const wholeS = (info.lengthSamples ?? Infinity) / sampleRateHz + LAST_ECHO_S;
    const capacity = (Math.ceil((Math.min(keepS, wholeS) * sampleRateHz) / segment) + 2) * segment;
    this.unkeptSample = wholeS < keepS ? capacity - segment : Infinity;
    const rawCapacity = keepsRaw ? capacity : 2 * segment;
    const raw = new Int32Array(rawCapacity + segment);
    const echo = new Uint16Array(capacity + segment);
    const gains = new Float32Array((2 * echo.length) / GAIN_BLOCK).fill(1);
    this.sent = new SentSamples(capacity, segment);
    const sent = this.sent.words;
    this.stream = { raw, rawCapacity, sent, echo, gains, capacity, segment, sampleRateHz, centreFrequencyHz };
    kernel().prepareRings(this.stream);
    this.rawIq = new Int16Array(raw.buffer);
    this.slips = new SlipFinder(this.stream, this.pulses);
  }

  get nextSample(): number {
    return this.head;
  }

  /** Every pulse that starts before this is listed. */
  get readySample(): number {
    return this.head - (this.head % this.stream.segment) - this.stream.segment / 2;
  }

  /** Goes on from the segment that holds this sample. What came before is forgotten. */
  jumpTo(sample: number): void {
    this.head = sample - (sample % this.stream.segment);
    this.sent.clear();
    this.pulses = new PulseList();
    this.slips = new SlipFinder(this.stream, this.pulses);
    this.segments = [];
    this.openWindow = null;
  }

  /** Takes samples, or zeros in place of missing ones, as far as the segment's end. Gives how many it took. */
  take(iq: Int16Array | null, count: number): number {
    const { raw, segment, rawCapacity } = this.stream;
    const slot = this.head % rawCapacity;
    const taken = Math.min(count, segment - (slot % segment));
    if (this.head >= this.unkeptSample) {
      this.head += taken;
      return taken;
    }
    if (iq) this.rawIq.set(iq.subarray(0, 2 * taken), 2 * slot);
    else raw.fill(0, slot, slot + taken);
    this.head += taken;
    if (this.head % segment === 0) this.completeSegment(this.head - segment);
    return taken;
  }

  segmentsBetween(fromSample: number, toSample: number): Segment[] {
    const length = this.stream.segment;
    return this.segments.filter(({ firstSample }) => firstSample < toSample && firstSample + length > fromSample);
  }

  private completeSegment(firstSample: number): void {
    const { raw, rawCapacity, segment: length, capacity, sampleRateHz } = this.stream;
    const slot = firstSample % rawCapacity;
    if (slot === 0) raw.copyWithin(rawCapacity, 0, length);
    const txBitInverted = isTxBitInverted(raw.subarray(slot, slot + length));
    const maxSpikeSamples = Math.max(3, Math.min(8, Math.round(MAX_SPIKE_S * sampleRateHz)));
    const report = kernel().condition(this.stream, firstSample / length, txBitInverted, maxSpikeSamples);
    const layers: RemovedLayer[] = [];
    const segment = { ...report, firstSample, txBitInverted, layers };

    const oldest = firstSample + 2 * length - capacity;
    if (this.segments.length > 0 && this.segments[0].firstSample < oldest) this.segments.shift();
    this.segments.push(segment);

    const edges: number[] = [];
    for (let n = 0; n < report.windowEdges.length; n++) edges.push(firstSample + report.windowEdges[n]);
    if (this.openWindow !== null) {
      if (edges[0] === firstSample) edges[0] = this.openWindow;
      else edges.unshift(this.openWindow, firstSample);
    }
    this.openWindow = edges.at(-1) === firstSample + length ? edges.splice(-2)[0] : null;
    const found = kernel().findPulses(this.stream, { edges: new Float64Array(edges) }, report, CARRIER_TOLERANCE_TURNS);
    this.pulses.add(found, oldest, (start, end) => this.sent.keep(this.stream, start, end, this.head, oldest));
    this.slips.update(firstSample + length, oldest);
    const pulses = this.pulses.tableBetween(firstSample - LAYER_ECHO_S * sampleRateHz, firstSample + length);
    const rows = kernel().removeLayers(this.stream, { pulses }, CARRIER_TOLERANCE_TURNS);
    for (let at = 0; at < rows.length; at += 3)
      layers.push({ fromDelay: rows[at], toDelay: rows[at + 1], power: rows[at + 2] });
  }
}
