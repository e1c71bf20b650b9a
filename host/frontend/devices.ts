import { createRequire } from 'node:module';
import { InputError, messageOf } from '../base/errors.js';

/** The hardware packages are optional, and each may be loaded by one thread only, so they load where they are used. */
export function loadPackage<Module>(name: 'spi-device' | 'i2c-bus' | 'onoff'): Module {
  try {
    return createRequire(import.meta.url)(name) as Module;
  } catch (error) {
    throw new InputError(
      `The package ${name} cannot be loaded (${messageOf(error).split('\n')[0]})`,
      'Install Shardwatch again with its optional packages, which need Linux, make and g++.',
    );
  }
}

/** Turns a failure to open a device into a message for the technician. */
export function deviceError(error: unknown, path: string, remedyIfMissing: string): Error {
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ENOENT':
    case 'ENODEV':
    case 'ENOTDIR':
      return new InputError(`There is no ${path}`, remedyIfMissing);
    case 'EACCES':
    case 'EPERM':
      return new InputError(
        `${path} may not be opened by this user`,
        "Use sudo. The service needs it to be open to the group shardwatch, which the package's udev rules see to.",
      );
    case 'EBUSY':
      return new InputError(`${path} is in use`, 'Stop the program or the kernel driver that holds it.');
    default:
      return new Error(`${path}: ${messageOf(error)}`, { cause: error });
  }
}
