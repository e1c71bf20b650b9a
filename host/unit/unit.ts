import { isDeepStrictEqual as same } from 'node:util';
import { messageOf } from '../base/errors.js';
import type { Loaded } from '../config/unit-last-good.js';
import type { UnitConfig } from '../config/unit.js';
import type { RadarEvent } from '../measure/types.js';
import type { Alarm, Health } from '../publish/health.js';
import { passwordOf } from '../publish/mqtt/broker.js';
import { RUN_ID } from '../publish/mqtt/link.js';
import type { WebServer } from '../publish/web/server.js';
import { isStorageFault } from '../store/faults.js';
import { softwareVersion } from '../store/searches.js';
import { BrokerSession } from './control/broker-session.js';
import type { Commanded } from './control/commanded.js';
import { commandHandlers } from './control/commands.js';
import { Console } from './control/console.js';
import { OperatorSettings } from './control/operator-settings.js';
import { UploadedCatalogue } from './control/uploaded-catalogue.js';
import { AlarmPost } from './health/alarm-post.js';
import { Alarms } from './health/alarms.js';
import { LogFile } from './health/log-file.js';
import { createLog, type Logger, Secrets } from './health/log.js';
import { residentBytes } from './health/machine.js';
import { Watchdog } from './health/watchdog.js';
import { Observer, type Surroundings } from './observer.js';
import type { LiveSource } from './source/acquisition.js';
import { claimFolder, type Folder, folderProblem, inFolder } from './storage/folder.js';
import { Quota, sweep } from './storage/quota.js';
import { StoreGuard } from './storage/store-guard.js';
import { Updates } from './update/updates.js';

const TEND_MS = 250;
/** On a nearly full disk some writes work, and the alarm must not come and go with each. */
const FULL_ALARM_S = 5;
const FOLDER_POLL_MS = 5000;

/** What a reload cannot change without stopping acquisition. */
function lasting({ unit, source, ring, replay, storage, log }: UnitConfig): unknown[] {
  return [unit.id, unit.data_dir, unit.stall_s, source, ring, replay?.input, storage.record, log.console];
}

