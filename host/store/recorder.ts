import type { Catalogue } from '../catalogue/types.js';
import type { Probe } from '../detect/intake/tx-level.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Hit } from '../detect/types.js';
import type { Crossing, Finding } from '../findings/types.js';
import type { RadarEvent } from '../measure/types.js';
import { deriveEvent, type NamedObject, objectOf, withLobeFlag } from '../pipeline/describe.js';
import type { Witness } from '../radar/log-keeper.js';
import { archiveEvent, rawExists } from './archive.js';
import { nextEntryMs } from './changes.js';
import { Edit } from './edit.js';
import { eventAtSeq, eventKey, seqsOf } from './event-keys.js';
import { type Measured, measuredAt, NO_CURVES, putMeasured } from './facts/events.js';
import { putName } from './facts/names.js';
import { openSearch } from './facts/searches.js';
import { joinStretches, putStretch, type Stretch, stretchesOf, toStretch } from './facts/stretches.js';
import { addRawFile, type RawFile, rawFileOf } from './raw-files.js';
import { putRejected, limitOfGroup, rejectedGroup, type RejectedHit } from './rejected.js';
import { SearchLog } from './search-log.js';
import { digest, type Search, softwareVersion, type StoredStream, utcMsAt } from './searches.js';
import { SensitivityBatch, SENSITIVITY_PART } from './sensitivity.js';
import type { Store } from './store.js';

export interface RecorderOptions {
  /** From `identifyStream`. */
  readonly stream: StoredStream;
  readonly settings: SearchSettings;
  readonly site: Search['site'];
  /** Whatever else changes the samples or steers the search, such as mirroring. */
  readonly reading?: object;
  /** The search to go on with, in place of the one that all those give. */
  readonly resumed?: Search;
  /** What is said of the radar while the search runs. */
  readonly witness: Witness;
  /** A recording's transmission, at a few places. */
  readonly probes?: readonly Probe[];
  catalogue?(): Catalogue | null;
  /** The name under which `Store.resumePoint` gives the last checkpoint that is on the disk. */
  readonly job?: string;
  /** The longest that live time waits for a commit. An event is committed at the next checkpoint. */
  readonly commitIntervalS: number;
  /** False keeps no hits and curves. */
  readonly keepCurves?: boolean;
  /** Runs in each commit once its facts are written, and may add to them. */
  onWritten?(newEvents: number): void;
  /** Runs after that in the same transaction, so what it writes stands or falls with the event. */
  onStore?(event: RadarEvent, stored: { seq: number; isNew: boolean }): void;
  /** Asked before an event's raw samples are written; the place to make room for them. Default: keep them. */
  keepRaw?(bytes: number): boolean;
  /** With this, an event whose raw samples cannot be written is stored without them. Otherwise `record` throws. */
  onRawError?(error: unknown): void;
}

interface Found extends Omit<Measured, 'found_ms'> {
  readonly object: NamedObject | null;
  readonly raw: RawFile | null;
}

interface Batch {
  readonly events: Found[];
  readonly stretches: Stretch[];
  readonly rejected: RejectedHit[];
}

const emptyBatch = (): Batch => ({ events: [], stretches: [], rejected: [] });

/**
 * Writes a scan's findings. They reach the disk only up to a checkpoint, together with the resume point, so after a
 * crash the store holds exactly what a shorter scan would have left. If a commit fails, `record` throws but nothing
 * is lost: the next checkpoint tries again.
 */
export class Recorder {
  readonly search: Search;
  readonly log: SearchLog;
  private sinceCheckpoint = emptyBatch();
  private ready = emptyBatch();
  /** The last row that was written, which may still grow. */
  private growing: Stretch | undefined;
  private readonly sensitivity: SensitivityBatch;
  private checkpoint: number | null = null;
  private committedAtMs = performance.now();
  private readonly rejectedCounts = new Map<string, number>();

  constructor(
    private readonly store: Store,
    private readonly options: RecorderOptions,
  ) {
    const { stream, settings, site } = options;
    const reading = digest([stream.info.lengthSamples, options.reading ?? {}, site], 8);
    const search = { stream, settings, site, reading, software: softwareVersion() };
    this.search = options.resumed ?? Edit.of(store, (edit) => openSearch(edit, search));
    store.add([SENSITIVITY_PART]);
    this.sensitivity = new SensitivityBatch(store, this.search);
    this.log = new SearchLog(store, this.search, options.witness, nextEntryMs(store), options.probes);
  }

  /** Takes every finding, in order. Returns the events that have just reached the disk, new or not. */
  async record(finding: Finding): Promise<RadarEvent[]> {
    this.sensitivity.take(finding);
    if (finding.type === 'crossing') {
      this.sinceCheckpoint.events.push(await this.found(finding.crossing));
    } else if (finding.type === 'coverage') {
      this.sinceCheckpoint.stretches.push(toStretch(finding.coverage));
    } else if (finding.type === 'rejected') {
      for (const hit of finding.hits) this.sample(hit);
    } else if (finding.type === 'checkpoint') {
      this.seal();
      this.checkpoint = finding.sample;
      const due = performance.now() - this.committedAtMs >= 1000 * this.options.commitIntervalS;
      if (due || this.ready.events.length > 0) return this.commit();
    }
    return [];
  }

