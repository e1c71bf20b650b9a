import { PassLedger, SETTLE_MS } from '../../catalogue/ledger.js';
import { CLUE_REACH_MS, clueOf, likelyCause, verdictOf, type Clue } from '../../catalogue/missing.js';
import { searchedLimits } from '../../detect/search/geometry.js';
import type { SearchSettings } from '../../detect/settings.js';
import type { Coverage } from '../../detect/types.js';
import type { RadarEvent } from '../../measure/types.js';
import { LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { utcMsAt } from '../../store/searches.js';
import type { StreamInfo } from '../../stream/source.js';
import type { FromDetector } from './protocol.js';
import type { RadarTagger } from './radar-tagger.js';

/** The whole catalogue is gone through for each such stretch of the stream. */
const PERIOD_MS = 60_000;
const KEPT_CLUES = 12;

/** Tells the main process whether each expected object came. The count is kept there, since it must outlast a search. */
export class PassWatch {
  private events: RadarEvent[] = [];
  private clues: Clue[] = [];
  private dueMs: number | null = null;
  private readonly ledger = new PassLedger((fromMs, toMs) =>
    this.events.filter(({ time }) => Date.parse(time) >= fromMs && Date.parse(time) < toMs),
  );

  constructor(
    private readonly info: StreamInfo,
    private readonly settings: SearchSettings,
    private readonly tagger: Pick<RadarTagger, 'catalogue' | 'radarAt'>,
    private readonly send: (message: FromDetector) => void,
  ) {}

  see(event: RadarEvent): void {
    if (this.tagger.catalogue && event.kind === 'debris') this.events.push(event);
  }

  /** Takes stretches in order. Each is short enough to have one pointing. */
  look({ fromSample, toSample, liveS, scheme, threshold, txToNoiseDb }: Coverage): void {
    if (!this.tagger.catalogue) return;
    const { info, settings } = this;
    const site = this.tagger.radarAt((fromSample + toSample) / 2);
    const [fromMs, toMs] = [fromSample, toSample].map((sample) => utcMsAt(info, sample) + 1000 * site.clock_offset_s);
    this.ledger.add({
      ...{ fromMs, toMs, site, liveS, scheme, threshold, txToNoiseDb },
      aimed: !site.slewing && !site.stale,
      limits: searchedLimits(settings, scheme),
      integrationS: settings.integration_s,
      wavelengthM: LIGHT_SPEED_M_S / info.centreFrequencyHz,
    });
    this.dueMs ??= fromMs + PERIOD_MS;
    if (toMs < this.dueMs) return;
    this.dueMs = toMs + PERIOD_MS;
    this.settle(toMs - CLUE_REACH_MS - SETTLE_MS);
  }

  /** Without a time, at the stream's end. */
  settle(untilMs = Infinity): void {
    const outcomes = this.ledger.settle(this.tagger.catalogue?.objects ?? [], untilMs);
    const expected = outcomes.filter((outcome) => outcome.excuse === null);
    const clues = expected.flatMap((outcome) => (outcome.inBeam ? [] : (clueOf(outcome, this.events) ?? [])));
    this.clues = [...this.clues, ...clues].slice(-KEPT_CLUES);
    this.events = this.events.filter(({ time }) => Date.parse(time) > untilMs - CLUE_REACH_MS);
    if (expected.length > 0)
      this.send({ type: 'passes', verdicts: expected.map(verdictOf), cause: likelyCause(this.clues) });
  }
}
