// Builds native/test for each instruction set and runs it. That program holds the kernels against the reference.
import { execFile, spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { instructionSets } from '../../host/detect/kernel.js';

// Compiling takes most of the time, and a small board is slow at it.
const TIMEOUT_MS = 1_800_000;
const CROSS_COMPILER = 'aarch64-linux-gnu-g++';
const EMULATOR = 'qemu-aarch64';
// Without optimisation the sanitizers see every access, and compile several times as fast.
const SANITIZE = '-O0 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all';

const sets = instructionSets().map((name, index) => ({ name, set: index === 0 ? 'base' : name }));

function run(command, args) {
  // Leaks are not what is looked for, and the leak checker cannot run in a container that forbids ptrace.
  const env = { ...process.env, ASAN_OPTIONS: 'detect_leaks=0' };
  return new Promise<string>((resolve, reject) => {
    execFile(command, args, { cwd: packagePath('native'), env, maxBuffer: 1 << 26 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

async function check(set, out, variables = [], emulator = []) {
  await run('make', ['-s', '-j2', 'check', `SETS=${set}`, `OUT=${out}`, ...variables]);
  const [command, ...args] = [...emulator, packagePath(`native/${out}/${set}-test`)];
  expect(await run(command, args)).toMatch(/^[1-9]\d* passed, 0 failed$/m);
}

function lacks(...tools) {
  const missing = tools.filter((tool) => spawnSync(tool, ['--version']).error);
  if (missing.length > 0) {
    console.warn(`Left out: the NEON kernels. They need ${missing.join(' and ')} (g++-aarch64-linux-gnu, qemu-user).`);
  }
  return missing.length > 0;
}

describe('the kernels agree with the reference', { timeout: TIMEOUT_MS }, () => {
  it.each(sets)('with $name', ({ set }) => check(set, `build/${process.arch}`));

  it.skipIf(process.arch === 'arm64' || lacks(CROSS_COMPILER, EMULATOR)).each([
    { set: 'base', cpu: 'cortex-a72' },
    { set: 'dotprod', cpu: 'cortex-a76' },
  ])('with NEON, on an emulated $cpu', ({ set, cpu }) =>
    check(set, 'build/arm64', [`CXX=${CROSS_COMPILER}`], [EMULATOR, '-cpu', cpu, '-L', '/usr/aarch64-linux-gnu']),
  );

  it('under the sanitizers, with the widest vectors', () =>
    check(sets.at(-1).set, `build/sanitized-${process.arch}`, [`EXTRA_FLAGS=${SANITIZE}`]));

  it.runIf(process.arch === 'x64')('under the sanitizers, in plain C++ and with the layout of the narrower sets', () =>
    check('base', 'build/sanitized-plain', [`EXTRA_FLAGS=${SANITIZE} -U__SSE2__`]),
  );
});
