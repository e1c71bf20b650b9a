import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { openParts, openRecording, prepareRecording } from '../../host/stream/open.js';
import { PERIOD, PULSE_FROM, PULSE_TO } from './pulses.js';
import { START_NS } from './writers.js';

export { PERIOD, PULSE_FROM, PULSE_TO, pulsed, withBit } from './pulses.js';

/** The stored samples of a span, joined, and where they lie. */
export async function collect(source, fromSample, toSample) {
  const [parts, spans] = [[], []];
  for await (const { firstSample, iq } of source.blocks(fromSample, toSample)) {
    parts.push(Buffer.from(iq.slice().buffer));
    if (spans.at(-1)?.[1] === firstSample) spans.at(-1)[1] += iq.length / 2;
    else spans.push([firstSample, firstSample + iq.length / 2]);
  }
  return { iq: new Int16Array(new Uint8Array(Buffer.concat(parts)).buffer), spans };
}

/** A scan reads an event's raw samples while it holds a block, so every format must bear that. */
const disturbed = (source) => ({
  async *blocks() {
    const { lengthSamples } = source.info;
    let first = true;
    for await (const block of source.blocks()) {
      if (first && lengthSamples !== null) await collect(source, Math.max(0, lengthSamples - 999), lengthSamples);
      first = false;
      yield block;
    }
  },
});

export async function read(path, options = {}) {
  const warnings = [];
  const recording = await openRecording(path, { ...options, warn: (message) => warnings.push(message) });
  try {
    return { ...recording, ...(await collect(disturbed(recording))), warnings: warnings.join('\n') };
  } finally {
    await recording.close();
  }
}

/** Each part of a recording, with its start in seconds after `START_NS`. */
export async function readParts(path, options = {}) {
  const warnings = [];
  const opened = await openParts(path, { ...options, warn: (message) => warnings.push(message) });
  const parts = [];
  try {
    for (const chosen of opened.parts) {
      const recording = await prepareRecording(chosen.stored, chosen.options);
      const { centreFrequencyHz, sampleRateHz, startUtcNs } = recording.info;
      const { iq, spans } = await collect(recording);
      const atS = Number(startUtcNs - START_NS) / 1e9;
      const { site, experiment, conditionsAt } = recording;
      parts.push({
        mhz: centreFrequencyHz / 1e6,
        rateHz: sampleRateHz,
        atS,
        site,
        experiment,
        spans,
        digest: digest(iq),
        conditionsAt,
      });
    }
  } finally {
    await opened.close();
  }
  return { parts, warnings: warnings.join('\n') };
}

/** Comparing digests is quick, and a failure does not print a million numbers. */
export const digest = (iq) => `${iq.length} ${createHash('sha1').update(iq).digest('hex')}`;

export function windowsOf(iq) {
  const windows = [];
  for (let n = 0; 2 * n < iq.length; n++) {
    if ((iq[2 * n + 1] & 1) === 0) continue;
    if (windows.at(-1)?.[1] === n) windows.at(-1)[1]++;
    else windows.push([n, n + 1]);
  }
  return windows;
}

/** The windows that are 20 µs wider than the pulses of `pulsed`. */
export const guardedPulses = (samples, shift = 0) =>
  Array.from({ length: samples / PERIOD }, (_, k) => [
    k * PERIOD + PULSE_FROM - 10 + shift,
    k * PERIOD + PULSE_TO + 10 + shift,
  ]);

export const refusal = (pattern) => ({ name: 'InputError', message: expect.stringMatching(pattern) });
