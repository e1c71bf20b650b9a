import { fstatSync } from 'node:fs';
import { pino, type Logger } from 'pino';

export type { Logger };

/** Anything shorter would blank ordinary words. Nothing prints a secret on purpose; this is the second line. */
const MIN_SECRET_LENGTH = 4;
const RECENT = { lines: 500, mostChars: 16_384 };

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

/** syslog's. */
const PRIORITIES: Readonly<Record<string, number>> = { debug: 7, info: 6, warn: 4, error: 3 };

const recent: string[] = [];

/** The journal takes a line's priority from a prefix, which it strips. A program that inherits only the variable is elsewhere. */
function writesToJournal(): boolean {
  const { dev, ino } = fstatSync(process.stderr.fd);
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Remembers every secret that the process has been given, and blanks them in outgoing text. */
export class Secrets {
  private readonly known = new Set<string>();

  add(...secrets: (string | undefined)[]): void {
    for (const secret of secrets) if (secret && secret.length >= MIN_SECRET_LENGTH) this.known.add(secret);
  }

  hide(text: string): string {
    return [...this.known].reduce((hidden, secret) => hidden.replaceAll(secret, '[secret]'), text);
  }
}

/** A JSON object a line, on standard error. A log that cannot be written, as on a full disk, stops nothing. */
export function createLog(level: string, secrets: Secrets, copy?: (line: string) => void): Logger {
  const toJournal = writesToJournal();
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const hide = (value: unknown): unknown => (typeof value === 'string' ? secrets.hide(value) : value);
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { msg: hide, detail: hide },
    },
    {
      write(line) {
        if (line.length <= RECENT.mostChars && recent.push(line) > RECENT.lines) recent.shift();
        const [, label] = /^\{"level":"(\w+)"/.exec(line) ?? [];
        if (label !== 'debug') copy?.(line);
        process.stderr.write(toJournal ? `<${PRIORITIES[label] ?? PRIORITIES.error}>${line}` : line);
      },
    },
  );
}

/** The newest lines of this process that have that level or a graver one, oldest first. */
export function recentLog(limit: number, level: (typeof LOG_LEVELS)[number], secrets: Secrets): object[] {
  const milder: string[] = LOG_LEVELS.slice(0, LOG_LEVELS.indexOf(level));
  const hide = (_: string, value: unknown): unknown => (typeof value === 'string' ? secrets.hide(value) : value);
  return recent
    .map((line) => JSON.parse(line, hide) as { level: string })
    .filter((line) => !milder.includes(line.level))
    .slice(-limit);
}
