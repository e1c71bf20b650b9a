// The conditioned samples and pulses of a short scene, without any search.
import { Intake } from '../../host/detect/intake/intake.js';
import type { Scene } from '../../host/simulate/scene.js';
import { simulatedSource } from '../../host/simulate/source.js';

export async function intakeOf(scene: Scene & { durationS: number }, fromSample = 0): Promise<Intake> {
  const source = simulatedSource(scene);
  const intake = new Intake(source.info, scene.durationS, true);
  intake.jumpTo(fromSample);
  for await (const { iq } of source.blocks(intake.nextSample)) {
    for (let at = 0; at < iq.length;) at += 2 * intake.take(iq.subarray(at), (iq.length - at) / 2);
  }
  return intake;
}

/** The mean power over the noise, with the adaptive gain undone, of the samples in which a range's echoes lie. */
export function echoPowerAt({ stream, pulses, readySample }: Intake, rangeKm: number): number {
  const delay = Math.round((rangeKm / 149_896.229) * stream.sampleRateHz);
  let [energy, count] = [0, 0];
  for (const { start, length } of pulses.between(0, readySample)) {
    for (let n = start + delay; n < start + delay + length; n++) {
      const word = stream.echo[n];
      if (word === 0) continue;
      const [first, last] = stream.gains.subarray(2 * (n >> 5), 2 * (n >> 5) + 2);
      energy +=
        (((word << 24) >> 24) ** 2 + ((word << 16) >> 24) ** 2) /
        (24 * (first + ((last - first) * (n % 32)) / 32)) ** 2;
      count++;
    }
  }
  return energy / count;
}
