// Drives a built Shardwatch, this one or a release, from outside only.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mqtt from 'mqtt';
import { stringify } from 'smol-toml';
import { freePort, until } from '../support/broker.js';

/** Every release is given these. */
export const INPUTS_DIR = join(import.meta.dirname, '0.1.0/inputs');

export const linesOf = (text) => text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));

/** `dir` holds a copy of the frozen inputs. */
export function programAt(root, dir) {
  const cli = join(root, 'dist/cli/main.js');
  const run = async (...args) =>
    (await promisify(execFile)(process.execPath, [cli, ...args], { cwd: dir, maxBuffer: 1 << 26 })).stdout;

  /** A unit that replays the frozen recording into `data`, and a client that hears these of its topics. */
  async function startUnit(topics, radar = {}) {
    const [brokerPort, webPort] = [await freePort(), await freePort()];
    const config = {
      unit: { id: 'frozen', data_dir: 'data', catalogue: 'catalogue.json' },
      site: { preset: 'site.toml' },
      source: { kind: 'replay', path: 'night.sigmf-meta', speed: 0 },
      detect: { experiment: 'experiment.toml', threads: 1 },
      // Unless `radar` gives another way, no reading ever comes, which raises an alarm.
      radar: { mqtt: true, ...radar },
      mqtt: { embedded_port: brokerPort, health_s: 0.5, summary_s: 2, allow: ['pause', 'resume', 'settings'] },
      web: { port: webPort },
    };
    writeFileSync(join(dir, 'unit.toml'), stringify(config));
    const child = spawn(process.execPath, [cli, 'run', '--config', 'unit.toml'], { cwd: dir });
    const exited = once(child, 'close');
    let log = '';
    child.stderr.on('data', (text) => (log += text));
    await until(() => log.includes('"Started"') || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(log);
    const brokerUrl = `mqtt://127.0.0.1:${brokerPort}`;
    const client = await mqtt.connectAsync(brokerUrl);
    const heard = {};
    client.on('message', (topic, payload) =>
      (heard[topic.split('/').slice(2).join('/')] ??= []).push(JSON.parse(payload)),
    );
    await client.subscribeAsync(['health', 'response/#', ...topics].map((topic) => `shardwatch/frozen/${topic}`));
    let asked = 0;
    return {
      heard,
      brokerUrl,
      publish: (topic, body) => client.publishAsync(topic, JSON.stringify(body), { qos: 1 }),
      url: `http://127.0.0.1:${webPort}`,
      finished: () => until(() => heard.health?.at(-1).state === 'finished'),
      async ask(command, parameters = {}) {
        const id = ++asked;
        await client.publishAsync(`shardwatch/frozen/request/${command}`, JSON.stringify({ id, ...parameters }));
        return until(() => heard[`response/${command}`]?.find((response) => response.id === id));
      },
      async stop() {
        await client.endAsync(true);
        child.kill();
        await exited;
      },
    };
  }
  return { run, json: async (...args) => linesOf(await run(...args, '--json')), startUnit };
}

/** What a user can read from a data folder. */
export async function viewsOf({ run, json }, data) {
  return {
    events: await json('events', '--data', data),
    counted: (await json('events', '--data', data, '--counted')).map(({ id }) => id),
    searches: await json('events', '--data', data, '--searches'),
    liveTime: await run('events', '--data', data, '--format', 'livetime'),
  };
}
