import { existsSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import { writeWholeSync } from '../../base/whole-file.js';
import type { UnitConfig } from '../../config/unit.js';
import type { Health, UpdateStatus } from '../../publish/health.js';
import { MAX_PACKAGE_BYTES, sha256OfFile } from '../../publish/mqtt/pieces.js';
import { checked } from '../../publish/mqtt/requests.js';
import { STORE_FILE } from '../../store/store.js';
import { takePiece, uploadSchema } from '../control/upload.js';
import type { Alarms } from '../health/alarms.js';
import type { Quota } from '../storage/quota.js';
import type { StoreGuard } from '../storage/store-guard.js';
import { dropKeptStore } from './kept-store.js';
import { HEALTH_FILE, KEPT_DIR, PACKAGE_FILE, readStatus, REQUEST_FILE, type UpdateRequest } from './status.js';
import { TrialLog } from './trial-log.js';

const TEND_MS = 1000;
/** Long enough for the quota's next look, if it was in the middle of one. */
const RESERVE_MS = 3000;
const HELPER_WAIT_MS = 15 * 60_000;
const UNDONE_ALARM_MS = 24 * 3_600_000;
/** Both versions unpacked and packed, in sizes of the package. */
const ROOM_PER_PACKAGE = 10;
const UNFINISHED = /^update-[0-9a-f]{64}\.partial$/;

const requestSchema = uploadSchema.extend({
  bytes: z.int().min(1).max(MAX_PACKAGE_BYTES),
  signature: z.string().max(4000).optional(),
  attempt: z.string().max(64).default(''),
});

export interface Updated {
  readonly config: UnitConfig;
  readonly alarms: Alarms;
  readonly quota: Quota;
  readonly storeGuard: Pick<StoreGuard, 'read'>;
  health(): Health;
}

/** The unit's side of an update: it gathers the package, hands it to the helper, and tells what became of it. */
export class Updates {
  /** Only the packaged service has these. */
  private readonly helperDir = process.env.SHARDWATCH_UPDATE_DIRECTORY;
  private readonly stateDir = process.env.STATE_DIRECTORY;
  private readonly runtimeDir = process.env.RUNTIME_DIRECTORY;
  private told = readStatus(this.helperDir);
  private asked: { status: UpdateStatus; untilMs: number } | null = null;
  private trialLog: TrialLog | undefined;
  private dueMs = 0;

  constructor(private readonly unit: Updated) {}

  private get dataDir(): string {
    return this.unit.config.unit.data_dir;
  }

  get status(): UpdateStatus | null {
    return this.asked?.status ?? this.told;
  }

  /** Takes a piece of a package. Once all have come, a request with the signature starts the helper.
   * An empty request asks for the status. */
  async receive(parameters: object, audit: (about: object) => void): Promise<object> {
    if (Object.keys(parameters).length === 0) return { update: this.status };
    const request = checked(requestSchema, parameters);
    const { sha256, bytes, signature, attempt } = request;
    const { stateDir, runtimeDir, status } = this;
    if (!this.helperDir || !stateDir || !runtimeDir)
      throw new InputError("The unit is not run by the Debian package's service", 'Upgrade it as it was installed.');
    if (!(process.env.PATH ?? '').split(delimiter).some((dir) => existsSync(join(dir, 'minisign'))))
      throw new InputError('The unit cannot check signatures', 'Install minisign on it.');
    if (signature !== undefined && attempt === status?.attempt) return { received: bytes };
    if (status?.state === 'checking' || status?.state === 'trial')
      throw new InputError('Another update is under way', 'Wait until `update` in the health says how it has ended.');

    const partial = `update-${sha256}.partial`;
    for (const name of readdirSync(stateDir))
      if (UNFINISHED.test(name) && name !== partial) rmSync(join(stateDir, name));
    const received = takePiece(join(stateDir, partial), request);
    if (received < bytes || signature === undefined) return { received };

    const time = new Date().toISOString();
    const checking = {
      attempt,
      state: 'checking',
      from: this.unit.health().version,
      to: '',
      detail: '',
      time,
    } as const;
    this.asked = { status: checking, untilMs: performance.now() + HELPER_WAIT_MS };
    try {
      const deb = join(stateDir, PACKAGE_FILE);
      renameSync(join(stateDir, partial), deb);
      if ((await sha256OfFile(deb)) !== sha256) throw new InputError('The file fails its checksum', 'Send it again.');
      audit({ sha256 });
      // Raw data fills a disk by design. The store is copied, and a migration may write all of it again.
      const { dataDir } = this;
      const { quota, config } = this.unit;
      quota.reservedBytes = 2 * statSync(join(dataDir, STORE_FILE)).size + ROOM_PER_PACKAGE * bytes;
      await quota.tend(config.storage, true);
      // The room is made once. Were it kept free, all that the helper writes there would cost raw data again.
      setTimeout(() => (quota.reservedBytes = 0), RESERVE_MS).unref();
      this.put(REQUEST_FILE, { attempt, signature, data_dir: dataDir } satisfies UpdateRequest);
    } catch (error) {
      this.forget();
      throw error;
    }
    return { received };
  }

  /** During a trial, logs what is newly stored for the old version. Call it before the search starts, and at each event. */
  note(event?: object): void {
    if (this.told?.state !== 'trial') return;
    const { storeGuard, config } = this.unit;
    try {
      const log = (this.trialLog ??= new TrialLog(join(this.dataDir, KEPT_DIR)));
      if (event) log.addEvent(event);
      const store = storeGuard.read((store) => store);
      if (store) log.addRecords(store, config.unit.id);
    } catch {
      // The store has it, and the next call tries again. If none works, the old version raises events-held.
    }
  }

  /** Call often. Says whether the status has changed. */
  tend(): boolean {
    if (!this.runtimeDir || performance.now() < this.dueMs) return false;
    this.dueMs = performance.now() + TEND_MS;
    const before = this.status;
    const wasOnTrial = this.told?.state === 'trial';
    const told = (this.told = readStatus(this.helperDir));
    const answered = told?.attempt === this.asked?.status.attempt && told?.state !== 'trial';
    if (this.asked && (answered || performance.now() > this.asked.untilMs)) this.forget();
    if (wasOnTrial && told?.state === 'installed') dropKeptStore(this.dataDir);
    this.note();
    if (this.stateDir && told && !this.asked) rmSync(join(this.stateDir, PACKAGE_FILE), { force: true });
    const undone = told?.state === 'undone' && Date.now() - Date.parse(told.time) < UNDONE_ALARM_MS;
    this.unit.alarms.set('update-undone', undone ? `Version ${told.to}: ${told.detail}` : null);
    this.put(HEALTH_FILE, this.unit.health());
    return before?.state !== this.status?.state;
  }

  private forget(): void {
    this.asked = null;
    rmSync(join(this.stateDir!, PACKAGE_FILE), { force: true });
    this.unit.quota.reservedBytes = 0;
  }

  private put(name: string, value: object): void {
    writeWholeSync(join(this.runtimeDir!, name), (partial) => writeFileSync(partial, JSON.stringify(value)));
  }
}
