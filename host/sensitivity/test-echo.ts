// Adds a made-up object's echo to a copy of the samples. Each pulse's echo is its own recorded transmission.
import { clamp } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import type { Pulse } from '../detect/intake/pulses.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { type Body, glintsOf } from '../simulate/body.js';
import type { StreamInfo } from '../stream/source.js';

export interface Copy extends Pick<StreamInfo, 'sampleRateHz' | 'centreFrequencyHz'> {
  readonly firstSample: number;
  readonly iq: Int16Array;
  readonly pulses: readonly Pulse[];
}

/** The motion is in the time of transmission, about the peak. */
export interface TestObject {
  readonly peakSample: number;
  readonly rangeM: number;
  readonly velocityMS: number;
  readonly accelerationMS2: number;
  readonly jerkMS3: number;
  /** Between the half-power points. */
  readonly widthS: number;
  /** The power of a sample of its echo at the peak, over the noise; of a tumbler, the mean over a turn. */
  readonly snr: number;
  /** Default: a steady point. */
  readonly body?: Body;
}

/** Beyond this many widths from the peak, the echo is 20 dB down. */
const REACH_WIDTHS = 1.3;
const TURN = 2 * Math.PI;

/** The transmission a fraction of a sample later, as I, Q pairs from one sample before its start. Gives its energy. */
function delayed({ iq, firstSample, sampleRateHz }: Copy, pulse: Pulse, late: number, out: Float32Array): number {
  // The code is interpolated, and not the carrier that it rides on.
  const carrierRad = (TURN * pulse.carrierHz) / sampleRateHz;
  const [lateRe, lateIm] = [late * Math.cos(carrierRad), late * Math.sin(carrierRad)];
  const { offsetI, offsetQ } = pulse;
  let [lastI, lastQ, energy] = [0, 0, 0];
  for (let n = 0, at = 2 * (pulse.start - 1 - firstSample); n < pulse.length + 3; n++, at += 2) {
    const sent = n < pulse.length + 2;
    const i = sent ? iq[at] - offsetI : 0;
    const q = sent ? (iq[at + 1] & ~1) - offsetQ : 0;
    const re = (out[2 * n] = (1 - late) * i + lateRe * lastI - lateIm * lastQ);
    const im = (out[2 * n + 1] = (1 - late) * q + lateRe * lastQ + lateIm * lastI);
    energy += re * re + im * im;
    lastI = i;
    lastQ = q;
  }
  return energy;
}

/** The size and phase of a turning body's echo, against a point's at its centre, by the seconds from its peak. */
function tumblingOf(body: Body | undefined, wavelengthM: number): (seconds: number) => { gain: number; turns: number } {
  if (!body) return () => ({ gain: 1, turns: 0 });
  // The body's axis is random, so any line of sight will do.
  const sight = [0, 0, 1] as const;
  const glints = glintsOf(body, sight, wavelengthM);
  return (seconds) => {
    let [re, im] = [0, 0];
    for (const { amplitude, phaseRad, depthM } of glints) {
      const angle = phaseRad - (2 * TURN * depthM(sight, seconds)) / wavelengthM;
      re += amplitude * Math.cos(angle);
      im += amplitude * Math.sin(angle);
    }
    return { gain: Math.hypot(re, im), turns: Math.atan2(im, re) / TURN };
  };
}

/** Protection windows and missing samples stay as they are. */
export function addEcho(copy: Copy, object: TestObject, random: Random): void {
  const { iq, firstSample, sampleRateHz, centreFrequencyHz } = copy;
  const { rangeM, velocityMS, accelerationMS2, jerkMS3, widthS } = object;
  const wave = new Float32Array(2 * (3 + copy.pulses.reduce((most, pulse) => Math.max(most, pulse.length), 0)));
  const tumblingAt = tumblingOf(object.body, LIGHT_SPEED_M_S / centreFrequencyHz);
  for (const pulse of copy.pulses) {
    const middle = (pulse.length + 1) / 2;
    const s = (pulse.start - 1 + middle - object.peakSample) / sampleRateHz;
    const flightS = (2 * (rangeM + s * (velocityMS + s * (accelerationMS2 / 2 + (s * jerkMS3) / 6)))) / LIGHT_SPEED_M_S;
    const whole = Math.floor(flightS * sampleRateHz);
    const late = flightS * sampleRateHz - whole;
    const first = pulse.start - 1 + whole - firstSample;
    if (
      Math.abs(s) > REACH_WIDTHS * widthS ||
      pulse.start - 1 < firstSample ||
      2 * (first + pulse.length + 3) > iq.length
    )
      continue;

    const power = object.snr * pulse.noisePower * 2 ** (-4 * (s / widthS) ** 2);
    const tumbling = tumblingAt(s);
    const size = tumbling.gain * Math.sqrt((power * pulse.length) / delayed(copy, pulse, late, wave));
    const rfHz = centreFrequencyHz + pulse.carrierHz;
    const stepTurns =
      (-2 * rfHz * (velocityMS + s * (accelerationMS2 + (s * jerkMS3) / 2))) / LIGHT_SPEED_M_S / sampleRateHz;
    const turns =
      (pulse.carrierHz * whole) / sampleRateHz - rfHz * flightS - stepTurns * (middle + late) + tumbling.turns;
    const [stepRe, stepIm] = [Math.cos(TURN * stepTurns), Math.sin(TURN * stepTurns)];
    let [re, im] = [size * Math.cos(TURN * (turns % 1)), size * Math.sin(TURN * (turns % 1))];
    const protectedBit = iq[2 * (pulse.start + (pulse.length >> 1) - firstSample) + 1] & 1;
    for (let n = 0, at = 2 * first; n < pulse.length + 3; n++, at += 2) {
      if ((iq[at + 1] & 1) !== protectedBit && (iq[at] | (iq[at + 1] & ~1)) !== 0) {
        // A faint echo is under one count, so it is rounded at random. Q moves by twos, which keeps the TX bit.
        const dither = random.bits();
        const i = Math.floor(wave[2 * n] * re - wave[2 * n + 1] * im + (dither & 0xffff) / 0x10000);
        const q = Math.floor((wave[2 * n] * im + wave[2 * n + 1] * re) / 2 + (dither >>> 16) / 0x10000);
        iq[at] = clamp(iq[at] + i, -32768, 32767);
        iq[at + 1] = 2 * clamp((iq[at + 1] >> 1) + q, -16384, 16383) + (1 - protectedBit);
      }
      const turned = re * stepRe - im * stepIm;
      im = re * stepIm + im * stepRe;
      re = turned;
    }
  }
}
