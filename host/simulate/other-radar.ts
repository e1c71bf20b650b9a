// Pulses that come straight from another radar, on a clock of its own.
import { Random } from '../base/random.js';
import { countsAt, covers, drawKeys, type Scene } from './scene.js';
import { addBurst } from './transmitter.js';

export function addOtherRadars(signal: Float32Array, firstSample: number, scene: Scene): void {
  const rateHz = scene.experiment.sample_rate_hz;
  scene.disturbances?.otherRadars?.forEach((radar, index) => {
    const { periodUs, pulseUs, snrDb, carrierHz = 0, bauds = 1, chirpHz = 0, jitterUs = 0, during } = radar;
    const [period, length, jitter] = [periodUs, pulseUs, jitterUs].map((us) => (us * rateHz) / 1e6);
    const origin = new Random(...drawKeys(scene, 'other-radar'), index).uniform(0, period);
    const first = Math.max(0, Math.floor((firstSample - origin - jitter - length - 1) / period));
    for (let pulse = first; origin + pulse * period <= firstSample + signal.length / 2; pulse++) {
      const random = new Random(...drawKeys(scene, 'other-radar'), index, pulse);
      const start = origin + pulse * period + random.uniform(0, jitter);
      if (during && !covers(during, start / rateHz)) continue;
      addBurst(signal, firstSample, {
        start,
        length,
        code: Int8Array.from({ length: bauds }, () => (random.uniform() < 0.5 ? -1 : 1)),
        amplitude: countsAt(snrDb),
        phaseRad: random.uniform(0, 2 * Math.PI),
        radPerSample: (2 * Math.PI * (carrierHz - chirpHz / 2)) / rateHz,
        sweep: (2 * Math.PI * chirpHz) / rateHz / length,
      });
    }
  });
}
