export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

/** ISO 8601 UTC to the microsecond. The width is fixed, so the text sorts in time order. */
export function formatUtc(utcNs: bigint): string {
  const utcUs = (utcNs + 500n) / 1000n;
  const seconds = new Date(Number(utcUs / 1000n)).toISOString().slice(0, 19);
  return `${seconds}.${(utcUs % 1_000_000n).toString().padStart(6, '0')}Z`;
}

/** The reverse, for text that `formatUtc` wrote. */
export function parseFormattedUtc(text: string): bigint {
  const microseconds = (/\.(\d+)/.exec(text)?.[1] ?? '').padEnd(6, '0').slice(0, 6);
  return 1_000_000n * BigInt(Date.parse(`${text.slice(0, 19)}Z`)) + 1000n * BigInt(microseconds);
}
