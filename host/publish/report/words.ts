import type { Group, Quantity } from '../../campaign/group.js';
import type { Pointing } from '../../campaign/pointings.js';
import type { KindStatistics } from '../../campaign/statistics.js';
import type { Rate } from '../../campaign/tally.js';
import type { Axis } from '../plots/types.js';

/** Each quantity's axis, and its word in file names. */
export const QUANTITY_NAMES: Readonly<
  Record<Quantity | 'inclination_deg', Axis & { readonly slug: string; readonly noun: string }>
> = {
  time_ms: { slug: 'time', noun: 'time', label: 'UTC', scale: 'time' },
  range_km: { slug: 'range', noun: 'range', label: 'Range (km)' },
  altitude_km: { slug: 'altitude', noun: 'altitude', label: 'Altitude (km)' },
  doppler_km_s: { slug: 'velocity', noun: 'Doppler velocity', label: 'Doppler velocity (km/s)' },
  range_rate_km_s: { slug: 'range-rate', noun: 'range rate', label: 'Range rate (km/s)' },
  diameter_cm: { slug: 'size', noun: 'diameter', label: 'Effective diameter (cm)', scale: 'log' },
  diameter_sem_cm: { slug: 'size-sem', noun: "diameter by NASA's model", label: 'Diameter (cm)', scale: 'log' },
  rcs_min_cm2: { slug: 'rcs', noun: 'cross section', label: 'Cross section (cm²)', scale: 'log' },
  inclination_deg: { slug: 'inclination', noun: 'Doppler inclination', label: 'Doppler inclination (°)' },
};

export const KIND_NAMES = { debris: 'Debris', meteor: 'Meteors' } as const;

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export const significant = (value: number): string =>
  (+value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 20 });

export const cataloguedShare = ({ named, seen }: Pick<Group, 'named' | 'seen'>): string =>
  named === 0 ? 'none catalogued' : `${Number(((100 * named) / seen).toPrecision(2))} % catalogued`;

export function duration(seconds: number): string {
  if (seconds < 120) return `${significant(seconds)} s`;
  return seconds < 3600 ? `${significant(seconds / 60)} min` : `${significant(seconds / 3600)} h`;
}

/** To the precision that the errors warrant. */
export function rateText(rate: Rate | null): string {
  if (!rate) return '–';
  const decimals = Math.max(0, Math.min(8, 1 - Math.floor(Math.log10(rate.high - rate.per_hour))));
  const [value, up, down] = [rate.per_hour, rate.high - rate.per_hour, rate.per_hour - rate.low].map((x) =>
    x.toFixed(decimals),
  );
  return +up <= 1.1 * +down ? `${value} ± ${up}` : `${value} +${up} −${down}`;
}

export function period({ fromMs, toMs }: KindStatistics): string {
  const [from, to] = [fromMs, toMs].map((ms) =>
    new Date(ms)
      .toISOString()
      .slice(0, toMs - fromMs < 3_600_000 ? 19 : 16)
      .replace('T', ' '),
  );
  return `${from} to ${to} UTC`;
}

export function pointingName({ state, azimuth_deg, elevation_deg, weak_transmission }: Pointing): string {
  const name = {
    parked: `${azimuth_deg === null ? 'E' : `Azimuth ${azimuth_deg.toFixed(1)}°, e`}levation ${elevation_deg?.toFixed(1)}°`,
    slewing: 'Antenna moving',
    unknown: 'Pointing unknown',
    other: 'Other pointings',
    all: 'All pointings',
  }[state];
  return weak_transmission ? `${name}, weak transmission` : name;
}
