// The transmission's usual level, from the stretches that a store holds.
import { LogKeeper } from '../radar/log-keeper.js';
import type { LogEntry, SampleSpan } from '../radar/log.js';
import { type Sending, TransmissionTally } from '../radar/transmission.js';
import { historyOf } from './facts/log.js';
import { extentOf, sendingOf, slice, type Stretch, stretchesOf, transmissionIn } from './facts/stretches.js';
import { kinOf } from './kin.js';
import { listSearches, type Search, softwareVersion } from './searches.js';
import type { Store } from './store.js';

/** So much of a unit's past sets the level, so that a transmitter which stays low for days is still seen to be. */
const REMEMBERED_S = 14 * 86_400;
const REMEMBERED_SEARCHES = 200;
const BATCH_ROWS = 1000;
/** Releases up to 0.2.0 took the median of the pulses' levels, which jumps from one carrier's to another's. */
const MEDIAN_WANDER_DB = 2;

/** Each stretch with pulses, cut wherever the log changes. */
function* sendingsIn(
  store: Store,
  search: Search,
  span: SampleSpan,
): Generator<{ stretch: Stretch; sending: Sending }> {
  const kin = kinOf(store, search);
  for (let { from_sample } = span; from_sample < span.to_sample;) {
    const rows = stretchesOf(store, search, { ...span, from_sample }, BATCH_ROWS);
    if (rows.length === 0) return;
    const whole = { from_sample, to_sample: Math.min(span.to_sample, rows.at(-1)!.to_sample) };
    const history = historyOf(store, search, kin, whole);
    for (const row of rows) {
      const within = {
        from_sample: Math.max(row.from_sample, from_sample),
        to_sample: Math.min(row.to_sample, whole.to_sample),
      };
      for (const piece of row.scheme && transmissionIn(row) ? history.piecesOf(within) : []) {
        const statedMw = piece.knowledge.said.power_mw ?? history.site.power_mw;
        yield { stretch: slice(row, piece.from_sample, piece.to_sample), sending: sendingOf(row.scheme!, statedMw) };
      }
    }
    from_sample = whole.to_sample;
  }
}

function addTo(tally: TransmissionTally, store: Store, search: Search, span: SampleSpan): void {
  for (const { stretch, sending } of sendingsIn(store, search, span))
    tally.add(sending, transmissionIn(stretch)!, stretch.live_s);
}

/** Of a unit's latest streams at the same site and tuning. */
export function recentTransmissions(store: Store, { stream, site }: Search): TransmissionTally {
  const tally = new TransmissionTally();
  const { sampleRateHz, centreFrequencyHz, name } = stream.info;
  const alike = listSearches(
    store,
    `origin = 'live' AND unit = ? AND sample_rate_hz = ? AND centre_frequency_hz = ? AND name = ? AND software = ?`,
    ...[stream.unit, sampleRateHz, centreFrequencyHz, name, softwareVersion()],
  ).filter((search) => stream.origin === 'live' && search.site?.name === site?.name);
  let leftSamples = REMEMBERED_S * sampleRateHz;
  for (const search of alike.slice(-REMEMBERED_SEARCHES).reverse()) {
    const extent = leftSamples > 0 && extentOf(store, search);
    if (!extent) continue;
    addTo(tally, store, search, {
      ...extent,
      from_sample: Math.max(extent.from_sample, extent.to_sample - leftSamples),
    });
    leftSamples -= extent.to_sample - extent.from_sample;
  }
  return tally;
}

/** Entries that take a span's usual level from that span alone. `statedMw` is for a power that is about to be entered. */
export function usualLevelsIn(
  store: Store,
  search: Search,
  span: SampleSpan,
  enteredMs: number,
  statedMw?: number,
): LogEntry[] {
  const stated = (sending: Sending): Sending => ({ ...sending, statedMw: statedMw ?? sending.statedMw });
  const tally = new TransmissionTally();
  for (const { stretch, sending } of sendingsIn(store, search, span))
    tally.add(stated(sending), transmissionIn(stretch)!, stretch.live_s);
  const keeper = new LogKeeper(enteredMs);
  let reached = span.from_sample;
  for (const { stretch, sending } of sendingsIn(store, search, span)) {
    const level = tally.usual(stated(sending));
    const jumps = /^0\.[12]\./.test(search.software) && stretch.scheme!.trains.length > 1;
    const usual = level && jumps ? { ...level, wanderDb: MEDIAN_WANDER_DB } : level;
    const sayings = usual ? [{ source: 'solved' as const, said: { usual_transmission: usual } }] : [];
    keeper.note({ from_sample: reached, to_sample: stretch.to_sample }, () => ({ sayings, untilSample: Infinity }));
    reached = stretch.to_sample;
  }
  return [...keeper.changed];
}
