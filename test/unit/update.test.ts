/* The helper, with the real minisign and dpkg, on a toy package in a scratch root. Only systemd is played. */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { readSignedPackage, sendUpdate } from '../../host/fleet/update.js';
import { rawBytes } from '../../host/store/raw-files.js';
import { salvage } from '../../host/store/repair/salvage.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { Alarms } from '../../host/unit/health/alarms.js';
import { claimFolder } from '../../host/unit/storage/folder.js';
import { runProgram, UpdateHelper } from '../../host/unit/update/helper.js';
import { readStatus } from '../../host/unit/update/status.js';
import { judge, shortfall } from '../../host/unit/update/trial.js';
import { Updates } from '../../host/unit/update/updates.js';
import { lacks } from '../frontend/support.js';
import { crossingOf, eventAt, fill, findings, liveS, STREAM } from '../store/findings.js';
import { scratchDir } from '../support/cli.js';
import { idsOf, inStore, storedEvents } from '../support/unit.js';

const WELL = { run_id: 'a', state: 'searching', broker_connected: true, alarms: [], version: '1', uptime_s: 0 };
const alarm = (code) => ({ code, message: '', detail: 'why' });

afterEach(() => vi.unstubAllEnvs());

function put(path, text) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
}

/** A system with version 1 installed. Its unit is well, but for a version with "bad" in its name. */
function system() {
  const [root, desk] = [scratchDir(), scratchDir()];
  const at = (path) => join(root, path);
  const quick = ['--force-not-root', '--force-unsafe-io', '--force-bad-path', '--log=/dev/null'];
  const tool = (program, ...args) => execFileSync(program, args, { cwd: desk, encoding: 'utf8', stdio: 'pipe' });
  for (const key of ['owner', 'other']) tool('minisign', '-GW', '-p', `${key}.pub`, '-s', `${key}.key`);
  const pack = (version, { key = 'owner', name = 'shardwatch' } = {}) => {
    const tree = join(desk, `${name}-${version}`);
    put(
      join(tree, 'DEBIAN/control'),
      `Package: ${name}\nVersion: ${version}\nArchitecture: all\nMaintainer: x\nDescription: y\n`,
    );
    put(join(tree, 'usr/lib/shardwatch/version'), version);
    put(join(tree, `usr/lib/shardwatch/only-${version}`), '');
    if (!version.includes('bad')) put(join(tree, 'lib/systemd/system/shardwatch-update-undo.service'), version);
    tool('dpkg-deb', '-Znone', '--build', tree);
    tool('minisign', '-Sm', `${tree}.deb`, '-s', `${key}.key`);
    return `${tree}.deb`;
  };
  const publicKey = fs.readFileSync(join(desk, 'owner.pub'), 'utf8').split('\n')[1];
  const config = at('etc/shardwatch/shardwatch.toml');
  put(config, `[mqtt]\nallow = ["update"]\n[update]\npublic_key = "${publicKey}"\nwindow_s = 3\n`);
  put(at('var/lib/dpkg/status'), '');
  put(at('var/lib/shardwatch/shardwatch.db'), 'store');
  put(at('run/shardwatch/health.json'), JSON.stringify(WELL));
  tool('dpkg', `--root=${root}`, ...quick, '--install', pack('1'));

  const version = () => fs.readFileSync(at('usr/lib/shardwatch/version'), 'utf8');
  const state = { running: true, calls: 0 };
  const run = async (program, args, options) => {
    if (program === 'sync') return '';
    if (program !== 'systemctl') return runProgram(program, program === 'dpkg' ? [...quick, ...args] : args, options);
    if (args[0] !== 'show') state.running = args[0] === 'start';
    put(at('run/shardwatch/health.json'), JSON.stringify({ ...WELL, uptime_s: state.calls++ }));
    return version().includes('bad') ? '3' : '0';
  };
  const request = (deb) => {
    fs.copyFileSync(deb, at('var/lib/shardwatch/update.deb'));
    const asked = {
      attempt: 'x',
      signature: fs.readFileSync(`${deb}.minisig`, 'utf8'),
      data_dir: at('var/lib/shardwatch'),
    };
    put(at('run/shardwatch/update-request.json'), JSON.stringify(asked));
  };
  const outcome = () => ({
    ...readStatus(at('var/lib/shardwatch-update')),
    running: state.running,
    files: fs.readdirSync(at('usr/lib/shardwatch')).sort(),
    listed: tool('dpkg-query', `--root=${root}`, '-W', '-f=${Version} ${Status}', 'shardwatch'),
  });
  const undoes = () => fs.existsSync(at('etc/systemd/system/multi-user.target.wants/shardwatch-update-undo.service'));
  return { root, at, config, pack, run, request, outcome, undoes, state };
}

const onVersion = (version) => ({
  running: true,
  files: [`only-${version}`, 'version'],
  listed: `${version} install ok installed`,
});

