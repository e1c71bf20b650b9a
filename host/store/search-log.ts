// A running search's part in the radar's log: what it enters there, and what it knows from there.
import type { Probe } from '../detect/intake/tx-level.js';
import type { Scheme } from '../detect/types.js';
import type { RadarHistory } from '../radar/history.js';
import { entered, LogKeeper, type Witness } from '../radar/log-keeper.js';
import type { Knowledge, LogEntry, Radar, SampleSpan, Statement } from '../radar/log.js';
import { TransmissionTally } from '../radar/transmission.js';
import { EVENT_REACH_MS, type Span } from './derived/superseded.js';
import type { Edit } from './edit.js';
import { enter, entriesOf, historyOf } from './facts/log.js';
import { sendingOf, type Stretch, transmissionIn } from './facts/stretches.js';
import { kinOf } from './kin.js';
import type { Search } from './searches.js';
import type { Store } from './store.js';
import { recentTransmissions } from './transmissions.js';

/** The store's entries are read for so long around a sample. */
const [BEHIND_S, AHEAD_S] = [60, 900];
const GAP_EDGE_S = 60;

export class SearchLog {
  private readonly keeper: LogKeeper;
  private logged = { from_sample: Infinity, to_sample: -Infinity };
  private read: (SampleSpan & { history: RadarHistory }) | null = null;
  private scheme: Scheme | null = null;
  private readonly transmissions: TransmissionTally;

  /** Without probes, the transmission's usual level is learnt from the stream as it goes, and from the unit's past. */
  constructor(
    private readonly store: Store,
    private readonly search: Search,
    private readonly witness: Witness,
    private readonly enteredMs: number,
    private readonly probes: readonly Probe[] = [],
  ) {
    this.keeper = new LogKeeper(enteredMs);
    this.transmissions = probes.length > 0 ? new TransmissionTally() : recentTransmissions(store, search);
    for (const probe of probes)
      this.transmissions.add(
        { longestPulseS: probe.longestPulseS, statedMw: this.radarAt(probe.sample).power_mw },
        probe,
        1,
      );
  }

  /** What the store says around a sample. */
  historyAt(sample: number): RadarHistory {
    if (this.read && sample >= this.read.from_sample && sample < this.read.to_sample) return this.read.history;
    const { store, search } = this;
    const { sampleRateHz } = search.stream.info;
    const span = { from_sample: sample - BEHIND_S * sampleRateHz, to_sample: sample + AHEAD_S * sampleRateHz };
    this.read = { ...span, history: historyOf(store, search, kinOf(store, search), span) };
    return this.read.history;
  }

  /** By the store and by what the search is yet to enter. */
  radarAt(sample: number): Radar {
    return this.historyAt(sample).radarAt(sample, this.unentered(sample));
  }

  knowledgeAt(sample: number): Knowledge {
    return this.historyAt(sample).knowledgeAt(sample, this.unentered(sample));
  }

  /** For `SkyReader`, with room for the events that lie just outside. */
  statedSpanOf({ from_sample, to_sample }: SampleSpan): Span {
    const [from_ms, to_ms] = [from_sample, to_sample - 1].map((sample) => this.historyAt(sample).statedMsAt(sample));
    return { from_ms: Math.min(from_ms, to_ms) - EVENT_REACH_MS, to_ms: Math.max(from_ms, to_ms) + EVENT_REACH_MS };
  }

  /** For a file to carry. */
  entriesIn(span: SampleSpan): LogEntry[] {
    const keeper = new LogKeeper(this.enteredMs);
    keeper.note(span, this.withTransmission);
    return [...entriesOf(this.store, this.search, kinOf(this.store, this.search), span), ...keeper.changed];
  }

  /** Enters what was said during these stretches and events. It may be repeated until `written` is called. */
  write(edit: Edit, stretches: readonly Stretch[], events: readonly { readonly sample: number }[]): void {
    for (const stretch of stretches) {
      if (stretch.from_sample > this.logged.to_sample) this.logged = { ...stretch, to_sample: stretch.from_sample };
      this.learn(stretch);
      if (stretch.state === 'no-data') this.passOver(stretch);
      this.logUpTo(stretch.to_sample);
    }
    // An event's time may lie a little outside the stretches that have come.
    const early = new LogKeeper(this.enteredMs);
    for (const { sample } of events) {
      const from_sample = Math.floor(sample);
      if (from_sample >= this.logged.from_sample) this.logUpTo(from_sample + 1);
      else early.note({ from_sample, to_sample: from_sample + 1 }, this.withTransmission);
    }
    for (const entry of [...this.keeper.changed, ...early.changed]) enter(edit, this.search, entry);
  }

  written(): void {
    this.keeper.changed.clear();
    this.forget();
  }

  /** The store may have been told more. */
  forget(): void {
    this.read = null;
  }

  private unentered(sample: number): Statement[] {
    return entered(this.witness(Math.floor(sample), Math.floor(sample) + 1).sayings, this.enteredMs);
  }

  private learn(stretch: Stretch): void {
    const heard = transmissionIn(stretch);
    // An archive is too short to show the usual level, and carries that of its stream.
    if (!stretch.scheme || !heard || this.search.stream.origin === 'archive') return;
    this.scheme = stretch.scheme;
    if (this.probes.length > 0) return;
    const { power_mw: statedMw } = this.radarAt((stretch.from_sample + stretch.to_sample) / 2);
    this.transmissions.add(sendingOf(stretch.scheme, statedMw), heard, stretch.live_s);
  }

  /** A gap may last years, so the radar is followed only near its ends, where events may lie. */
  private passOver({ from_sample, to_sample }: SampleSpan): void {
    const edge = Math.ceil(GAP_EDGE_S * this.search.stream.info.sampleRateHz);
    this.logUpTo(Math.min(to_sample, from_sample + edge));
    this.logUpTo(to_sample - edge, (sample) => ({
      ...this.withTransmission(sample, sample + 1),
      untilSample: Infinity,
    }));
  }

  private logUpTo(to_sample: number, witness = this.withTransmission): void {
    if (to_sample <= this.logged.to_sample) return;
    this.keeper.note({ from_sample: this.logged.to_sample, to_sample }, witness);
    this.logged.to_sample = to_sample;
  }

  private readonly withTransmission: Witness = (sample, toSample) => {
    const { sayings, untilSample } = this.witness(sample, toSample);
    const [piece] = this.historyAt(sample).piecesOf({ from_sample: sample, to_sample: untilSample });
    const usual = this.scheme && this.transmissions.usual(sendingOf(this.scheme, this.radarAt(sample).power_mw));
    return {
      sayings: usual ? [...sayings, { source: 'solved', said: { usual_transmission: usual } }] : sayings,
      untilSample: Math.ceil(piece?.to_sample ?? untilSample),
    };
  };
}
