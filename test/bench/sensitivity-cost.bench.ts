// What measuring the sensitivity adds to a scan's CPU, and to a store.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { searchSettings } from '../../host/detect/settings.js';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import { typicalDisturbances } from '../../host/simulate/disturbances.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { SENSITIVITY_PART, SensitivityBatch } from '../../host/store/sensitivity.js';
import { Edit } from '../../host/store/edit.js';
import { openSearch } from '../../host/store/facts/searches.js';
import { identifyStream } from '../../host/store/searches.js';
import { Store } from '../../host/store/store.js';
import { orbitScene, radarScene, scanScene } from '../support/scenes.js';
import { check, sizeFrom } from './report.js';

/** Just over the time to the first trial, where its share is largest. */
const DURATION_S = sizeFrom('DURATION_S', 640);
const EXPERIMENTS = (process.env.EXPERIMENTS ?? 'beata,manda,leo_bpark').split(',');
const settings = searchSettings(JSON.parse(process.env.SETTINGS ?? '{}'));
const LOOP_S = 15;

function cpuS() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** A few seconds of samples over and over, so that the simulator's time stays out of the figures. */
async function looped(scene) {
  const source = simulatedSource({ ...scene, durationS: LOOP_S });
  const loop = new Int16Array(2 * source.info.lengthSamples);
  for await (const { firstSample, iq } of source.blocks()) loop.set(iq, 2 * firstSample);
  const lengthSamples = DURATION_S * source.info.sampleRateHz;
  async function* blocks(fromSample = 0, toSample = lengthSamples) {
    for (let firstSample = fromSample; firstSample < toSample;) {
      const at = 2 * (firstSample % (loop.length / 2));
      const iq = loop.subarray(at, at + 2 * (toSample - firstSample));
      yield { firstSample, iq };
      firstSample += iq.length / 2;
    }
  }
  return { info: { ...source.info, lengthSamples }, blocks, close: async () => {} };
}

for (const experiment of EXPERIMENTS) {
  const scene = { ...radarScene({ experiment }), disturbances: typicalDisturbances(['ionosphere']) };
  const source = await looped(scene);
  // Neither scan should pay alone for compiling the fits.
  await scanScene(orbitScene({ experiment, count: 6, seed: 1, enrDb: 20 }), settings, { threads: 1 });
  const dir = mkdtempSync(join(tmpdir(), 'sensitivity-'));
  const store = new Store(dir, { parts: [SENSITIVITY_PART] });
  const search = { stream: await identifyStream(source), settings, site: null, software: '' };
  const batch = new SensitivityBatch(
    store,
    Edit.of(store, (edit) => openSearch(edit, search)),
  );
  // The two scans take turns, so that both meet the same machine.
  const scans = [undefined, {}].map((sensitivity) =>
    scanStream(source, settings, { threads: 1, siteAt: () => scene.site, sensitivity }),
  );
  const spentS = [0, 0];
  let [trials, trialsS] = [0, 0];
  for (let round = 0, ended = false; !ended; round++) {
    for (const side of round % 2 ? [0, 1] : [1, 0]) {
      const startS = cpuS();
      for (let checkpoints = 0; checkpoints < 12;) {
        const beforeS = cpuS();
        const { value: finding, done } = await scans[side].next();
        if (done && (ended = true)) break;
        if (side === 1) batch.take(finding);
        if (finding.type === 'trial') [trials, trialsS] = [trials + 1, trialsS + cpuS() - beforeS];
        checkpoints += Number(finding.type === 'checkpoint');
      }
      spentS[side] += cpuS() - startS;
    }
  }
  const startS = cpuS();
  store.transaction(() => batch.write());
  spentS[1] += cpuS() - startS;
  const { rows, bytes } = store.sql('SELECT count(*) AS rows, total(length(levels)) AS bytes FROM sensitivity').get();
  store.close();
  rmSync(dir, { recursive: true });
  console.log(
    `${experiment}: ${spentS[0].toFixed(2)} s for ${DURATION_S} s; ${trials} trials in ${trialsS.toFixed(2)} s; ${rows} rows of ${bytes / rows} bytes`,
  );
  check(`${experiment}, CPU added`, 100 * (spentS[1] / spentS[0] - 1), '≤', 10, ' %');
}
