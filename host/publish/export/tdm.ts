/** A CCSDS Tracking Data Message (503.0-B-2) in keyword form, with one segment for each event. */
import type { RadarEvent } from '../../measure/types.js';
import { formatUtc } from '../../base/utc.js';
import { LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { asciiWord } from './ascii.js';

/** The standard leaves the atmosphere to the reader, so a delay that was taken off the event's range goes back on. */
const measuredRangeKm = (event: RadarEvent): number => event.range_km + (event.ionospheric_delay_m ?? 0) / 1000;

/** A message can tag only transmission or reception, while an event's time is that of the reflection. */
function receptionTime(event: RadarEvent): string {
  const { time } = event;
  const afterSecondS = Number(time.slice(19, -1)) + (measuredRangeKm(event) * 1000) / LIGHT_SPEED_M_S;
  const secondNs = BigInt(Date.parse(`${time.slice(0, 19)}Z`)) * 1_000_000n;
  return formatUtc(secondNs + BigInt(Math.round(afterSecondS * 1e9))).slice(0, -1);
}

/** The standard's azimuth is below 360°, and a dish tipped past the zenith looks the other way. */
function anglesDeg({ azimuth_deg: azimuth, elevation_deg: elevation }: RadarEvent): [number, number] | null {
  if (azimuth === null || elevation === null) return null;
  const turned = Number((azimuth + 720 + (elevation > 90 ? 180 : 0)).toFixed(3));
  return [turned % 360, Math.min(elevation, 180 - elevation)];
}

function segment(event: RadarEvent): string {
  const epoch = receptionTime(event);
  const angles = anglesDeg(event);
  const delayM = event.ionospheric_delay_m;
  const lines = [
    'META_START',
    `COMMENT ${event.kind} at ${(LIGHT_SPEED_M_S / event.wavelength_m / 1e6).toFixed(1)} MHz`,
    event.object_name && `COMMENT Object ${asciiWord(event.object_name)}`,
    event.flags.length > 0 && `COMMENT Flags ${event.flags.map(asciiWord).join(' ').slice(0, 200)}`,
    `TRACK_ID = ${asciiWord(event.id)}`,
    'TIME_SYSTEM = UTC',
    `START_TIME = ${epoch}`,
    `STOP_TIME = ${epoch}`,
    `PARTICIPANT_1 = ${asciiWord(event.site ?? 'RADAR')}`,
    `PARTICIPANT_2 = ${event.norad_id ?? 'UNKNOWN'}`,
    'MODE = SEQUENTIAL',
    'PATH = 1,2,1',
    'TIMETAG_REF = RECEIVE',
    'RANGE_UNITS = km',
    angles && 'ANGLE_TYPE = AZEL',
    'DATA_QUALITY = RAW',
    delayM && `CORRECTION_RANGE = ${(-delayM / 1000).toFixed(4)}`,
    delayM && 'CORRECTIONS_APPLIED = NO',
    'META_STOP',
    'DATA_START',
    `RANGE = ${epoch} ${measuredRangeKm(event).toFixed(4)}`,
    `DOPPLER_INSTANTANEOUS = ${epoch} ${event.doppler_km_s.toFixed(6)}`,
    angles && `ANGLE_1 = ${epoch} ${angles[0].toFixed(3)}`,
    angles && `ANGLE_2 = ${epoch} ${angles[1].toFixed(3)}`,
    event.rcs_min_cm2 && `RCS = ${epoch} ${(event.rcs_min_cm2 / 1e4).toExponential(4).toUpperCase()}`,
    'DATA_STOP',
  ];
  return `\n${lines.filter(Boolean).join('\n')}\n`;
}

export function* eventsAsTdm(events: Iterable<RadarEvent>): Generator<string> {
  yield `CCSDS_TDM_VERS = 2.0
COMMENT Range is one way, in km: half the round trip, with no correction for the atmosphere.
COMMENT Adding CORRECTION_RANGE, where there is one, takes off the ionosphere's delay.
COMMENT Doppler is the one-way range rate in km/s, positive away from the radar.
COMMENT Angles are those of the beam's axis, in degrees, and are not measured.
COMMENT Cross sections are in m**2, and are lower bounds.
CREATION_DATE = ${new Date().toISOString().slice(0, 19)}
ORIGINATOR = SHARDWATCH
`;
  for (const event of events) yield segment(event);
}
