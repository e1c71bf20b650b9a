import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { fileError, readTextFile } from '../base/text.js';
import { MAX_PACKAGE_BYTES, sha256Of } from '../publish/mqtt/pieces.js';
import type { Remote } from './remote.js';
import { RequestError } from './requester.js';
import { type Progress, sendFile, understood } from './transfers.js';

const DEB_MAGIC = '!<arch>\ndebian-binary';
const MAX_SIGNATURE_BYTES = 4000;
const POLL_MS = 2000;
/** The unit first makes room, which may mean deleting many files. */
const HAND_OVER_WAIT_MS = 120_000;
/** A version that is cut off from the broker is undone only at the end of its window. */
const SILENCE_MS = 3_600_000;

const statusSchema = z.object({
  update: z.looseObject({ attempt: z.string(), state: z.string(), detail: z.string() }).nullable(),
});

export interface SignedPackage {
  readonly deb: Buffer;
  readonly signature: string;
}

/** Only the unit judges the signature. This spares the link what it would surely refuse. */
export function readSignedPackage(path: string): SignedPackage {
  let deb: Buffer | null;
  try {
    deb = statSync(path).size <= MAX_PACKAGE_BYTES ? readFileSync(path) : null;
  } catch (error) {
    throw fileError(error, path, 'package');
  }
  if (deb?.toString('latin1', 0, DEB_MAGIC.length) !== DEB_MAGIC)
    throw new InputError(
      `${path} is no Debian package of up to ${MAX_PACKAGE_BYTES >> 20} MiB`,
      'Give a file from `npm run package`.',
    );
  const signature = existsSync(`${path}.minisig`) && readTextFile(`${path}.minisig`, 'signature', MAX_SIGNATURE_BYTES);
  if (!signature || !signature.startsWith('untrusted comment:'))
    throw new InputError(`${path} has no signature in ${path}.minisig`, `Sign it: minisign -Sm ${path}`);
  return { deb, signature };
}

/** Sends a package, and follows the unit through its restarts. Gives its status once that is final. */
export async function sendUpdate(
  remote: Pick<Remote, 'ask' | 'insist'>,
  { deb, signature }: SignedPackage,
  progress: Progress,
  tell: (news: string) => void,
): Promise<object> {
  await sendFile(remote, deb, progress);
  const attempt = randomBytes(8).toString('hex');
  const order = { sha256: sha256Of(deb), bytes: deb.length, signature, attempt };
  await remote.insist(
    () => order,
    () => false,
    HAND_OVER_WAIT_MS,
  );
  tell('The unit has the package. It needs this command no longer, which only waits for the outcome.');
  let state = 'checking';
  for (let heardMs = performance.now(); performance.now() - heardMs < SILENCE_MS; await sleep(POLL_MS)) {
    const answer = await remote.ask({}).catch((error: unknown) => {
      if (!(error instanceof RequestError)) throw error;
    });
    if (!answer) continue;
    heardMs = performance.now();
    const { update } = understood(statusSchema, answer);
    if (update?.attempt !== attempt) throw new Error('The unit restarted before the update began. Send it again.');
    if (update.state !== 'checking' && update.state !== 'trial') return update;
    if (update.state !== state) tell(`The new version is running. ${update.detail}.`);
    state = update.state;
  }
  throw new Error('The unit has been silent for an hour. When it is back, `update` in its health gives the outcome.');
}
