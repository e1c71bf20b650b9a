import { once } from 'node:events';
import { fstatSync, writeFileSync } from 'node:fs';
import { warnOnStderr } from '../base/errors.js';

let readerGone = false;
let failure: Error | undefined;
let failureThrown = false;

function noteFailure(error: NodeJS.ErrnoException): void {
  if (error.code === 'EPIPE') readerGone = true;
  else failure ??= new Error(`Cannot write to standard output, which is incomplete: ${error.message}`);
}

/** Whoever writes to standard output, `console.log` and the help included, a command that lost some of it fails. */
function guardStandardOutput(): void {
  process.stdout.on('error', noteFailure);
  // Node writes to a file once and ignores the count, which is short where the disk fills. This writes all or throws.
  if (fstatSync(1).isFile()) {
    process.stdout._write = (chunk: Buffer, _encoding, done) => {
      try {
        if (!failure) writeFileSync(1, chunk);
      } catch (error) {
        noteFailure(error as Error);
      }
      done();
    };
  }
  process.on('exit', (status) => {
    if (!failure) return;
    if (!failureThrown) process.stderr.write(`shardwatch: ${failure.message}\n`);
    process.exitCode = status || 1;
  });
}
guardStandardOutput();

let statusShown = false;

/** Shows a line on the terminal until the next one, or until anything else is printed. */
export function showStatus(text: string): void {
  process.stderr.write(`\r${text.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  statusShown = true;
}

export function clearStatus(): void {
  if (statusShown) process.stderr.write('\r\x1b[K');
  statusShown = false;
}

/** Writes to standard output no faster than it is read. False once the reader has left, as `head` does. */
export async function print(text: string): Promise<boolean> {
  clearStatus();
  if (!readerGone && !failure && !process.stdout.write(text)) await once(process.stdout, 'drain').catch(() => {});
  failureThrown = failure !== undefined;
  if (failure) throw failure;
  return !readerGone;
}

export async function printAll(pieces: Iterable<string>): Promise<void> {
  let text = '';
  for (const piece of pieces) {
    text += piece;
    if (text.length < 1 << 16) continue;
    if (!(await print(text))) return;
    text = '';
  }
  await print(text);
}

/** Names come from files; a terminal must not take them for commands. */
export const printable = (text: string): string => text.replace(/\p{Cc}/gu, ' ');

export function note(message: string): void {
  clearStatus();
  process.stderr.write(`${printable(message)}\n`);
}

export function warn(message: string): void {
  clearStatus();
  warnOnStderr(printable(message));
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function formatDuration(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
