import type { AlarmCode, Health } from '../../health.js';
import { POINTING_SOURCES } from './event-words.js';
import { bytes, count, duration, fixed, joined, UNKNOWN, utc } from './format.js';
import type { Tile, Tone, Verdict } from './verdict.js';

/** With these, passes are being lost now; the other alarms can wait for the next working day. */
const GRAVE: readonly AlarmCode[] = ['source-stalled', 'detector-crashed', 'disk-full'];

export const isGrave = ({ code }: { code: AlarmCode }): boolean => GRAVE.includes(code);

const ACTIVITIES = {
  starting: { word: 'Starting', sentence: 'The unit is starting.' },
  searching: { word: 'Searching', sentence: 'The unit is searching for objects.' },
  waiting: { word: 'Waiting', sentence: 'The unit is waiting for samples from the receiver.' },
  paused: { word: 'Paused', sentence: 'The search has been paused, so nothing is being found.' },
  finished: { word: 'Finished', sentence: 'The recording has been searched to its end.' },
  crashed: { word: 'Crashed', sentence: 'The search has crashed.' },
  idle: { word: 'Radar silent', sentence: 'The radar is not transmitting, so there is nothing to search.' },
} as const;

type Activity = keyof typeof ACTIVITIES;

/** A unit's `state` is `searching` whenever it is meant to be, also while it cannot. */
export function activityOf({
  state,
  alarms,
  transmitter,
}: Pick<Health, 'state' | 'alarms'> & Partial<Health>): Activity {
  if (state !== 'searching' && state !== 'starting') return state;
  if (alarms.some(({ code }) => code === 'detector-crashed')) return 'crashed';
  return transmitter === 'off' ? 'idle' : state;
}

/** Another release may have states of its own. */
export const activityWords = (activity: Activity): { word: string; sentence: string } =>
  Object.hasOwn(ACTIVITIES, activity) ? ACTIVITIES[activity] : { word: activity, sentence: '' };

export function unitVerdict(health: Health): Verdict {
  const { alarms } = health;
  const activity = activityOf(health);
  const { word, sentence } = ACTIVITIES[activity];
  if (alarms.length > 0) {
    const grave = alarms.some(isGrave);
    return {
      tone: grave ? 'bad' : 'warn',
      word: count(alarms.length, 'alarm'),
      headline: grave ? 'The unit needs help' : 'The unit needs a look',
      sentence: (alarms.find(isGrave) ?? alarms[0]).message,
    };
  }
  if (activity === 'searching') return { tone: 'good', word, headline: 'All is well', sentence };
  return { tone: activity === 'finished' ? undefined : 'warn', word, headline: word, sentence };
}

const either = (value: boolean | null, yes: string, no: string, neither: string): string =>
  value === null ? neither : value ? yes : no;

function heard({ tuning }: Health): string | null {
  if (!tuning || tuning.heard_share === null) return null;
  const carriers = tuning.carriers.map(({ rf_mhz }) => fixed(rf_mhz, 2)).join(', ');
  return `hears ${fixed(100 * tuning.heard_share, 0, ' %')} of ${carriers} MHz`;
}

/** What the search last saw of the radar says nothing of it once the search has stopped. */
function radarTile({ transmitter, experiment, radar }: Health, activity: Activity): Omit<Tile, 'label'> {
  if (activity === 'idle') return { value: 'Silent', note: experiment ? `last heard: ${experiment}` : '' };
  if (transmitter === null) return { value: 'Not heard yet' };
  if (activity !== 'searching') return { value: 'Unknown', note: 'nothing is being searched' };
  const power = radar.power_mw !== null && !radar.stale && `stated power ${fixed(radar.power_mw, 2, ' MW')}`;
  return { value: 'Transmitting', note: joined(experiment, power) };
}

