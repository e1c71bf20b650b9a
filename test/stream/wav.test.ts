import { appendFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openRecording } from '../../host/stream/open.js';
import { scratchDir } from '../support/cli.js';
import { collect, digest, pulsed, read, readParts, refusal, withBit } from './reading.js';
import { encode, START_NS, START_S } from './writers.js';

const iq = withBit(pulsed(40_000));
const NAME = 'SDRSharp_20250812_001340Z_929500000Hz_IQ.wav';

const words = (datatype, ...values) => encode(values, `c${datatype}_le`);
const chunk = (id, body, size = body.length) =>
  Buffer.concat([Buffer.from(id), words('u32', size - 2 ** 31), body, Buffer.alloc(body.length % 2)]);

/** SpectraVue's chunk: the start and the end as SYSTEMTIME, and the frequency. */
const auxi = (hz, hour = 0, second = 40, ms = 0) =>
  chunk(
    'auxi',
    Buffer.concat([
      words('i16', 2025, 8, 2, 12, hour, 13, second, ms),
      Buffer.alloc(16),
      words('i32', hz),
      Buffer.alloc(128),
    ]),
  );

function wavBytes(
  samples,
  { bits = 16, format = 1, channels = 2, extensible, before = [], after = [], size, rf64 } = {},
) {
  const frame = (channels * bits) / 8;
  const fmt = [
    words('i16', extensible ? -2 : format, channels),
    words('i32', 500e3, 500e3 * frame),
    words('i16', frame, bits),
  ];
  if (extensible) fmt.push(words('i16', 22, bits, 3, 0, format, 0), Buffer.from('00001000800000aa00389b71', 'hex'));
  const stated = size ?? samples.length;
  const ds64 = Buffer.from(new BigUint64Array([0n, BigInt(stated), 0n, 0n]).buffer, 0, 28);
  const body = Buffer.concat([
    Buffer.from('WAVE'),
    ...(rf64 ? [chunk('ds64', ds64)] : []),
    chunk('fmt ', Buffer.concat(fmt)),
    ...before,
    chunk('data', samples, rf64 ? 2 ** 32 - 1 : stated % 2 ** 32),
    ...after,
  ]);
  return chunk(rf64 ? 'RF64' : 'RIFF', body, rf64 ? 2 ** 32 - 1 : size === 0 ? 0 : body.length);
}

function writeWav(name, options = {}, samples = encode(iq, 'ci16_le'), dir = scratchDir()) {
  writeFileSync(join(dir, name), wavBytes(samples, options));
  return join(dir, name);
}

const in24Bits = Buffer.from(encode(iq, 'ci32_le').filter((_, at) => at % 4 < 3));
const list = chunk('LIST', Buffer.concat([Buffer.from('INFO'), chunk('INAM', Buffer.from('night\0'))]));

