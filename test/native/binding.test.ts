import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serialize } from 'node:v8';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { kernel, TRANSFORMS } from '../../host/detect/kernel.js';
import { scratchDir } from '../support/cli.js';
import { ENR, RANGE_M, searchRequest } from './request.js';

const TRACK = { sample: 16_000, rangeM: RANGE_M, velocityMS: 0, accelerationMS2: 0, jerkMS3: 0, mirrored: false };
const SPAN = { centreSample: 16_000, halfS: 1, widthS: 0 };
const BLOCK = { start: 0, length: 1, sentOrigin: 6, train: 7, slot: 8, columns: 10 };

// The amplitude of a match scatters by 0.7 standard deviations of the noise.
function expectTarget([{ found }]) {
  expect(found).toHaveLength(1);
  expect(Math.abs(found[0].track.rangeM - RANGE_M)).toBeLessThan(50);
  expect(Math.abs(Math.sqrt(found[0].power) - Math.sqrt(ENR))).toBeLessThan(3);
}

/** A valid request but for the value at this path. A function is given the valid value. */
function spoilt(path, value) {
  const request = searchRequest();
  const keys = path.split('.');
  const owner = keys
    .slice(0, -1)
    .reduce((object, key) => object[key], { ...request, coarse: request.coarseSearches[0] });
  owner[keys.at(-1)] = typeof value === 'function' ? value(owner[keys.at(-1)]) : value;
  return request;
}

const oneShort = (array) => array.subarray(1);

describe('the binding', () => {
  it('finds a target, with the same bits on every thread', async () => {
    const request = searchRequest();
    const outcomes = await Promise.all(Array.from({ length: 5 }, () => kernel().search(request)));
    expectTarget(outcomes[0]);
    for (const outcome of outcomes) expect(outcome).toEqual(outcomes[0]);
  });

  it.each([
    ['stream.sent', (sent) => sent.subarray(0, 31_200), 'block'],
    ['stream.sent', (sent) => new Int16Array(sent.length), 'sent'],
    ['stream.echo', oneShort, 'echo'],
    ['stream.gains', oneShort, 'gains'],
    ['stream.segment', 4096, 'segment'],
    ['stream.segment', 8200, 'segment'],
    ['stream.capacity', 0, 'capacity'],
    ['stream.capacity', 8192 + 32, 'capacity'],
    ['stream.sampleRateHz', NaN, 'sampleRateHz'],
    ['stream.centreFrequencyHz', 0, 'centreFrequencyHz'],
    ['stream.sent', (sent) => new Float32Array(sent.length), 'sent'],
    ['sent.pulses.6', 99, 'pulse'],
    [`coarse.blocks.${BLOCK.sentOrigin}`, -50_000, 'block'],
    ['coarse.maxDopplerHz', -30e3, 'maxDopplerHz'],
    ['coarse.slotSamples', 0, 'slotSamples'],
    ['coarse.centreSample', 1e12, 'centreSample'],
    ['sent.pulses.0', NaN, 'pulses'],
    ['sent.pulses.1', 0, 'pulse'],
    ['sent.pulses.1', 4097, 'pulse'],
    ['sent.carriersHz', new Float64Array(0), 'carriersHz'],
    ['sent.carriersHz', new Float64Array(33), 'carriersHz'],
    ['coarse.transform', 3, 'transform'],
    ['coarse.blocks', new Float64Array(0), 'blocks'],
    [`coarse.blocks.${BLOCK.start}`, NaN, 'block'],
    [`coarse.blocks.${BLOCK.columns + BLOCK.start}`, 0, 'block'],
    [`coarse.blocks.${31 * BLOCK.columns + BLOCK.start}`, 1e6, 'block'],
    [`coarse.blocks.${BLOCK.length}`, 129, 'block'],
    [`coarse.blocks.${BLOCK.train}`, -1, 'block'],
    [`coarse.blocks.${BLOCK.train}`, 32, 'block'],
    [`coarse.blocks.${BLOCK.slot}`, -1, 'block'],
    [`coarse.blocks.${BLOCK.slot}`, 64, 'block'],
    ['coarse.transform', TRANSFORMS.concatenated, 'block'],
    ['coarse.gates.firstDelay', -1, 'firstDelay'],
    ['coarse.gates.step', 0, 'step'],
    ['coarse.gates.count', 0, 'count'],
    ['coarse.gates.accelerationMS2', oneShort, 'accelerationMS2'],
    ['coarse.gates.spacingMS2', oneShort, 'spacingMS2'],
    ['coarse.sumBy', 0, 'sumBy'],
    ['coarse.sumBy', 33, 'sumBy'],
    ['coarse.fftSize', 8, 'fftSize'],
    ['coarse.fftSize', 48, 'fftSize'],
    ['coarse.slowSize', 1 << 16, 'slowSize'],
    ['coarse.centreSample', Infinity, 'centreSample'],
    ['effort.maxHits', -1, 'maxHits'],
    ['effort.crossings.widthS', oneShort, 'widthS'],
    ['effort.crossings.ranges', 1, 'ranges'],
  ])('refuses a bad %s by name (%#)', (path, value, name) => {
    expect(() => kernel().search(spoilt(path, value))).toThrow(`The kernel was given an impossible ${name}`);
  });

  it('refuses arguments that are missing or of the wrong kind, and works on', async () => {
    const request = searchRequest();
    const { stream, sent } = request;
    const calls = {
      search: [request],
      condition: [stream, 0, false, 6],
      findPulses: [stream, { edges: Float64Array.of(0, 100) }, { noisePower: 1, offsetI: 0, offsetQ: 0 }, 0.02],
      measure: [stream, sent, TRACK, SPAN, {}],
      series: [stream, sent, TRACK, SPAN, {}],
      settle: [stream, sent, TRACK, SPAN, {}, { velocityMS: 1, lowMS2: -1, highMS2: 1 }, 1],
      cancel: [stream, sent, TRACK, SPAN, true],
      strongestPoints: [
        stream,
        sent,
        TRACK,
        SPAN,
        { lags: Float64Array.of(0), gates: 16, step: 1, sumBy: 1, fftSize: 128 },
      ],
    };
    for (const [name, args] of Object.entries(calls)) {
      args.forEach((valid, index) => {
        if (typeof valid === 'boolean') return;
        for (const bad of [undefined, null]) expect(() => kernel()[name](...args.with(index, bad))).toThrow();
      });
    }
    for (const bad of [[1, 2], 'text', new ArrayBuffer(1 << 20), new DataView(new ArrayBuffer(1 << 20))]) {
      expect(() => kernel().search(spoilt('stream.echo', bad))).toThrow();
    }
    expect(() => kernel().condition({ ...stream, raw: oneShort(stream.raw) }, 0, false, 6)).toThrow('impossible raw');
    expect(() => kernel().measure(stream, sent, { ...TRACK, rangeM: NaN }, SPAN, {})).toThrow('impossible rangeM');
    expectTarget(await kernel().search(request));
  });
});

describe('a search that is cut off', () => {
  // In a process of its own, so that a crash fails one test.
  async function survive(ending) {
    const file = join(scratchDir(), 'request');
    writeFileSync(file, serialize(searchRequest()));
    const script = packagePath('test/native/cut-off.js');
    return (await promisify(execFile)(process.execPath, [script, ending, file], { timeout: 200_000 })).stdout;
  }

  it('by the end of its worker thread leaves the process able to search', async () => {
    expectTarget(JSON.parse(await survive('worker')));
  });

  it('by the end of the process lets it exit cleanly', async () => {
    expect(await survive('process')).toBe('exiting\n');
  });
});
