import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../base/errors.js';
import { MissingObjects } from '../catalogue/missing.js';
import type { UnitConfig } from '../config/unit.js';
import { SHED_STEPS } from '../findings/types.js';
import type { RadarEvent } from '../measure/types.js';
import type { Health } from '../publish/health.js';
import { LiveView } from '../publish/web/live-view.js';
import { entered } from '../radar/log-keeper.js';
import { Knowledge, type Radar, runningValues, type Statement } from '../radar/log.js';
import { liveStream, utcMsAt } from '../store/searches.js';
import type { StreamInfo } from '../stream/source.js';
import type { Console } from './control/console.js';
import type { OperatorSettings } from './control/operator-settings.js';
import type { Alarms } from './health/alarms.js';
import { HealthMonitor } from './health/health-monitor.js';
import type { Logger } from './health/log.js';
import { TestEchoWatch } from './health/test-echo-watch.js';
import { RadarFeed } from './radar/radar-feed.js';
import { Redating } from './radar/redating.js';
import { Renaming } from './radar/renaming.js';
import { unitSayings, unitWitness } from './radar/witness.js';
import type { FromDetector, SearchTask, Steering } from './search/protocol.js';
import { Supervisor } from './search/supervisor.js';
import { Acquisition, type Feed, ringSamples } from './source/acquisition.js';
import { openLiveSource, sceneOf } from './source/sources.js';
import { type Observed, recordHourly } from './storage/full-recording.js';
import { type Quota, RECORDINGS_DIR } from './storage/quota.js';
import type { StoreGuard } from './storage/store-guard.js';

const MB = 1e6;
const SHED_ALARM_S = 30;
/** Longer than the usual wait for the next event, which shows whether the fault lasts. */
const RAW_LOST_ALARM_S = 3600;
/** How much of the ring a simulator at speed 0 fills before it waits for the search. That counts as caught up. */
const LOSSLESS_SHARE = 0.08;

export interface Surroundings {
  readonly config: UnitConfig;
  readonly log: Logger;
  readonly alarms: Alarms;
  readonly storeGuard: StoreGuard;
  readonly quota: Quota;
  readonly operator: OperatorSettings;
  readonly console: Console | null;
  /** The file to name events by. */
  readonly catalogue: string | undefined;
  onEvents(events: readonly RadarEvent[], stored: boolean): void;
}

/** The way from the source to the store: acquisition, the radar's state and the search. */
export class Observer {
  readonly view = new LiveView();
  readonly monitor: HealthMonitor;
  readonly radar: RadarFeed;
  readonly supervisor: Supervisor;
  /** A replay needs none: its file is its ring. */
  readonly acquisition: Acquisition | null = null;
  private readonly missing = new MissingObjects();
  private readonly testEchoes = new TestEchoWatch();
  private readonly redating: Redating;
  private readonly renaming: Renaming;
  /** What the sky has shown of the pointing and the clock, as the search last told. */
  private known: readonly Statement[] = [];

  constructor(private readonly unit: Surroundings) {
    const { config, alarms, storeGuard, log } = unit;
    const { source, ring, replay } = config;
    const memoryBytes = ring.memory_mb && ring.memory_mb * MB;
    const { data_dir: dataDir, stall_s: stallS } = config.unit;
    const lossless = 'speed' in source && source.speed === 0;
    this.redating = new Redating(storeGuard);
    this.renaming = new Renaming(dataDir, config.unit.id, storeGuard, log);
    this.monitor = new HealthMonitor(alarms, storeGuard, !replay, (believed) => this.redating.stepped(believed));
    this.radar = new RadarFeed(
      config.radar,
      this.streamMs.bind(this),
      (reading) => this.supervisor.send({ type: 'reading', reading }),
      log,
    );
    this.supervisor = new Supervisor(
      {
        replay,
        replayCapacitySamples: (info) => Math.max(ringSamples(info, memoryBytes), (ring.disk_mb * MB) / 4),
        lossless,
        stallS,
        task: () => this.task(),
        radarEntries: () => this.radar.readings.entries,
        steering: () => this.steering(),
        onMessage: (message, info) => this.onMessage(message, info),
        onOverrun: (samples) => this.acquisition?.lose(samples, 'were overwritten before they were searched'),
      },
      alarms,
    );
    if (source.kind === 'replay') return;
    const ringIsAhead = (feed: Feed): boolean =>
      this.supervisor.waitingSamples > LOSSLESS_SHARE * feed.ring.capacitySamples;
    this.acquisition = new Acquisition(
      {
        open: (around) =>
          openLiveSource(source, unit.config, {
            ...around,
            strained: () => this.supervisor.shedStep > 0,
            log: (level, fields, message) => log[level](fields, message),
          }),
        dataDir,
        memoryBytes,
        diskBytes: ring.disk_mb * MB,
        // The twin's time passes about ten times slower than ours.
        stallS: source.kind === 'twin' ? 10 * stallS : stallS,
        mustWait: (feed) => lossless && (unit.operator.paused || ringIsAhead(feed)),
        onFeed: (feed) => this.onFeed(feed),
        warn: (message) => log.warn(message),
      },
      alarms,
    );
  }

