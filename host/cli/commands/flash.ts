import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { flash } from '../../frontend/flash.js';
import { lastGoodPath, PACKAGED_IMAGE } from '../../frontend/gateware.js';
import { readImage } from '../../frontend/image.js';
import { openBoard } from '../../frontend/open.js';
import { addFrontendOptions, frontendConfigOf, type FrontendOptions } from '../frontend-options.js';
import { writeAsOwnerOf } from '../service-user.js';

async function run(path: string | undefined, options: FrontendOptions): Promise<void> {
  const config = frontendConfigOf(options);
  if (config.kind === 'soapy')
    throw new InputError("A SoapySDR receiver does not run Shardwatch's gateware", "Update it with its maker's tools.");
  if (config.kind === 'pcie')
    throw new InputError(
      'A PCIe card loads its gateware from its own flash chip',
      "Program it with its maker's tools.",
    );
  if (path === undefined && !existsSync(PACKAGED_IMAGE))
    throw new InputError('The gateware has not been built', 'Run `npm run firmware`, or name an image.');
  const imagePath = path ?? PACKAGED_IMAGE;
  const image = readImage(imagePath);
  writeAsOwnerOf(dirname(lastGoodPath(config)));
  const board = await openBoard(config);
  const { sha256, failure, running, failedLoads } = await flash(config, board, image).finally(() => board.close());

  if (options.json) console.log(JSON.stringify({ sha256, failure, running, failed_loads: failedLoads }));
  if (failure !== null) {
    const outcome = running ? `Went back to ${running}, which is running.` : 'No earlier image would load either.';
    throw new Error(`${imagePath} did not start. ${failure}\n${outcome}`);
  }
  if (!options.json) console.log(`Loaded and verified ${imagePath} (SHA-256 ${sha256}).\nKept as ${running}.`);
}

export function define(command: Command): void {
  addFrontendOptions(command.argument('[image]', 'an iCE40UP5K bitstream (default: the packaged one)')).action(run);
}
