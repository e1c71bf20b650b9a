// HDF5 runs as WebAssembly, for which Node reserves 10 GB of address space unless it is started with a flag.
import { fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { InputError, messageOf } from '../base/errors.js';

const FLAG = '--disable-wasm-trap-handler';
/** The reservation, and room for the search beside it. */
const ROOMY_BYTES = 32e9;
const RESTARTED = 'SHARDWATCH_RESTARTED';

/** The command's cue to start again with the flag. */
export class AddressSpaceError extends InputError {}

function limitBytes(): number {
  try {
    return Number(/^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/** Runs `load`, which imports the HDF5 library, if there is the address space for it. */
export async function withAddressSpace<T>(load: () => Promise<T>): Promise<T> {
  const bytes = limitBytes();
  if (bytes >= ROOMY_BYTES) return load();
  const problem = `Digital RF cannot be read within this limit of ${(bytes / 1e9).toFixed(1)} GB of address space`;
  const flagged = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((text) => text.includes(FLAG));
  if (!flagged && process.allowedNodeEnvironmentFlags.has(FLAG))
    throw new AddressSpaceError(problem, `Set NODE_OPTIONS=${FLAG}.`);
  return load().catch((error) => {
    if (!/memory/i.test(messageOf(error))) throw error;
    throw new InputError(
      problem,
      `Raise ulimit -v to ${flagged ? '4 GB or more' : '16 GB, or use Node 20.15 or later'}.`,
    );
  });
}

/** Runs this command again with the flag, and ends as that process does. */
export function restartWithLessAddressSpace(): void {
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} ${FLAG}`;
  // Each of malloc's arenas reserves 64 MB, and there would be one for every thread.
  const env = { MALLOC_ARENA_MAX: '2', ...process.env, NODE_OPTIONS, [RESTARTED]: '1' };
  // In a group of its own, so that it hears of Ctrl-C once, from here.
  const child = fork(process.argv[1], process.argv.slice(2), { env, detached: true });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  child.on('exit', (status, signal) => {
    process.exitCode = status ?? 1;
    if (!signal) return;
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}

// A restarted process must not outlive the one that the user can see and kill.
if (process.env[RESTARTED] && process.channel) {
  delete process.env[RESTARTED];
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel.unref();
}
