import { Random } from '../base/random.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { countsAt, covers, drawKeys, type Layer, type Scene } from './scene.js';
import { addBurst, type Pulse } from './transmitter.js';

/** The scatterers fade through this many sets at once, which gives a spectrum with no tails. */
const SETS = 6;

/**
 * The echo of a layer whose scatterers each return the exact pulse, at delays that are not whole samples. Its cost
 * grows with its thickness, so thick layers go through `Clutter` unless the pulse is a chirp.
 */
export class ThinLayer {
  /** In samples. */
  private readonly firstDelay: number;
  private readonly gates: number;
  /** Scatterers in each gate. */
  private readonly places: number;
  private readonly taper: Float32Array;
  private readonly profile: Float32Array;
  private readonly sets = new Map<number, Float32Array>();
  private sent = new Float32Array(0);
  private steps = new Float64Array(0);

  constructor(
    private readonly scene: Scene,
    private readonly layer: Layer,
    private readonly index: number,
  ) {
    const gatesPerKm = (2000 * scene.experiment.sample_rate_hz) / LIGHT_SPEED_M_S;
    this.firstDelay = layer.fromKm * gatesPerKm;
    this.gates = Math.max(1, Math.round((layer.toKm - layer.fromKm) * gatesPerKm));
    this.places = layer.thin ? 2 : 1;
    const count = this.gates * this.places;
    this.taper = new Float32Array(count).map((_, n) => Math.sqrt(Math.sin((Math.PI * (n + 0.5)) / count)));
    this.profile = new Float32Array(2 * count);
  }

  /** The longest delay, in samples. */
  get depth(): number {
    return this.firstDelay + this.gates + 1;
  }

  add(iq: Float32Array, firstSample: number, pulse: Pulse): void {
    const { scene, layer, gates, places } = this;
    const { sample_rate_hz: rateHz, centre_frequency_hz: centreHz } = scene.experiment;
    const first = Math.floor(pulse.start + this.firstDelay);
    const [offset, count] = [first - firstSample, gates + Math.ceil(pulse.length) + 4];
    if (offset + count <= 0 || offset >= iq.length / 2 || pulse.amplitude === 0) return;
    if (layer.during && !covers(layer.during, pulse.start / rateHz)) return;
    this.drawProfile(pulse);
    if (this.steps.length < 2 * count) {
      this.sent = new Float32Array(2 * count);
      this.steps = new Float64Array(2 * count);
    }

    const radPerMS = (-4 * Math.PI * centreHz) / LIGHT_SPEED_M_S / rateHz;
    const driftRad = radPerMS * (layer.velocityMS ?? 0);
    const random = new Random(...drawKeys(scene, 'drift'), this.index, Math.round(pulse.start));
    const turn = pulse.radPerSample + driftRad + radPerMS * layer.spreadMS * random.gaussian();
    const lit = ((2 * gates * places) / Math.PI) * Math.sin((Math.PI / 2) * Math.min(1, pulse.length / gates));
    const scale = (pulse.amplitude * countsAt(layer.snrDb)) / Math.sqrt(2 * lit);
    const [stepRe, stepIm] = [Math.cos(turn), Math.sin(turn)];
    const steps = this.steps.fill(0);
    for (let place = 0; place < places; place++) {
      addBurst(this.sent.fill(0), first, {
        start: pulse.start + this.firstDelay + place / places,
        length: pulse.length,
        code: pulse.code,
        amplitude: 1,
        phaseRad: pulse.phaseRad + driftRad * pulse.start,
        radPerSample: turn,
        sweep: pulse.sweep,
      });
      this.convolveSteps(place, count - gates + 1, stepRe, stepIm);
    }
    const end = Math.min(count, iq.length / 2 - offset);
    for (let n = 0, re = 0, im = 0; n < end; n++) {
      const turned = re * stepRe - im * stepIm + steps[2 * n];
      im = re * stepIm + im * stepRe + steps[2 * n + 1];
      re = turned;
      if (offset + n < 0) continue;
      iq[2 * (offset + n)] += scale * re;
      iq[2 * (offset + n) + 1] += scale * im;
    }
  }

  /** Between a code's jumps each sample is the last one turned, so only the few that are not need to be convolved. */
  private convolveSteps(place: number, samples: number, stepRe: number, stepIm: number): void {
    const { sent, steps, profile, gates, places } = this;
    for (let n = 0, lastRe = 0, lastIm = 0; n < samples; n++) {
      const re = sent[2 * n] - (lastRe * stepRe - lastIm * stepIm);
      const im = sent[2 * n + 1] - (lastRe * stepIm + lastIm * stepRe);
      lastRe = sent[2 * n];
      lastIm = sent[2 * n + 1];
      if (re * re + im * im < 1e-12) continue;
      for (let i = 2 * n, j = 2 * place, end = 2 * (n + gates); i < end; i += 2, j += 2 * places) {
        steps[i] += re * profile[j] - im * profile[j + 1];
        steps[i + 1] += re * profile[j + 1] + im * profile[j];
      }
    }
  }

  private drawProfile(pulse: Pulse): void {
    const { scene, layer, profile, taper, sets } = this;
    const keys = [...drawKeys(scene, 'layer'), this.index, -1];
    if (layer.coherenceS > 0) {
      const age = (2 * pulse.start) / scene.experiment.sample_rate_hz / layer.coherenceS;
      const oldest = Math.floor(age) - SETS / 2 + 1;
      // Gaussian weights make the autocorrelation Gaussian. It is down to 1/e after `coherenceS`.
      const weights = Array.from({ length: SETS }, (_, n) => Math.exp(-((oldest + n - age) ** 2) / 2));
      const total = Math.hypot(...weights);
      profile.fill(0);
      if (sets.size > 64) sets.clear();
      weights.forEach((weight, n) => {
        let set = sets.get(oldest + n);
        if (!set) {
          sets.set(oldest + n, (set = new Float32Array(profile.length)));
          new Random(...keys, oldest + n).fillGaussian(set);
        }
        for (let i = 0; i < profile.length; i++) profile[i] += (weight / total) * set[i];
      });
    } else new Random(...keys, Math.round(pulse.start)).fillGaussian(profile);
    for (let i = 0; i < profile.length; i++) profile[i] *= taper[i >> 1];
  }
}
