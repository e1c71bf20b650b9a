// A recording in which the frequency, the sample rate or the site changes is read as parts, each a stream of its own.
import { someOf } from './files.js';
import type { ReaderOptions } from './recording.js';
import type { Channel, Span, StoredRecording } from './stored.js';

export type Tuning = Pick<StoredRecording, 'centreFrequencyHz' | 'sampleRateHz' | 'site'>;

/** Samples of one tuning. Times count from the recording's start. */
export interface Stretch {
  readonly tuning: Tuning;
  readonly fromS: number;
  readonly toS: number;
}

/** A retuning this small changes a velocity of 1 km/s by 1 mm/s. */
const SAME_FREQUENCY = 1e-6;
/** What `--frequency-mhz` takes for one band. */
const SAME_BAND = 0.002;
/** A part goes on if its tuning is back this soon, so that a crossing in a hopping recording stays one event. */
const REJOIN_S = 2;
/** The shortest integration. */
const SHORTEST_PART_S = 0.02;

const near = (a: number | undefined, b: number | undefined, share: number): boolean =>
  a === b || Math.abs((a ?? NaN) / (b ?? NaN) - 1) < share;

export const sameTuning = (a: Tuning, b: Tuning): boolean =>
  near(a.centreFrequencyHz, b.centreFrequencyHz, SAME_FREQUENCY) &&
  a.sampleRateHz === b.sampleRateHz &&
  a.site === b.site;

/** Such as "930 MHz, 500 kS/s, tromso-uhf". */
export function tuningWords({ centreFrequencyHz: hz, sampleRateHz: rateHz, site }: Tuning): string {
  const words = [hz && `${+(hz / 1e6).toPrecision(10)} MHz`, rateHz && `${+(rateHz / 1e3).toPrecision(7)} kS/s`, site];
  return words.filter(Boolean).join(', ') || 'an unknown tuning';
}

/** The stretches of each part. They must come in time order. */
export function groupIntoParts<T extends Stretch>(
  stretches: readonly T[],
  name: string,
  options: ReaderOptions,
): T[][] {
  const parts: T[][] = [];
  const latest = new Map<string, T[]>();
  let current: T[] | undefined;
  for (const stretch of stretches) {
    if (!current || !sameTuning(current[0].tuning, stretch.tuning)) {
      const key = tuningWords(stretch.tuning);
      current = latest.get(key);
      if (!current || stretch.fromS - current[current.length - 1].toS > REJOIN_S) parts.push((current = []));
      latest.set(key, current);
    }
    current.push(stretch);
  }
  const lengthsS = parts.map((part) => part.reduce((sum, { fromS, toS }) => sum + toS - fromS, 0));
  const longest = lengthsS.reduce((best, lengthS, k) => (lengthS > lengthsS[best] ? k : best), 0);
  const isKept = (_: unknown, k: number): boolean => k === longest || lengthsS[k] > 0.999 * SHORTEST_PART_S;
  const brief = parts.filter((part, k) => !isKept(part, k)).map(([{ tuning }]) => `at ${tuningWords(tuning)}`);
  if (brief.length > 0)
    options.warn(`Parts of ${name} that last under ${SHORTEST_PART_S} s are left out: ${someOf(brief)}.`);
  return parts.filter(isKept);
}

export const nanoseconds = (seconds: number): bigint => BigInt(Math.round(seconds * 1e9));

/** Some spans of a recording, with `originSample` as their sample 0. */
export function sliceOf(
  whole: StoredRecording,
  rateHz: number,
  spans: readonly Span[],
  originSample = spans[0][0],
): StoredRecording {
  const slice = (channel: Channel): Channel => ({
    async *pieces(fromSample, toSample) {
      for (const span of spans) {
        const [from, to] = [Math.max(span[0], fromSample + originSample), Math.min(span[1], toSample + originSample)];
        if (from >= to) continue;
        for await (const { firstSample, values } of channel.pieces(from, to))
          yield { firstSample: firstSample - originSample, values };
      }
    },
  });
  const { echo, transmission, timing, startUtcNs, conditionsAt } = whole;
  const laterNs = nanoseconds(originSample / rateHz);
  return {
    ...whole,
    startUtcNs: startUtcNs === undefined ? undefined : startUtcNs + laterNs,
    offsetNs: (whole.offsetNs ?? 0n) + laterNs,
    lengthSamples: spans[spans.length - 1][1] - originSample,
    echo: echo instanceof Error ? echo : slice(echo),
    transmission: transmission && slice(transmission),
    timing: timing && { ...timing, originSample: (timing.originSample ?? 0) - originSample },
    conditionsAt: conditionsAt && ((sample) => conditionsAt(sample + originSample)),
  };
}

/** A part, with the options as they apply to it. */
export interface ChosenPart {
  readonly stored: StoredRecording;
  readonly options: ReaderOptions;
}

/**
 * One `--frequency-mhz` or `--sample-rate` cannot be right for parts that differ in it. It selects those that have
 * about that value, or else it corrects those that are like the first.
 */
export function chooseParts(parts: readonly StoredRecording[], options: ReaderOptions): ChosenPart[] {
  const named = parts.map((part, k) => (parts.length > 1 ? { ...part, name: `${part.name} part ${k + 1}` } : part));
  let kept = named;
  const select = (key: 'centreFrequencyHz' | 'sampleRateHz', flag: string, unit: number): number | undefined => {
    const given = options[key];
    const values = kept.flatMap((part) => part[key] ?? []);
    if (given === undefined || values.length === 0) return undefined;
    const nearest = values.reduce((a, b) => (Math.abs(b - given) < Math.abs(a - given) ? b : a));
    const anchor = near(nearest, given, SAME_BAND) ? nearest : values[0];
    kept = kept.filter((part) => {
      const own = part[key] ?? anchor;
      if (near(own, anchor, key === 'sampleRateHz' ? 0 : SAME_BAND)) return true;
      options.warn(
        `What ${parts[0].name} holds at ${tuningWords(part)} is left out. Scan it with ${flag} ${own / unit}, or with no ${flag}.`,
      );
      return false;
    });
    return anchor;
  };
  const anchorHz = select('centreFrequencyHz', '--frequency-mhz', 1e6);
  select('sampleRateHz', '--sample-rate', 1);
  const { centreFrequencyHz: givenHz, startUtcNs } = options;
  return kept.map((stored) => ({
    stored,
    options: {
      ...options,
      centreFrequencyHz: givenHz && givenHz + ((stored.centreFrequencyHz ?? anchorHz ?? 0) - (anchorHz ?? 0)),
      startUtcNs: startUtcNs === undefined ? undefined : startUtcNs + (stored.offsetNs ?? 0n),
    },
  }));
}
