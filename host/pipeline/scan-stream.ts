// From samples to findings. `scan` and `run` share this, and differ in their source.
import { InputError } from '../base/errors.js';
import { txLevelOf } from '../detect/intake/tx-level.js';
import { sameSearch } from '../detect/learn/scheme.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Scheme } from '../detect/types.js';
import type { Finding, ScanOptions } from '../findings/types.js';
import { Measuring } from '../sensitivity/measuring.js';
import { rereadable } from '../stream/rereadable.js';
import { endOf } from '../stream/sample-index.js';
import { RADAR_FREQUENCIES_HZ, SAMPLE_RATES_HZ, type SampleSource, type StreamInfo } from '../stream/source.js';
import { Scanner } from './scanner.js';
import { scheduleOf } from './schedule.js';

function checkStream({ name, sampleRateHz, centreFrequencyHz }: StreamInfo): void {
  if (!(sampleRateHz >= SAMPLE_RATES_HZ[0] && sampleRateHz <= SAMPLE_RATES_HZ[1])) {
    throw new InputError(
      `${name} has ${sampleRateHz} samples a second, and a scan takes 20 kS/s to 10 MS/s`,
      'Correct its sample rate, or resample it.',
    );
  }
  if (!(centreFrequencyHz >= RADAR_FREQUENCIES_HZ[0] && centreFrequencyHz < RADAR_FREQUENCIES_HZ[1])) {
    throw new InputError(
      `${name} is centred on ${centreFrequencyHz} Hz, which is no radar's frequency`,
      'Give the RF frequency of baseband zero.',
    );
  }
}

export async function* scanStream(
  given: SampleSource,
  settings: SearchSettings,
  options: ScanOptions = {},
): AsyncGenerator<Finding> {
  checkStream(given.info);
  const schedule = scheduleOf(given.info, settings, options.threads);
  const source = rereadable(given, schedule.keepS);
  const scanner = new Scanner(source, schedule, settings, options, await txLevelOf(source));
  const findings = findingsOf(scanner, source, options);
  const measuring = options.sensitivity && new Measuring(scanner.intake, source, settings, options, scanStream);
  let steady: Scheme | null = null;
  for await (const finding of measuring?.along(findings) ?? findings) {
    if (finding.type !== 'coverage' || !finding.coverage.scheme) {
      yield finding;
      continue;
    }
    // The same numbers from slot to slot while nothing changes.
    const { coverage } = finding;
    if (!steady || !sameSearch(steady, finding.coverage.scheme, source.info.sampleRateHz)) steady = coverage.scheme;
    yield { type: 'coverage', coverage: { ...coverage, scheme: steady } };
  }
}

async function* findingsOf(scanner: Scanner, source: SampleSource, options: ScanOptions): AsyncGenerator<Finding> {
  const { intake } = scanner;
  const stopped = (): boolean => scanner.finished || (options.signal?.aborted ?? false);

  async function* feed(iq: Int16Array | null, toSample: number): AsyncGenerator<Finding> {
    while (intake.nextSample < toSample && !stopped()) {
      const left = toSample - intake.nextSample;
      intake.take(iq && iq.subarray(iq.length - 2 * left), left);
      yield* scanner.advance();
    }
  }

  /** Missing samples are zeros. Once everything before them is reported, the rest of a long gap can be passed over. */
  async function* bridge(toSample: number): AsyncGenerator<Finding> {
    const { segment } = intake.stream;
    if (toSample > intake.nextSample + scanner.latencySamples + 2 * segment) {
      yield* feed(null, intake.nextSample + scanner.latencySamples);
      yield* scanner.drain();
      if (!stopped()) yield* scanner.jumpTo(toSample - segment);
    }
    yield* feed(null, toSample);
  }

  try {
    const fromSample = scanner.firstNeededSample;
    const toSample = Math.min(scanner.endSample + scanner.latencySamples, source.info.lengthSamples ?? Infinity);
    yield* scanner.jumpTo(fromSample);
    for await (const block of source.blocks(intake.nextSample, Number.isFinite(toSample) ? toSample : undefined)) {
      const endSample = endOf(block);
      yield* bridge(block.firstSample);
      yield* feed(block.iq, endSample);
      if (stopped()) break;
    }
    if (source.info.lengthSamples === null) scanner.endSample = Math.min(scanner.endSample, intake.nextSample);
    yield* bridge(scanner.endSample);
    yield* feed(null, Math.max(intake.nextSample, scanner.endSample) + scanner.latencySamples);
    if (!options.signal?.aborted) yield* scanner.drain();
  } finally {
    await scanner.settle();
  }
}
