/*
 * A card's life under a real systemd: tsx test/package/boot.ts BASE_DIR IMAGE PACKAGE.deb DIR [STEP...]
 * The broker, the collector and `remote` run out here. With STEPs, it goes on with the card that an earlier run left in DIR.
 */
import assert from 'node:assert/strict';
import { execFile, execFileSync, spawn } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'smol-toml';
import { packagePath } from '../../host/base/paths.js';
import { sha256Of } from '../../host/publish/mqtt/pieces.js';
import { logins, Mosquitto, subscribe, until } from '../support/broker.js';
import { idsOf, LIGHT, storedEvents, UNIT_ID } from '../support/unit.js';
import { boot, makeInitramfs, PATIENCE_MS } from './guest.js';

const [baseDir, image, deb, dir] = process.argv.slice(2, 6).map((path) => resolve(path));
const chosen = process.argv.slice(6);
const CLI = packagePath('dist/cli/main.js');
const PASSWORD = 'correct-horse-battery';
const DATA = '/var/lib/shardwatch';
const CONFIG = '/etc/shardwatch/shardwatch.toml';
const card = join(dir, 'card.img');

const tool = (program, ...args) => execFileSync(program, args, { cwd: dir, encoding: 'utf8', stdio: 'pipe' });
const bootPartition = (path) => `${path}@@4M`;
const wait = (ask) => until(ask, String(ask), PATIENCE_MS);

/** A new card, with what a technician saves on it. */
function flash(path) {
  tool('cp', '--sparse=always', image, path);
  const config = {
    unit: { id: UNIT_ID, stall_s: 600 },
    site: { preset: 'tromso-uhf' },
    // At speed 0 it keeps pace with any emulator, and costs nothing while it is paused.
    // With this seed, each stream has an object in the searched ranges after 3.6 s.
    source: { kind: 'simulator', experiment: 'beata', speed: 0, crossings_per_h: 720, seed: 19 },
    detect: LIGHT,
    mqtt: {
      url: 'mqtt://127.0.0.1:1883',
      username: UNIT_ID,
      password_file: 'password.txt',
      keepalive_s: 300,
      allow: ['update', 'pause', 'resume'],
    },
    update: { public_key: readFileSync(join(dir, 'owner.pub'), 'utf8').split('\n')[1], window_s: 450 },
  };
  writeFileSync(join(dir, 'shardwatch.toml'), stringify(config).replaceAll('\n', '\r\n'));
  writeFileSync(join(dir, 'password.txt'), `${PASSWORD}\r\n`);
  tool('mcopy', '-i', bootPartition(path), 'shardwatch.toml', 'password.txt', '::');
}

/** The package under a later version, which migrates the store. `additions` are appended to its modules. */
function release(suffix, key, additions = {}) {
  const [tree, path] = [join(dir, 'tree'), join(dir, `${suffix}.deb`)];
  rmSync(tree, { recursive: true, force: true });
  tool('dpkg-deb', '--raw-extract', deb, tree);
  tool('sed', '-i', `s/^Version: .*/&+${suffix}/`, 'tree/DEBIAN/control');
  const migration = { 'store/unit/tables.js': "UNIT_PART.migrations.push('CREATE TABLE later (x)');" };
  for (const [name, code] of Object.entries({ ...migration, ...additions }))
    appendFileSync(join(tree, 'usr/lib/shardwatch/dist', name), `\n${code}\n`);
  tool('dpkg-deb', '-Zzstd', '-z1', '--build', tree, path);
  tool('minisign', '-Sm', path, '-s', `${key}.key`);
  return path;
}

if (chosen.length === 0) rmSync(dir, { recursive: true, force: true });
if (!existsSync(dir)) {
  mkdirSync(dir, { recursive: true });
  for (const key of ['owner', 'stranger']) tool('minisign', '-GW', '-p', `${key}.pub`, '-s', `${key}.key`);
  makeInitramfs(baseDir, dir);
  flash(card);
}
const broker = await Mosquitto.create(dir, [...logins(dir, { [UNIT_ID]: PASSWORD }), 'allow_anonymous true']);
const watcher = await subscribe(broker.url, UNIT_ID);
const collector = spawn(
  process.execPath,
  [CLI, 'collect', '--url', broker.url, '--data', join(dir, 'fleet'), '--port', '0'],
  {
    stdio: 'ignore',
  },
);
let guest;

const remote = (...words) =>
  new Promise((done) => {
    const args = [CLI, 'remote', UNIT_ID, ...words, '--url', broker.url, '--json', '--timeout-s', '120'];
    execFile(process.execPath, args, (error, stdout, stderr) => done({ status: error?.code ?? 0, stdout, stderr }));
  });
