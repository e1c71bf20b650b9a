import type { Command } from 'commander';
import { InputError, messageOf } from '../../base/errors.js';
import { programmeOf } from '../../config/twin-programme.js';
import { openReceiver, type ReceiverConfig } from '../../frontend/receivers.js';
import { describeCheck } from '../../frontend/selftest/verdict.js';
import { refuseClaimedDevice } from '../../frontend/soapy/claim.js';
import { unopenedChecks } from '../../frontend/soapy/selftest.js';
import type { Check } from '../../frontend/types.js';
import { addFrontendOptions, frontendConfigOf, type FrontendOptions } from '../frontend-options.js';
import { becomeService } from '../service-user.js';

async function test(config: ReceiverConfig): Promise<Check[]> {
  const programme = config.kind === 'twin' ? programmeOf(config) : undefined;
  const receiver = await openReceiver(config, { programme });
  if (config.kind === 'twin') process.stderr.write('Simulating a second of the gateware, clock by clock...\n');
  return receiver.selftest().finally(() => receiver.close());
}

/** A board is tested as configured first, so that a look through the band cannot hide a fault of the link. */
async function checksFor(config: ReceiverConfig): Promise<Check[]> {
  if (config.kind === 'soapy')
    return test(config).catch((error: unknown) => {
      if (error instanceof InputError) throw error;
      return unopenedChecks(messageOf(error));
    });
  const checks = await test({ ...config, follow: false });
  const failed = (name: string): boolean => checks.some((check) => check.name === name && !check.passed);
  if (!config.follow || failed('throughput') || !failed('spectrum')) return checks;
  process.stderr.write('The radar is not heard as configured. Looking for it, as a unit would...\n');
  return test(config);
}

async function run(options: FrontendOptions): Promise<void> {
  const config = frontendConfigOf(options);
  if (config.kind === 'soapy') refuseClaimedDevice(config.device);
  // Root can open any device, which says nothing of the service.
  if (config.kind !== 'twin') becomeService();
  const checks = await checksFor(config);
  for (const check of checks) console.log(options.json ? JSON.stringify(check) : describeCheck(check));
  const passed = checks.filter((check) => check.passed).length;
  if (!options.json) console.log(`${passed} of ${checks.length} checks passed.`);
  if (passed < checks.length) process.exitCode = 1;
}

export function define(command: Command): void {
  addFrontendOptions(command)
    .option('--device <arguments>', 'a SoapySDR receiver, in place of the configured one')
    .action(run);
}