  /** Writes all up to the last checkpoint. Call it however the scan ends. */
  commit(): RadarEvent[] {
    const { store, search, options, ready } = this;
    this.growing ??= ready.stretches[0] && this.rowBefore(ready.stretches[0]);
    const rows = this.joined([...(this.growing ? [this.growing] : []), ...ready.stretches]);
    const events = store.transaction(() => {
      const stored = Edit.of(store, (edit) => {
        this.log.write(edit, ready.stretches, ready.events);
        for (const row of rows) if (row !== this.growing) putStretch(edit, search, { ...row, searched_ms: edit.nowMs });
        return ready.events.map((found) => this.put(edit, found));
      });
      putRejected(store, search.id, ready.rejected);
      this.sensitivity.write();
      if (options.job !== undefined && this.checkpoint !== null) store.setResumePoint(options.job, this.checkpoint);
      options.onWritten?.(stored.length);
      return stored.map((one) => {
        const event = eventAtSeq(store, one.seq);
        options.onStore?.(event, one);
        return event;
      });
    });
    this.ready = emptyBatch();
    this.growing = rows.at(-1);
    this.log.written();
    this.sensitivity.written();
    this.committedAtMs = performance.now();
    return events;
  }

  private put(edit: Edit, { object, raw, ...found }: Found): { seq: number; isNew: boolean } {
    const { store, search } = this;
    const { id } = found.measurement;
    const isNew = seqsOf(store, eventKey({ id, unit: search.stream.unit })).length === 0;
    const seq = putMeasured(edit, search, { ...found, found_ms: edit.nowMs });
    if (object) putName(edit, search, { event_id: id, entered_ms: edit.nowMs, object });
    if (raw) addRawFile(store, seq, raw);
    return { seq, isNew };
  }

  private async found(crossing: Crossing): Promise<Found> {
    const { sample, hits, curves } = crossing;
    const radar = this.log.radarAt(sample);
    const measurement = withLobeFlag(crossing.measurement, radar, curves);
    const catalogue = this.options.catalogue?.();
    const object = catalogue ? objectOf(measurement, radar, catalogue) : null;
    const event = { ...deriveEvent(measurement, radar, object), unit: this.search.stream.unit };
    const details = this.options.keepCurves === false ? { hits: [], curves: NO_CURVES } : { hits, curves };
    return { measurement, sample, ...details, object, raw: await this.archive(event, { ...crossing, measurement }) };
  }

  private async archive(event: RadarEvent, { raw, measurement }: Crossing): Promise<RawFile | null> {
    const { store, search, options } = this;
    if (!raw || search.stream.origin === 'archive') return null;
    const isKnown = (seq: number): boolean =>
      JSON.stringify(measuredAt(store, seq)?.measurement) === JSON.stringify(measurement);
    if (rawExists(store, rawFileOf(store, eventKey(event))) && seqsOf(store, eventKey(event)).some(isKnown))
      return null;
    const entries = this.log.entriesIn({ from_sample: raw.fromSample, to_sample: raw.toSample });
    try {
      if (options.keepRaw?.(4 * (raw.toSample - raw.fromSample)) === false) return null;
      return await archiveEvent(store, search, event, raw, entries);
    } catch (error) {
      if (!options.onRawError) throw error;
      options.onRawError(error);
      return null;
    }
  }

  /** That of an earlier run, where this one goes on from the search's end. */
  private rowBefore({ from_sample }: Stretch): Stretch | undefined {
    const rows = stretchesOf(this.store, this.search, { from_sample: from_sample - 1, to_sample: Infinity }, 2);
    return rows.length === 1 && rows[0].to_sample === from_sample ? rows[0] : undefined;
  }

  private joined(stretches: readonly Stretch[]): Stretch[] {
    const rows: Stretch[] = [];
    for (const stretch of stretches) {
      const joined = rows.length > 0 && joinStretches(this.search, rows.at(-1)!, stretch);
      if (joined) rows.pop();
      rows.push(joined || stretch);
    }
    return rows;
  }

  private seal(): void {
    const { events, stretches, rejected } = this.sinceCheckpoint;
    this.sinceCheckpoint = emptyBatch();
    this.ready.events.push(...events);
    this.ready.rejected.push(...rejected);
    this.ready.stretches.push(...this.joined([...this.ready.stretches.splice(-1), ...stretches]));
  }

  private sample({ rejection, sample, kind, rangeKm, dopplerKmS, ratio, explainedBy, margin }: Hit): void {
    if (rejection === null) return;
    const time_ms = utcMsAt(this.search.stream.info, sample);
    const place = { time_ms, kind, range_km: rangeKm, doppler_km_s: dopplerKmS, ratio };
    const hit = { rejection, ...place, explained_by: explainedBy ?? null, margin: margin ?? null };
    const group = rejectedGroup(hit);
    const count = this.rejectedCounts.get(group) ?? 0;
    if (count >= limitOfGroup(hit)) return;
    if (this.rejectedCounts.size > 100) this.rejectedCounts.clear();
    this.rejectedCounts.set(group, count + 1);
    this.sinceCheckpoint.rejected.push(hit);
  }
}
