// Puts test echoes into a copy of a few seconds of the stream, and has a scan of its own look for them.
import { clamp, sum } from '../base/numbers.js';
import { Random } from '../base/random.js';
import type { Intake } from '../detect/intake/intake.js';
import type { Geometry } from '../detect/search/geometry.js';
import type { Scheme } from '../detect/types.js';
import type { Finding } from '../findings/types.js';
import type { Measurement } from '../measure/types.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { ENR_SPAN_S, type TestEcho } from '../radar/detection-level.js';
import { missOf, motionOf } from '../radar/radial-motion.js';
import type { Site } from '../radar/site.js';
import type { Rereadable } from '../stream/rereadable.js';
import type { SampleSource, StreamInfo } from '../stream/source.js';
import type { Measured } from './meter.js';
import { isOnCarrier } from './sampled-pulses.js';
import { addEcho, type Copy, type TestObject } from './test-echo.js';
import { drawObject } from './test-object.js';

/** More at once would compete for the search's candidates, as real crossings seldom do. */
const FAINT_ECHOES = 4;
/** Faint ones lie within this of the model's level, where their fate says most about it. */
const FAINT_DB = 2;
const STRONG_DB = 10;
const PEAK_JITTER_S = 0.3;
const MAX_GAP_S = 1.2;
/** An event is the test object's if it lies this near, beside the length of a baud. */
const SAME = { rangeM: 3000, velocityMS: 600 };

/** The copy holds 98 % of the longest crossing's energy. */
export const trialLengthS = ({ maxWidthS }: Geometry): number => 2 * maxWidthS + PEAK_JITTER_S;

/** A bin in each of equal parts of the ranges that are not blind. One of them, the clearest of a few, is for the strong echo. */
function drawBins({ profile, lossesDb }: Measured, random: Random): { bin: number; strong: boolean }[] {
  const open = profile.halfSeenDb.flatMap((db, bin) =>
    db === null || bin === 0 || bin === lossesDb.length - 1 ? [] : [bin],
  );
  // Objects within a few bins of each other could be taken for one.
  const parts = clamp(Math.floor(open.length / 8), Math.min(1, open.length), FAINT_ECHOES + 1);
  const strongPart = Math.floor(random.uniform(0, Math.max(2, parts)));
  return Array.from({ length: parts }, (_, part) => {
    const draw = (): number => open[Math.floor(((part + random.uniform(0.05, 0.95)) * open.length) / parts)];
    if (part !== strongPart) return { bin: draw(), strong: false };
    return {
      bin: [draw(), draw(), draw(), draw()].reduce((a, b) => (lossesDb[b] < lossesDb[a] ? b : a)),
      strong: true,
    };
  });
}

/** The event is `s` seconds after the object's peak. */
function isEchoOf(object: TestObject, measurement: Measurement, s: number, { trains }: Scheme): boolean {
  const baudM = (Math.max(...trains.map((train) => train.baudS)) * LIGHT_SPEED_M_S) / 2;
  const miss = missOf(object, motionOf(measurement), s);
  return Math.abs(miss.rangeM) < SAME.rangeM + baudM && Math.abs(miss.velocityMS) < SAME.velocityMS;
}

/** Null if the stream ends, or the transmission pauses or changes, within the copy. */
async function copyOf(
  intake: Intake,
  source: Rereadable,
  measured: Measured,
  centreSample: number,
): Promise<Copy | null> {
  const { sampleRateHz, centreFrequencyHz } = intake.stream;
  const length = Math.round(trialLengthS(measured.geometry) * sampleRateHz);
  const firstSample = centreSample - (length >> 1);
  const pulses = intake.pulses
    .between(firstSample, firstSample + length)
    .filter((pulse) => isOnCarrier(measured.scheme, pulse.carrierHz, sampleRateHz));
  const dutyCycle = sum(pulses.map((pulse) => pulse.length)) / length;
  if (firstSample < 0 || Math.abs(dutyCycle / measured.scheme.dutyCycle - 1) > 0.05) return null;
  const iq = new Int16Array(2 * length);
  for await (const block of source.again(firstSample, firstSample + length))
    iq.set(block.iq, 2 * (block.firstSample - firstSample));
  return { firstSample, iq, pulses, sampleRateHz, centreFrequencyHz };
}

/** The copy comes after a gap, which puts it anywhere among the scan's integrations. */
function sourceOf({ iq }: Copy, info: StreamInfo, gap: number): SampleSource {
  const lengthSamples = gap + iq.length / 2;
  return {
    info: { ...info, lengthSamples },
    async *blocks(fromSample = 0, toSample = lengthSamples) {
      const firstSample = Math.max(gap, fromSample);
      if (firstSample < toSample) yield { firstSample, iq: iq.subarray(2 * (firstSample - gap), 2 * (toSample - gap)) };
    },
    close: () => Promise.resolve(),
  };
}

/** The same place in the same stream always gets the same echoes. Empty where none can be put. */
export async function runTrial(
  intake: Intake,
  source: Rereadable,
  site: Site,
  measured: Measured,
  centreSample: number,
  scan: (source: SampleSource) => AsyncIterable<Finding>,
): Promise<TestEcho[]> {
  const { info } = source;
  const copy = await copyOf(intake, source, measured, centreSample);
  if (!copy) return [];
  const { profile, geometry, scheme, lossesDb, mismatchDb } = measured;
  const random = new Random(Number(info.startUtcNs / 1_000_000_000n), centreSample);
  const maxVelocityMS = 1000 * (scheme.searched ?? geometry).maxVelocityKmS;
  const echoSamples = scheme.dutyCycle * ENR_SPAN_S * info.sampleRateHz;
  const tests = drawBins(measured, random).map(({ bin, strong }) => {
    const modelDb = profile.halfSeenDb[bin]!;
    const enrDb = modelDb + (strong ? STRONG_DB : random.uniform(-FAINT_DB, FAINT_DB));
    const rangeM = 1000 * (profile.fromKm + (bin + random.uniform()) * profile.stepKm);
    const peakSample = centreSample + random.uniform(-0.5, 0.5) * PEAK_JITTER_S * info.sampleRateHz;
    // It matches the recorded transmission better than a real echo does.
    const snr = 10 ** ((enrDb - mismatchDb) / 10) / echoSamples;
    const object = { ...drawObject(random, site, geometry, maxVelocityMS, rangeM), peakSample, snr };
    addEcho(copy, object, random);
    return { object, enrDb, modelDb, lossDb: lossesDb[bin], seen: false };
  });
  if (tests.length === 0) return [];
  const gap = Math.floor(random.uniform(0, MAX_GAP_S) * info.sampleRateHz);
  for await (const finding of scan(sourceOf(copy, info, gap))) {
    if (finding.type !== 'crossing') continue;
    const { measurement, sample } = finding.crossing;
    for (const test of tests) {
      const afterS = (copy.firstSample + sample - gap - test.object.peakSample) / info.sampleRateHz;
      test.seen ||= isEchoOf(test.object, measurement, afterS, scheme);
    }
  }
  const short = (value: number): number => Number(value.toFixed(2));
  return tests.map(({ object, enrDb, modelDb, lossDb, seen }) => ({
    range_km: short(object.rangeM / 1000),
    doppler_km_s: short(object.velocityMS / 1000),
    enr_db: short(enrDb),
    model_db: short(modelDb),
    loss_db: short(lossDb),
    seen,
    acceleration_ratio: short(clamp(object.accelerationRatio, -100, 100)),
    ...(object.body && { size_m: short(object.body.sizeM), spin_hz: short(object.body.spinHz) }),
  }));
}