describe('a WAV file', () => {
  it.each([
    ['16 bits', {}, encode(iq, 'ci16_le')],
    ['24 bits', { bits: 24 }, in24Bits],
    [
      '32 bits, extensible',
      { bits: 32, extensible: true },
      encode(
        Int32Array.from(iq, (value) => value << 16),
        'ci32_le',
      ),
    ],
    [
      'floats',
      { bits: 32, format: 3 },
      encode(
        Float32Array.from(iq, (value) => value / 32768),
        'cf32_le',
      ),
    ],
    ['doubles, extensible', { bits: 64, format: 3, extensible: true }, encode(iq, 'cf64_le')],
    ['RF64', { rf64: true, after: [list] }],
    ['chunks around its samples', { before: [list, chunk('JUNK', Buffer.alloc(27))], after: [list] }],
  ])('of %s gives its samples', async (_, options, samples) => {
    const recording = await read(writeWav(NAME, options, samples));
    expect(recording.info).toMatchObject({ sampleRateHz: 500e3, centreFrequencyHz: 929.5e6, startUtcNs: START_NS });
    expect([digest(recording.iq), recording.warnings]).toEqual([digest(iq), '']);
  });

  it('of 8 bits is unsigned', async () => {
    const small = withBit(pulsed(40_000, { noise: 5, amplitude: 90 }));
    expect(digest((await read(writeWav(NAME, { bits: 8 }, encode(small, 'cu8')))).iq)).toBe(digest(small));
  });

  it('of two tuners gives either', async () => {
    const both = new Int16Array(2 * iq.length).map((_, k) => (k % 4 < 2 ? 0 : iq[2 * (k >> 2) + (k % 2)]));
    const path = writeWav(NAME, { channels: 4 }, encode(both, 'ci16_le'));
    expect(digest((await read(path, { channel: '1' })).iq)).toBe(digest(iq));
  });

  const xml = `<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="929500123" UTCSeconds="${START_S}"/></SDR-XML-Root>`;
  it.each([
    ['HDSDR_20250812_001340Z_929500kHz_RF.wav', { before: [auxi(929_500_123, 0, 40, 250)] }, 929_500_123, 250],
    ['SDRuno_20250812_001340Z_929500kHz.wav', { before: [auxi(929_500_123)] }, 929_500_123, 0],
    ['renamed.dat', { after: [auxi(929.5e6, 0, 40, 7)] }, 929.5e6, 7],
    ['SDRSharp_20250812_001340Z_929500kHz_IQ.wav', { before: [chunk('auxi', Buffer.alloc(68))] }, 929.5e6, 0],
    // SDRangel names the file in UTC, and writes local time in the chunk. SDR Console does the reverse.
    ['rec_2025-08-12T00_13_40_100.wav', { before: [auxi(929.5e6, 2, 40, 112)] }, 929.5e6, 112],
    [
      '12-Aug-2025 021340.500 929.500MHz.wav',
      { rf64: true, before: [chunk('auxi', Buffer.from(`${xml}\0\0`, 'utf16le'))] },
      929_500_123,
      500,
    ],
  ])('%s gives its frequency and time', async (name, options, centreFrequencyHz, ms) => {
    const startUtcNs = START_NS + BigInt(ms * 1e6);
    expect(await read(writeWav(name, options))).toMatchObject({
      info: { centreFrequencyHz, startUtcNs },
      warnings: '',
    });
  });

  it.each(['baseband_929500000Hz_00-13-40_12-08-2025.wav', 'SDRconnect_IQ_20250812_001340_929500000HZ.wav'])(
    '%s may be in local time',
    async (name) =>
      expect(await read(writeWav(name))).toMatchObject({
        info: { centreFrequencyHz: 929.5e6, startUtcNs: START_NS },
        warnings: expect.stringContaining('local time'),
      }),
  );

  it.each([0, 4000, 2 ** 31 - 1, 2 ** 32 - 1])('whose length was left at %d is read whole', async (size) => {
    for (const rf64 of [false, true]) {
      const recording = await read(writeWav(NAME, { size, rf64 }));
      expect([digest(recording.iq), recording.warnings]).toEqual([digest(iq), expect.stringContaining('not closed')]);
    }
  });

  it.each([false, true])('is read beyond 4 GiB, as RF64: %s', async (rf64) => {
    const samples = encode(iq, 'ci16_le');
    const path = writeWav(NAME, { rf64, size: 2 ** 32 + 2 * samples.length });
    truncateSync(path, wavBytes(samples, { rf64 }).length + 2 ** 32);
    appendFileSync(path, Buffer.concat([samples, list]));
    const recording = await openRecording(path, { warn: expect.unreachable });
    expect(recording.info.lengthSamples).toBe(2 ** 30 + 80_000);
    expect(digest((await collect(recording, 2 ** 30 + 40_000)).iq)).toBe(digest(iq));
  });

  it.each([
    [/real-valued/, wavBytes(encode(iq, 'ci16_le'), { channels: 1 })],
    [/compressed or unusual WAV: format 17/, wavBytes(encode(iq, 'ci16_le'), { format: 17 })],
    [/header .* is truncated/, wavBytes(encode(iq, 'ci16_le')).subarray(0, 30)],
    [/is empty/, wavBytes(Buffer.alloc(0))],
    [/has no WAV header/, encode(iq, 'ci16_le')],
  ])('is refused with %s', async (pattern, bytes) => {
    const path = join(scratchDir(), NAME);
    writeFileSync(path, bytes);
    await expect(read(path)).rejects.toMatchObject(refusal(pattern));
  });
});

it('a folder of WAV files is joined where they adjoin, and has gaps and parts where they do not', async () => {
  const dir = scratchDir();
  // Each holds 80 ms.
  const files = { b: auxi(929.5e6), a: auxi(929.5e6, 0, 40, 93), c: auxi(929.5e6, 0, 41), d: auxi(500e6, 0, 45) };
  for (const [name, notes] of Object.entries(files)) writeWav(`${name}.wav`, { before: [notes] }, undefined, dir);
  const spans = [
    [0, 80_000],
    [500_000, 540_000],
  ];
  expect(await readParts(dir)).toMatchObject({
    parts: [
      { mhz: 929.5, atS: 0, spans },
      { mhz: 500, atS: 5, digest: digest(iq) },
    ],
    warnings: '',
  });
});
