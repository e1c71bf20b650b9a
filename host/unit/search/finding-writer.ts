import { messageOf } from '../../base/errors.js';
import type { Probe } from '../../detect/intake/tx-level.js';
import type { Finding } from '../../findings/types.js';
import type { RadarEvent } from '../../measure/types.js';
import { isStorageFault } from '../../store/faults.js';
import type { Searched } from '../../store/kin.js';
import { Recorder } from '../../store/recorder.js';
import type { StoredStream } from '../../store/searches.js';
import { isDamage, type Store } from '../../store/store.js';
import { postSummaries } from '../../store/unit/summary.js';
import { openUnitStore, post } from '../../store/unit/tables.js';
import { LINK_S } from '../../vet/same-object.js';
import { PassWatch } from './pass-watch.js';
import type { FromDetector, SearchTask, Steering } from './protocol.js';
import type { RadarTagger } from './radar-tagger.js';
import { Seam } from './seam.js';
import { SkyWatch } from './sky-watch.js';

/** Live time is written only after this much of the stream, to spare the SD card. */
const COMMIT_STREAM_S = 30;
/** A replay's resume point goes with it, and that is written often. */
const COMMIT_REPLAY_MS = 250;
const RETRY_MS = 1000;
/** Past this many findings with no store to take them, only crossings are still held. */
const MAX_WAITING = 100_000;

const jobOf = (stream: StoredStream): string => `unit ${stream.key}`;

/** Takes findings to the store and the outbox. While the store cannot be written, they wait in memory. */
export class FindingWriter {
  failing = false;
  private open: { store: Store; recorder: Recorder } | null = null;
  private waiting: Finding[] = [];
  /** Events that are not yet in the store, and whether they have been sent ahead. */
  private readonly unsaved = new Map<string, { event: RadarEvent; sent: boolean }>();
  private fresh: RadarEvent[] = [];
  private checkpoint: number | null = null;
  private commitDueMs = 0;
  private commitDueSample = Infinity;
  private readonly passes: PassWatch;
  private readonly stream: StoredStream;
  private streamEnded = false;

  constructor(
    private readonly task: SearchTask,
    private readonly searched: Searched & { readonly probes: readonly Probe[] },
    private readonly tagger: RadarTagger,
    private readonly steering: () => Steering,
    private readonly send: (message: FromDetector) => void,
  ) {
    this.stream = searched.stream;
    this.passes = new PassWatch(this.stream.info, task.settings, tagger, send);
  }

  /** Where to go on: by default, where a replay stopped. Undefined while the store cannot be opened. */
  seam(fromSample?: number): Seam | undefined {
    try {
      const { store, recorder } = this.opened();
      const seam = Seam.find(store, recorder.search, fromSample ?? store.resumePoint(jobOf(this.stream)) ?? 0);
      this.learn(recorder, seam.sample);
      this.report(null);
      return seam;
    } catch (error) {
      this.report(error);
      return undefined;
    }
  }

  async take(finding: Finding): Promise<void> {
    if (finding.type === 'checkpoint') {
      this.checkpoint = finding.sample;
      if (this.waiting.at(-1)?.type === 'checkpoint') this.waiting.pop();
    } else if (finding.type === 'crossing') {
      const { measurement } = finding.crossing;
      const flags = [...measurement.flags, ...(this.steering().timeTrusted === false ? ['untrusted-time'] : [])];
      const crossing = { ...finding.crossing, measurement: { ...measurement, flags } };
      const event = { ...this.tagger.describe(crossing), unit: this.task.unit };
      this.passes.see(event);
      this.unsaved.set(event.id, { event, sent: false });
      this.waiting.push({ type: 'crossing', crossing });
      if (!this.failing) await this.handOver().catch((error) => this.report(error));
      // Raw samples cannot wait: they are valid only until the next finding.
      crossing.raw = null;
      return;
    } else if (!['coverage', 'rejected', 'trial'].includes(finding.type) || this.waiting.length > MAX_WAITING) {
      return;
    }
    this.waiting.push(finding);
    if (finding.type === 'coverage') this.passes.look(finding.coverage);

    if (finding.type !== 'checkpoint') return;
    const urgent = !this.failing && (this.unsaved.size > 0 || finding.sample >= this.commitDueSample);
    if (urgent || performance.now() >= this.commitDueMs) await this.commit();
    else if (!this.failing) this.send({ type: 'settled', sample: finding.sample, complete: false });
  }

