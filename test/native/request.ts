import { Random } from '../../host/base/random.js';
import { TRANSFORMS } from '../../host/detect/kernel.js';

const [SEGMENT, SEGMENTS, PERIOD, PULSE, PULSES, TX_COUNTS] = [8192, 4, 1000, 64, 32, 8000];
const [DELAY, GATES, NOISE_STEPS] = [300, 200, 24];
export const RANGE_M = (DELAY * 299_792_458) / 2 / 500e3;
/** Each echo sample is as strong as the noise. */
export const ENR = PULSES * PULSE;

const wordOf = (i, q) => (Math.round(q) << 16) | (Math.round(i) & 0xffff);
const echoOf = (i, q) => (Math.round(q) << 8) | (Math.round(i) & 0xff) || 1;

/** A valid search of a still target in noise, with rings of exactly the least size. */
export function searchRequest() {
  const random = new Random(1);
  const length = (SEGMENTS + 1) * SEGMENT;
  const noise = () => (NOISE_STEPS / Math.SQRT2) * random.gaussian();
  const raw = new Int32Array(length);
  const echo = Uint16Array.from({ length }, () => echoOf(noise(), noise()));
  const pulses = Array.from({ length: PULSES }, (_, n) => [100 + n * PERIOD, PULSE, 0, 1 / TX_COUNTS, 0, 0, 0]);
  for (const [start] of pulses) {
    for (let n = start; n < start + PULSE; n++) {
      const sign = random.gaussian() < 0 ? -1 : 1;
      raw[n] = wordOf(sign * TX_COUNTS, 1);
      echo[n] = 0;
      echo[n + DELAY] = echoOf(sign * NOISE_STEPS + noise(), noise());
    }
  }
  for (const ring of [raw, echo]) ring.copyWithin(SEGMENTS * SEGMENT, 0, SEGMENT);
  const gains = new Float32Array(length / 16).fill(1);
  const gates = {
    ...{ firstDelay: 200, step: 1, count: GATES },
    ...{ accelerationMS2: new Float32Array(GATES).fill(1), spacingMS2: new Float32Array(GATES).fill(100) },
  };
  const coarse = {
    transform: TRANSFORMS.split,
    blocks: Float64Array.from(pulses.flatMap((pulse, slot) => [...pulse, 0, slot, 0])),
    ...{ centreSample: 16_000, gates, accelerationTolerance: 0.07, maxOrbitRateMS: 0, minVisible: 0.1 },
    ...{ maxDopplerHz: 30e3, sumBy: 4, fftSize: 32, slowSize: 64, slotSamples: PERIOD, meanCarrierHz: 0 },
  };
  return {
    stream: {
      ...{
        raw,
        rawCapacity: SEGMENTS * SEGMENT,
        sent: raw,
        echo,
        gains,
        capacity: SEGMENTS * SEGMENT,
        segment: SEGMENT,
      },
      ...{ sampleRateHz: 500e3, centreFrequencyHz: 930e6 },
    },
    sent: {
      ...{ pulses: Float64Array.from(pulses.flat()), carriersHz: Float64Array.of(0), carrierToleranceHz: 2e3 },
      ...{ pulseSamples: PULSE, baudSamples: 1, slotSamples: PERIOD },
    },
    coarseSearches: [coarse],
    effort: {
      ...{ integrationS: 0.066, maxCandidates: 1, maxWidened: 1, maxHits: 1 },
      ...{ cellFloor: 8, windowFloor: 10, hitFloor: 30 },
      crossings: {
        firstM: 0,
        stepM: 1e6,
        stepMS: 1e4,
        ranges: 2,
        speeds: 2,
        widthS: new Float32Array(4).fill(1),
        jerkPerS2: new Float32Array(4),
      },
    },
  };
}
