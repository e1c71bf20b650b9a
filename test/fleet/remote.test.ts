import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Random } from '../../host/base/random.js';
import { fetchRaw, sendCatalogue } from '../../host/fleet/transfers.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { rawHandler } from '../../host/unit/control/raw-pieces.js';
import { UploadedCatalogue } from '../../host/unit/control/uploaded-catalogue.js';
import { createLog, recentLog, Secrets } from '../../host/unit/health/log.js';
import { crossingOf, eventAt, fill, findings } from '../store/findings.js';
import { lacksMosquitto, Mosquitto, until } from '../support/broker.js';
import { scratchDir, shardwatch } from '../support/cli.js';
import { withChecksum } from '../support/orbits.js';
import { LIGHT, startUnit, UNIT_ID, writeConfig, writeNight } from '../support/unit.js';

const catalogueOf = (count) =>
  Array.from({ length: count }, (_, i) => [
    withChecksum(`1 ${10_000 + i}U 00001A   25001.00000000  .00000000  00000-0  00000-0 0  999`),
    withChecksum(
      `2 ${10_000 + i}  98.0000 ${(100 + ((i * 7.31) % 200)).toFixed(4)} 0001000  90.0000 270.0000 14.00000000    1`,
    ),
  ])
    .flat()
    .join('\n');

const member = (archive, end) => execFileSync('tar', ['-xOf', archive, '--wildcards', `*${end}`], { maxBuffer: 1e8 });

function rawFileIn(dataDir, end) {
  const name = readdirSync(join(dataDir, 'raw'), { recursive: true }).find((each) => each.endsWith(end));
  return readFileSync(join(dataDir, 'raw', name));
}

describe.skipIf(lacksMosquitto())('against mosquitto', () => {
  it('commands a unit, and moves files in pieces that the broker takes', async () => {
    const dir = scratchDir();
    const broker = await Mosquitto.create(dir, ['allow_anonymous true', 'message_size_limit 200000']);
    onTestFinished(() => broker.stop());
    const source = { kind: 'replay', path: (await writeNight(dir, 3)).path, speed: 0 };
    const configure = (allow, detect = LIGHT) =>
      writeConfig(dir, { source, detect, mqtt: { url: broker.url, prefix: 'a/b', allow } });
    const unit = startUnit(configure(['reload']));
    onTestFinished(() => unit.stop('SIGKILL'));
    const remote = (...words) =>
      shardwatch('remote', ...words, '--url', broker.url, '--prefix', 'a/b', '--json', '--timeout-s', '100');
    const answer = async (...words) => {
      const { status, stdout, stderr } = await remote(UNIT_ID, ...words);
      expect([status, stderr]).toEqual([0, '']);
      return JSON.parse(stdout);
    };
    const { event } = await unit.logged((line) => line.event);

    const out = join(dir, 'event.sigmf');
    await answer('raw', event.id, '--out', out);
    for (const end of ['-meta', '-data']) expect(member(out, end).equals(rawFileIn(join(dir, 'data'), end))).toBe(true);
    expect(await remote(UNIT_ID, 'restart')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('mqtt.allow'),
    });
    expect(await remote('nobody', 'status')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not listening'),
    });

    configure(['reload'], { treshold: 7 });
    expect(await remote(UNIT_ID, 'reload')).toMatchObject({ status: 2, stderr: expect.stringContaining('treshold') });
    configure(['restart', 'catalogue', 'settings']);
    await answer('reload');
    await unit.logged((line) => /Reloaded/.test(line.msg));
    expect((await answer('settings', 'threshold=7')).overrides).toEqual({ threshold: 7 });
    writeFileSync(join(dir, 'new.tle'), catalogueOf(3));
    expect(await answer('catalogue', join(dir, 'new.tle'))).toMatchObject({ installed: true, objects: 3 });

    await answer('restart');
    await until(() => unit.log.filter((line) => line.msg === 'Connected to the broker').length === 2);
    const { entries } = await answer('audit', 'limit=4');
    expect(entries.map(({ action }) => action)).toEqual(['restart', 'catalogue', 'settings', 'reload']);
    expect(await answer('logs', 'level=warn', 'limit=1')).toMatchObject({ level: 'warn' });
    expect(await remote(UNIT_ID, 'update', join(dir, 'new.tle'))).toMatchObject({ status: 2 });
  });

  it('fetches a support bundle with the log from before a crash, and no secret', async () => {
    const dir = scratchDir();
    const broker = await Mosquitto.create(dir, ['allow_anonymous true', 'message_size_limit 2500']);
    onTestFinished(() => broker.stop());
    const config = writeConfig(dir, {
      source: { kind: 'pcie', xdma: join(dir, 'absent') },
      mqtt: { url: broker.url.replace('//', '//me:hunter%402@'), health_s: 100 },
      web: { port: 0, token: 'open-sesame-please' },
    });
    const logs = [];
    for (const signal of ['SIGKILL', 'SIGTERM', null]) {
      const unit = startUnit(config);
      onTestFinished(() => unit.stop('SIGKILL'));
      logs.push(await unit.logged((line) => line.msg === 'Connected to the broker'));
      if (signal) await unit.stop(signal);
    }
    const out = join(dir, 'support.json');
    expect(await shardwatch('remote', UNIT_ID, 'support', '--out', out, '--url', broker.url)).toMatchObject({
      status: 0,
    });
    const text = readFileSync(out, 'utf8');
    expect(text).not.toMatch(/hunter|sesame/);
    const bundle = JSON.parse(text);
    expect(bundle).toMatchObject({ versions: { node: process.version }, config: { web: { token: '[secret]' } } });
    expect(bundle.selftest[0]).toMatchObject({ name: 'samples', passed: false });
    expect(bundle.log_before_crash.filter(({ msg }) => msg === logs[0].msg)).toEqual([logs[0]]);
    expect(bundle.log.filter(({ msg }) => msg === logs[0].msg)).toEqual(logs);
  });
});

