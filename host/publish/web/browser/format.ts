export const UNKNOWN = '–';

export function fixed(value: number | null, decimals: number, unit = ''): string {
  return value === null ? UNKNOWN : `${value.toFixed(decimals).replace('-', '−')}${unit}`;
}

/** Three significant digits, for quantities that span decades. */
export function rounded(value: number | null, unit = ''): string {
  return value === null ? UNKNOWN : `${String(+value.toPrecision(3)).replace('-', '−')}${unit}`;
}

/** A value to the precision that its standard error warrants. */
export function withError(value: number | null, error: number | null, decimals: number, unit: string): string {
  if (value === null || !error) return fixed(value, decimals, unit);
  const warranted = Math.max(0, Math.min(7, 1 - Math.floor(Math.log10(error))));
  return `${fixed(value, warranted)} ± ${fixed(error, warranted, unit)}`;
}

export const count = (value: number, noun: string): string =>
  `${value.toLocaleString('en')} ${noun}${value === 1 ? '' : 's'}`;

export const utc = (time: string, decimals = 0): string =>
  time.slice(0, decimals ? 20 + decimals : 19).replace('T', ' ');

export function duration(seconds: number): string {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${(seconds / 3600).toFixed(1)} h` : `${(seconds / 86_400).toFixed(1)} days`;
}

export function bytes(value: number | null): string {
  if (value === null) return UNKNOWN;
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(value) / 3)));
  return rounded(value / 1000 ** power, ` ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`);
}

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

export const stopped = (text: string): string => text.replace(/\.?$/, '.');

export const joined = (...parts: (string | null | false)[]): string => parts.filter(Boolean).join(' · ');

/** A number as it is typed or copied, for the API. A comma that may group thousands is left, for the API to refuse. */
export function plainNumber(typed: string): string {
  const text = typed.trim().replace('−', '-');
  return /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text) ? text : text.replace(/^([+-]?\d*),(\d*)$/, '$1.$2');
}
