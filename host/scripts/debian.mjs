// Finds which tools are missing, and installs their Debian packages.
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import process from 'node:process';
import { run, say, SetupError, succeeds } from './run.mjs';

/** Each package, and the command or file that shows it is there, however it was installed. */
export const COMPILER = { 'g++': 'g++', make: 'make', python3: 'python3' };
const SYNTHESIS = { yosys: 'yosys', 'nextpnr-ice40': 'nextpnr-ice40', 'fpga-icestorm': 'icepack' };
const ARM = process.arch === 'arm64' ? {} : { 'g++-aarch64-linux-gnu': 'aarch64-linux-gnu-g++' };
const X86 = process.arch === 'x64' ? {} : { 'g++-x86-64-linux-gnu': 'x86_64-linux-gnu-g++' };
const SIMULATION = { verilator: 'verilator', 'qemu-user': 'qemu-aarch64', ...ARM };
const TEST = {
  ...COMPILER,
  ...SYNTHESIS,
  ...SIMULATION,
  bzip2: 'bzip2',
  chromium: 'chromium',
  'libsoapysdr-dev': '/usr/include/SoapySDR/Device.hpp',
  minisign: 'minisign',
  mosquitto: 'mosquitto',
  openssl: 'openssl',
  prometheus: 'promtool',
  systemd: 'systemd-analyze',
  unzip: 'unzip',
  'xz-utils': 'xz',
  zstd: 'zstd',
};
const PACKAGE = { ...COMPILER, ...SYNTHESIS, ...SIMULATION, ...X86 };
const IMAGE = {
  'arch-test': 'arch-test',
  e2fsprogs: 'resize2fs',
  fdisk: 'sfdisk',
  mtools: 'mcopy',
  'xz-utils': 'xz',
  ...(process.arch === 'arm64' ? {} : { 'qemu-user-static': 'qemu-aarch64-static' }),
};
const BOOT = {
  cpio: 'cpio',
  kmod: 'depmod',
  minisign: 'minisign',
  mmdebstrap: 'mmdebstrap',
  mosquitto: 'mosquitto',
  'netcat-openbsd': 'nc.openbsd',
  'openssh-client': 'ssh',
  'qemu-system-arm': 'qemu-system-aarch64',
};

export const TOOLS = {
  start: COMPILER,
  build: COMPILER,
  test: TEST,
  bench: { ...TEST, 'libfftw3-dev': '/usr/include/fftw3.h', 'llvm-19': 'llvm-mca-19' },
  firmware: { make: 'make', ...SYNTHESIS },
  lint: {
    make: 'make',
    verilator: 'verilator',
    'clang-format': 'clang-format',
    cppcheck: 'cppcheck',
    shellcheck: 'shellcheck',
  },
  package: PACKAGE,
  image: IMAGE,
  'check-package': {
    ...PACKAGE,
    ...IMAGE,
    ...BOOT,
    debootstrap: 'debootstrap',
    git: 'git',
    iproute2: 'ip',
    systemd: 'systemctl',
  },
};

function has(sign) {
  if (isAbsolute(sign)) return existsSync(sign);
  // Debian keeps the folder of daemons off an ordinary user's PATH.
  return [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'].some((dir) => existsSync(join(dir, sign)));
}

export const missing = (tools) => Object.keys(tools).filter((name) => !has(tools[name]));

/** Gives a function that installs packages. If nothing here may, it throws the one line that installs all of these. */
export async function installerFor(packages) {
  if (packages.length === 0) return async () => {};
  if (!has('apt-get'))
    throw new SetupError(`Install what Debian calls ${packages.join(', ')}, and run this again (there is no apt-get).`);
  const sudo = process.getuid() === 0 ? [] : ['sudo', '-n'];
  if (sudo.length > 0 && !(await succeeds('sudo', ['-n', 'true'])))
    throw new SetupError(
      'Some tools are missing, and installing them needs root. Run this line, then try again:\n\n' +
        `  sudo apt-get update && sudo apt-get install -y --no-install-recommends ${packages.join(' ')}\n`,
    );

  const [program, ...before] = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
  const apt = (...args) => run(program, [...before, '-qq', '-o', 'DPkg::Lock::Timeout=300', ...args]);
  let updated;
  return async (names) => {
    if (names.length === 0) return;
    say(`installing Debian's ${names.join(', ')}`);
    // One dead source fails the update, yet the others may well have what is needed.
    await (updated ??= apt('update').catch((error) => say(error.message)));
    await apt('install', '-y', '--no-install-recommends', ...names);
  };
}