async function order(...words) {
  const { status, stdout, stderr } = await remote(...words);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}
/** The next health that passes. */
function health(passes = () => true) {
  const before = watcher.on('health').length;
  return wait(() => watcher.on('health').slice(before).find(passes));
}
const alarmOf = ({ alarms }, wanted) => alarms.find(({ code }) => code === wanted);
const published = () => idsOf(watcher.on('event'));
const collected = () => (existsSync(join(dir, 'fleet/shardwatch.db')) ? idsOf(storedEvents(join(dir, 'fleet'))) : []);
const installed = () => guest.run("dpkg-query -W -f '${Version} ${Status}' shardwatch");
const lacking = (wanted, had) => wanted.filter((id) => !had.includes(id));

async function powerOn(...disks) {
  guest = await boot(baseDir, dir, disks, broker.port);
  await health();
}

async function onUnit() {
  const ids = [];
  for (let more = true; more;) {
    const page = await order('events', 'limit=100', `offset=${ids.length}`);
    ids.push(...page.events.map(({ id }) => id));
    more = page.more;
  }
  return ids;
}

/** Lets it search until it has found something new. Gives all that it then holds, once the collector has that too. */
async function findsEvents() {
  const before = published();
  await order('resume');
  await wait(() => lacking(published(), before).length > 0);
  await order('pause');
  const ids = await onUnit();
  await wait(async () => (await sleep(2000), lacking(ids, collected()).length === 0));
  return ids;
}

/** As if all but the end of a package had been sent before, since emulation takes minutes over the whole. */
async function mostlySent(path) {
  const bytes = readFileSync(path);
  await guest.put(bytes.subarray(0, -1e6), `${DATA}/update-${sha256Of(bytes)}.partial`);
  return path;
}

async function withConfig(edit, work) {
  await guest.run(`cp -p ${CONFIG} /root/kept.toml; sed -i '${edit}' ${CONFIG}`);
  try {
    await work();
  } finally {
    await guest.run(`cp -p /root/kept.toml ${CONFIG}`);
  }
}

