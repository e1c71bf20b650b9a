import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { QUESTIONS, tablesOf } from '../../host/config/interview.js';
import { loadUnitConfig } from '../../host/config/unit.js';
import { CLI, scratchDir, shardwatch } from '../support/cli.js';

it("writes a checked file from options, with the report's carriers for the experiment", async () => {
  const path = join(scratchDir(), 'etc', 'unit.toml');
  const setup = (...args) => shardwatch('setup', '--config', path, '--id', 'a "quoted" name', ...args);
  expect((await setup('--experiment', 'tau2')).status).toBe(0);
  expect(await loadUnitConfig(path)).toMatchObject({
    unit: { id: 'a "quoted" name' },
    source: { kind: 'spi', if2_mhz: [10.1, 9.8], if2_inverted: true },
  });

  const first = readFileSync(path, 'utf8');
  expect(await setup()).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect((await setup('--force', '--site', 'svalbard-42m', '--source', 'pcie')).status).toBe(0);
  expect((await loadUnitConfig(path)).source).toMatchObject({ if2_mhz: [11.125, 11.375], if2_inverted: false });
  expect(readFileSync(`${path}.old`, 'utf8')).toBe(first);
});

it('gives a simulator its experiment, at the site where that runs', async () => {
  const path = join(scratchDir(), 'unit.toml');
  expect((await shardwatch('setup', '--config', path, '--source', 'simulator', '--experiment', 'tau7')).status).toBe(0);
  expect(await loadUnitConfig(path)).toMatchObject({
    site: { name: 'tromso-vhf' },
    source: { experiment: { name: 'tau7' } },
  });
});

it.each(['simulator', 'twin', 'replay'])('drops no answer for a %s', (source) => {
  const texts = { experiment: 'beata', 'if2-inverted': 'no' };
  for (const { flag } of QUESTIONS)
    expect(tablesOf({ source, [flag]: texts[flag] ?? '7' }), flag).not.toEqual(tablesOf({ source }));
});

it('writes nothing if an option is wrong', async () => {
  const path = join(scratchDir(), 'unit.toml');
  const result = await shardwatch('setup', '--config', path, '--mqtt-url', 'broker');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('mqtt://HOST') });
  expect(existsSync(path)).toBe(false);
});

it('asks again after a wrong answer, and neither shows the password nor lets others read it', async () => {
  const path = join(scratchDir(), 'unit.toml');
  const input = ['a/b', 'kiruna', '', '', 'simulator', 'mqtt://127.0.0.1', 'unit', 'open sesame', 'eighty', '0'].join(
    '\n',
  );
  const { status, stderr } = spawnSync(process.execPath, [CLI, 'setup', '--config', path], { input, encoding: 'utf8' });
  expect(status).toBe(0);
  expect(stderr).toMatch(/unit\.id: [^]*"eighty" is not a number/);
  expect(stderr).not.toContain('sesame');
  expect(statSync(path).mode & 0o777).toBe(0o640);
  expect(await loadUnitConfig(path)).toMatchObject({
    unit: { id: 'kiruna' },
    mqtt: { password: 'open sesame' },
    web: { port: 0 },
  });
});

it('says that it cannot write before it asks anything', async () => {
  const path = join(CLI, 'etc', 'unit.toml');
  const { status, stderr } = await shardwatch('setup', '--config', path);
  expect(status).toBe(2);
  expect(stderr).toMatch(/^shardwatch: Cannot write/);
});
