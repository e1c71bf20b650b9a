#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import { AddressSpaceError, restartWithLessAddressSpace } from '../stream/address-space.js';
import './output.js';

/** Each command is `commands/NAME.ts`, loaded only when it is asked for, so that a scan starts quickly. */
const COMMANDS: Readonly<Record<string, string>> = {
  scan: 'find the objects in a recording; store and print the events',
  inspect: 'describe a recording: format, gaps, pulses and levels',
  simulate: 'write a recording with known targets',
  events: 'list or export stored events',
  redetect: 'scan stored events again with other settings, and compare',
  reprocess: 'name events anew, solve the pointing, or enter a correction; needs no samples',
  merge: 'join the stores of shards or of several units',
  report: 'plot a campaign',
  flux: 'the rate and flux of objects over a true size, for holding against a model',
  clouds: 'find groups of uncatalogued events that share an orbital plane, as after a break-up',
  passes: 'predict the crossings of catalogued objects, and hold a campaign against them',
  serve: 'serve the web page over a store',
  plan: 'sensitivity, thresholds, blind zones and frequency plan of an experiment',
  run: 'run the unattended unit',
  collect: 'gather every unit on a broker into one store',
  remote: 'send a command to a unit, or fetch its raw data',
  setup: "write a unit's configuration",
  card: 'take in a configuration from the boot partition, and write a report there',
  flash: 'load the gateware into the FPGA',
  selftest: 'check the front end',
  bench: 'measure which experiments this computer keeps up with',
};

/** These write into the folder of `--data`, which under sudo may well be the service's. */
const WRITERS = ['scan', 'merge', 'collect', 'redetect', 'reprocess'];

interface CommandModule {
  define(command: Command): void;
}

async function main(args: string[]): Promise<void> {
  const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string };
  const program = new Command('shardwatch').description('A space-debris receiver').version(version).exitOverride();
  const asked = args[0] === 'help' ? args[1] : args[0];
  for (const [name, summary] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name === asked) ((await import(`./commands/${name}.js`)) as CommandModule).define(command);
  }
  program.hook('preAction', async (_, command) => {
    const { data } = command.opts();
    if (WRITERS.includes(command.name()) && typeof data === 'string' && process.getuid?.() === 0)
      (await import('./service-user.js')).writeAsOwnerOf(data);
  });
  await program.parseAsync(args, { from: 'user' });
}

// Node 20 optimises a function so early that a scan of minutes spends more on compiling than that saves.
if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=500000');

try {
  await main(process.argv.slice(2));
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof AddressSpaceError) {
    restartWithLessAddressSpace();
  } else {
    process.stderr.write(`shardwatch: ${messageOf(error)}\n`);
    if (process.env.SHARDWATCH_DEBUG) console.error(error);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}
