import { Random } from '../base/random.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { countsAt, covers, drawKeys, type Layer, type Scene } from './scene.js';
import type { Pulse } from './transmitter.js';

/** The echo of a layer with one Gaussian scatterer in each range gate, thinning out towards its top and bottom. */
export class Clutter {
  private readonly firstGate: number;
  private readonly taper: Float32Array;
  /** Two sets of scatterers, as I, Q pairs. A coherent layer fades from one into the next. */
  private readonly older: Float32Array;
  private readonly newer: Float32Array;
  private readonly profile: Float32Array;
  private padded = new Float32Array(0);
  private sums = new Float32Array(0);
  /** The keys of the two sets, so that a coherent layer does not draw them for every pulse. */
  private drawn = '';

  constructor(
    private readonly scene: Scene,
    private readonly layer: Layer,
    private readonly index: number,
  ) {
    const gatesPerKm = (2000 * scene.experiment.sample_rate_hz) / LIGHT_SPEED_M_S;
    const gates = Math.max(1, Math.round((layer.toKm - layer.fromKm) * gatesPerKm));
    this.firstGate = Math.round(layer.fromKm * gatesPerKm);
    this.taper = new Float32Array(gates).map((_, gate) => Math.sqrt(Math.sin((Math.PI * (gate + 0.5)) / gates)));
    this.older = new Float32Array(2 * gates);
    this.newer = new Float32Array(2 * gates);
    this.profile = new Float32Array(2 * gates);
  }

  /** The longest delay, in samples. */
  get depth(): number {
    return this.firstGate + this.taper.length;
  }

  add(iq: Float32Array, firstSample: number, pulse: Pulse): void {
    const { scene, layer, taper } = this;
    const { sample_rate_hz: rateHz, centre_frequency_hz: centreHz } = scene.experiment;
    const sent = Math.round(pulse.start);
    const offset = sent + this.firstGate - firstSample;
    const count = taper.length + Math.ceil(pulse.length) + 1;
    if (offset + count <= 0 || offset >= iq.length / 2 || pulse.amplitude === 0) return;
    if (layer.during && !covers(layer.during, pulse.start / rateHz)) return;
    this.drawProfile(pulse);
    const sums = this.convolveSteps(pulse, count);

    // The scatterers of one pulse share a velocity, so the spectrum has its width over many pulses.
    const velocityMS = layer.spreadMS * new Random(...drawKeys(scene, 'drift'), this.index, sent).gaussian();
    const turn = pulse.radPerSample - (4 * Math.PI * velocityMS * centreHz) / LIGHT_SPEED_M_S / rateHz;
    const [stepRe, stepIm] = [Math.cos(turn), Math.sin(turn)];
    const lit = ((2 * taper.length) / Math.PI) * Math.sin((Math.PI / 2) * Math.min(1, pulse.length / taper.length));
    const scale = (pulse.amplitude * countsAt(layer.snrDb)) / Math.sqrt(2 * lit);
    const phaseRad = pulse.phaseRad + pulse.radPerSample * (sent - pulse.start);
    let carrierRe = scale * Math.cos(phaseRad);
    let carrierIm = scale * Math.sin(phaseRad);
    const end = Math.min(count, iq.length / 2 - offset);
    for (let n = 0, re = 0, im = 0; n < end; n++) {
      re += sums[2 * n];
      im += sums[2 * n + 1];
      if (offset + n >= 0) {
        iq[2 * (offset + n)] += re * carrierRe - im * carrierIm;
        iq[2 * (offset + n) + 1] += re * carrierIm + im * carrierRe;
      }
      const turned = carrierRe * stepRe - carrierIm * stepIm;
      carrierIm = carrierRe * stepIm + carrierIm * stepRe;
      carrierRe = turned;
    }
  }

  private drawProfile(pulse: Pulse): void {
    const { scene, layer, older, newer, profile, taper } = this;
    const keys = [...drawKeys(scene, 'layer'), this.index, pulse.slot];
    const age =
      layer.coherenceS > 0 ? pulse.start / scene.experiment.sample_rate_hz / layer.coherenceS : Math.round(pulse.start);
    const fadeRad = (Math.PI / 2) * (age - Math.floor(age));
    const wanted = `${pulse.slot} ${Math.floor(age)}`;
    if (wanted !== this.drawn) {
      new Random(...keys, Math.floor(age)).fillGaussian(older);
      if (layer.coherenceS > 0) new Random(...keys, Math.floor(age) + 1).fillGaussian(newer);
      this.drawn = wanted;
    }
    const [kept, gained] = [Math.cos(fadeRad), Math.sin(fadeRad)];
    for (let i = 0; i < profile.length; i++) profile[i] = taper[i >> 1] * (kept * older[i] + gained * newer[i]);
  }

  /** The profile convolved with the jumps of the code. Its running sum is the convolution with the code itself. */
  private convolveSteps({ code, length }: Pulse, count: number): Float32Array {
    if (this.sums.length < 2 * count) {
      this.sums = new Float32Array(2 * count);
      this.padded = new Float32Array(4 * count - this.profile.length);
    }
    const { padded, profile } = this;
    const sums = this.sums.fill(0);
    const margin = sums.length - profile.length;
    padded.set(profile, margin);
    const places: number[] = [];
    const sizes: number[] = [];
    for (let baud = 0; baud <= code.length || sizes.length % 4 !== 0; baud++) {
      const size = baud > code.length ? 0 : (baud < code.length ? code[baud] : 0) - (baud > 0 ? code[baud - 1] : 0);
      if (size === 0 && baud < code.length) continue;
      places.push(2 * Math.round(Math.min(1, baud / code.length) * length));
      sizes.push(size);
    }
    // Four jumps to a pass, since this loop is bound by its stores.
    for (let j = 0; j < sizes.length; j += 4) {
      const [a, b, c, d] = [margin - places[j], margin - places[j + 1], margin - places[j + 2], margin - places[j + 3]];
      const [p, q, r, s] = [sizes[j], sizes[j + 1], sizes[j + 2], sizes[j + 3]];
      for (let i = places[j], end = places[j + 3] + profile.length; i < end; i++) {
        sums[i] += p * padded[i + a] + q * padded[i + b] + r * padded[i + c] + s * padded[i + d];
      }
    }
    return sums;
  }
}
