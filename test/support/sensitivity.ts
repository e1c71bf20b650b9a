// Scans simulated scenes into stores, and reads the sensitivity that they state.
import { binAt, sensitivity } from '../../host/campaign/sensitivity.js';
import { probesOf } from '../../host/detect/intake/tx-level.js';
import { searchSettings } from '../../host/detect/settings.js';
import type { ScanOptions } from '../../host/findings/types.js';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import { SILENT_WITNESS } from '../../host/radar/log-keeper.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { type Scene, startOf } from '../../host/simulate/scene.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { Recorder } from '../../host/store/recorder.js';
import { identifyStream } from '../../host/store/searches.js';
import type { Store } from '../../host/store/store.js';

/** The scan is told the site, but not of any change of power. */
export async function scanInto(store: Store, scene: Scene, chosen: object = {}, options: ScanOptions = {}) {
  const source = simulatedSource(scene);
  const [site, settings] = [scene.site ?? UNKNOWN_SITE, searchSettings(chosen)];
  const recorder = new Recorder(store, {
    stream: await identifyStream(source),
    settings,
    site,
    commitIntervalS: 3600,
    witness: SILENT_WITNESS,
    probes: await probesOf(source),
    keepRaw: () => false,
  });
  const [events, trials] = [[], []];
  const all = { threads: 1, siteAt: () => site, sensitivity: {}, ...options };
  for await (const finding of scanStream(source, settings, all)) {
    if (finding.type === 'crossing') events.push(finding.crossing.measurement);
    if (finding.type === 'trial') trials.push(finding.trial);
    await recorder.record(finding);
  }
  recorder.commit();
  return { events, trials };
}

/** What a store states for a moment of a scene, and a range. */
export function statedIn(store: Store, scene: Scene) {
  const stretches = [...sensitivity(store)];
  return (timeS: number, rangeKm: number) => {
    const ms = Number(startOf(scene) / 1_000_000n) + 1000 * timeS;
    const stretch = stretches.find((each) => each.from_ms <= ms && ms < each.to_ms)!;
    return { ...stretch, ...binAt(stretch, rangeKm) };
  };
}
