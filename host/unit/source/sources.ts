import { programmeOf } from '../../config/twin-programme.js';
import type { UnitConfig } from '../../config/unit.js';
import type { Surroundings } from '../../frontend/tuning/follower.js';
import type { Scene } from '../../simulate/scene.js';
import type { LiveSource } from './acquisition.js';
import { Pace, pacedBlocks } from './paced.js';

type Source = UnitConfig['source'];

export function sceneOf(source: Extract<Source, { kind: 'simulator' }>, config: UnitConfig, startUtcNs: bigint): Scene {
  const { experiment, seed, crossings_per_h: debrisPerHour } = source;
  return { experiment, seed, startUtcNs, site: config.site, traffic: { debrisPerHour } };
}

/** Each opening begins a new stream. */
export async function openLiveSource(
  source: Exclude<Source, { kind: 'replay' }>,
  config: UnitConfig,
  around: Surroundings,
): Promise<LiveSource> {
  if (source.kind !== 'simulator') {
    const { openReceiver } = await import('../../frontend/receivers.js');
    const programme = source.kind === 'twin' ? programmeOf(source) : undefined;
    return openReceiver(source, { ...around, programme, namesGateware: true });
  }
  const { simulatedSource } = await import('../../simulate/source.js');
  const simulated = simulatedSource(sceneOf(source, config, BigInt(Date.now()) * 1_000_000n));
  const pace = new Pace(0, source.speed * simulated.info.sampleRateHz);
  pace.setRunning(true);
  return { info: simulated.info, blocks: () => pacedBlocks(simulated, pace, {}), close: () => simulated.close() };
}
