import { onTestFinished } from 'vitest';
import { startWeb } from '../../../host/publish/web/server.js';
import { Store } from '../../../host/store/store.js';
import { fillAsGiven, findings, RADAR, STREAM } from '../../store/findings.js';
import { scratchDir } from '../../support/cli.js';

export const TOKEN = 'only+for/these-tests=';
export const HOSTILE = `<img src=x onerror="window.hacked=1"></text></svg></title><script>window.hacked=1</script>&amp;`;

const UNKNOWN = [
  'stream',
  'stream_time',
  'lag_s',
  'noise_db',
  'threshold',
  'clock_locked',
  'time_trusted',
  'temperature_c',
  'disk_free_bytes',
  'disk_used_bytes',
  'disk_quota_bytes',
  'last_event_time',
];

export const HEALTH = {
  ...Object.fromEntries(UNKNOWN.map((key) => [key, null])),
  unit: 'north',
  experiment: 'manda',
  source: 'board',
  time: '2006-03-01T00:00:00.000Z',
  uptime_s: 5,
  state: 'searching',
  alarms: [],
  samples_lost: 0,
  shed_step: 0,
  transmitter: 'on',
  radar: { ...RADAR, pointing_source: 'reported' },
  memory_bytes: 1e8,
  broker_connected: true,
  outbox_depth: 0,
  events: 0,
};

/** 130 s, of which 117 s are live. */
export async function filledStore(events) {
  const dir = scratchDir();
  const store = new Store(dir);
  await fillAsGiven(
    store,
    [...findings(0, 130, events)].filter((finding) => finding.type !== 'checkpoint' || finding.sample === 130_000),
  );
  store.close();
  return dir;
}

export async function addUnit(dir, unit, fromS, toS, events) {
  const store = new Store(dir);
  const given = [...findings(fromS, toS, events)].filter(
    ({ type, sample }) => type !== 'checkpoint' || sample === 1000 * toS,
  );
  await fillAsGiven(store, given, { stream: { ...STREAM, key: unit, unit } });
  store.close();
}

export async function serve(options) {
  const web = await startWeb({ port: 0, ...options });
  onTestFinished(() => web.close());
  return { ...web, json: async (path) => (await fetch(web.url + path)).json() };
}