/** The unattended unit: it wires the parts together, and looks after each a few times a second. */
export class Unit implements Surroundings, Commanded {
  config: UnitConfig;
  /** What it asks of its host. To restart it is to stop it, and make it anew from the configuration. */
  readonly wanted = new Set<'reload' | 'restart'>();
  readonly log: Logger;
  readonly alarms: Alarms;
  readonly storeGuard: StoreGuard;
  readonly quota: Quota;
  readonly operator: OperatorSettings;
  readonly console: Console | null;
  readonly secrets = new Secrets();
  readonly uploaded: UploadedCatalogue;
  readonly updates: Updates;
  readonly logFile: LogFile;
  private readonly version = softwareVersion();
  private readonly startMs = performance.now();
  private readonly observer: Observer;
  private readonly watchdog: Watchdog;
  private readonly alarmPost: AlarmPost;
  private readonly folder: Folder;
  private folderDueMs = 0;
  private session: BrokerSession | null = null;
  private page: WebServer | null = null;
  private toldState: Health['state'] | null = null;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly loaded: Loaded,
    private readonly host: { readonly configPath: string; load(): Promise<Loaded>; wake(): void },
  ) {
    this.folder = claimFolder(loaded.config.unit.data_dir);
    const config = (this.config = inFolder(loaded.config, this.folder));
    this.secrets.add(passwordOf(config.mqtt), config.web.token);
    this.logFile = new LogFile(config.unit.data_dir);
    this.log = createLog(config.log.level, this.secrets, (line) => this.logFile.write(line));
    this.watchdog = new Watchdog((message) => this.log.warn(message));
    this.console = config.log.console ? new Console() : null;
    this.alarms = new Alarms(this.onAlarm.bind(this), (text) => this.secrets.hide(text));
    this.storeGuard = new StoreGuard(config.unit.data_dir, this.alarms, {
      unit: config.unit.id,
      warn: (message) => this.log.warn(message),
      leftDirs: this.folder.leftDirs,
      release: () => this.observer.supervisor.hold('store', true),
      resume: (replaced) => this.onStoreBack(replaced),
      salvaged: (oldDir, report) => this.onSalvaged(oldDir, report),
    });
    this.alarmPost = new AlarmPost(this.storeGuard, () => this.alarms.list);
    this.quota = new Quota(config.unit.data_dir, this.storeGuard);
    this.operator = new OperatorSettings(config, this.storeGuard, this.log);
    this.uploaded = new UploadedCatalogue(config.unit.data_dir);
    this.updates = new Updates(this);
    this.observer = new Observer(this);
  }

  get configPath(): string {
    return this.host.configPath;
  }

  /** Like any remote order, an upload lapses once it is no longer allowed. */
  get catalogue(): string | undefined {
    const { unit, mqtt } = this.config;
    return mqtt.allow.includes('catalogue') ? this.uploaded.choose(unit.catalogue) : unit.catalogue;
  }

  get source(): LiveSource | null {
    return this.observer.acquisition?.source ?? null;
  }

  async start(): Promise<void> {
    const { id, data_dir: dataDir } = this.config.unit;
    const { supervisor, acquisition, radar } = this.observer;
    const { problem } = this.folder;
    this.alarms.set('config-rejected', this.loaded.rejected);
    this.alarms.set('data-dir-unusable', problem && `${problem.replace(/\.$/, '')}. The data goes to ${dataDir}`);
    this.alarms.set('events-held', this.folder.held);
    await supervisor.hold('start');
    await sweep(dataDir).catch((error) => this.log.warn(messageOf(error)));
    await this.quota.tend(this.config.storage, true);
    const polled = radar.start();
    // Samples gather in the ring while the store is checked.
    acquisition?.start();
    await this.storeGuard.start();
    this.updates.note();
    await this.quota.tend(this.config.storage, true);
    this.operator.sync(this.config);
    await polled;
    supervisor.release('start');
    await Promise.all([this.startSession(), this.startPage()]);
    this.timer = setInterval(() => {
      try {
        this.tend();
      } catch (error) {
        this.alarms.fault(error);
        this.tellAlarms();
      }
    }, TEND_MS);
    const where = { page: this.page?.url ?? null, broker: this.session!.url, dataDir };
    this.log.info({ unit: id, version: this.version, page: where.page, broker: where.broker }, 'Started');
    this.console?.greet(id, { ...where, prefix: this.config.mqtt.prefix });
    this.keep(this.loaded);
    this.watchdog.ready();
  }

  /** A configuration that cannot be loaded changes nothing. Acquisition goes on throughout. */
  async reload(): Promise<void> {
    const fresh = await this.host.load().catch((error) => this.alarms.set('config-rejected', messageOf(error)));
    if (!fresh) return;
    const loaded = inFolder(fresh.config, this.folder);
    this.alarms.set('config-rejected', null);
    const old = this.config;
    if (!same(lasting(old), lasting(loaded))) this.log.warn('Some of the changes take effect only at the next start');
    const { source, ring, replay } = old;
    const unit = { ...old.unit, catalogue: loaded.unit.catalogue };
    this.config = { ...loaded, unit, source, ring, replay, storage: { ...loaded.storage, record: old.storage.record } };
    this.secrets.add(passwordOf(loaded.mqtt), loaded.web.token);
    this.log.level = loaded.log.level;
    this.operator.sync(this.config);
    if (!same(old.radar, loaded.radar)) await this.observer.radar.start(loaded.radar);
    const { allow, summary_s } = loaded.mqtt;
    if (!same({ ...old.mqtt, allow, summary_s }, loaded.mqtt)) await this.startSession();
    if (!same(old.web, loaded.web)) await this.startPage();
    this.keep(fresh);
    this.log.info('Reloaded the configuration');
  }

  async checkConfig(): Promise<void> {
    await this.host.load().catch((error: unknown) => {
      this.alarms.set('config-rejected', messageOf(error));
      throw new Error(this.secrets.hide(messageOf(error)));
    });
  }

  want(what: 'reload' | 'restart'): void {
    this.wanted.add(what);
    this.host.wake();
  }

  async stop(): Promise<void> {
    if (!this.wanted.has('restart')) this.watchdog.stopping();
    clearInterval(this.timer);
    await this.observer.stop();
    this.updates.note();
    this.tellAlarms();
    await Promise.all([this.session?.stop(), this.page?.close()]);
    await this.storeGuard.close();
    this.folder.unlock();
    if (this.timer) this.log.info('Stopped');
    if (this.timer) this.logFile.close();
  }

  health(): Health {
    const { config, observer, quota } = this;
    return {
      unit: config.unit.id,
      version: this.version,
      update: this.updates.status,
      run_id: RUN_ID,
      time: new Date().toISOString(),
      uptime_s: Math.round((performance.now() - this.startMs) / 1000),
      state: observer.state,
      alarms: this.alarms.list,
      source: config.source.kind,
      ...observer.figures(),
      ...(observer.acquisition?.figures() ?? {
        tuning: null,
        retunings: 0,
        look_s: 0,
        time_source: null,
        gateware: null,
      }),
      ...observer.monitor.figures(),
      memory_bytes: process.memoryUsage.rss() + residentBytes(observer.supervisor.pid),
      disk_free_bytes: quota.state?.freeBytes ?? null,
      disk_used_bytes: quota.state?.usedBytes ?? null,
      disk_quota_bytes: config.storage.quota_mb === undefined ? null : config.storage.quota_mb * 1e6,
      broker_connected: this.session?.connected ?? false,
      outbox_depth: this.session?.outbox.depth(false) ?? 0,
      outbox_refused: this.session?.outbox.depth(true) ?? 0,
    };
  }

  onEvents(events: readonly RadarEvent[], stored: boolean): void {
    if (!stored) return events.forEach((event) => this.session?.sendAhead('event', event));
    for (const event of events) {
      const { id, kind, time, range_km, doppler_km_s, ratio, diameter_cm } = event;
      this.log.info({ event: { id, kind, time, range_km, doppler_km_s, ratio, diameter_cm } }, 'Event');
      this.updates.note(event);
      this.observer.monitor.count(event);
      this.console?.event(event);
    }
    this.session?.tend();
    void this.quota.tend(this.config.storage, true);
  }

  private tend(): void {
    const { alarms, observer, quota, storeGuard, session } = this;
    void storeGuard.tend();
    void quota.tend(this.config.storage);
    this.operator.sync(this.config);
    observer.tend();

    const { freeBytes, rawLimitBytes, tightest = '' } = quota.state ?? {};
    const full = freeBytes === 0 ? 'No space is left' : null;
    const unmeasured = quota.error !== null && isStorageFault(quota.error) ? messageOf(quota.error) : null;
    if (quota.error !== null && unmeasured === null) alarms.fault(quota.error);
    const failure = observer.supervisor.storeFailure ?? storeGuard.failure ?? unmeasured ?? full;
    if (failure !== null) alarms.pulse('disk-full', failure, FULL_ALARM_S);
    alarms.set('disk-low', rawLimitBytes === 0 ? tightest : null);
    alarms.expire();
    this.watchFolder();

    if (this.updates.tend() || this.toldState !== observer.state) session?.healthChanged();
    this.toldState = observer.state;
    this.tellAlarms();
    session?.tend();
    this.watchdog.feed(observer.advancedMs, [observer.state, ...alarms.list.map(({ code }) => code)].join(', '));
  }

  private onAlarm(alarm: Alarm, state: 'raised' | 'cleared'): void {
    const { id, code, message, detail } = alarm;
    if (state === 'raised') this.log.warn({ alarm: code, id, state, detail }, message);
    else this.log.info({ alarm: code, id, state }, 'The alarm has cleared');
    this.alarmPost.tell(alarm, state);
    this.session?.healthChanged();
  }

  private tellAlarms(): void {
    this.alarmPost.tend((news) => this.session?.sendAhead('alarm', news) ?? false);
  }

  private keep(loaded: Loaded): void {
    const failure = loaded.keep();
    if (failure !== null) this.log.warn({ detail: failure }, 'No copy of the configuration could be kept');
  }

  private watchFolder(): void {
    if (this.folder.problem === null || performance.now() < this.folderDueMs) return;
    this.folderDueMs = performance.now() + FOLDER_POLL_MS;
    if (folderProblem(this.loaded.config.unit.data_dir) === null) this.want('restart');
  }

  private onStoreBack(replaced: boolean): void {
    if (replaced) {
      this.operator.forgetStore();
      this.session?.storeReplaced();
      this.observer.supervisor.storeReplaced();
    }
    this.observer.supervisor.release('store');
  }

  private onSalvaged(oldDir: string, report: string): void {
    this.log.warn({ from: oldDir, detail: report }, 'Took in an earlier store');
    this.operator.readAgain();
    this.alarmPost.sweepAgain();
    this.quota.listAgain();
    this.session?.healthChanged();
  }

  private async startSession(): Promise<void> {
    const old = this.session;
    this.session = null;
    await old?.stop();
    this.session = await BrokerSession.start({
      unitId: this.config.unit.id,
      mqtt: this.config.mqtt,
      storeGuard: this.storeGuard,
      alarms: this.alarms,
      log: this.log,
      handlers: commandHandlers(this),
      health: () => this.health(),
      onRadar: (payload, retained) => this.observer.radar.receive(payload, retained),
    });
  }

  private async startPage(): Promise<void> {
    await this.page?.close();
    this.page = null;
    if (this.config.web.port === 0) return;
    const { monitor, view } = this.observer;
    const metrics = async (): Promise<string> => {
      const totals = {
        liveS: monitor.liveS,
        shedS: monitor.shedS,
        requestsRefused: this.session?.requests.refused ?? 0,
      };
      return (await import('./health/metrics.js')).metricsText(this.health(), totals);
    };
    const { startPage } = await import('./control/page.js');
    this.page = await startPage(this.config, { health: () => this.health(), metrics, view }, this.log);
  }
}
