import { clamp } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { Clutter } from './clutter.js';
import { addEcho, flightTimeS } from './echo.js';
import { addOtherRadars } from './other-radar.js';
import { countsAt, drawKeys, NOISE_COUNTS, occurrences, type Scene } from './scene.js';
import { ThinLayer } from './thin-layer.js';
import { Sky } from './traffic.js';
import { addBurst, Transmitter, type Pulse } from './transmitter.js';

/** The stream is made in chunks at fixed places, each from its own random numbers, so any part can be made alone. */
export const CHUNK_SAMPLES = 1 << 15;

/** Longer than any echo's way back, and than any pulse. */
const LOOK_BACK_S = 1;

/** More than the ionosphere or a range bias adds to the way to a target. */
const EXTRA_WAY_S = 2e-4;

/** Rounds, clips, and gives every sample the TX bit of reception. */
function digitise(scene: Scene, signal: Float32Array, noise: Float32Array, iq: Int16Array): void {
  const [offsetI, offsetQ] = scene.disturbances?.dcOffset ?? [0, 0];
  const limit = Math.min(32_767, scene.disturbances?.clipCounts ?? Infinity);
  const sign = scene.mirrored ? -1 : 1;
  const idleBit = scene.invertedBit ? 1 : 0;
  const deviation = NOISE_COUNTS;
  // Truncating a value that has been made positive rounds it, and costs less than Math.round.
  const lift = 32_768.5;
  const [liftI, liftQ, low, high] = [lift + offsetI, lift + offsetQ, lift - limit, lift + limit];
  for (let i = 0; i < iq.length; i += 2) {
    const re = signal[i] + deviation * noise[i] + liftI;
    const im = sign * (signal[i + 1] + deviation * noise[i + 1]) + liftQ;
    // Each branch is truncated by itself, or else the engine boxes every sample.
    iq[i] = (re < low ? low | 0 : re > high ? high | 0 : re | 0) ^ 0x8000;
    iq[i + 1] = (((im < low ? low | 0 : im > high ? high | 0 : im | 0) ^ 0x8000) & ~1) | idleBit;
  }
}

/** As the boxcar samples it. Through `addBurst`, a loop this long would make the engine slow that down for every echo. */
function addTone(iq: Float32Array, counts: number, phaseRad: number, turnRad: number): void {
  const passed = turnRad === 0 ? counts : (counts * Math.sin(turnRad / 2)) / (turnRad / 2);
  const [stepRe, stepIm] = [Math.cos(turnRad), Math.sin(turnRad)];
  let [re, im] = [passed * Math.cos(phaseRad), passed * Math.sin(phaseRad)];
  for (let i = 0; i < iq.length; i += 2) {
    iq[i] += re;
    iq[i + 1] += im;
    const turned = re * stepRe - im * stepIm;
    im = re * stepIm + im * stepRe;
    re = turned;
  }
}

export class Receiver {
  private readonly transmitter: Transmitter;
  private readonly sky: Sky;
  private readonly layers: (Clutter | ThinLayer)[];
  private readonly signal = new Float32Array(2 * CHUNK_SAMPLES);
  private readonly noise = new Float32Array(2 * CHUNK_SAMPLES);
  private readonly iq = new Int16Array(2 * CHUNK_SAMPLES);
  private firstSample = 0;

  constructor(private readonly scene: Scene) {
    this.transmitter = new Transmitter(scene);
    this.sky = new Sky(scene);
    const chirped = [scene, ...(scene.changes ?? [])].some(({ experiment }) =>
      experiment.pulses.some((pulse) => pulse.chirp_hz),
    );
    this.layers = (scene.disturbances?.layers ?? []).map(
      (layer, index) => new (layer.thin || chirped ? ThinLayer : Clutter)(scene, layer, index),
    );
  }

