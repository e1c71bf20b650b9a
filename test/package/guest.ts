/*
 * Boots a card image in qemu, with no network device. The initramfs puts an ssh server on a serial port, in /run, so
 * the card itself stays as it was made. That one connection carries the commands, and the unit's link to the broker.
 */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { until } from '../support/broker.js';

export const PATIENCE_MS = 30 * 60_000;

/** The size of a disk through which files are handed in. */
const PARCEL_BYTES = 128 << 20;

const RUN_FILES = {
  'check/sshd_config': 'HostKey /run/check/key\nAuthorizedKeysFile /run/check/key.pub\nStrictModes no\nUsePAM no\n',
  'systemd/system/check.service': `[Unit]\nDefaultDependencies=no\nAfter=basic.target\n[Service]\nStandardError=journal+console\nRuntimeDirectory=sshd
RuntimeDirectoryPreserve=yes\nExecStart=sh -c 'exec /usr/sbin/sshd -ie -g 0 -f /run/check/sshd_config <>$$(echo /dev/vport*p1) >&0'\n`,
  'systemd/system/multi-user.target.d/check.conf': '[Unit]\nWants=check.service\n',
  // qemu's tablet stands in for a bladeRF, with that driver's rule.
  'udev/rules.d/88-radio.rules':
    'SUBSYSTEM=="usb", ATTR{idVendor}=="0627", ENV{ID_SOFTWARE_RADIO}="1", TAG+="uaccess"\n',
};

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /dev /card /run && mount -t devtmpfs dev /dev
for module in $(cat /modules/order); do insmod /modules/$module; done
mount -t ext4 /dev/vda2 /card
mount -t tmpfs -o mode=755 run /card/run && cp -a /extra/* /card/run
exec switch_root /card /lib/systemd/systemd
`;

export function makeInitramfs(baseDir, dir) {
  const tree = join(dir, 'initrd');
  cpSync(join(baseDir, 'initrd'), tree, { recursive: true });
  writeFileSync(join(tree, 'init'), INIT, { mode: 0o755 });
  for (const [name, text] of Object.entries(RUN_FILES)) {
    mkdirSync(dirname(join(tree, 'extra', name)), { recursive: true });
    writeFileSync(join(tree, 'extra', name), text);
  }
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(tree, 'extra/check/key')]);
  execFileSync('sh', ['-c', 'find . | cpio --quiet -o -H newc >../initrd.img'], { cwd: tree });
}

/** `disks`: the card, and any others. The guest finds the broker at 127.0.0.1:1883. */
export async function boot(baseDir, dir, disks, brokerPort) {
  if (!existsSync(join(dir, 'parcel'))) writeFileSync(join(dir, 'parcel'), Buffer.alloc(PARCEL_BYTES));
  const [port, control] = [join(dir, 'serial'), join(dir, 'ssh')];
  for (const path of [port, control]) rmSync(path, { force: true });
  // Emulation on a busy computer is slower than any board.
  const kernelWords =
    'console=ttyAMA0 quiet systemd.default_timeout_start_sec=1800 systemd.default_device_timeout_sec=1800';
  const qemu = spawn(
    'qemu-system-aarch64',
    [
      ...'-machine virt -accel tcg -cpu cortex-a72 -smp 1 -m 2048 -nic none -display none -monitor none'.split(' '),
      ...['-kernel', join(baseDir, 'vmlinuz'), '-initrd', join(dir, 'initrd.img'), '-append', kernelWords],
      // What the guest has not flushed is lost with qemu. What it has is safe in this computer's cache.
      ...[...disks, join(dir, 'parcel')].flatMap((disk) => [
        '-drive',
        `file=${disk},format=raw,if=virtio,cache=unsafe`,
      ]),
      ...['-chardev', `file,id=console,append=on,path=${join(dir, 'console.log')}`, '-serial', 'chardev:console'],
      ...['-chardev', `socket,id=ssh,server=on,wait=off,path=${port}`],
      ...['virtio-serial', 'virtserialport,chardev=ssh', 'virtio-rng', 'qemu-xhci', 'usb-tablet', 'i6300esb'].flatMap(
        (device) => ['-device', device],
      ),
      ...['-action', 'watchdog=none'],
    ],
    { stdio: ['ignore', 'inherit', 'inherit'] },
  );
  const exited = once(qemu, 'exit');
  await until(() => existsSync(port));
  const ssh = [
    '-F',
    'none',
    '-S',
    control,
    '-o',
    `ProxyCommand=nc -U ${port}`,
    '-o',
    'BatchMode=yes',
    '-o',
    'LogLevel=error',
  ];
  const key = join(dir, 'initrd/extra/check/key');
  writeFileSync(join(dir, 'known_hosts'), `guest ${readFileSync(`${key}.pub`)}`);
  const login = ['-i', key, '-o', `UserKnownHostsFile=${join(dir, 'known_hosts')}`];
  const link = spawn('ssh', [...ssh, ...login, '-MN', '-R', `127.0.0.1:1883:127.0.0.1:${brokerPort}`, 'root@guest'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const guest = {
    /** Gives the status, and all that was printed. */
    try: (script) =>
      new Promise((resolve) => {
        execFile('ssh', [...ssh, 'root@guest', `set -e; ${script}`], { maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
          resolve({ status: error?.code ?? 0, stdout: stdout.trim(), stderr }),
        );
      }),
    async run(script) {
      const { status, stdout, stderr } = await guest.try(script);
      if (status !== 0) throw new Error(`${script}\nfailed with ${status}: ${stdout}\n${stderr}`);
      return stdout;
    },
    waitFor: (test) => guest.run(`timeout ${PATIENCE_MS / 1000} sh -c 'until ${test}; do sleep 2; done 2>/dev/null'`),
    /** Far quicker than the serial port. */
    put(bytes, path) {
      writeFileSync(join(dir, 'parcel'), bytes, { flag: 'r+' });
      const disk = `/dev/vd${'abc'[disks.length]}`;
      return guest.run(
        `blockdev --flushbufs ${disk}; head -c ${bytes.length} ${disk} >${path}; chown shardwatch ${path}`,
      );
    },
    async cutPower() {
      for (const child of [qemu, link]) child.kill('SIGKILL');
      await exited;
    },
  };
  await until(() => existsSync(control) || link.exitCode !== null, 'the guest to boot', PATIENCE_MS).catch(() => {});
  if (existsSync(control)) return guest;
  await guest.cutPower();
  throw new Error(`The guest did not come up. See ${join(dir, 'console.log')}`);
}