  get state(): Health['state'] {
    if (this.unit.config.replay && this.supervisor.finished) return 'finished';
    if (this.unit.operator.paused) return 'paused';
    if (this.unit.alarms.list.some(({ code }) => code === 'source-stalled')) return 'waiting';
    return this.supervisor.advancedMs > 0 ? 'searching' : 'starting';
  }

  /** When samples and the search had both last advanced. A replay that has ended or is paused has nothing to advance,
   * nor has a unit that waits for its receiver. */
  get advancedMs(): number {
    const resting = this.state === 'finished' || (this.state === 'paused' && 'speed' in this.unit.config.source);
    if (this.acquisition?.patient) return performance.now();
    return resting ? performance.now() : Math.min(this.supervisor.advancedMs, this.acquisition?.advancedMs ?? Infinity);
  }

  /** Call every second or so. */
  tend(): void {
    const { supervisor, acquisition, radar } = this;
    acquisition?.tend();
    supervisor.tend();
    this.monitor.tend(acquisition?.source?.health?.());
    const { shedStep } = supervisor;
    if (shedStep > 0)
      this.unit.alarms.pulse('falling-behind', `Step ${shedStep}: ${SHED_STEPS[shedStep]}`, SHED_ALARM_S);
    if (this.unit.catalogue === undefined) this.unit.alarms.set('objects-missing', null);
    const { stale, contradicted } = this.radarNow();
    this.unit.alarms.set('radar-stale', stale ? (radar.problem ?? '') : null);
    this.unit.alarms.set('pointing-contradicted', contradicted ? '' : null);
    if (this.monitor.timeTrusted) this.redating.trust();
    this.redating.tend();
    if (supervisor.advancedMs > 0) this.renaming.tend(this.unit.catalogue);
  }

  figures(): Pick<
    Health,
    'stream' | 'stream_time' | 'samples_received' | 'samples_lost' | 'lag_s' | 'shed_step' | 'radar'
  > {
    const { supervisor, acquisition } = this;
    const { info } = supervisor;
    const { azimuth_deg, elevation_deg, pointing_source, power_mw, tsys_k, slewing, stale } = this.radarNow();
    return {
      stream: info?.name ?? null,
      stream_time: info && new Date(this.streamMs()).toISOString(),
      samples_received: acquisition?.samplesReceived ?? this.monitor.samplesReplayed,
      samples_lost: acquisition?.samplesLost ?? 0,
      lag_s: info && +(supervisor.waitingSamples / info.sampleRateHz).toFixed(2),
      shed_step: supervisor.shedStep,
      radar: { azimuth_deg, elevation_deg, pointing_source, power_mw, tsys_k, slewing, stale },
    };
  }

  async stop(): Promise<void> {
    this.radar.stop();
    this.renaming.stop();
    await this.acquisition?.stop();
    await this.supervisor.stop();
  }

  private radarNow(): Radar {
    const { site, siteOverrides } = this.unit.config;
    const streamMs = this.streamMs();
    const { sayings } = unitSayings(this.radar.readings, runningValues(siteOverrides), streamMs);
    return new Knowledge([...this.known, ...entered(sayings, Date.now())]).radarAt(site, streamMs).radar;
  }

