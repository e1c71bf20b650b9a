/* A receiver on the network obeys whoever opens it last, and SoapySDR has many ways to name one. */
import { createHash, randomBytes } from 'node:crypto';
import { claim, claims, inUse } from '../claim.js';

/** The arguments that choose a device. */
const CHOOSING = ['driver', 'serial', 'addr', 'remote', 'resource', 'name', 'rtl', 'index'];
const ANY = '*';

/** A short mark for each argument, after one for the set of drivers. */
function marksOf(device: string): string[] {
  const given = new Map(
    device.split(',').map((pair) => pair.split('=').map((part) => part.trim()) as [string, string]),
  );
  const drivers = `${process.env.SOAPY_SDR_ROOT}:${process.env.SOAPY_SDR_PLUGIN_PATH}`;
  return [drivers, ...CHOOSING.map((key) => given.get(key))].map((value) =>
    value ? createHash('sha256').update(value).digest('hex').slice(0, 6) : ANY,
  );
}

/** Says that this process has the device, and gives the release. */
export const claimDevice = (device: string): ReturnType<typeof claim> =>
  claim(`soapy ${randomBytes(4).toString('hex')} ${marksOf(device).join(' ')}`);

/** Throws if a device is in use that these arguments may name too. */
export function refuseClaimedDevice(device: string): void {
  const ours = marksOf(device);
  for (const [kind, , ...theirs] of claims().map((name) => name.split(' '))) {
    const differs = theirs.some((mark, n) => mark !== ours[n] && mark !== ANY && ours[n] !== ANY);
    if (kind === 'soapy' && !differs) throw inUse(`a receiver that may be "${device}"`);
  }
}
