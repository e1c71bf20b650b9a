import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { readTomlFile } from '../base/text.js';
import { parseAll } from '../base/schema.js';
import { frontendConfigSchema, RECEIVER_KINDS } from '../frontend/config.js';
import type { ReceiverConfig } from '../frontend/receivers.js';
import { soapyConfigSchema } from '../frontend/soapy/config.js';
import { SERVICE_CONFIG } from './service-user.js';

type Table = Record<string, unknown>;

const lowerCase = (word: unknown): string => String(word).trim().toLowerCase();

export interface FrontendOptions {
  readonly config?: string;
  readonly source?: ReceiverConfig['kind'];
  readonly device?: string;
  readonly json?: boolean;
}

export function addFrontendOptions(command: Command): Command {
  return command
    .option('--config <file>', `the unit's configuration, of which only [source] is read (default: ${SERVICE_CONFIG})`)
    .addOption(
      new Option('--source <kind>', 'in place of the configured kind; twin needs no hardware').choices(RECEIVER_KINDS),
    )
    .option('--json', 'print the result as JSON');
}

/** The rest of the file is left alone, so that a board can be tested before the unit is set up. */
export function frontendConfigOf({
  config,
  device,
  source = device ? 'soapy' : undefined,
}: FrontendOptions): ReceiverConfig {
  const path = config ?? (source !== 'twin' && existsSync(SERVICE_CONFIG) ? SERVICE_CONFIG : null);
  const subject = path === null ? 'The command line' : `The configuration ${path}`;
  const table = (path === null ? { kind: 'spi' } : (readTomlFile(path, 'configuration').source ?? {})) as Table;
  const configured = RECEIVER_KINDS.find((kind) => kind === lowerCase(table.kind));
  const kind = source ?? configured;
  if (kind === undefined)
    throw new InputError(
      `${subject} names no front end`,
      'Set kind under [source] to spi, pcie, twin or soapy, or give --source.',
    );
  // The boards share their keys, but for the twin's radar.
  const fits = configured !== undefined && (configured === 'soapy') === (kind === 'soapy');
  const keys: Table = { ...(fits ? table : {}), kind };
  if (keys.tx_timing !== undefined) keys.tx_timing = lowerCase(keys.tx_timing);
  if (kind !== 'twin') delete keys.twin_radar;
  if (kind === 'soapy') {
    if (!(keys.device = device ?? keys.device))
      throw new InputError('No device is named', 'Give --device; `shardwatch setup --list-devices` shows them.');
    return parseAll(z.object({ source: soapyConfigSchema }), { source: keys }, subject).source;
  }
  if (device) throw new InputError(`--device is not for the source ${kind}`, 'Leave out one of the two.');
  const parsed = parseAll(z.object({ source: frontendConfigSchema }), { source: keys }, subject).source;
  return { ...parsed, gateware_dir: parsed.gateware_dir && resolve(dirname(path ?? '.'), parsed.gateware_dir) };
}
