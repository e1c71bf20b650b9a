// Which of the catalogue's objects a campaign should have seen, which it did, and what they say of the radar.
import { fitBiases, residualOf, type Biases, type Residual } from '../catalogue/bias.js';
import { PassLedger, SETTLE_MS, type Excuse, type Outcome } from '../catalogue/ledger.js';
import { CLUE_REACH_MS, clueOf, likelyCause, type Clue } from '../catalogue/missing.js';
import type { Orbit } from '../catalogue/orbit.js';
import { searchedLimits } from '../detect/search/geometry.js';
import type { RadarEvent } from '../measure/types.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { withCheckedPattern } from '../radar/pattern.js';
import { overrideSite, UNKNOWN_SITE, type Site } from '../radar/site.js';
import { liveTime, type LiveTimeFilter } from '../store/live-time.js';
import { iterateEvents } from '../store/query.js';
import type { Store } from '../store/store.js';

/** Looks are held for this long before their crossings are predicted. */
const BATCH_MS = 6 * 3_600_000;

export type Status = 'seen' | 'missed' | 'doubtful' | Excuse;

/** `doubtful`: an expected object that came, but not as one in the main lobe does. */
export function statusOf({ excuse, sighting, inBeam }: Outcome): Status {
  if (!sighting) return excuse ?? 'missed';
  return inBeam || excuse !== null ? 'seen' : 'doubtful';
}

/** One unit at one site, or the scans of one site. */
export interface Receiver {
  readonly unit: string | null;
  readonly site: string | null;
  readonly outcomes: Outcome[];
  readonly residuals: Residual[];
  readonly biases: Biases;
  readonly cause: string | null;
  /** See `PassLedger`. */
  readonly unaimedS: number;
}

export interface PassesRequest {
  readonly filter: Omit<LiveTimeFilter, 'kind'>;
  /** For what the searches' own sites leave open. */
  readonly site: Site;
  /** These outrank what is stored. */
  readonly overrides: Partial<Site>;
  readonly withinDeg?: number;
}

export function campaignPasses(
  store: Store,
  objects: readonly (readonly Orbit[])[],
  request: PassesRequest,
): Receiver[] {
  const { filter, overrides, withinDeg } = request;
  function* eventsOf(unit: string | null, site: string | null, fromMs: number, toMs: number): Generator<RadarEvent> {
    for (const event of iterateEvents(store, {
      unit: filter.unit,
      settingsId: filter.settingsId,
      counted: true,
      fromMs,
      toMs,
    }))
      if (event.unit === unit && event.site === site) yield event;
  }
  const tallies = new Map<
    string,
    Pick<Receiver, 'unit' | 'site' | 'outcomes'> & { ledger: PassLedger; dueMs: number }
  >();
  for (const stretch of liveTime(store, filter)) {
    const {
      search,
      scheme,
      threshold,
      azimuth_deg,
      elevation_deg,
      power_mw,
      tsys_k,
      from_ms: fromMs,
      to_ms: toMs,
    } = stretch;
    const [{ unit, info }, site] = [search.stream, search.site?.name ?? null];
    const key = JSON.stringify([unit, site]);
    if (!tallies.has(key)) {
      const ledger = new PassLedger((startMs, endMs) => eventsOf(unit, site, startMs, endMs), withinDeg);
      tallies.set(key, { unit, site, outcomes: [], ledger, dueMs: fromMs + BATCH_MS });
    }
    const tally = tallies.get(key)!;
    const radar = { azimuth_deg, elevation_deg, power_mw, tsys_k };
    const siteThen = overrideSite(request.site, search.site ?? UNKNOWN_SITE, radar, overrides);
    tally.ledger.add({
      ...{ fromMs, toMs, scheme, threshold, liveS: stretch.live_s, txToNoiseDb: stretch.tx_to_noise_db },
      site: overrides.pattern ? withCheckedPattern(siteThen) : siteThen,
      aimed: !stretch.slewing && !stretch.stale,
      limits: searchedLimits(search.settings, scheme),
      integrationS: search.settings.integration_s,
      wavelengthM: LIGHT_SPEED_M_S / info.centreFrequencyHz,
    });
    if (toMs < tally.dueMs) continue;
    tally.outcomes.push(...tally.ledger.settle(objects, toMs - SETTLE_MS));
    tally.dueMs = toMs + BATCH_MS;
  }
  return [...tallies.values()].map(({ unit, site, ledger, outcomes: earlier }) => {
    const outcomes = earlier.concat(ledger.settle(objects, Infinity));
    const expected = outcomes.filter((outcome) => outcome.excuse === null);
    const lost = expected.filter((outcome) => !outcome.inBeam);
    const clues = lost.flatMap((outcome): Clue | never[] => {
      const { timeMs } = outcome.pass;
      return clueOf(outcome, eventsOf(unit, site, timeMs - CLUE_REACH_MS, timeMs + CLUE_REACH_MS)) ?? [];
    });
    const residuals = outcomes.flatMap((outcome) => residualOf(outcome) ?? []);
    const cause = lost.length > expected.length / 3 ? likelyCause(clues) : null;
    return { unit, site, outcomes, residuals, biases: fitBiases(residuals), cause, unaimedS: ledger.unaimedS };
  });
}