  /** Valid until the next call. */
  chunk(index: number): Int16Array {
    const { scene, signal, iq } = this;
    const first = (this.firstSample = index * CHUNK_SAMPLES);
    const calibrationSamples =
      ((scene.disturbances?.calibration?.lengthUs ?? 0) * scene.experiment.sample_rate_hz) / 1e6;
    const pulses = this.transmitter.pulsesBetween(first, first + CHUNK_SAMPLES + calibrationSamples);

    signal.fill(0);
    this.addEchoes();
    this.addCarriers();
    addOtherRadars(signal, first, scene);
    for (const pulse of pulses) signal.fill(0, this.place(pulse.opens), this.place(pulse.closes));
    const txCounts = countsAt(scene.txToNoiseDb ?? 30);
    for (const pulse of pulses) addBurst(signal, first, { ...pulse, amplitude: pulse.amplitude * txCounts });
    this.addSpikes(index);

    if (!scene.noiseless) new Random(...drawKeys(scene, 'noise'), index).fillGaussian(this.noise);
    this.injectCalibration(pulses, calibrationSamples);
    this.stepGain();
    digitise(scene, signal, this.noise, iq);
    for (const pulse of pulses) {
      for (let i = this.place(pulse.opens) + 1, end = this.place(pulse.closes); i < end; i += 2) {
        iq[i] = (iq[i] & ~1) | (scene.invertedBit ? 0 : 1);
      }
    }
    return iq;
  }

  /** Where in this chunk's arrays the first sample at or after a moment lies. */
  private place(sample: number): number {
    return 2 * Math.min(CHUNK_SAMPLES, Math.max(0, Math.ceil(sample) - this.firstSample));
  }

  private spanS(): [number, number] {
    const rateHz = this.scene.experiment.sample_rate_hz;
    return [this.firstSample / rateHz, (this.firstSample + CHUNK_SAMPLES) / rateHz];
  }

  private addEchoes(): void {
    const { scene, signal, firstSample } = this;
    const [fromS, toS] = this.spanS();
    const flights = this.sky.flightsBetween(fromS - LOOK_BACK_S, toS).filter((flight) => flight.reachS > 0);
    const delays = flights.map((flight) => {
      const sentS = clamp(fromS, flight.timeS - flight.reachS, flight.timeS + flight.reachS);
      return 2.02 * (flightTimeS(flight, sentS) + EXTRA_WAY_S) * scene.experiment.sample_rate_hz;
    });
    const depth = Math.max(0, ...delays, ...this.layers.map((layer) => layer.depth));
    if (depth === 0) return;
    for (const pulse of this.transmitter.pulsesBetween(firstSample - depth - 2, firstSample + CHUNK_SAMPLES)) {
      for (const layer of this.layers) layer.add(signal, firstSample, pulse);
      for (const flight of flights) addEcho(signal, firstSample, scene, flight, pulse);
    }
  }

  private addCarriers(): void {
    for (const { frequencyHz, snrDb } of this.scene.disturbances?.carriers ?? []) {
      const cyclesPerSample = frequencyHz / this.scene.experiment.sample_rate_hz;
      const phaseRad = 2 * Math.PI * ((cyclesPerSample * this.firstSample) % 1);
      addTone(this.signal, countsAt(snrDb), phaseRad, 2 * Math.PI * cyclesPerSample);
    }
  }

  private addSpikes(index: number): void {
    const meanSamples = this.scene.experiment.sample_rate_hz / (this.scene.disturbances?.spikesPerS ?? 0);
    const random = new Random(...drawKeys(this.scene, 'spikes'), index);
    for (let at = 0; (at += meanSamples * random.exponential()) < CHUNK_SAMPLES;) {
      const counts = 1000 * 30 ** random.uniform();
      const phaseRad = random.uniform(0, 2 * Math.PI);
      this.signal[2 * Math.floor(at)] += counts * Math.cos(phaseRad);
      this.signal[2 * Math.floor(at) + 1] += counts * Math.sin(phaseRad);
    }
  }

  private injectCalibration(pulses: readonly Pulse[], samples: number): void {
    if (samples === 0) return;
    const factor = 10 ** ((this.scene.disturbances?.calibration?.db ?? 0) / 20);
    pulses.forEach((pulse, i) => {
      const from = Math.max(pulse.opens - samples, pulses[i - 1]?.closes ?? -Infinity);
      this.amplify(this.noise, from, pulse.opens, factor);
    });
  }

  private stepGain(): void {
    const rateHz = this.scene.experiment.sample_rate_hz;
    for (const step of this.scene.disturbances?.gainSteps ?? []) {
      for (const [fromS, toS] of occurrences(step, ...this.spanS())) {
        for (const part of [this.signal, this.noise])
          this.amplify(part, fromS * rateHz, toS * rateHz, 10 ** (step.db / 20));
      }
    }
  }

  private amplify(values: Float32Array, fromSample: number, toSample: number, factor: number): void {
    for (let i = this.place(fromSample), end = this.place(toSample); i < end; i++) values[i] *= factor;
  }
}
