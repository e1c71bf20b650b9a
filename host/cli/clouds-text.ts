import type { CloudPass, CloudRecord } from '../campaign/clouds/record.js';
import { printable } from './output.js';
import { tableLines, type Column } from './table.js';

const minute = (iso: string): string => iso.slice(0, 16).replace('T', ' ');

const TITLES = { new: 'A new cloud', unknown: 'A cloud', standing: 'A long-standing plane' } as const;

const PASS_COLUMNS: readonly Column<CloudPass>[] = [
  { title: 'Next passes', value: (pass) => pass.site },
  { title: 'Azimuth', unit: '°', decimals: 1, value: (pass) => pass.azimuth_deg },
  { title: 'Elevation', unit: '°', decimals: 1, value: (pass) => pass.elevation_deg },
  { title: 'From', unit: 'UTC', value: (pass) => minute(pass.from) },
  { title: 'To', value: (pass) => pass.to.slice(11, 16) },
  { title: 'Range', unit: 'km', decimals: 0, value: (pass) => pass.range_km },
  { title: 'Doppler', unit: 'km/s', decimals: 2, value: (pass) => pass.doppler_km_s },
];

const MEMBER_COLUMNS: readonly Column<CloudRecord['members'][number]>[] = [
  { title: 'Member', value: (member) => member.id },
  { title: 'Time', unit: 'UTC', value: (member) => member.time.slice(0, 19).replace('T', ' ') },
  { title: 'Site', value: (member) => member.site },
  { title: 'Altitude', unit: 'km', decimals: 0, value: (member) => member.altitude_km },
  { title: 'Doppler', unit: 'km/s', decimals: 3, value: (member) => member.doppler_km_s },
  { title: 'Diameter', unit: 'cm', decimals: 1, value: (member) => member.diameter_cm },
  { title: 'Probability', decimals: 2, value: (member) => member.probability },
];

export function* cloudText(cloud: CloudRecord, withMembers: boolean): Generator<string> {
  const { other_plane: other, catalogued } = cloud;
  const [lowKm, middleKm, highKm] = [cloud.min_altitude_km, cloud.altitude_km, cloud.max_altitude_km].map(Math.round);
  const sizes = [cloud.min_diameter_cm, cloud.max_diameter_cm, cloud.diameter_cm].map((cm) => cm?.toFixed(1));
  const names = catalogued?.map(
    (object) => `${object.norad_id} ${object.name ?? ''}`.trim() + ` (${object.angle_deg}°)`,
  );
  const facts = {
    Plane: `inclination ${cloud.inclination_deg} ± ${cloud.inclination_error_deg}°, node ${cloud.raan_deg} ± ${cloud.raan_error_deg}° at ${minute(cloud.epoch)} UTC, drifting ${cloud.raan_rate_deg_day}° a day`,
    Or: other && `inclination ${other.inclination_deg}°, node ${other.raan_deg}°. Another pass will tell`,
    Altitude: `${lowKm} to ${highKm} km, with a median of ${middleKm}`,
    Sizes: sizes[0] && `at least ${sizes[0]} to ${sizes[1]} cm, with a median of ${sizes[2]}`,
    Chance: `${cloud.chance.toExponential(0)} that a day with no cloud gives such a group`,
    Age: cloud.novelty === 'unknown' && 'unknown: too little earlier time was watched',
    'In the plane': names && (names.join(', ') || 'no catalogued object'),
  };
  yield `${TITLES[cloud.novelty]} of ${cloud.events} events, from ${minute(cloud.first_seen)} to ${minute(cloud.last_seen)} UTC\n`;
  for (const [name, text] of Object.entries(facts)) if (text) yield `  ${name.padEnd(12)}  ${printable(text)}\n`;
  const tables = [
    tableLines(PASS_COLUMNS, cloud.next_passes),
    tableLines(MEMBER_COLUMNS, withMembers ? cloud.members : []),
  ];
  for (const lines of tables.map((table) => [...table])) {
    if (lines.length > 0) yield `\n${lines.map((line) => `  ${line}`).join('')}`;
  }
  yield '\n';
}
