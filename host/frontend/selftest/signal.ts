// The checks that look at the samples themselves.
import type { Verdict } from './verdict.js';

const BINS = 64;
const PIECE_SAMPLES = 16;
const MAX_SEGMENTS = 400;
/** Below this, rounding to 16 + 15 bits costs more than 0.2 dB. */
export const MIN_NOISE_RMS = 3;
/** The transmission sample needs 15 dB over the noise, and room above that. */
const MIN_HEADROOM_DB = 25;
const MIN_TX_DB = 10;
const MAX_LINE_DB = 10;
/** A sixth of the spacing of EISCAT's carriers. */
const CARRIER_TOLERANCE_HZ = 50e3;

const db = (ratio: number): number => 10 * Math.log10(ratio);
const khz = (hz: number): string => `${Math.round(hz / 1e3) + 0} kHz`;
const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(share * values.length)] ?? 0;

function power(iq: Int16Array): number {
  let sum = 0;
  for (let n = 0; n < iq.length; n += 2) sum += iq[n] ** 2 + (iq[n + 1] & ~1) ** 2;
  return sum / (iq.length / 2);
}

/** Cuts the samples whose TX bit has a value into pieces that lie wholly within one window. */
function pieces(blocks: readonly Int16Array[], bit: number, samples: number): Int16Array[] {
  const found: Int16Array[] = [];
  for (const iq of blocks)
    for (let n = 0, from = 0; n < iq.length; n += 2) {
      if ((iq[n + 1] & 1) !== bit) from = n + 2;
      else if (n + 2 - from === 2 * samples) found.push(iq.subarray(from, (from = n + 2)));
    }
  return found;
}

/** Medians, so that clutter and spikes do not count. Whichever TX state is the commoner is taken as reception. */
export class SignalLevels {
  readonly txShare: number;
  readonly noisePower: number;
  readonly pulsePower: number;
  /** Pieces from within the pulses; none if no transmission stands out. */
  readonly pulses: Int16Array[];
  readonly reception: Int16Array[];

  constructor(blocks: readonly Int16Array[]) {
    let [set, all] = [0, 0];
    for (const iq of blocks) for (let n = 1; n < iq.length; n += 2, all++) set += iq[n] & 1;
    this.txShare = set / all;
    const txBit = this.txShare > 0.5 ? 0 : 1;
    this.reception = pieces(blocks, 1 - txBit, BINS);
    this.noisePower = quantile(this.reception.map(power), 0.5);
    const windows = pieces(blocks, txBit, PIECE_SAMPLES);
    this.pulsePower = quantile(windows.map(power), 0.8);
    const standsOut = db(this.pulsePower / this.noisePower) >= MIN_TX_DB;
    this.pulses = standsOut ? windows.filter((piece) => power(piece) > this.pulsePower / 2) : [];
  }
}

export function judgeTxBit({ txShare, pulses, pulsePower, noisePower }: SignalLevels, byPower = false): Verdict {
  if (byPower && pulses.length === 0)
    return {
      detail: 'no pulses stand out by their power',
      remedy: 'Check that the radar is transmitting, and that its transmission sample is 15 dB or more over the noise.',
    };
  if (txShare === 0 || txShare === 1)
    return {
      detail: `always ${txShare === 0 ? 'clear' : 'set'}`,
      remedy: "Check that the radar is running, and the cable from its controller's receiver-protector output.",
    };
  const share = `${byPower ? 'found by power and ' : ''}set ${(100 * txShare).toFixed(1)} % of the time`;
  if (txShare > 0.5) return { detail: `${share}, so it is inverted`, remedy: 'Change tx_active_low.' };
  if (pulses.length === 0)
    return {
      detail: `${share}, with no transmission under it`,
      remedy: "Check that the transmitter is on, and that the radar's transmission sample is switched into IF2.",
    };
  return { detail: `${share}, over a transmission ${db(pulsePower / noisePower).toFixed(0)} dB above the noise` };
}

export interface AdcFacts {
  /** The output's amplitude for a sine that fills the ADC. */
  readonly fullScale: number;
  readonly overranges: number;
  readonly saturations: number;
  readonly stuckBits: number;
}

