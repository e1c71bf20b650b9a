// From samples to findings. `scan` and `run` share this, and differ in their source.
import { InputError } from '../base/errors.js';
import { txLevelOf } from '../detect/intake/tx-level.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Finding, ScanOptions } from '../findings/types.js';
import { Measuring } from '../sensitivity/measuring.js';
import { endOf } from '../stream/sample-index.js';
import type { SampleSource, StreamInfo } from '../stream/source.js';
import { Scanner } from './scanner.js';

const SAMPLE_RATES_HZ = [20e3, 10e6] as const;
const MIN_RADAR_FREQUENCY_HZ = 10e6;

function checkStream({ name, sampleRateHz, centreFrequencyHz }: StreamInfo): void {
  if (!(sampleRateHz >= SAMPLE_RATES_HZ[0] && sampleRateHz <= SAMPLE_RATES_HZ[1])) {
    throw new InputError(
      `${name} has ${sampleRateHz} samples a second, and a scan takes 20 kS/s to 10 MS/s`,
      'Correct its sample rate, or resample it.',
    );
  }
  if (!(centreFrequencyHz >= MIN_RADAR_FREQUENCY_HZ && centreFrequencyHz < 1e11)) {
    throw new InputError(
      `${name} is centred on ${centreFrequencyHz} Hz, which is no radar's frequency`,
      'Give the RF frequency of baseband zero.',
    );
  }
}

export async function* scanStream(
  source: SampleSource,
  settings: SearchSettings,
  options: ScanOptions = {},
): AsyncGenerator<Finding> {
  checkStream(source.info);
  const scanner = new Scanner(source.info, settings, options, await txLevelOf(source));
  const findings = findingsOf(scanner, source, options);
  if (!options.sensitivity) return yield* findings;
  yield* new Measuring(scanner.intake, source.info, settings, options, scanStream).along(findings);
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
