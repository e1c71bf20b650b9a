// A recorder that loses samples without saying so leaves a pulse train that slips: regular before and after, but out of
// step. An echo's phase jumps there, so nothing may be measured across it. The radar's own odd periods are no slips.
import { mean, wrapped } from '../../base/numbers.js';
import type { KernelStream } from '../kernel.js';
import { carrierAcross } from './carrier-phase.js';
import { CARRIER_TOLERANCE_TURNS, type Pulse, type PulseList } from './pulses.js';

export interface Slip {
  /** The starts of the last pulse before it, and of the first after it that is sure to be whole. */
  readonly sample: number;
  readonly resumedSample: number;
  /** The least loss that explains it. Whole cycles more would look the same. */
  readonly lostSamples: number;
  readonly cycleSamples: number;
}

/** The most protection windows in a cycle of uneven periods. */
const MOST_WINDOWS = 8;
/** Edges scatter by this much, and by a sample where the period is no whole number of them. */
const EDGE_SAMPLES = 2;
const KEPT_WINDOWS = 512;
/** EISCAT fills up each dump with a pause, such as 320 µs in beata's 5580. It is at most this share of a cycle. */
const PAUSE_SHARE = 0.1;

/** The echoes of pulses this near before a slip, from up to 3000 km, come after it. */
const ECHO_S = 0.02;
/** An odd period is judged this much later, by when it has come again if it is the experiment's own. */
export const SLIP_WAIT_S = 0.25;

/** How many periods on each side of an odd one must repeat. */
const witnesses = (windows: number): number => 2 * windows + 2;

export function describeSlip({ sample, lostSamples, cycleSamples }: Slip, sampleRateHz: number): string {
  const ms = (samples: number): number => Number(((1000 * samples) / sampleRateHz).toPrecision(3));
  return (
    `The pulse train slips at ${(sample / sampleRateHz).toFixed(3)} s: ${lostSamples} samples were lost there, or ` +
    `whole cycles of ${cycleSamples} more. No echo is measured across that break, and later times are early by a ` +
    `further ${ms(lostSamples)} ms or more. Check the recorder for overruns.`
  );
}

export class SlipFinder {
  private slips: Slip[] = [];
  /** Of the first pulse in each recent protection window. */
  private readonly starts: number[] = [];
  /** The period that follows this window is the next to be judged. */
  private next = 0;

  constructor(
    private readonly stream: KernelStream,
    private readonly pulses: PulseList,
  ) {}

  between(fromSample: number, toSample: number): Slip[] {
    return this.slips.filter(({ sample }) => sample >= fromSample && sample < toSample);
  }

  /** The part of a span that no slip parts from `centreSample`. */
  unbroken(centreSample: number, fromSample: number, toSample: number): [number, number] {
    const before = this.between(fromSample, centreSample).at(-1);
    const after = this.between(centreSample, toSample).at(0);
    const echoSamples = Math.round(ECHO_S * this.stream.sampleRateHz);
    return [before?.resumedSample ?? fromSample, after ? after.sample - echoSamples : toSample];
  }

  /** Looks at the pulses up to `headSample`. Slips before `oldestSample` are forgotten. */
  update(headSample: number, oldestSample: number): void {
    const { starts } = this;
    this.pulses.addWindowStarts(starts);
    for (; this.next + 1 < starts.length; this.next++) {
      const windows = this.brokenCycle(this.next);
      if (windows === undefined) continue;
      const waitedS = (headSample - starts[this.next]) / this.stream.sampleRateHz;
      if (waitedS < SLIP_WAIT_S || this.next + 2 + witnesses(windows) >= starts.length) break;
      const slip = this.slipAfter(this.next, windows);
      if (slip) this.slips.push(slip);
    }
    const spare = Math.max(0, this.next - KEPT_WINDOWS);
    starts.splice(0, spare);
    this.next -= spare;
    if (this.slips.length > 0) this.slips = this.between(oldestSample, Infinity);
  }

  private period(index: number): number {
    return this.starts[index + 1] - this.starts[index];
  }

