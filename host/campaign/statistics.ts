import type { Kind } from '../detect/types.js';
import { beamOf } from '../radar/geodesy.js';
import { type LiveTime, liveTimeBatches } from '../store/live-time.js';
import type { Store } from '../store/store.js';
import { chooseBinning, timeBinning } from './binning.js';
import { weakTransmissionTest } from './conditions.js';
import { correctedSizes, plottedInclinationsDeg } from './derived-values.js';
import { entry } from './entry.js';
import { Exposure } from './exposure.js';
import { Group, QUANTITIES, type Binning, type Quantity } from './group.js';
import { ALL_POINTINGS, type Pointing } from './pointings.js';
import { selectEvents, type CampaignFilter, type Selection } from './selection.js';
import type { PowerSeries } from './timeline.js';

const KINDS: readonly Kind[] = ['debris', 'meteor'];

export interface KindStatistics {
  readonly kind: Kind;
  readonly fromMs: number;
  readonly toMs: number;
  readonly all: Group;
  /** In the order in which the antenna first took them. */
  readonly pointings: readonly Group[];
  readonly power: readonly PowerSeries[];
  /** How many events carry each flag. */
  readonly flags: Readonly<Record<string, number>>;
  readonly experiments: readonly string[];
  readonly units: readonly string[];
}

function scatterPairs(binning: Binning): [Quantity, Quantity][] {
  const height = binning.altitude_km ? 'altitude_km' : 'range_km';
  return [
    [height, 'doppler_km_s'],
    [height, 'range_rate_km_s'],
    [height, 'rcs_min_cm2'],
    ['range_km', 'diameter_cm'],
    ['time_ms', 'range_km'],
    ['time_ms', 'doppler_km_s'],
  ];
}

/** One kind's events, and the live time that is gathered for them. */
interface Gathering {
  readonly kind: Kind;
  readonly events: Selection;
  readonly eventsInAPanel: number;
  readonly time: NonNullable<Binning['time_ms']>;
  readonly exposure: Exposure;
}

function gatheringOf(store: Store, kind: Kind, filter: CampaignFilter): Gathering | null {
  const events = selectEvents(store, kind, filter);
  if (!events.periodMs) return null;
  // Time is binned before the pointings are known, so the events' elevations stand in for them.
  const eventsInAPanel = events.count / Math.max(1, Math.min(events.elevations, 5));
  const time = timeBinning(events.periodMs, eventsInAPanel);
  return { kind, events, eventsInAPanel, time, exposure: new Exposure(kind, time.coarse) };
}

function kindStatistics({ kind, events, eventsInAPanel, time, exposure }: Gathering): KindStatistics | null {
  exposure.choosePointings();
  if (events.count === 0 && exposure.outlooks.length === 0) return null;

  const binning = { time_ms: time, ...chooseBinning(kind, events.extents, exposure, eventsInAPanel) };
  const newGroup = (pointing: Pointing): Group =>
    new Group(pointing, exposure.shareOf(pointing), binning, scatterPairs(binning));
  const all = newGroup(ALL_POINTINGS);
  const groups = new Map(exposure.shownPointings().map((pointing) => [pointing, newGroup(pointing)]));
  const flags = new Map<string, number>();
  for (const { values, searchId, azimuth_deg, elevation_deg, flags: carried, named, details } of events.rows()) {
    for (const flag of carried) flags.set(flag, (flags.get(flag) ?? 0) + 1);
    const [timeMs, rangeKm, , dopplerKmS] = values;
    if (details) for (const [quantity, size] of correctedSizes(details)) values[QUANTITIES.indexOf(quantity)] = size;
    const { sky, weakTransmission } = exposure.conditions.at(searchId, timeMs);
    const site = events.siteOf.get(searchId)!;
    const slewing = carried.includes('slewing');
    const pointing = exposure.pointingOf({
      site: site.name,
      azimuth_deg,
      elevation_deg,
      slewing,
      weak_transmission: weakTransmission,
    });
    const weight = sky.weightAt(rangeKm);
    const beam = kind === 'debris' && !slewing ? beamOf(site, { azimuth_deg, elevation_deg }) : null;
    const orbital = {
      named,
      inclinationsDeg: beam ? plottedInclinationsDeg(beam, rangeKm, dopplerKmS!, details!) : [],
    };
    entry(groups, pointing, () => newGroup(pointing)).add(values, weight, orbital);
    all.add(values, weight, orbital);
  }

  const [firstMs = Infinity, lastMs = -Infinity] = events.extents.time_ms ?? [];
  const parked = (group: Group): number => Number(group.pointing.state === 'parked');
  return {
    kind,
    fromMs: Math.min(exposure.fromMs, firstMs),
    toMs: Math.max(exposure.toMs, lastMs),
    all,
    pointings: [...groups.values()].sort((a, b) => parked(b) - parked(a)),
    power: exposure.timeline.power(),
    flags: Object.fromEntries(flags),
    experiments: [...exposure.experiments],
    units: [...exposure.units],
  };
}

/**
 * Debris and then meteors, less a kind that was not searched for. Events are streamed, so memory does not grow with
 * their number. All is read in one transaction, so that events and live time agree while a unit goes on writing.
 * `onDebrisTime` is given the same live time, which saves reading it again.
 */
export function campaignStatistics(
  store: Store,
  filter: CampaignFilter = {},
  onDebrisTime?: (stretch: LiveTime, weakTransmission: boolean) => void,
): KindStatistics[] {
  return store.db.transaction(() => {
    const gatherings = KINDS.map((kind) => gatheringOf(store, kind, filter));
    const isWeak = weakTransmissionTest(store);
    for (const batch of liveTimeBatches(store, filter, KINDS)) {
      for (const [n, kind] of KINDS.entries()) {
        for (const stretch of batch[n]) {
          const weak = isWeak(stretch);
          gatherings[n]?.exposure.add(stretch, weak);
          if (kind === 'debris') onDebrisTime?.(stretch, weak);
        }
      }
    }
    return gatherings.flatMap((gathering) => (gathering && kindStatistics(gathering)) ?? []);
  })();
}
