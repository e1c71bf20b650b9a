import { InputError } from '../base/errors.js';

/** Whether the disk or its permissions are to blame, so that waiting may help. Anything else is a fault of ours. */
export function isStorageFault(error: unknown): boolean {
  const code = String((error as { code?: string }).code);
  return error instanceof InputError || /^(SQLITE_(FULL|IOERR|CANTOPEN|READONLY|BUSY|PROTOCOL)|E[A-Z]+$)/.test(code);
}
