import { execFile } from 'node:child_process';
import { readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import { packagePath } from '../../base/paths.js';
import { MAX_UPLOAD_BYTES, sha256OfFile } from '../../publish/mqtt/pieces.js';
import { checked } from '../../publish/mqtt/requests.js';
import { takePiece, uploadSchema } from './upload.js';

const READ_LIMIT_MS = 300_000;
const INSTALLED = /^catalogue-[0-9a-f]{64}\.txt$/;
const UNFINISHED = /^catalogue-[0-9a-f]{64}\..*partial$/;

const requestSchema = uploadSchema.extend({ bytes: z.int().min(1).max(MAX_UPLOAD_BYTES) });

function statOf(path: string | undefined): { size: number; mtimeMs: number } {
  try {
    return statSync(path ?? '');
  } catch {
    return { size: 0, mtimeMs: -Infinity };
  }
}

/** A catalogue that came over MQTT. It lies in the data folder, since the service may write nowhere else. */
export class UploadedCatalogue {
  private path: string | undefined;
  private installing: Promise<object> | null = null;

  constructor(private readonly dir: string) {
    this.path = this.files(INSTALLED)[0];
  }

  /** The newer of this and the configured one. */
  choose(configured: string | undefined): string | undefined {
    return this.path && statOf(this.path).mtimeMs > statOf(configured).mtimeMs ? this.path : configured;
  }

  remove(): void {
    for (const path of this.files(INSTALLED)) rmSync(path, { force: true });
    this.path = undefined;
  }

  /** Takes a piece of a gzipped file, and says how much has come. `audit` may throw, and then nothing is replaced. */
  async receive(parameters: unknown, configured: string | undefined, audit: (about: object) => void): Promise<object> {
    const request = checked(requestSchema, parameters);
    const { sha256, bytes } = request;
    await this.installing?.catch(() => {});
    const stem = join(this.dir, `catalogue-${sha256}`);
    if (this.choose(configured) === `${stem}.txt`) return { received: bytes, installed: true };
    const packed = `${stem}.gz.partial`;
    for (const other of this.files(UNFINISHED)) if (other !== packed) rmSync(other, { force: true });
    const received = takePiece(packed, request);
    if (received < bytes) return { received, installed: false };
    this.installing ??= this.install(stem, sha256, configured, audit).finally(() => (this.installing = null));
    return { received, installed: true, ...(await this.installing) };
  }

  private async install(
    stem: string,
    sha256: string,
    configured: string | undefined,
    audit: (about: object) => void,
  ): Promise<object> {
    const [packed, unpacked, path] = ['.gz.partial', '.txt.partial', '.txt'].map((end) => stem + end);
    try {
      if ((await sha256OfFile(packed)) !== sha256)
        throw new InputError('The file fails its checksum', 'Send it again.');
      const args = [packagePath('dist/unit/control/catalogue-main.js'), packed, unpacked];
      const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: READ_LIMIT_MS });
      const result = JSON.parse(stdout) as { problem?: string; objects?: number };
      if (!result.objects) throw new InputError(result.problem ?? 'It holds no orbits', 'The old catalogue stays.');
      audit({ sha256, objects: result.objects });
      // It must count as the newer even if the clock is behind.
      const newest = new Date(Math.max(Date.now(), statOf(configured).mtimeMs + 2000));
      utimesSync(unpacked, newest, newest);
      renameSync(unpacked, path);
      for (const old of this.files(INSTALLED)) if (old !== path) rmSync(old, { force: true });
      this.path = path;
      return result;
    } finally {
      for (const each of [packed, unpacked]) rmSync(each, { force: true });
    }
  }

  private files(pattern: RegExp): string[] {
    try {
      return readdirSync(this.dir).flatMap((name) => (pattern.test(name) ? join(this.dir, name) : []));
    } catch {
      return [];
    }
  }
}
