/** Debian's mosquitto on loopback, a subscriber, and a relay that can fall silent. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mqtt from 'mqtt';

const MOSQUITTO = ['/usr/sbin/mosquitto', '/usr/local/sbin/mosquitto'].find((path) => existsSync(path));

export function lacksMosquitto() {
  if (!MOSQUITTO) console.warn('Left out: the checks against mosquitto, which is not installed.');
  return !MOSQUITTO;
}

/** Waits for a truthy answer. The limit only ends a hang. */
export async function until(ask, what = String(ask), limitMs = 240_000) {
  for (const startMs = performance.now(); performance.now() - startMs < limitMs; await sleep(25)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** It saves its sessions when it stops, so a subscriber misses nothing over an outage. */
export class Mosquitto {
  static async create(dir, lines = ['allow_anonymous true']) {
    const broker = Object.assign(new Mosquitto(), { dir, port: await freePort() });
    await broker.start(lines);
    return broker;
  }

  get url() {
    return `mqtt://127.0.0.1:${this.port}`;
  }

  async start(lines = this.lines) {
    const path = join(this.dir, 'mosquitto.conf');
    const fixed = [`user ${userInfo().username}`, 'persistence true', `persistence_location ${this.dir}/`];
    const listener = ['max_queued_messages 1000000', 'set_tcp_nodelay true', `listener ${this.port} 127.0.0.1`];
    writeFileSync(path, [...fixed, ...listener, ...(this.lines = lines), ''].join('\n'));
    this.child = spawn(MOSQUITTO, ['-c', path], { stdio: ['ignore', 'ignore', 'pipe'] });
    this.exited = once(this.child, 'exit');
    let log = '';
    this.child.stderr.on('data', (text) => (log = (log + text).slice(-2000)));
    await until(() => / running/.test(log) || this.child.exitCode !== null);
    if (this.child.exitCode !== null) throw new Error(log);
  }

  async stop() {
    this.child.kill();
    await this.exited;
  }
}

/** The lines that make a broker demand these passwords. */
export function logins(dir, passwords) {
  const path = join(dir, 'passwords');
  const lines = Object.entries(passwords).map(([user, password]) => `${user}:${password}\n`);
  writeFileSync(path, lines.join(''), { mode: 0o600 });
  execFileSync('mosquitto_passwd', ['-U', path]);
  return ['allow_anonymous false', `password_file ${path}`];
}

/** Hears everything of one unit, in a session that lasts. */
export async function subscribe(url, unitId, { root = 'shardwatch', filter = '#', ...options } = {}) {
  const prefix = `${root}/${unitId}/`;
  const session = { clientId: 'watcher', clean: false, reconnectPeriod: 100, reconnectOnConnackError: true };
  const client = await mqtt.connectAsync(url, { ...session, ...options });
  const heard = [];
  client.on('error', () => {});
  client.on('message', (topic, payload, { qos, retain }) => {
    topic = topic.slice(prefix.length);
    if (!/^(request|radar)/.test(topic)) heard.push({ topic, body: JSON.parse(payload), qos, retain });
  });
  await client.subscribeAsync(prefix + filter, { qos: 1 });
  const on = (topic) => heard.flatMap((message) => (message.topic === topic ? [message.body] : []));
  const send = (topic, body, how = {}) =>
    client.publishAsync(prefix + topic, body.constructor === Object ? JSON.stringify(body) : body, how);
  let requests = 0;
  return {
    client,
    heard,
    on,
    send,
    async ask(command, parameters = {}) {
      const id = `ask-${++requests}`;
      await send(`request/${command}`, { id, ...parameters });
      return until(() => on(`response/${command}`).find((response) => response.id === id), `response ${command}`);
    },
    close: () => client.endAsync(true),
  };
}

/** Passes connections on to a port. Those that are open or made while it is `silent` carry nothing ever after. */
export async function relay(port) {
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    let dead = false;
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('data', (bytes) => (dead ||= link.silent) || to.write(bytes));
      from.on('data', (bytes) => ((link.bytes += bytes.length), link.messages++));
      from.on('error', () => {}).on('close', () => (sockets.delete(from), dead || to.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const link = {
    silent: false,
    bytes: 0,
    messages: 0,
    url: `mqtt://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return link;
}
