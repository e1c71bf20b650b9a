import { expect, it, onTestFinished } from 'vitest';
import { Random } from '../../host/base/random.js';
import { cloudAlerts, searchedSeq } from '../../host/campaign/clouds/alerts.js';
import { loadSite } from '../../host/config/presets.js';
import { openCollectorStore } from '../../host/fleet/collector-store.js';
import { latestSeq } from '../../host/store/query.js';
import * as sky from '../campaign/drawn-sky.js';
import { storeSky } from '../campaign/stored-sky.js';
import { START_MS } from '../store/findings.js';
import { lacksMosquitto, Mosquitto, until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { inStore } from '../support/unit.js';
import { collecting } from './support.js';

const PARENT = sky.roundOrbit(700, 86.4, 75, START_MS);

/** A day of two sites. Neither sees enough of the cloud to be sure of it alone. */
function storeDay(dataDir, day) {
  const random = new Random(day, 5);
  const orbits = sky.generatedOrbits(2000, START_MS);
  const fragments = sky.fragmentsOf(PARENT, START_MS - sky.DAY_MS, 300, 40, new Random(1));
  const store = openCollectorStore(dataDir, { warn() {} });
  for (const unit of ['tromso-uhf', 'svalbard-42m']) {
    const [site, fromMs] = [loadSite(unit), START_MS + day * sky.DAY_MS];
    const events = [...sky.dayOf(orbits, site, fromMs, 150, random), ...sky.dayOf(fragments, site, fromMs, 7, random)];
    storeSky(store, { unit, site, events, fromS: 86_400 * day, toS: 86_400 * (day + 1) });
  }
  store.close();
}

it.skipIf(lacksMosquitto())(
  'raises one alert for a cloud that two sites see, and none again after a restart',
  async () => {
    const broker = await Mosquitto.create(scratchDir(), ['allow_anonymous true']);
    onTestFinished(() => broker.stop());
    const dataDir = scratchDir();
    const alerts = [];
    for (const day of [0, 1]) {
      storeDay(dataDir, day);
      const { log, get, stop } = await collecting(broker, { dataDir });
      await until(() => inStore(dataDir, (store) => searchedSeq(store) === latestSeq(store)));
      expect(await get('metrics')).toMatch(/^shardwatch_cloud_alert_timestamp_seconds\{cloud="1"\} \d/m);
      await stop();
      alerts.push(...log.filter((line) => line.alert === 'new-cloud'));
    }
    expect(alerts).toMatchObject([{ cloud: 1, inclination_deg: expect.closeTo(86.4, 0) }]);
    const [{ cloud: kept }] = inStore(dataDir, cloudAlerts);
    expect(Date.parse(kept.last_seen)).toBeGreaterThan(START_MS + sky.DAY_MS);

    const [cloud, ...others] = jsonLines((await shardwatch('clouds', '--data', dataDir, '--json')).stdout);
    expect(others).toEqual([]);
    expect(cloud.raan_deg).toBeCloseTo(sky.nodeDegAt(PARENT, Date.parse(cloud.epoch)), 0);
    expect(new Set(cloud.members.map(({ site }) => site)).size).toBe(2);
    expect(cloud.next_passes).toHaveLength(4);
    expect(cloud.diameter_cm).toBeGreaterThan(1);
    const alone = await shardwatch('clouds', '--data', dataDir, '--unit', 'tromso-uhf', '--to', '2006-03-02', '--json');
    expect(alone).toMatchObject({ status: 0, stdout: '' });
  },
);
