/* What `/api/units` gives: the collector's list of units, as it stands now. */
import type { CollectorState, UnitState } from '../../store/fleet.js';
import type { Alarm, Health } from '../health.js';

/** A running collector writes its state far more often than this. */
const STALE_MS = 60_000;

export interface UnitView extends Pick<
  UnitState,
  'unit' | 'gives' | 'events' | 'live_s' | 'problem' | 'refused' | 'refusal'
> {
  /** `offline`: the broker says so. `silent`: nothing has been heard. Otherwise the state in its health, if any. */
  readonly state: string;
  readonly silent: boolean;
  readonly version: string | null;
  /** Those that were raised when it was last heard. */
  readonly alarms: readonly Alarm[];
  readonly last_heard: string | null;
  readonly last_event_time: string | null;
  /** At most so many; null until the unit has answered. */
  readonly missing_records: number | null;
  /** Only `version`, `time`, `state` and `alarms` have been checked. */
  readonly health: Partial<Health> | null;
}

export interface FleetView {
  readonly time: string;
  readonly collector: Pick<CollectorState, 'broker' | 'running' | 'connected' | 'refused' | 'failure'> & {
    readonly time: string;
  };
  /** By id. */
  readonly units: readonly UnitView[];
}

const iso = (ms: number | null): string | null => (ms === null ? null : new Date(ms).toISOString());

function unitView(state: UnitState, silentBeforeMs: number): UnitView {
  const { unit, gives, events, live_s, problem, refused, refusal } = state;
  const health = state.health as Partial<Health> | null;
  const unheard = (state.heard_ms ?? -Infinity) < silentBeforeMs;
  return {
    unit,
    state: state.status === 'offline' ? 'offline' : unheard ? 'silent' : (health?.state ?? 'online'),
    silent: state.status === 'offline' || unheard,
    version: health?.version ?? null,
    gives,
    alarms: health?.alarms ?? [],
    last_heard: iso(state.heard_ms),
    last_event_time: iso(state.last_event_ms),
    events,
    live_s,
    missing_records: gives === 'records' ? Math.max(0, state.last - state.until) : null,
    problem,
    refused,
    refusal,
    health,
  };
}

/** Where the collector has stopped, the units are shown as they were then. */
export function fleetView(collector: CollectorState, units: readonly UnitState[]): FleetView {
  const { broker, connected, refused, failure, time_ms: timeMs, silent_s: silentS } = collector;
  const running = collector.running && Date.now() - timeMs < STALE_MS;
  return {
    time: iso(Date.now())!,
    collector: { broker, connected, refused, failure, running, time: iso(timeMs)! },
    units: units.map((unit) => unitView(unit, timeMs - 1000 * silentS)).sort((a, b) => (a.unit < b.unit ? -1 : 1)),
  };
}