  /** Writes everything up to the last checkpoint, and says whether that worked. */
  async commit(streamEnded = false): Promise<boolean> {
    this.streamEnded = streamEnded;
    if (streamEnded) this.passes.settle();
    if (this.checkpoint === null) return true;
    const { summaryS, input } = this.task;
    try {
      const { store, recorder } = this.opened();
      await this.handOver();
      this.saved(recorder.commit());
      this.send({ type: 'settled', sample: this.checkpoint, complete: true });
      // An event's time may lie some way before the integration that it is reported with.
      const completeSample = this.checkpoint - (streamEnded ? 0 : LINK_S * this.stream.info.sampleRateHz);
      const untilSample = Math.max(0, completeSample);
      postSummaries(store, { search: recorder.search, periodS: summaryS, untilSample, ended: streamEnded });
      this.learn(recorder, this.checkpoint);
      this.report(null);
    } catch (error) {
      this.report(error);
    }
    const waitMs = input.kind === 'replay' ? COMMIT_REPLAY_MS : Infinity;
    this.commitDueMs = performance.now() + (this.failing ? RETRY_MS : waitMs);
    this.commitDueSample = this.checkpoint + COMMIT_STREAM_S * this.stream.info.sampleRateHz;
    return !this.failing;
  }

  /** The recorder commits by itself at a checkpoint that follows an event. If that fails, it keeps what it was given. */
  private async handOver(): Promise<void> {
    const { recorder } = this.opened();
    const last = this.waiting.findLast((finding) => finding.type === 'checkpoint');
    let taken = 0;
    try {
      for (const finding of this.waiting) {
        if (finding.type !== 'checkpoint' || finding === last) this.saved(await recorder.record(finding));
        taken++;
      }
    } finally {
      this.waiting.splice(0, taken);
    }
  }

  /** The search follows what has been solved or corrected, and the unit's health shows it. */
  private learn(recorder: Recorder, sample: number): void {
    this.tagger.known = recorder.log.historyAt(sample);
    const { statements } = this.tagger.known.knowledgeAt(sample);
    this.send({
      type: 'known',
      statements: statements.filter(({ source, said }) => source === 'solved' || 'clock_offset_s' in said),
    });
  }

  /** A fault of the solver must not cost the events of its commit. */
  private readSky(sky: SkyWatch, recorder: Recorder, newEvents: number): void {
    try {
      sky.tend(recorder, this.tagger.catalogue, this.checkpoint ?? 0, newEvents, this.streamEnded);
    } catch (error) {
      if (isDamage(error) || isStorageFault(error)) throw error;
      this.send({
        type: 'alarm',
        code: 'internal-error',
        detail: `The pointing could not be solved: ${messageOf(error)}`,
      });
    }
  }

  private saved(events: readonly RadarEvent[]): void {
    for (const { id } of events) this.unsaved.delete(id);
    if (this.fresh.length > 0) this.send({ type: 'events', events: this.fresh.splice(0), stored: true });
  }

  private report(error: unknown): void {
    if (error === null && !this.failing) return;
    // Waiting cures no fault of the program. A new process gets past it, once the ring has moved on.
    if (error !== null && !isDamage(error) && !isStorageFault(error)) throw error;
    this.fresh = [];
    this.failing = error !== null;
    const early = [...this.unsaved.values()].filter((held) => this.failing && !held.sent);
    for (const held of early) held.sent = true;
    if (early.length > 0) this.send({ type: 'events', events: early.map((held) => held.event), stored: false });
    this.send({ type: 'store', failure: this.failing ? messageOf(error) : null, damaged: isDamage(error) });
  }

  private opened(): { store: Store; recorder: Recorder } {
    if (this.open) return this.open;
    const { dataDir, settings, input } = this.task;
    const store = openUnitStore(dataDir);
    try {
      const sky = new SkyWatch(store);
      const recorder: Recorder = new Recorder(store, {
        ...this.searched,
        settings,
        job: input.kind === 'replay' ? jobOf(this.stream) : undefined,
        commitIntervalS: Infinity,
        witness: this.tagger.witness,
        catalogue: () => this.tagger.catalogue,
        onWritten: (newEvents) => this.readSky(sky, recorder, newEvents),
        onStore: (event, { isNew }) => {
          if (!isNew) return;
          post(store, 'event', event);
          this.fresh.push(event);
        },
        keepRaw: (bytes) => bytes <= this.steering().rawRoomBytes,
        onRawError: (error) => {
          const message = `An event's raw data could not be written: ${messageOf(error)}`;
          this.send({ type: 'finding', finding: { type: 'warning', code: 'raw-lost', message } });
        },
      });
      return (this.open = { store, recorder });
    } catch (error) {
      store.close();
      throw error;
    }
  }
}