export function judgeLevel({ noisePower, pulsePower, pulses }: SignalLevels, adc: AdcFacts): Verdict {
  const dbfs = (level: number): number => db(level / adc.fullScale ** 2);
  const pulse = pulses.length > 0 ? `, pulses ${dbfs(pulsePower).toFixed(0)} dBFS` : '';
  const detail = `noise ${Math.sqrt(noisePower).toFixed(1)} counts RMS (${dbfs(noisePower).toFixed(0)} dBFS)${pulse}`;
  if (adc.overranges > 0)
    return { detail: `${detail}; ${adc.overranges} samples overranged`, remedy: 'Put an attenuator into IF2.' };
  if (adc.saturations > 0)
    return { detail: `${detail}; ${adc.saturations} samples saturated`, remedy: 'Lower gain_bits.' };
  if (noisePower < MIN_NOISE_RMS ** 2)
    return { detail, remedy: "Check the IF2 cable and the ADC's supply; otherwise add gain, or raise gain_bits." };
  // Noise about zero toggles every bit of a two's complement code.
  if (adc.stuckBits !== 0) {
    const names = [...Array(14).keys()].filter((bit) => (adc.stuckBits >> bit) & 1).map((bit) => `D${bit}`);
    return { detail: `${names.join(', ')} never changed`, remedy: 'Check those lines between the ADC and the FPGA.' };
  }
  if (dbfs(noisePower) > -MIN_HEADROOM_DB)
    return {
      detail,
      remedy: "Put an attenuator into IF2, and check that the ADC's MODE pin selects two's complement.",
    };
  return { detail };
}

/** Squaring takes a binary code off the carrier, but leaves two answers; the plain phase step picks between them. */
function carrierTurns(iq: Int16Array): number {
  let [re, im, squaredRe, squaredIm] = [0, 0, 0, 0];
  for (let n = 2; n < iq.length; n += 2) {
    const stepRe = iq[n] * iq[n - 2] + iq[n + 1] * iq[n - 1];
    const stepIm = iq[n + 1] * iq[n - 2] - iq[n] * iq[n - 1];
    re += stepRe;
    im += stepIm;
    squaredRe += stepRe ** 2 - stepIm ** 2;
    squaredIm += 2 * stepRe * stepIm;
  }
  const angle = Math.atan2(squaredIm, squaredRe) / 2;
  const fits = re * Math.cos(angle) + im * Math.sin(angle) >= 0;
  return (fits ? angle : angle - Math.sign(angle) * Math.PI) / (2 * Math.PI);
}

function binPower(iq: Int16Array, bin: number): number {
  let [re, im] = [0, 0];
  for (let n = 0; n < BINS; n++) {
    const [angle, q] = [(2 * Math.PI * bin * n) / BINS, iq[2 * n + 1] & ~1];
    re += iq[2 * n] * Math.cos(angle) + q * Math.sin(angle);
    im += q * Math.cos(angle) - iq[2 * n] * Math.sin(angle);
  }
  return re * re + im * im;
}

interface Planned {
  readonly carriers: readonly { readonly basebandHz: number }[];
  readonly sampleRateHz: number;
}

/** `spurAtZero`: a DC offset is normal for this receiver. */
export function judgeSpectrum(
  { pulses, reception }: SignalLevels,
  { carriers, sampleRateHz }: Planned,
  spurAtZero = false,
): Verdict {
  const segments = reception.slice(0, MAX_SEGMENTS);
  const spectrum = Array.from({ length: BINS }, (_, n) =>
    quantile(
      segments.map((iq) => binPower(iq, n - BINS / 2)),
      0.5,
    ),
  );
  if (spurAtZero) spectrum[BINS / 2] = 0;
  const peak = Math.max(...spectrum);
  const lineDb = db(peak / quantile(spectrum, 0.5));
  if (lineDb > MAX_LINE_DB)
    return {
      detail: `a steady line at ${khz((spectrum.indexOf(peak) / BINS - 0.5) * sampleRateHz)}, ${lineDb.toFixed(0)} dB over the noise`,
      remedy: "Look for interference: check the IF2 cable's shield, the grounding and the supplies.",
    };
  if (pulses.length === 0) return { detail: 'no transmission to measure', remedy: 'Mend the TX bit first.' };

  const foundHz = pulses.map((piece) => carrierTurns(piece) * sampleRateHz);
  const near = carriers.map(({ basebandHz }) =>
    foundHz.filter((hz) => Math.abs(hz - basebandHz) < CARRIER_TOLERANCE_HZ),
  );
  const planned = carriers.map(({ basebandHz }) => khz(basebandHz)).join(', ');
  if (near.flat().length < foundHz.length / 2)
    return {
      detail: `the transmission is near ${khz(quantile(foundHz, 0.5))}, and should be at ${planned}`,
      remedy: "Set if2_mhz to the carriers of the radar's present experiment.",
    };
  const found = near.map((list) => (list.length > 0 ? khz(quantile(list, 0.5)) : 'none')).join(', ');
  return { detail: `carriers at ${found} (planned: ${planned}); noise flat within ${lineDb.toFixed(1)} dB` };
}
