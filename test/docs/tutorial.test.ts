// Follows docs/tutorial.md: runs each of its commands in turn, and looks for what it says will be seen.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { subscribe, until } from '../support/broker.js';
import { CLI, scratchDir } from '../support/cli.js';

const USUAL_BROKER = 'mqtt://127.0.0.1:1883';

const read = (path) => readFileSync(packagePath(path), 'utf8');
const blocksOf = (page, kind) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${kind}\n([^]*?)\n\`\`\``, 'g'))].map(([, text]) => text.split('\n'));

/** Numbers differ a little from one processor to another. */
const shapeOf = (line) => line.replace(/-?\d[\da-f.+-]*/g, '0').replace(/\s+/g, ' ');

/** The demonstration as shipped, but with its usual ports taken, as the tutorial allows for. */
async function copyDemo(dir) {
  const squatter = createServer().listen(0, '127.0.0.1');
  await once(squatter, 'listening');
  onTestFinished(() => squatter.close());
  const { port } = squatter.address();
  mkdirSync(join(dir, 'config'));
  const demo = read('config/demo.toml').replace('[mqtt]', `[web]\nport = ${port}\n[mqtt]\nembedded_port = ${port}`);
  writeFileSync(join(dir, 'config/demo.toml'), demo);
}

it('leads from `npm start` to a flux', async () => {
  const dir = scratchDir();
  await copyDemo(dir);
  const lines = blocksOf('docs/tutorial.md', 'sh').flat();
  const startArguments = /main\.js (.*)/.exec(JSON.parse(read('package.json')).scripts.start)[1];
  const terminals = [];
  let broker = USUAL_BROKER;

  /** Types the page's next line, which must be this command. */
  function type(name) {
    const line = lines.shift().replace('npm start', `npx shardwatch ${startArguments}`);
    expect(line).toMatch(new RegExp(`^npx shardwatch ${name} `));
    const args = line.replace(USUAL_BROKER, broker).split(' ').slice(2);
    const child = spawn(process.execPath, [CLI, ...args], { cwd: dir });
    onTestFinished(() => child.kill('SIGKILL'));
    const terminal = { child, text: '', status: once(child, 'close').then(([status]) => status) };
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (terminal.text += text));
    terminals.push(terminal);
    return terminal;
  }
  async function run(name) {
    const terminal = type(name);
    expect(await terminal.status, terminal.text).toBe(0);
    return terminal.text;
  }

  const unit = type('run');
  const [, rangeKm, trueKm] = await until(() => /^debris +\S+ +(\S+).*\n {2}truth +\S+ +(\S+)/m.exec(unit.text));
  expect(Math.abs(rangeKm - trueKm)).toBeLessThan(3);
  expect((await fetch(/http:\S+/.exec(unit.text)[0])).status).toBe(200);
  broker = /mqtt:\/\/[\d.:]+/.exec(unit.text)[0];
  // The event was kept for the first subscriber.
  const watcher = await subscribe(broker, 'demo');
  expect((await until(() => watcher.on('event')[0])).range_km).toBeCloseTo(Number(rangeKm), 1);
  await watcher.close();

  const collector = type('collect');
  const [page] = await until(() => /http:[^"]+/.exec(collector.text));
  await until(async () => (await (await fetch(`${page}api/units`)).json()).units[0]?.events > 0);
  expect(await run('remote')).toContain('"state": "searching"');
  const collectedKm = [...(await run('events')).matchAll(/debris +(\S+)/g)].map(([, km]) => Number(km));
  expect(collectedKm).toContainEqual(expect.closeTo(Number(rangeKm), 1));
  for (const { child } of [unit, collector]) child.kill('SIGINT');
  expect([await unit.status, await collector.status]).toEqual([0, 0]);

  for (const name of ['simulate', 'inspect', 'scan']) await run(name);
  const [, perHour, above, below] = /(\d+) \+(\d+) −(\d+) an hour/.exec(await run('flux')).map(Number);
  const truth = JSON.parse(readFileSync(join(dir, 'night.truth.json'), 'utf8'));
  const truePerHour = 60 * truth.filter(({ diameter_cm }) => diameter_cm >= 3).length;
  expect(truePerHour).toBeGreaterThan(perHour - 2 * below);
  expect(truePerHour).toBeLessThan(perHour + 2 * above);
  for (const name of ['report', 'events']) await run(name);
  expect(existsSync(join(dir, 'report/report.html'))).toBe(true);
  expect(readFileSync(join(dir, 'events.csv'), 'utf8').match(/,debris,/g)).toHaveLength(truth.length);
  expect(lines).toEqual([]);

  const seen = terminals.flatMap(({ text }) => text.split('\n')).map(shapeOf);
  expect(seen.filter((line) => /warn/.test(line) && !/is taken|EADDRINUSE/.test(line))).toEqual([]);
  const shown = blocksOf('docs/tutorial.md', 'text').flat();
  expect(shown.filter((line) => !line.includes('...') && !seen.includes(shapeOf(line)))).toEqual([]);
});

it("gives in the README only the tutorial's commands", () => {
  const commands = blocksOf('README.md', 'sh')
    .flat()
    .filter((line) => line.startsWith('npx'));
  expect(commands.length).toBeGreaterThan(0);
  expect(blocksOf('docs/tutorial.md', 'sh').flat()).toEqual(expect.arrayContaining(commands));
});
