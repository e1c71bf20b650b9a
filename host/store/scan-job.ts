import { castsDoubt } from '../catalogue/sky/motion.js';
import type { Probe } from '../detect/intake/tx-level.js';
import type { Crossing, Finding } from '../findings/types.js';
import type { RadarEvent } from '../measure/types.js';
import { steeredBy } from '../radar/log.js';
import type { Site } from '../radar/site.js';
import type { RecordingOptions } from '../stream/recording.js';
import { stretchesOf } from './facts/stretches.js';
import { addJobEvent, beginJob, JobEvents } from './jobs.js';
import { Recorder } from './recorder.js';
import { placeScan, type Setup } from './scan-setup.js';
import { digest, searchById, softwareVersion, type StoredStream } from './searches.js';
import { CONTEXT_MS, receiverOf, SkyReader } from './sky-reader.js';
import type { Store } from './store.js';

/** The most work that a kill can cost. Each commit is a sync. */
const COMMIT_INTERVAL_S = 2;
/** An event that casts doubt on the assumed pointing is held back until so many more have not. */
const REASSURING_EVENTS = 8;

export interface Part {
  readonly fromSample: number;
  /** Undefined for a pipe. */
  readonly toSample: number | undefined;
}

export interface ScanJobOptions {
  readonly stream: StoredStream;
  readonly setup: Setup;
  readonly part: Part;
  readonly reading?: RecordingOptions;
  readonly probes: readonly Probe[];
  /** Everything else that bears on the results. Only a scan with the same inputs is resumed. */
  readonly inputs: unknown;
  readonly rescan: boolean;
  readonly keepRaw: boolean;
  readonly keepCurves: boolean;
  /** Whether events are wanted as they are found, and not only at the end. */
  readonly streaming: boolean;
}

/**
 * Where a scan's findings go. Events are given once the sky has been read for them, since it may change their pointing
 * and time. With a catalogue that takes an hour of a recording, and otherwise no time unless they cast doubt.
 */
export class ScanJob {
  /** What an earlier run of the same scan has done: how far it came, and the seconds it searched. */
  readonly resumeSample: number;
  readonly earlierLiveS: number = 0;
  /** Those that have been stored, by this run or an earlier one. */
  eventCount: number;
  private readonly recorder: Recorder;
  private readonly events: JobEvents;
  private readonly sky: SkyReader;
  private readSample: number;
  private reachedSample: number;
  private doubtfulFor = 0;

  constructor(
    private readonly store: Store,
    private readonly options: ScanJobOptions,
  ) {
    const { setup, part, reading, inputs, rescan, keepRaw } = options;
    const { steering, ...placed } = placeScan(store, options.stream, setup);
    const recipe = digest([setup.settings, setup.site, setup.given, reading, inputs, keepRaw, softwareVersion()]);
    const name = { stream: placed.stream.key, recipe, part: `${part.fromSample}-${part.toSample}` };
    const { job, stopped } = beginJob(store, name, rescan || part.toSample === undefined);
    this.recorder = new Recorder(store, {
      ...placed,
      settings: setup.settings,
      reading: { ...reading, site: undefined, experiment: undefined, steering },
      resumed: stopped ? searchById(store, stopped.searchId) : undefined,
      probes: options.probes,
      catalogue: () => setup.catalogue,
      job,
      commitIntervalS: COMMIT_INTERVAL_S,
      keepCurves: options.keepCurves,
      keepRaw: () => keepRaw,
      onStore: (_event, { seq }) => addJobEvent(store, job, seq),
    });
    this.events = new JobEvents(store, job, this.recorder.search.id);
    this.eventCount = this.events.count;
    this.sky = new SkyReader(store, setup.catalogue);
    this.readSample = part.fromSample;
    this.reachedSample = this.resumeSample = stopped?.sample ?? part.fromSample;
    const done = { from_sample: part.fromSample, to_sample: this.resumeSample };
    for (const { from_sample, to_sample, live_s } of stretchesOf(store, this.recorder.search, done)) {
      const overlap = Math.min(to_sample, done.to_sample) - Math.max(from_sample, done.from_sample);
      this.earlierLiveS += (live_s * overlap) / (to_sample - from_sample);
    }
  }

  /** For the search to follow. */
  readonly siteAt = (sample: number): Site => steeredBy(this.recorder.log.radarAt(sample), this.recorder.search.site);

  /** Returns the events that may now be printed. */
  async record(finding: Finding): Promise<Iterable<RadarEvent>> {
    const { setup, part, streaming, stream } = this.options;
    if (finding.type === 'crossing') this.weigh(finding.crossing);
    const stored = await this.recorder.record(finding);
    this.eventCount += stored.length;
    if (finding.type !== 'checkpoint') return [];
    this.reachedSample = finding.sample;
    const overdue = (1000 * (this.reachedSample - this.readSample)) / stream.info.sampleRateHz > CONTEXT_MS;
    const isPipe = part.toSample === undefined;
    if (overdue || (isPipe && stored.length > 0)) this.settle();
    else if (stored.length === 0 || setup.catalogue || this.doubtfulFor > 0) return [];
    return streaming ? this.events.fresh() : [];
  }

  /** Call it however the scan ends. Gives the events that have not been given yet, even if it then fails. */
  *finish(): Generator<RadarEvent> {
    try {
      if (this.reachedSample > this.resumeSample) this.settle();
    } finally {
      yield* this.events.fresh();
    }
  }

  private weigh({ measurement, sample }: Crossing): void {
    const history = this.recorder.log.historyAt(sample);
    const knowledge = this.recorder.log.knowledgeAt(sample);
    const assumed = measurement.kind === 'debris' && knowledge.doubtedAt(history.site, history.streamMsAt(sample));
    const doubted = assumed && castsDoubt(measurement, history.site, assumed);
    this.doubtfulFor = doubted ? REASSURING_EVENTS : Math.max(0, this.doubtfulFor - 1);
  }

  private settle(): void {
    const { recorder } = this;
    recorder.commit();
    const receiver = receiverOf(recorder.search);
    const perHour = (CONTEXT_MS / 1000) * recorder.search.stream.info.sampleRateHz;
    const nextSearched = this.store.sql<{ next: number | null }>(
      `SELECT min(from_sample) AS next FROM stretches
       WHERE search_id = ? AND from_sample > ? AND to_sample > ? AND state = 'searched'`,
    );
    for (let from = this.readSample; from < this.reachedSample; from = this.readSample) {
      // A recording may have a gap of years.
      const [{ next }] = nextSearched.all(recorder.search.id, from - perHour, from);
      from = Math.max(from, Math.min(next ?? Infinity, this.reachedSample - 1));
      this.readSample = Math.min(this.reachedSample, from + 2 * perHour);
      const span = recorder.log.statedSpanOf({ from_sample: from, to_sample: this.readSample });
      this.sky.read({ span, wanted: (search) => receiverOf(search) === receiver });
    }
    recorder.log.forget();
  }
}