function antennaTile({ radar, alarms }: Health): Omit<Tile, 'label'> {
  const { azimuth_deg: azimuthDeg, elevation_deg: elevationDeg, pointing_source: source } = radar;
  if (radar.slewing && !radar.stale) return { value: 'Moving' };
  if (azimuthDeg === null || elevationDeg === null) {
    const contradicted = alarms.some(({ code }) => code === 'pointing-contradicted');
    return { value: 'Unknown', note: contradicted ? 'the sky contradicts the stated pointing' : '' };
  }
  const angles = `${fixed(azimuthDeg, 1, '°')} / ${fixed(elevationDeg, 1, '°')}`;
  if (radar.stale) return { value: 'Unknown', note: `out of date: it was ${angles}` };
  return {
    value: source === 'preset' ? `Assumed ${angles}` : angles,
    note: joined('azimuth / elevation', source && POINTING_SOURCES[source]),
  };
}

export function healthTiles(health: Health): Tile[] {
  const activity = activityOf(health);
  const searching = activity === 'searching';
  const toneOf = (...codes: AlarmCode[]): Tone => {
    const raised = health.alarms.filter((alarm) => codes.includes(alarm.code));
    return raised.length === 0 ? undefined : raised.some(isGrave) ? 'bad' : 'warn';
  };
  return [
    { label: 'Radar', ...radarTile(health, activity), tone: toneOf('no-transmission') },
    { label: 'Antenna', ...antennaTile(health), tone: toneOf('radar-stale', 'pointing-contradicted') },
    {
      label: 'Receiver',
      value:
        activity === 'waiting'
          ? 'No samples'
          : health.samples_lost === 0
            ? 'No samples lost'
            : `${count(health.samples_lost, 'sample')} lost`,
      note: joined(
        health.source,
        searching && health.noise_db !== null && `noise ${fixed(health.noise_db, 1, ' dB')}`,
        searching && heard(health),
      ),
      tone: toneOf('source-stalled', 'sample-loss', 'partly-heard'),
    },
    {
      label: 'Search',
      value: !searching ? ACTIVITIES[activity].word : health.shed_step > 0 ? 'Reduced' : 'In full',
      note: joined(
        health.lag_s !== null && `${duration(health.lag_s)} behind`,
        searching && health.threshold !== null && `threshold ${fixed(health.threshold, 2)}`,
      ),
      tone: toneOf('falling-behind', 'detector-crashed', 'test-echoes-lost'),
    },
    {
      label: 'Clock',
      value: either(health.clock_locked, 'Locked', 'Not locked', 'Lock unknown'),
      note: either(health.time_trusted, 'time is trusted', 'time may be wrong', ''),
      tone: toneOf('clock-unlocked', 'time-untrusted', 'clock-stepped'),
    },
    {
      label: 'Disk',
      value: health.disk_free_bytes === null ? UNKNOWN : `${bytes(health.disk_free_bytes)} free`,
      note: joined(
        health.disk_used_bytes !== null && `${bytes(health.disk_used_bytes)} used`,
        health.disk_quota_bytes !== null && `quota ${bytes(health.disk_quota_bytes)}`,
      ),
      tone: toneOf('disk-full', 'disk-low', 'store-damaged'),
    },
    {
      label: 'MQTT broker',
      value: health.broker_connected ? 'Connected' : 'Not reached',
      note: health.outbox_depth === 0 ? 'nothing to send' : `${count(health.outbox_depth, 'message')} to send`,
      tone: toneOf('broker-unreachable'),
    },
    {
      label: 'Computer',
      value: `Up ${duration(health.uptime_s)}`,
      note: joined(
        health.temperature_c !== null && fixed(health.temperature_c, 0, ' °C'),
        `${bytes(health.memory_bytes)} in use`,
      ),
      tone: toneOf('overheating'),
    },
  ];
}

export function tally(health: Health): string {
  const last = health.last_event_time ? `, the last at ${utc(health.last_event_time)} UTC` : '';
  const lost = health.unexplained_echoes + health.failed_fits;
  const doubt = lost > 0 ? ` Dropped echoes that may be objects: ${lost}.` : '';
  return `${count(health.events, 'event')} since it started${last}.${doubt}`;
}
