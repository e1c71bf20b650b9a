/* What passes between a unit and the update helper. Either may be of another release, so these names must last. */
import { closeSync, constants, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { UpdateStatus } from '../../publish/health.js';

/** In the service's state folder. */
export const PACKAGE_FILE = 'update.deb';
/** In the service's runtime folder. The request starts the helper. */
export const REQUEST_FILE = 'update-request.json';
export const HEALTH_FILE = 'health.json';
/** In the helper's folder, which only root may write. */
export const STATUS_FILE = 'status.json';
/** In the data folder: a copy of the store, from the moment the old version stopped. */
export const KEPT_DIR = 'before-update';

export interface UpdateRequest {
  readonly attempt: string;
  readonly signature: string;
  readonly data_dir: string;
}

/** For a file that a less trusted user may have put there, and so may be a link or a pipe. */
export const openPlain = (path: string): number =>
  openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);

/** Null if it is missing or no JSON. */
export function readJson<Value>(path: string): Value | null {
  let fd: number | undefined;
  try {
    fd = openPlain(path);
    return JSON.parse(readFileSync(fd, 'utf8')) as Value;
  } catch {
    return null;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export const readStatus = (helperDir: string | undefined): UpdateStatus | null =>
  helperDir ? readJson(join(helperDir, STATUS_FILE)) : null;
