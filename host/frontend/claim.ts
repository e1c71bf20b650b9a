/* Who is using which receiver. A claim is the name of a socket, which the kernel frees however its holder ends. */
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { InputError } from '../base/errors.js';

const PREFIX = 'shardwatch:';

export const inUse = (what: string): InputError =>
  new InputError(
    `Another Shardwatch is using ${what}`,
    'Stop it first (sudo systemctl stop shardwatch), or ask the running unit: shardwatch remote UNIT selftest.',
  );

/** All that are held. Some versions of Node pad a name with zeros, which show as `@`, so binding alone finds too few. */
export function claims(): string[] {
  const sockets = existsSync('/proc/net/unix') ? readFileSync('/proc/net/unix', 'utf8') : '';
  return [...sockets.matchAll(new RegExp(` @${PREFIX}(.*?)@*$`, 'gm'))].map(([, name]) => name);
}

/** Gives the release. Throws if another holds that name. */
export function claim(name: string): Promise<() => Promise<void>> {
  return new Promise((resolve, reject) => {
    if (claims().includes(name)) throw inUse(name);
    if (process.platform !== 'linux') return resolve(async () => {});
    const server = createServer((socket) => socket.destroy()).unref();
    server.once('error', (error: NodeJS.ErrnoException) => reject(error.code === 'EADDRINUSE' ? inUse(name) : error));
    server.listen(`\0${PREFIX}${name}`, () => resolve(() => new Promise((done) => server.close(() => done()))));
  });
}