const STEPS = {
  async card() {
    await findsEvents();
    await guest.waitFor('grep -q "^PASS  broker" /boot/firmware/shardwatch-report.txt');
    console.log(await guest.run('cat /boot/firmware/shardwatch-report.txt'));
    assert.equal(await guest.run(`cd /boot/firmware; ls | grep -E 'password|^shardwatch.toml' || :`), '');
    assert.equal((await guest.try(`grep -qa ${PASSWORD} /dev/vda1`)).status, 1);
    assert.match(await guest.run('cat /boot/firmware/config.txt'), /\[all\][^[]*^dtparam=spi=on\ndtparam=i2c_arm=on/m);
    assert.match(await guest.run('cat /boot/firmware/cmdline.txt'), /^console.* spidev.bufsiz=65536$/);
    assert.equal(await guest.run('cat /sys/class/watchdog/watchdog0/state'), 'active');
    assert.equal(await guest.run("cut -d : -f 2 /etc/shadow | grep -v '^[*!][*!]*$' || :; ls -A /home/pi/.ssh"), '');
    await guest.waitFor('test -s /etc/ssh/ssh_host_ed25519_key.pub');
    writeFileSync(join(dir, 'identity'), await guest.run('cat /etc/machine-id /etc/ssh/ssh_host_ed25519_key.pub'));
    assert.equal(await guest.run('systemctl --failed --plain --no-legend'), '');
  },

  async unsigned() {
    const [before, { run_id }] = [await onUnit(), await health()];
    mkdirSync(join(dir, 'stub/DEBIAN'), { recursive: true });
    writeFileSync(join(dir, 'stub/DEBIAN/control'), 'Package: shardwatch\nVersion: 99\nArchitecture: arm64\n');
    tool('dpkg-deb', '--build', 'stub');
    rmSync(join(dir, 'stub.deb.minisig'), { force: true });
    assert.equal((await remote('update', join(dir, 'stub.deb'))).status, 2);
    tool('minisign', '-Sm', 'stub.deb', '-s', 'stranger.key');
    const { status, stderr } = await remote('update', join(dir, 'stub.deb'));
    assert.deepEqual([status, /not signed with the key/.test(stderr)], [2, true], stderr);
    assert.deepEqual([(await health()).run_id, await onUnit()], [run_id, before]);
  },

  /** This version migrates the store, finds an event, and from then on crashes. */
  async crash() {
    const [before, version] = [await onUnit(), await installed()];
    const code = `const { note } = Updates.prototype;
      Updates.prototype.note = function (event) { note.call(this, event); if (event) process.abort(); };
      if (existsSync('${DATA}/before-update/events.jsonl')) throw new Error('A fault for the check');`;
    const sending = remote('update', await mostlySent(release('1crash', 'owner', { 'unit/update/updates.js': code })));
    await Promise.race([
      sending.then(({ stderr }) => assert.fail(stderr)),
      health(({ update }) => update?.state === 'trial'),
    ]);
    await order('resume');
    const { status, stderr } = await sending;
    assert.deepEqual([status, /gone back.*stopped 3 times/.test(stderr)], [1, true], stderr);
    const after = await health((now) => alarmOf(now, 'update-undone'));
    assert.equal(alarmOf(after, 'events-held'), undefined);
    const ofTrial = JSON.parse(await guest.run(`grep . ${DATA}/held-*/events.jsonl`)).id;
    writeFileSync(join(dir, 'of-trial'), ofTrial);
    assert.deepEqual(lacking([ofTrial], await onUnit()), []);
    await wait(() => published().includes(ofTrial));
    assert.deepEqual([await installed(), lacking(before, await findsEvents())], [version, []]);
  },

  async support() {
    await order('support', '--out', join(dir, 'support.json'));
    const text = readFileSync(join(dir, 'support.json'), 'utf8');
    assert.ok(!text.includes(PASSWORD));
    const bundle = JSON.parse(text);
    assert.match(bundle.journal_before_crash.join('\n'), /status=6|ABRT/);
    assert.ok(bundle.log_before_crash.some(({ msg }) => msg === 'Event'));
  },

  async cut() {
    const [before, version] = [await onUnit(), await installed()];
    const sending = remote('update', await mostlySent(release('2cut', 'owner')));
    // dpkg has put the new program beside the old, and is halfway through the rest.
    await guest.waitFor('test -e /usr/lib/shardwatch/dist/unit/unit.js.dpkg-new');
    await guest.run('sync');
    await guest.cutPower();
    await powerOn(card);
    const { status, stderr } = await sending;
    assert.deepEqual([status, /gone back.*power failure/.test(stderr)], [1, true], stderr);
    assert.equal(
      await guest.run('dpkg --audit; dpkg --verify shardwatch; find /usr/lib/shardwatch -name "*.dpkg-*"'),
      '',
    );
    assert.deepEqual([await installed(), lacking(before, await findsEvents())], [version, []]);
  },

  async good() {
    const before = await onUnit();
    const sending = remote('update', await mostlySent(release('3good', 'owner')));
    await Promise.race([
      sending.then(({ stderr }) => assert.fail(stderr)),
      health(({ update }) => update?.state === 'trial'),
    ]);
    const during = await findsEvents();
    const { status, stdout, stderr } = await sending;
    assert.deepEqual([status, JSON.parse(stdout).state], [0, 'installed'], stderr);
    assert.match(await installed(), /\+3good install ok installed$/);
    await guest.waitFor(`! ls -d ${DATA}/held-* && ! ls -d ${DATA}/before-update`);
    const ofTrial = readFileSync(join(dir, 'of-trial'), 'utf8');
    assert.deepEqual(lacking([...before, ...during, ofTrial, ...collected()], await onUnit()), []);
    assert.equal(alarmOf(await health(), 'events-held'), undefined);
  },

  async user() {
    await guest.run(
      'install -D -m 644 /etc/shardwatch/password.txt /home/pi/password.txt; chmod 755 /home/pi; mkdir -p /srv/roots',
    );
    await withConfig('s|"password.txt"|"/home/pi/password.txt"|; /^stall_s/a data_dir = "/srv/roots"', async () => {
      const { status, stderr } = await guest.try(`shardwatch run --config ${CONFIG} --check`);
      assert.deepEqual(
        [status, /password_file: the service cannot[^]*data_dir: the service cannot/.test(stderr)],
        [2, true],
        stderr,
      );
    });
    await guest.run(`shardwatch run --config ${CONFIG} --check`);
    const selftest = await guest.try(
      'install -m 600 /dev/null /dev/spidev0.0; trap "rm /dev/spidev0.0" EXIT; shardwatch selftest --source spi',
    );
    assert.deepEqual([selftest.status, /may not be opened/.test(selftest.stderr)], [2, true], selftest.stderr);
    const radio = await guest.run(
      "echo /dev/$(sed -n 's/^DEVNAME=//p' $(dirname $(grep -l 0627 /sys/bus/usb/devices/*/idVendor))/uevent)",
    );
    const asService = "-p User=shardwatch -p DevicePolicy=closed -p 'DeviceAllow=char-usb_device rw'";
    await guest.run(`systemd-run --quiet --pipe ${asService} sh -c ': <>${radio}'`);
  },

  async collector() {
    await guest.run('echo SHARDWATCH_MQTT_URL=mqtt://127.0.0.1:1883 >/etc/shardwatch/collector.env');
    await guest.run('systemctl start shardwatch-collector');
    await guest.waitFor(`grep -qs ${UNIT_ID} /var/lib/shardwatch-collector/shardwatch.db*`);
    await guest.run('systemctl stop shardwatch-collector; ! systemctl --quiet is-failed shardwatch-collector');
  },

  /** With neither its receiver nor its disk, and the drop-in that the manual of 0.2.0 asked for. */
  async missing() {
    const dropIn = '/etc/systemd/system/shardwatch.service.d/override.conf';
    await guest.run(
      `mkdir -p /mnt/usb; printf '[Service]\\nReadWritePaths=/mnt/usb/data\\nWatchdogSec=60\\n' | install -D /dev/stdin ${dropIn}`,
    );
    const edit =
      '/^\\(experiment\\|speed\\|seed\\|crossings_per_h\\) /d; s/"simulator"/"spi"/; /^stall_s/a data_dir = "/mnt/usb/data"';
    await withConfig(edit, async () => {
      await guest.run('systemctl daemon-reload; systemctl restart shardwatch');
      const first = await health((now) => alarmOf(now, 'source-stalled') && alarmOf(now, 'data-dir-unusable'));
      const later = await health((now) => now.run_id !== first.run_id || now.uptime_s > first.uptime_s + 130);
      assert.equal(alarmOf(later, 'source-stalled')?.id, alarmOf(first, 'source-stalled').id);
      assert.match(
        await guest.run('journalctl -u shardwatch -p warning -o cat -n 20'),
        /^\{"level":"warn".*source-stalled/m,
      );
      await guest.run('mount -t tmpfs usb /mnt/usb; install -d -o shardwatch -g shardwatch /mnt/usb/data');
      await health((now) => !alarmOf(now, 'data-dir-unusable'));
    });
    await guest.run(
      `rm ${dropIn}; systemctl daemon-reload; systemctl stop shardwatch; umount /mnt/usb; systemctl start shardwatch`,
    );
    await health();
  },

  /** A new card in the same board, with the old one in a reader. */
  async replace() {
    const rawFiles = async () => (await guest.run(`find ${DATA}/raw -name '*-data'`)).split('\n').filter(Boolean);
    const rawBefore = await rawFiles();
    const before = await onUnit();
    // The new card has the image's version, which the stand-in for a later one has left behind.
    const forget = `const db = require("/usr/lib/shardwatch/node_modules/better-sqlite3")("${DATA}/shardwatch.db");
      if (db.pragma("table_info(later)").length) db.exec("DROP TABLE later; UPDATE parts SET version = version - 1 WHERE name = \\x27unit\\x27")`;
    await guest.run(
      `cd /; systemctl stop shardwatch; runuser -u shardwatch -- /usr/lib/shardwatch/bin/node -e '${forget}'; sync`,
    );
    await guest.cutPower();
    const fresh = join(dir, 'new-card.img');
    flash(fresh);
    // Raspberry Pi OS does this at its first boot.
    tool('sfdisk', '--disk-id', card, '0x5a4d0002');
    try {
      await powerOn(fresh, card);
      await findsEvents();
      await guest.waitFor('grep -q " history " /boot/firmware/shardwatch-report.txt');
      assert.match(await guest.run('cat /boot/firmware/shardwatch-report.txt'), /^PASS {2}history/m);
      assert.deepEqual(lacking(before, await onUnit()), []);
      assert.equal(await guest.run(`find ${DATA} ! -user shardwatch`), '');
      assert.deepEqual([rawBefore.length > 0, lacking(rawBefore, await rawFiles())], [true, []]);
      const identity = await guest.run('cat /etc/machine-id /etc/ssh/ssh_host_ed25519_key.pub');
      assert.deepEqual(
        lacking(identity.split('\n'), readFileSync(join(dir, 'identity'), 'utf8').split('\n')).length,
        2,
      );
    } finally {
      await guest.cutPower();
      tool('sfdisk', '--disk-id', card, '0x5a4d0001');
      guest = null;
    }
  },
};

try {
  await powerOn(card);
  for (const name of chosen.length > 0 ? chosen : Object.keys(STEPS)) {
    const startMs = Date.now();
    try {
      await STEPS[name]();
      console.log(`boot: ${name} passed in ${Math.round((Date.now() - startMs) / 1000)} s`);
    } catch (error) {
      console.error(`boot: ${name} FAILED:`, error, (await guest?.try("journalctl -n 40 -u 'shardwatch*'"))?.stdout);
      process.exitCode = 1;
    }
  }
  await guest?.run('sync');
} finally {
  await guest?.cutPower();
  collector.kill();
  await watcher.close();
  await broker.stop();
}
process.exit();
