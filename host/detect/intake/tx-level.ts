// The usual strength of the transmission sample, against which a weak one stands out (the report's section 4.3).
import { quantile } from '../../base/numbers.js';
import { type TransmissionLevel, USUAL_TX_SHARE } from '../../radar/transmission.js';
import type { SampleSource, StreamInfo } from '../../stream/source.js';
import { Intake } from './intake.js';
import { txLevelDb, txToNoiseDb } from './pulses.js';

const PROBES = 12;
const REMEMBERED_SLOTS = 4000;

export interface TxLevel {
  note(levelDb: number): void;
  usualDb(): number | null;
}

export interface Probe extends TransmissionLevel {
  readonly sample: number;
  readonly longestPulseS: number;
}

const probed = new WeakMap<StreamInfo, Probe[]>();

async function probe(source: SampleSource, lengthSamples: number): Promise<Probe[]> {
  const intake = new Intake(source.info, 0);
  const { segment } = intake.stream;
  const segments = Math.floor(lengthSamples / segment);
  // The golden ratio's multiples cannot keep step with an antenna schedule.
  const chosen = new Set(
    Array.from({ length: PROBES }, (_, n) => Math.floor(((n * 0.6180339887 + 0.3) % 1) * segments)),
  );
  const probes: Probe[] = [];
  for (const from of [...chosen].sort((a, b) => a - b).map((index) => index * segment)) {
    intake.jumpTo(from);
    for await (const { firstSample, iq } of source.blocks(from, from + segment)) {
      if (firstSample === intake.nextSample && firstSample < from + segment) intake.take(iq, iq.length / 2);
    }
    const pulses = intake.pulses.between(from, from + segment);
    if (pulses.length === 0) continue;
    const longestPulseS = Math.max(...pulses.map((pulse) => pulse.length)) / source.info.sampleRateHz;
    probes.push({ sample: from, longestPulseS, levelDb: txLevelDb(pulses), overNoiseDb: txToNoiseDb(pulses) });
  }
  return probes;
}

/** A recording is sampled at fixed places, so that every shard of it agrees. A live stream cannot be. */
export async function probesOf(source: SampleSource): Promise<readonly Probe[]> {
  const { info } = source;
  if (info.lengthSamples !== null && !probed.has(info)) probed.set(info, await probe(source, info.lengthSamples));
  return probed.get(info) ?? [];
}

/** A live stream has only its recent past. */
export async function txLevelOf(source: SampleSource): Promise<TxLevel> {
  const { lengthSamples } = source.info;
  const levelsDb = (await probesOf(source)).map(({ overNoiseDb }) => overNoiseDb);
  return {
    note(levelDb) {
      if (lengthSamples === null && levelsDb.push(levelDb) > REMEMBERED_SLOTS) levelsDb.shift();
    },
    usualDb: () => (levelsDb.length > 0 ? quantile(levelsDb, USUAL_TX_SHARE) : null),
  };
}