describe.skipIf(lacks('minisign', 'dpkg'))('an update', () => {
  it('goes from the sender through the unit to the helper, and is installed', async () => {
    const { root, at, pack, run, outcome, undoes } = system();
    vi.stubEnv('SHARDWATCH_UPDATE_DIRECTORY', at('var/lib/shardwatch-update'));
    vi.stubEnv('STATE_DIRECTORY', at('var/lib/shardwatch'));
    vi.stubEnv('RUNTIME_DIRECTORY', at('run/shardwatch'));
    const reserved = [];
    const quota = { tend: async () => reserved.push(quota.reservedBytes) };
    const updates = new Updates({
      config: { unit: { data_dir: at('var/lib/shardwatch') } },
      alarms: new Alarms(() => {}, String),
      quota,
      health: () => WELL,
    });
    const ask = async (request) => {
      if (!request.sha256) updates.tend();
      const answer = await updates.receive(request, () => {});
      if (request.signature) {
        await expect(updates.receive({ ...request, attempt: 'y' }, () => {})).rejects.toThrow(/under way/);
        await new UpdateHelper(root, run).update();
      }
      return answer;
    };
    const signed = readSignedPackage(pack('1.1'));
    const told = await sendUpdate(
      { ask, insist: (request) => ask(request()) },
      signed,
      () => {},
      () => {},
    );
    expect(told).toMatchObject({ state: 'installed', from: '1', to: '1.1' });
    expect(outcome()).toMatchObject(onVersion('1.1'));
    expect([reserved[0] > signed.deb.length, quota.reservedBytes, undoes()]).toEqual([true, 0, false]);
    expect(fs.readdirSync(at('var/lib/shardwatch-update'))).toEqual(['status.json']);
  });

  it('is refused, and the unit never stopped, unless it is allowed, signed, ours and newer', async () => {
    const { root, at, config, pack, run, request, outcome, state } = system();
    const good = pack('2');
    const refusal = async (deb, meddle = () => {}) => {
      request(deb);
      meddle();
      await new UpdateHelper(root, run).update();
      expect([outcome(), state.calls]).toMatchObject([{ state: 'refused', ...onVersion('1') }, 0]);
      return outcome().detail;
    };
    const received = at('var/lib/shardwatch/update.deb');
    expect(await refusal(pack('3', { key: 'other' }))).toMatch(/not signed with the key/);
    expect(await refusal(good, () => fs.appendFileSync(received, '\n'))).toMatch(/not signed with the key/);
    expect(await refusal(pack('1~rc1'))).toMatch(/1~rc1 is not newer than the unit's 1/);
    expect(await refusal(pack('1'))).toMatch(/not newer/);
    expect(await refusal(pack('2', { name: 'other' }))).toMatch(/is other for all/);
    expect(await refusal(good, () => (fs.rmSync(received), fs.symlinkSync(good, received)))).toMatch(/ELOOP/);
    fs.rmSync(received);
    fs.writeFileSync(config, fs.readFileSync(config, 'utf8').replace('"update"', ''));
    expect(await refusal(good)).toMatch(/mqtt.allow/);
    fs.rmSync(`${good}.minisig`);
    expect(() => readSignedPackage(good)).toThrow(/no signature.*minisign -Sm/);
  });

  it('is undone if it keeps crashing, and after a power cut at any step', async () => {
    const { root, at, pack, run, request, outcome, undoes, state } = system();
    const bad = pack('2bad');
    const seen = new Set();
    for (let steps = 1, finished = false; !finished; steps++) {
      request(bad);
      finished = await new Promise((resolve) => {
        let left = steps;
        const cutShort = async (program, args, options) => {
          if (!['systemctl', 'dpkg', 'sh', 'sync'].includes(program) || left-- > 0) return run(program, args, options);
          // Nothing more happens, but dpkg has had time to unpack.
          if (args.includes('--install'))
            await run(
              program,
              args.map((word) => word.replace('--install', '--unpack')),
            );
          resolve(false);
          return new Promise(() => {});
        };
        void new UpdateHelper(root, cutShort).update().then(() => resolve(true));
      });
      if (!finished) {
        seen.add(outcome().listed);
        state.running = !undoes();
        if (undoes()) await new UpdateHelper(root, run).recover();
      }
      expect(outcome(), `after ${steps} steps`).toMatchObject(onVersion('1'));
    }
    expect([...seen].sort()).toEqual(
      ['1', '2bad'].flatMap((v) => [`${v} install ok installed`, `${v} install ok unpacked`]),
    );
    expect(outcome()).toMatchObject({ state: 'undone', detail: 'The new version stopped 3 times' });
    expect(fs.readFileSync(at('var/lib/shardwatch/before-update/shardwatch.db'), 'utf8')).toBe('store');
  });
});

describe('a version on trial', () => {
  it.each([
    [{ alarms: [alarm('radar-stale')] }, null],
    [{ alarms: [alarm('falling-behind')] }, 'it has the alarm falling-behind (why)'],
    [{ broker_connected: false }, 'it does not reach the broker'],
    [{ state: 'starting' }, 'it is starting, and was searching'],
  ])('is held against the old one: %j', (change, verdict) => {
    expect(shortfall({ ...WELL, alarms: [alarm('radar-stale')] }, { ...WELL, ...change })).toBe(verdict);
  });

  it.each([
    ['passes after a slow start', (n) => (n < 5 ? null : { ...WELL, uptime_s: n }), /^null$/],
    ['fails if it hangs', () => WELL, /stands still/],
    ['fails if it keeps restarting', (n) => ({ ...WELL, run_id: `${n}`, uptime_s: n }), /restarted/],
    [
      'fails if an alarm comes and goes',
      (n) => ({ ...WELL, uptime_s: n, alarms: n % 2 ? [alarm('disk-full')] : [] }),
      /disk-full/,
    ],
  ])('%s', async (_, healthAt, verdict) => {
    let polls = 0;
    // 20 ms pass with each look, however busy this computer is.
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => 20 * polls);
    onTestFinished(() => clock.mockRestore());
    expect(String(await judge(WELL, { health: () => healthAt(polls++), restarts: async () => 0 }, 0.6))).toMatch(
      verdict,
    );
  });
});

