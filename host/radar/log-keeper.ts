// Turns what is said of the radar from moment to moment into few and long entries of its log.
import { isDeepStrictEqual } from 'node:util';
import type { LogEntry, Said, SampleSpan, Statement } from './log.js';

/** A statement that has no time of entry is entered now. */
export type Saying = Omit<Statement, 'entered_ms'> & { readonly entered_ms?: number };

/** What is said at a sample, and for how long that holds. It need not look beyond `toSample`. */
export type Witness = (sample: number, toSample: number) => { sayings: readonly Saying[]; untilSample: number };

export const entered = (sayings: readonly Saying[], enteredMs: number): Statement[] =>
  sayings.map(({ source, said, entered_ms = enteredMs }) => ({ source, said, entered_ms }));

export const SILENT_WITNESS: Witness = () => ({ sayings: [], untilSample: Infinity });

/** Readings jitter. A change of less than a tenth of a decibel begins no new entry. */
const SAME_SHARE = 0.02;
const SAME_LEVEL_DB = 0.1;

function alike(a: Said, b: Said): boolean {
  const keys = Object.keys(a) as (keyof Said)[];
  const same = (key: keyof Said): boolean => {
    if (key === 'power_mw' || key === 'tsys_k' || key === 'tec_tecu')
      return Math.abs(a[key]! - b[key]!) <= SAME_SHARE * a[key]!;
    if (key !== 'usual_transmission') return a[key] === b[key] || isDeepStrictEqual(a[key], b[key]);
    return (['levelDb', 'overNoiseDb'] as const).every((db) => Math.abs(a[key]![db] - b[key]![db]) < SAME_LEVEL_DB);
  };
  return keys.length === Object.keys(b).length && keys.every((key) => key in b && same(key));
}

type Growing = Omit<LogEntry, 'to_sample'> & { to_sample: number };

export class LogKeeper {
  /** The entries that have begun or grown since the owner last cleared this. */
  readonly changed = new Set<Growing>();
  private open: Growing[] = [];

  constructor(private readonly enteredMs: number) {}

  /** One that can go on without changing this. */
  copy(): LogKeeper {
    const copy = new LogKeeper(this.enteredMs);
    copy.open = this.open.map((entry) => ({ ...entry }));
    for (const entry of this.changed) copy.changed.add(copy.open[this.open.indexOf(entry)] ?? entry);
    return copy;
  }

  /** Entries grow for as long as each span begins where the one before has ended. */
  note({ from_sample: fromSample, to_sample: toSample }: SampleSpan, witness: Witness): void {
    for (let from_sample = fromSample; from_sample < toSample;) {
      const { sayings, untilSample } = witness(from_sample, toSample);
      const to_sample = Math.min(toSample, Math.max(from_sample + 1, untilSample));
      this.open = entered(sayings, this.enteredMs)
        .filter(({ said }) => Object.keys(said).length > 0)
        .map(({ source, said, entered_ms }) => {
          const goesOn = (entry: Growing): boolean =>
            entry.to_sample === from_sample &&
            entry.source === source &&
            entry.entered_ms === entered_ms &&
            alike(entry.said, said);
          const entry = this.open.find(goesOn) ?? { source, said, entered_ms, from_sample, to_sample };
          entry.to_sample = to_sample;
          this.changed.add(entry);
          return entry;
        });
      from_sample = to_sample;
    }
  }
}