it('resumes a fetch that was cut short, and asks again for a damaged piece', async () => {
  const store = openUnitStore(scratchDir());
  onTestFinished(() => store.close());
  const random = new Random(1);
  const iq = Int16Array.from({ length: 400_000 }, () => random.uniform(-999, 999));
  await fill(store, [crossingOf(eventAt(1), [{ firstSample: 0, iq }]), ...findings(0, 2)]);
  const handler = rawHandler((work) => work(store));
  const offsets = [];
  const insist = async (parameters) => {
    const [request, answer] = [parameters(), await handler(parameters())];
    if (request.file !== 'data' || request.max_bytes === 0) return answer;
    const count = offsets.push(request.offset / 2 ** 18);
    if (count === 3) throw new Error('cut');
    return count === 4 ? { ...answer, data: answer.data.slice(4) } : answer;
  };
  const dir = scratchDir();
  const fetching = (id) => fetchRaw({ insist }, id, join(dir, 'e.sigmf'), () => {});
  await expect(fetching('../shardwatch.db')).rejects.toThrow(/no event/);
  await expect(fetching('event-1')).rejects.toThrow('cut');
  expect(existsSync(join(dir, 'e.sigmf'))).toBe(false);
  await fetching('event-1');
  expect([offsets, readdirSync(dir)]).toEqual([[0, 1, 2, 2, 2, 3], ['e.sigmf']]);
  expect(member(join(dir, 'e.sigmf'), '-data').equals(rawFileIn(store.dir, '-data'))).toBe(true);
});

it('resumes an upload over a restart, and keeps the old catalogue when the new one is bad', async () => {
  const dir = scratchDir();
  const configured = join(dir, 'configured.tle');
  writeFileSync(configured, catalogueOf(1));
  const [offsets, audited] = [[], []];
  let uploaded = new UploadedCatalogue(dir);
  const insist = (parameters, shrink) => {
    while (shrink());
    const request = parameters();
    if (request.data && offsets.push(request.offset) === 3) throw new Error('cut');
    return uploaded.receive(request, configured, (about) => audited.push(about.objects));
  };
  const sending = (text) => sendCatalogue({ insist }, text, () => {});
  await expect(sending(catalogueOf(50))).rejects.toThrow('cut');
  uploaded = new UploadedCatalogue(dir);
  expect(uploaded.choose(configured)).toBe(configured);
  await sending(catalogueOf(50));
  expect(offsets.slice(0, 4)).toEqual([0, 128, 256, 256]);
  await expect(sending('<html>Please log in</html>')).rejects.toThrow(/old catalogue stays/);
  expect(readFileSync(new UploadedCatalogue(dir).choose(configured), 'utf8')).toBe(catalogueOf(50));
  expect([audited, readdirSync(dir).length]).toEqual([[50], 2]);
  uploaded.remove();
  expect(uploaded.choose(configured)).toBe(configured);
});

it('hides secrets in every field of the recent log', () => {
  const secrets = new Secrets();
  secrets.add('open "sesame"');
  createLog('info', secrets).info({ deep: { text: 'say open "sesame"' } }, 'A test of the log');
  expect(recentLog(1, 'info', secrets)).toMatchObject([{ deep: { text: 'say [secret]' } }]);
});
