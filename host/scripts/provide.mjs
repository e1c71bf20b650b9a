// Installs and builds whatever the named npm script needs and lacks: node host/scripts/provide.mjs SCRIPT
import { createHash } from 'node:crypto';
import { createServer } from 'node:net';
import process from 'node:process';
import { setTimeout } from 'node:timers/promises';
import {
  buildHardwareAddons,
  buildHost,
  buildKernels,
  buildOwnKernels,
  buildSqlite,
  buildTwin,
  installModules,
} from './build.mjs';
import { COMPILER, installerFor, missing, TOOLS } from './debian.mjs';
import { main, ROOT, say, SetupError, together } from './run.mjs';

/** npm compiles its addons on one core, so our own code is compiled beside them. */
async function buildProgram(own, addons = []) {
  await installModules();
  const inTurn = async (steps) => {
    for (const step of steps) await step();
  };
  await together(inTurn([buildSqlite, ...addons]), inTurn([buildHost, ...own]));
}

const buildAll = (toolsReady) => buildProgram([buildKernels, () => toolsReady.then(buildTwin)], [buildHardwareAddons]);
const buildPortable = () => installModules().then(buildHost);

const BUILDS = {
  start: () => buildProgram([buildOwnKernels]),
  build: () => buildProgram([buildKernels], [buildHardwareAddons]),
  test: buildAll,
  bench: buildAll,
  firmware: async () => {},
  lint: installModules,
  package: buildPortable,
  image: async () => {},
  'check-package': () => buildProgram([buildOwnKernels]),
};

/** Two set-ups in one checkout would spoil each other's files. The kernel frees this name however its holder ends. */
async function takeTurn() {
  if (process.platform !== 'linux') return;
  const name = `\0shardwatch-setup:${createHash('sha256').update(ROOT).digest('hex')}`;
  const taken = () =>
    new Promise((resolve) => {
      const server = createServer().unref();
      server.once('error', ({ code }) => resolve(code === 'EADDRINUSE')).listen(name, () => resolve(false));
    });
  if (await taken()) {
    say('waiting for another set-up of this checkout');
    while (await taken()) await setTimeout(500);
  }
}

await main(async (script) => {
  if (!Object.hasOwn(BUILDS, script)) throw new SetupError(`Name one of: ${Object.keys(BUILDS).join(', ')}.`);
  await takeTurn();
  const packages = missing(TOOLS[script]);
  const install = await installerFor(packages);
  await install(packages.filter((name) => name in COMPILER));
  const toolsReady = install(packages.filter((name) => !(name in COMPILER)));
  await together(toolsReady, BUILDS[script](toolsReady));
});
