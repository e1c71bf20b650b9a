#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { compileLater } from '../base/engine.js';
import { InputError, messageOf } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import { AddressSpaceError, restartWithLessAddressSpace } from '../stream/address-space.js';
import { COMMANDS } from './command-list.js';
import './output.js';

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

compileLater();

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
