import { basename } from 'node:path';
import { countSize, txBitEdges } from '../condition/probe.js';
import { isEiscat, knownExperiment, knownExperiments, type KnownExperiment } from '../known.js';
import type { ReaderOptions } from '../recording.js';
import { alignedBytes, decode, type SampleType } from '../sample-type.js';

/** The rates of the report's streams, among which a wrong name's true rate is sought. */
const USUAL_RATES_HZ = [250e3, 500e3, 1e6, 2e6, 4e6];

/** Where the TX bit changes in the first samples. */
function edgesOf(head: Buffer, type: SampleType): number[] {
  const bytes = alignedBytes(Math.min(1 << 20, head.length - (head.length % 16)));
  head.copy(bytes);
  const values = Float32Array.from(decode(bytes, type));
  return txBitEdges(values, countSize(values) ?? NaN);
}

/** Whether the TX bit has the experiment's cycle; undefined where there are too few pulses to tell. */
function hasCycle(
  edges: readonly number[],
  { cycleS, windowsPerCycle }: KnownExperiment,
  rateHz = NaN,
): boolean | undefined {
  const step = 2 * windowsPerCycle;
  if (cycleS === undefined || step === 0 || edges.length <= 2 * step) return undefined;
  const cycles = edges.slice(step).filter((edge, k) => Math.abs(edge - edges[k] - cycleS * rateHz) < 1.5);
  // A pause, or the slip at the end of a dump, spoils a few.
  return cycles.length >= 0.8 * (edges.length - step);
}

/** A stream whose name gives a site is one of EISCAT's. */
const fittingExperiments = (edges: readonly number[], rateHz: number | undefined, site?: string): KnownExperiment[] =>
  knownExperiments().filter(
    (known) => (!site || isEiscat(known.site ?? site)) && hasCycle(edges, known, rateHz ?? known.sampleRateHz),
  );

/** The known experiment whose cycle the TX bit has, unless those that have it differ in rate. */
function experimentByPeriod(
  edges: readonly number[],
  rateHz: number | undefined,
  site?: string,
): KnownExperiment | undefined {
  const narrowed = (list: KnownExperiment[], keep: (known: KnownExperiment) => boolean): KnownExperiment[] =>
    list.some(keep) ? list.filter(keep) : list;
  const local = narrowed(fittingExperiments(edges, rateHz, site), (known) => known.site === site);
  const likely = narrowed(local, (known) => known.sampleRateHz === rateHz);
  if (rateHz === undefined && likely.some((known) => known.sampleRateHz !== likely[0].sampleRateHz)) return undefined;
  // Some share a period, as tau2 and beata do, and differ in the length of their pulses.
  const windowSamples = Math.min(edges[1] - edges[0], edges[2] - edges[1]);
  const misfit = (known: KnownExperiment): number =>
    Math.abs(windowSamples / (rateHz ?? known.sampleRateHz ?? NaN) - known.firstWindowS);
  return likely.sort((a, b) => misfit(a) - misfit(b))[0];
}

/**
 * The report's folders are named as in `tau2_2000_cp2pos1`: the experiment, and the sampling interval in nanoseconds.
 * The user's word comes before that. The pulse period stands in where both are silent, and checks a name.
 */
export function inferExperiment(
  path: string,
  head: Buffer,
  type: SampleType,
  options: ReaderOptions,
  site?: string,
): { experiment?: string; sampleRateHz?: number } {
  const named = path
    .split('/')
    .slice(-4)
    .reverse()
    .map((part) => /^([a-z][a-z\d]*(?:_[a-z]+)?)_([1-9]\d{1,3}0)(?![\da-z])/i.exec(part));
  const folder = named.find(
    (parts) => parts && (knownExperiment(parts[1]) || /^(250|500|1000|2000|4000)$/.test(parts[2])),
  );
  const asked = knownExperiment(options.experiment, true);
  const sampleRateHz = options.sampleRateHz ?? (folder ? 1e9 / Number(folder[2]) : asked?.sampleRateHz);
  const edges = edgesOf(head, type);
  if (folder || asked?.sampleRateHz) {
    const experiment = folder?.[1].toLowerCase();
    const expected = knownExperiment(experiment) ?? asked;
    if (!expected || options.sampleRateHz !== undefined || hasCycle(edges, expected, sampleRateHz) !== false)
      return { experiment, sampleRateHz };
    const subject = `The pulses of ${basename(path) || 'the stream'}`;
    if (fittingExperiments(edges, sampleRateHz, site).length > 0) {
      const other = experimentByPeriod(edges, sampleRateHz, site)?.name;
      options.warn(`${subject} have the period of ${other ?? 'another experiment'}, and not of ${expected.name}.`);
      return { experiment: other, sampleRateHz };
    }
    const trueHz = USUAL_RATES_HZ.find((rateHz) => hasCycle(edges, expected, rateHz));
    options.warn(
      trueHz === undefined
        ? `${subject} do not have the period of ${expected.name}, so the rate of ${sampleRateHz} Hz rests on a name alone. Use --sample-rate for another.`
        : `${subject} have the period of ${expected.name} at ${trueHz} Hz and not at ${sampleRateHz} Hz, so the former is taken. Use --sample-rate for another.`,
    );
    return { experiment, sampleRateHz: trueHz ?? sampleRateHz };
  }
  const found = experimentByPeriod(edges, sampleRateHz, site);
  if (found?.sampleRateHz && sampleRateHz === undefined) {
    options.warn(
      `The pulse period is that of ${found.name} at ${found.sampleRateHz} Hz, so that sample rate is taken. Use --sample-rate for another.`,
    );
  }
  return { experiment: found?.name, sampleRateHz: sampleRateHz ?? found?.sampleRateHz };
}
