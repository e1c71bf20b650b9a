/* A program that searches a collector's store for clouds around the events that follow a row, and prints what it finds. */
import { setPriority } from 'node:os';
import { DAY_MS } from '../base/utc.js';
import { storedCampaign } from '../campaign/clouds/from-store.js';
import { recordOf } from '../campaign/clouds/record.js';
import { findClouds } from '../campaign/clouds/search.js';
import { Store } from '../store/store.js';

setPriority(10);
const store = new Store(process.argv[2], { readOnly: true });
// A unit that was cut off may bring old days while the others bring today's.
const days = store
  .sql<{ firstMs: number; lastMs: number }>(
    `SELECT min(time_ms) AS firstMs, max(time_ms) AS lastMs FROM events NOT INDEXED WHERE seq > ? AND kind = 'debris'
     GROUP BY floor(time_ms / ${DAY_MS}) ORDER BY 1`,
  )
  .all(Number(process.argv[3]));
const spans: { firstMs: number; lastMs: number }[] = [];
for (const day of days) {
  if (day.firstMs - (spans.at(-1)?.lastMs ?? -Infinity) < 3 * DAY_MS) spans.at(-1)!.lastMs = day.lastMs;
  else spans.push(day);
}
const records = spans.flatMap(({ firstMs, lastMs }) => {
  const { campaign } = storedCampaign(store, { toMs: lastMs + DAY_MS });
  const search = findClouds(campaign, Math.max(campaign.fromMs, firstMs - DAY_MS));
  return search.clouds.map((cloud) => recordOf(cloud, { beams: search.latestBeams(), afterMs: campaign.toMs }));
});
process.stdout.write(JSON.stringify(records));