  /** The most that the periods from `first` on differ from those a cycle later. NaN where some are not known. */
  private scatter(first: number, windows: number): number {
    let most = 0;
    for (let n = first; n + windows < first + witnesses(windows); n++)
      most = Math.max(most, Math.abs(this.period(n + windows) - this.period(n)));
    return most;
  }

  /** The windows in the cycle that the train has kept up to this period, unless this period keeps one too. */
  private brokenCycle(index: number): number | undefined {
    // Nearly every period is the same as the last few, which this finds out sooner.
    const { starts } = this;
    if (
      index >= MOST_WINDOWS &&
      starts[index + 1] - starts[index - MOST_WINDOWS] === (MOST_WINDOWS + 1) * this.period(index)
    )
      return undefined;
    let broken: number | undefined;
    for (let windows = 1; windows <= MOST_WINDOWS; windows++) {
      if (!(this.scatter(index - witnesses(windows), windows) <= EDGE_SAMPLES)) continue;
      if (Math.abs(this.period(index) - this.period(index - windows)) <= EDGE_SAMPLES) return undefined;
      broken ??= windows;
    }
    return broken;
  }

  private firstPulses(first: number, count: number): Pulse[] {
    return this.starts.slice(first, first + count).flatMap((start) => this.pulses.between(start, start + 1));
  }

  private slipAfter(index: number, windows: number): Slip | undefined {
    const { starts } = this;
    const count = witnesses(windows);
    const places = Array.from({ length: windows }, (_, place) => place);
    // The window after the odd period may have lost its beginning.
    const resumed = index + 2;
    const scatter = Math.max(this.scatter(index - count, windows), this.scatter(resumed, windows));
    const like = places
      .map((place) => index - windows - place)
      .find((old) => places.every((n) => Math.abs(this.period(old + n) - this.period(resumed + n)) <= EDGE_SAMPLES));
    // A loss joins the parts of two periods at most, so a longer silence is the transmitter's.
    const silent = this.period(index) > 2.5 * Math.max(...places.map((place) => this.period(index - 1 - place)));
    if (scatter > EDGE_SAMPLES || like === undefined || silent) return undefined;

    const cycle = mean([index - 2 * windows, resumed].map((from) => (starts[from + 2 * windows] - starts[from]) / 2));
    const late = wrapped(starts[resumed] - starts[like], cycle);
    if (Math.abs(late) <= EDGE_SAMPLES + 2 * scatter) return undefined;
    const before = this.firstPulses(index - count, count);
    const after = this.firstPulses(resumed, count);
    if (!before.some((old) => after.some((pulse) => this.isSameKind(old, pulse)))) return undefined;

    const lostSamples = Math.round(late < 0 ? -late : cycle - late);
    const pauseSamples = starts[resumed] - starts[like] - (cycle * (resumed - like)) / windows;
    const carrier = carrierAcross(this.stream, before, after, windows, lostSamples);
    const isPause = pauseSamples > 0 && (carrier === 'continuous' || pauseSamples <= PAUSE_SHARE * cycle);
    const isStagger = this.recurs(index, carrier === 'continuous' ? KEPT_WINDOWS : MOST_WINDOWS);
    if (carrier !== 'broken' && (isPause || isStagger)) return undefined;
    return { sample: starts[index], resumedSample: starts[resumed], lostSamples, cycleSamples: Math.round(cycle) };
  }

  /** Some experiments share a period, as tau2 and beata do. */
  private isSameKind(a: Pulse, b: Pulse): boolean {
    const apartTurns = Math.abs(a.carrierHz - b.carrierHz) / this.stream.sampleRateHz;
    return Math.abs(a.length - b.length) <= 2 * EDGE_SAMPLES && apartTurns < CARRIER_TOLERANCE_TURNS;
  }

  private recurs(index: number, reach: number): boolean {
    const isLike = (n: number): boolean => Math.abs(this.period(n) - this.period(index)) <= EDGE_SAMPLES;
    return this.starts.some((_, n) => n !== index && Math.abs(n - index) <= reach && isLike(n));
  }
}
