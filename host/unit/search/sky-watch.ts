// Solves the pointing and the clock from a running search's latest events, so that the search can follow.
import type { Catalogue } from '../../catalogue/types.js';
import type { Recorder } from '../../store/recorder.js';
import { CONTEXT_MS, receiverOf, SkyReader } from '../../store/sky-reader.js';
import type { Store } from '../../store/store.js';

/** What has been solved is taken to hold for so long, and is solved again well within that time. */
const AHEAD_MS = 600_000;
/** Solving takes no more than this share of the time, however crowded the sky. */
const TIME_SHARE = 0.03;
/** Below this it is not worth putting off. */
const CHEAP_MS = 100;

export class SkyWatch {
  private reader: SkyReader | null = null;
  private dueSample = -Infinity;
  private restUntilMs = 0;
  private unread = false;

  constructor(private readonly store: Store) {}

  /** Call it at each commit. */
  tend(
    { search, log }: Recorder,
    catalogue: Catalogue | null,
    sample: number,
    newEvents: number,
    ending: boolean,
  ): void {
    this.unread ||= newEvents > 0;
    if (!this.unread && sample < this.dueSample) return;
    if (!ending && performance.now() < this.restUntilMs) return;
    if (this.reader?.catalogue !== catalogue) this.reader = new SkyReader(this.store, catalogue);
    const startMs = performance.now();
    const nowMs = log.historyAt(sample).statedMsAt(sample);
    const receiver = receiverOf(search);
    const span = { from_ms: nowMs - CONTEXT_MS, to_ms: nowMs + AHEAD_MS };
    this.reader.read({ span, wanted: (other) => receiverOf(other) === receiver, running: search });
    const tookMs = performance.now() - startMs;
    this.restUntilMs = tookMs < CHEAP_MS ? 0 : startMs + tookMs / TIME_SHARE;
    this.dueSample = sample + (AHEAD_MS / 2000) * search.stream.info.sampleRateHz;
    this.unread = false;
  }
}