describe('after a trial that migrated the store is undone, the old version', () => {
  const stream = (key) => ({ ...STREAM, key, origin: 'live', unit: 'north' });
  const find = (store, key, second) =>
    fill(
      store,
      [crossingOf(eventAt(second), [{ firstSample: 0, iq: new Int16Array(8) }]), ...findings(second - 1, second + 1)],
      { stream: stream(key) },
    );
  const onFile = (dir, sql) => new Database(join(dir, 'shardwatch.db')).exec(sql).close();
  const viewOf = (dir) =>
    inStore(dir, (store) => ({ events: storedEvents(dir), liveS: liveS(store), rawBytes: rawBytes(store) }));
  function claim(dir) {
    const folder = claimFolder(dir);
    folder.unlock();
    return folder;
  }

  /** The old version finds one event. The new one finds two, and is started anew between them. */
  async function tried({ crashes = false } = {}) {
    const [dir, helperDir] = [scratchDir(), scratchDir()];
    const old = openUnitStore(dir);
    await find(old, 'before', 1);
    old.close();
    fs.cpSync(join(dir, 'shardwatch.db'), join(dir, 'before-update/shardwatch.db'));
    put(join(helperDir, 'status.json'), '{"state":"trial"}');
    vi.stubEnv('SHARDWATCH_UPDATE_DIRECTORY', helperDir);
    const store = openUnitStore(dir);
    for (const second of [3, 5]) {
      const config = { unit: { id: 'north', data_dir: dir } };
      const updates = new Updates({ config, storeGuard: { read: (work) => work(store) } });
      updates.note();
      await find(store, `trial-${second}`, second);
      if (second === 5 && !crashes) updates.note(storedEvents(dir).at(-1));
      for (const name of ['events', 'records']) fs.appendFileSync(join(dir, `before-update/${name}.jsonl`), '{"cut sh');
    }
    store.close();
    const found = viewOf(dir);
    onFile(dir, 'UPDATE parts SET version = version + 1; ALTER TABLE measurements RENAME TO later');
    put(join(helperDir, 'status.json'), '{"state":"undone"}');
    return { dir, found };
  }

  /** A later version opens the held store, and takes it in. */
  function upgrade(dir) {
    const [held] = fs.readdirSync(dir).flatMap((name) => (name.startsWith('held-') ? join(dir, name) : []));
    onFile(held, 'UPDATE parts SET version = version - 1; ALTER TABLE later RENAME TO measurements');
    expect(claim(dir)).toMatchObject({ leftDirs: [held], held: null });
    const store = openUnitStore(dir);
    salvage(held, store);
    store.close();
  }

  it('lists its events with their live time and raw data, and a later one counts nothing twice', async () => {
    const { dir, found } = await tried();
    expect([idsOf(found.events), found.liveS]).toEqual([['event-1', 'event-3', 'event-5'], expect.closeTo(5.4)]);
    expect(claim(dir)).toMatchObject({ dir, leftDirs: [], held: null });
    expect(viewOf(dir)).toEqual(found);
    const sent = inStore(dir, (store) => store.sql('SELECT payload FROM unit_outbox').all());
    expect(sent.map(({ payload }) => JSON.parse(payload).id)).toEqual(['event-5']);
    upgrade(dir);
    expect(viewOf(dir)).toEqual(found);
  });

  it('says so if a crash came before an event was logged, and holds it for a later one', async () => {
    const { dir, found } = await tried({ crashes: true });
    expect(claim(dir).held).toMatch(/held-\d+: 1 of its events/);
    expect(idsOf(storedEvents(dir))).toEqual(['event-1', 'event-3']);
    upgrade(dir);
    expect(viewOf(dir)).toEqual(found);
  });

  it('says so if the records have a form that it does not know, and holds them for a later one', async () => {
    const { dir, found } = await tried();
    const log = join(dir, 'before-update/records.jsonl');
    fs.writeFileSync(log, fs.readFileSync(log, 'utf8').replaceAll(/^\{"version":\d+/gm, '{"version":99'));
    expect(claim(dir)).toMatchObject({ dir, held: expect.stringMatching(/refuses 3 of its records/) });
    expect(idsOf(storedEvents(dir))).toEqual(['event-1']);
    upgrade(dir);
    expect(viewOf(dir)).toEqual(found);
  });
});
