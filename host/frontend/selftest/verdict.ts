import type { Check } from '../types.js';

/** A check without its name. A remedy makes it a failure. */
export interface Verdict {
  readonly detail: string;
  readonly remedy?: string;
}

export function checksOf(
  names: readonly string[],
  verdicts: Partial<Record<string, Verdict>>,
  untested: Verdict,
): Check[] {
  return names.map((name) => {
    const { detail, remedy = null } = verdicts[name] ?? untested;
    return { name, passed: remedy === null, detail, remedy };
  });
}

export function describeCheck({ name, passed, detail, remedy }: Check): string {
  const line = `${passed ? 'PASS' : 'FAIL'}  ${name.padEnd(12)}  ${detail}`;
  return remedy === null ? line : `${line}\n${' '.repeat(20)}${remedy}`;
}
