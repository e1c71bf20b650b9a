// Long recordings of leo_bpark in each format, made quickly by repeating a short one.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadExperiment } from '../../host/config/presets.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { encode, iniText, START_S, writeDrfChannel, writeDump, writeSigmfPair } from '../stream/writers.js';

/** One dump's worth of leo_bpark: 640 pulses at 1 MS/s. */
export const PART_SAMPLES = 12_800_000;
export const PART_PULSES = 640;

const withBit = new Int16Array(2 * PART_SAMPLES);
for await (const { firstSample, iq } of simulatedSource({
  experiment: loadExperiment('leo_bpark'),
  durationS: 0.64,
}).blocks()) {
  for (let at = 2 * firstSample; at < withBit.length; at += 2 * 640_000) withBit.set(iq, at);
}
const noBit = withBit.map((value, k) => (k % 2 ? value & ~1 : value));
const floats = new Float32Array(noBit).map((value, k) => 1e-4 * (value + (k % 7) / Math.PI));
const times = (parts, write) => Array.from({ length: parts }).forEach((_, k) => write(k));

const sigmf = (values, datatype) => (dir, parts) => {
  const bytes = encode(values, datatype);
  writeSigmfPair(dir, [], { datatype, global: { 'core:sample_rate': 1e6 } });
  times(parts, () => appendFileSync(join(dir, 'scene.sigmf-data'), bytes));
};

/** Writing HDF5 is slow, so one file is copied, with its time changed. */
const drf = (values, gzip) => (dir, parts) => {
  const channel = writeDrfChannel(join(dir, 'uhf'), [values.subarray(0, 2 * 800_000)], {
    rateHz: 1e6,
    fileSamples: 800_000,
    gzip,
  });
  const pathOf = (k) => join(channel, '2025-08-12T00-00-00', `rf@${(START_S + 0.8 * k).toFixed(3)}.h5`);
  const indexOf = (k) => Buffer.from(BigUint64Array.of(BigInt(START_S * 1e6 + 800_000 * k)).buffer);
  const bytes = readFileSync(pathOf(0));
  const at = bytes.indexOf(indexOf(0));
  times(16 * parts, (k) => writeFileSync(pathOf(k), bytes.fill(indexOf(k), at, at + 8)));
  const txStartUs = windowStart() + 50;
  const timing = { ipp: 20_000, tx_start: txStartUs, tx_end: txStartUs + 1920, radar_frequency: 929.6 };
  writeFileSync(join(dir, 'metadata.ini'), iniText(timing));
};

const windowStart = () => withBit.findIndex((value, k) => k % 2 === 1 && value & 1) >> 1;

/** The dumps share all but their `d_parbl`, so the rest is packed once. */
const dumps = (packed) => (dir, parts) => {
  const pack = (input) => (packed ? execFileSync('bzip2', { input, maxBuffer: 1 << 28 }) : input);
  const parblBytes = 28 + 8 * 64;
  const rest = pack(readFileSync(writeDump(dir, noBit)).subarray(parblBytes));
  times(parts, (slot) => {
    const path = writeDump(dir, new Int16Array(), { slot });
    const head = pack(readFileSync(path).subarray(0, parblBytes));
    rmSync(path);
    writeFileSync(packed ? `${path}.bz2` : path, Buffer.concat([head, rest]));
  });
};

/** Two channels of 16 bits at 1 MS/s. */
function wavHeader(dataBytes) {
  const u16 = (...values) => encode(values, 'ri16_le');
  const u32 = (...values) => encode(values, 'ri32_le');
  const format = [u32(16), u16(1, 2), u32(1e6, 4e6), u16(4, 16)];
  const text = Buffer.from;
  return Buffer.concat([text('RIFF'), u32(36 + dataBytes), text('WAVEfmt '), ...format, text('data'), u32(dataBytes)]);
}

/** Each writes so many parts into a folder. */
export const FORMATS = {
  'SigMF ci16_le, TX bit': sigmf(withBit, 'ci16_le'),
  'SigMF ci16_le, no TX bit': sigmf(noBit, 'ci16_le'),
  'SigMF ci8, no TX bit': sigmf(
    noBit.map((value) => value / 12),
    'ci8',
  ),
  'SigMF cf32_le, no TX bit': sigmf(floats, 'cf32_le'),
  'SigMF archive': (dir, parts) => {
    sigmf(withBit, 'ci16_le')(dir, parts);
    execFileSync('tar', ['--remove-files', '-cf', 'scene.sigmf', 'scene.sigmf-meta', 'scene.sigmf-data'], { cwd: dir });
  },
  WAV: (dir, parts) => {
    const path = join(dir, 'baseband_929500000Hz_00-13-40_12-08-2025.wav');
    const bytes = encode(noBit, 'ci16_le');
    writeFileSync(path, wavHeader(parts * bytes.length));
    times(parts, () => appendFileSync(path, bytes));
  },
  'Headerless, big-endian': (dir, parts) => {
    const [folder, bytes] = [join(dir, 'leo_bpark_1000/UHF20250812001340'), encode(withBit, 'ci16_be')];
    mkdirSync(folder, { recursive: true });
    times(parts, (k) => writeFileSync(join(folder, `part_${k}`), bytes));
  },
  'Digital RF int16': drf(noBit, false),
  'Digital RF float32': drf(floats, false),
  'EISCAT .mat': dumps(false),
  'Digital RF int16, gzip': drf(noBit, true),
  'EISCAT .mat.bz2': dumps(true),
};
