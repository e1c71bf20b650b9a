// A file with no header is read as its name says, and one with a header that is not read is refused.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { digest, pulsed, read, readParts, refusal, withBit } from './reading.js';
import { encode, START_NS, writeSigmfPair, writeStream } from './writers.js';

const iq = withBit(pulsed(20_000, { noise: 5, amplitude: 90 }));
const samples = encode(iq, 'ci16_le');
const told = { sampleRateHz: 500e3, centreFrequencyHz: 930e6, startUtcNs: START_NS };

function written(name, bytes) {
  const path = join(scratchDir(), name);
  writeFileSync(path, bytes);
  return path;
}

it.each([
  ['a.cs8', 'ci8'],
  ['A.CU8', 'cu8'],
  ['a.cs16', 'ci16_le'],
  ['a.cu16', 'cu16_le'],
  ['a.cs32', 'ci32_le'],
  ['a.cf32', 'cf32_le'],
  ['a.cf32_be', 'cf32_be'],
  ['a.fc64', 'cf64_le'],
  ['a.sc8.dat', 'ci8'],
  ['a.cfile', 'cf32_le'],
  ['gqrx_20250812_001340_930000000_500000_fc.raw', 'cf32_le'],
])('%s is read as %s, alone and in a folder', async (name, datatype) => {
  const folder = writeStream(scratchDir(), iq, {
    datatype,
    fileSamples: 10_000,
    nameOf: (k) => `${k}_${name.slice(-10).replace(/^\d+/, '')}`,
  });
  for (const path of [written(name, encode(iq, datatype)), folder])
    expect(digest((await read(path, told)).iq)).toBe(digest(iq));
});

it('--datatype wins over the name', async () =>
  expect(digest((await read(written('a.cu8', samples), { ...told, datatype: 'ci16_le' })).iq)).toBe(digest(iq)));

it.each(['cu8', 'cf32_le', 'ci32_le'])('%s under a name that does not say so is not read as 16 bits', (datatype) =>
  expect(read(written('a.dat', encode(iq, datatype)), told)).rejects.toMatchObject(refusal(`--datatype ${datatype}`)),
);

const headed = (hex) => Buffer.concat([Buffer.from(hex, 'hex'), samples]);
it.each([
  [/SDRangel/, headed('20a10700' + '8080713700000000' + '2034a09b98010000' + '10000000' + '00000000' + '01020304')],
  [/GNU Radio/, headed('0907020007' + Buffer.from('version').toString('hex') + '0300000000')],
  [/NumPy/, headed('934e554d50590100')],
  [/rtl_tcp/, headed('52544c30000000050000001d')],
  [/not read: pcap/, headed('d4c3b2a102000400')],
  [/compressed \(gz\)/, gzipSync(samples)],
  [/compressed \(7z\)/, headed('377abcaf271c')],
  [/compressed \(lz4\)/, headed('04224d18')],
  [/compressed \(flac\)/, headed('664c6143')],
])('%s is refused, with --datatype too, in a folder and in a pipe', async (pattern, bytes) => {
  const folder = writeStream(scratchDir(), iq, { fileSamples: 5000 });
  writeFileSync(join(folder, 'UHF20250812001340_00002'), bytes);
  const pipe = join(scratchDir(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const writing = writeFile(pipe, bytes);
  for (const path of [pipe, written('a.dat', bytes), folder])
    await expect(read(path, { ...told, datatype: 'ci16_le' })).rejects.toMatchObject(refusal(pattern));
  await writing;
});

it('a compression with no signature is known by its name', () =>
  expect(read(written('a.cs16.br', samples), told)).rejects.toMatchObject(refusal(/compressed \(br\)/)));

it.each(['ffff0300', '00000100', 'fffb9000', '424d0100', 'ffd8ff00'])(
  'noise that begins with %s, as some formats do, is read',
  async (hex) => expect((await read(written('a.dat', headed(hex)), told)).info.lengthSamples).toBe(20_001),
);

const captures = (key) => [{ [key]: 500e3 }, { 'core:sample_start': 10_000, [key]: 250e3 }];
it("SigMF follows SDRangel's own key for each capture's rate", async () => {
  const { parts } = await readParts(writeSigmfPair(scratchDir(), iq, { captures: captures('sdrangel:sample_rate') }));
  expect(parts).toMatchObject([{ rateHz: 500e3 }, { rateHz: 250e3, atS: 0.02 }]);
});

it('SigMF is refused if a rate changes under a key that is not known', () =>
  expect(read(writeSigmfPair(scratchDir(), iq, { captures: captures('acme:samp_rate') }))).rejects.toMatchObject(
    refusal(/acme:samp_rate changes at capture 2/),
  ));