  private get simulated(): boolean {
    return this.unit.config.source.kind === 'simulator' || this.unit.config.source.kind === 'twin';
  }

  /** UTC of the newest sample. */
  private streamMs(): number {
    const info = this.unit.config.replay && this.supervisor.info;
    const feed = this.acquisition?.feed;
    if (feed && !feed.ring.ended) return utcMsAt(feed.info, feed.ring.head);
    return info ? utcMsAt(info, this.supervisor.reachedSample) : Date.now();
  }

  private task(): Omit<SearchTask, 'input' | 'radarEntries'> {
    const { unit, source, site, siteOverrides, detect, mqtt, web } = this.unit.config;
    return {
      unit: unit.id,
      dataDir: unit.data_dir,
      site,
      siteOverrides,
      simulated: this.simulated,
      settings: this.unit.operator.settings,
      threads: detect.threads,
      catalogue: this.unit.catalogue,
      summaryS: mqtt.summary_s,
      stallS: unit.stall_s,
      snapshots: web.port !== 0,
      yields: source.kind === 'spi' || source.kind === 'pcie' || source.kind === 'soapy',
      radarRules: this.radar.readings.rules,
    };
  }

  private steering(): Omit<Steering, 'shedStep' | 'spare'> {
    const { operator, quota } = this.unit;
    return {
      paused: operator.paused,
      timeTrusted: this.monitor.timeTrusted,
      rawRoomBytes: quota.state?.rawLimitBytes ?? 0,
    };
  }

  private onFeed(feed: Feed): void {
    const { config, log, quota, console } = this.unit;
    const { info, ring } = feed;
    log.info({ stream: info.name, start: new Date(utcMsAt(info, 0)).toISOString() }, 'A stream has begun');
    if (config.source.kind === 'simulator') console?.follow(sceneOf(config.source, config, info.startUtcNs));
    const stream = { ...liveStream(info, config.unit.id), simulated: this.simulated };
    this.redating.follow(stream);
    this.supervisor.offer(feed);
    if (!config.storage.record) return;
    let observed: (Observed & { given: object }) | undefined;
    const observedNow = (): Observed => {
      const { site, siteOverrides: given } = this.unit.config;
      if (!observed || !isDeepStrictEqual([observed.site, observed.given], [site, given]))
        observed = { stream, site, given, witness: unitWitness(info, this.radar.readings, runningValues(given)) };
      return observed;
    };
    void recordHourly(ring, info, {
      dir: join(config.unit.data_dir, RECORDINGS_DIR),
      observed: observedNow,
      clock: () => this.redating.statementOn(stream),
      limitBytes: () => quota.state?.recordingLimitBytes ?? 0,
      report: (error) => log.warn({ detail: messageOf(error) }, 'The full recording was interrupted'),
    });
  }

  private onMessage(message: FromDetector, info: StreamInfo): void {
    const { log, storeGuard, console } = this.unit;
    if (message.type === 'finding') {
      const { finding } = message;
      this.view.add(info, finding);
      this.monitor.take(finding, info.sampleRateHz);
      if (finding.type === 'trial') this.unit.alarms.set('test-echoes-lost', this.testEchoes.take(finding.trial));
      if (finding.type === 'warning') log.warn({ code: finding.code }, finding.message);
      if (finding.type === 'warning' && finding.code === 'raw-lost')
        this.unit.alarms.pulse('raw-lost', finding.message, RAW_LOST_ALARM_S);
      if (finding.type === 'scheme') log.info({ experiment: finding.scheme.name }, finding.description);
    } else if (message.type === 'passes')
      this.unit.alarms.set('objects-missing', this.missing.take(message.verdicts, message.cause));
    else if (message.type === 'events') this.unit.onEvents(message.events, message.stored);
    else if (message.type === 'finished') log.info({ stream: info.name }, 'The stream has been searched to its end');
    else if (message.type === 'known') this.known = message.statements;
    else if (message.type === 'position') this.monitor.samplesReplayed += message.samples;
    else if (message.type === 'settled') console?.settled(message.sample / info.sampleRateHz);
    else if (message.type === 'store' && message.damaged) storeGuard.damaged(message.failure ?? '');
  }
}
