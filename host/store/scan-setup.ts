// How a recording is searched, and where its search belongs among those that a store has.
import type { Catalogue } from '../catalogue/types.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Saying, Witness } from '../radar/log-keeper.js';
import { type RunningValues, runningValues, WHOLE_STREAM } from '../radar/log.js';
import { overrideSite, type Site } from '../radar/site.js';
import type { CarriedLog } from './carried-log.js';
import { entriesOf, historyFrom } from './facts/log.js';
import { extentOf } from './facts/stretches.js';
import { type Kin, kinOf, oneLineage } from './kin.js';
import { lineageOf, type StoredStream } from './searches.js';
import type { Store } from './store.js';

export interface Setup {
  readonly settings: SearchSettings;
  readonly site: Site;
  /** Whether the user chose the site, and not the recording. */
  readonly siteChosen: boolean;
  /** Whether its start is the user's, and not the recording's own. */
  readonly startGiven: boolean;
  /** What the user says of the radar. */
  readonly given: RunningValues;
  /** What the recording says of it. */
  readonly recorded: Witness;
  readonly carried: CarriedLog | null;
  readonly simulated: boolean;
  readonly catalogue: Catalogue | null;
  /** Set if the recording is an event's archived samples. */
  readonly archivedId: string | null;
}

/** The stream, with what its recording says of where it comes from. An archive's key is its event's id. */
export function withProvenance(stream: StoredStream, { carried, simulated, archivedId }: Setup): StoredStream {
  return {
    ...stream,
    ...(carried && { unit: stream.unit ?? carried.unit, lineage: carried.lineage }),
    ...(simulated && { simulated }),
    ...(archivedId !== null && { key: archivedId, origin: 'archive' }),
  };
}

/** A unit's recordings of earlier releases do not say whose they are, but the unit's own store shows it. */
function joinedTo(stream: StoredStream, { search, shiftSamples }: Kin): StoredStream {
  const { id, firstSample } = lineageOf(search.stream);
  const { unit, simulated } = search.stream;
  return { ...stream, unit, simulated, lineage: { id, firstSample: firstSample - shiftSamples } };
}

/** A unit knew its own site better than a preset of the same name does. */
function siteWith(kin: readonly Kin[], { site, siteChosen, given }: Setup): Site {
  const units = kin.flatMap(({ search }) => (search.stream.unit !== null && search.site ? [search.site] : []));
  const own = units.findLast(({ name }) => name === site.name || site.name === null);
  if (!own) return site;
  return overrideSite(site, siteChosen ? runningValues(own) : own, { elevation_deg: given.elevation_deg });
}

/** A start that is not the recording's own corrects the clock of every other search of the same samples. */
function startSaid(stream: StoredStream, setup: Setup, kin: readonly Kin[]): Saying[] {
  if (!setup.startGiven) return [];
  const isNews = kin.length > 0 && kin.every(({ search }) => search.stream.key !== stream.key);
  return [{ source: isNews ? 'given' : 'preset', said: { clock_offset_s: 0 } }];
}

export interface PlacedScan {
  readonly stream: StoredStream;
  readonly site: Site;
  readonly witness: Witness;
  /** The elevations to which the log will turn the search. With others, it is another search. */
  readonly steering: readonly number[];
}

export function placeScan(store: Store, identified: StoredStream, setup: Setup): PlacedScan {
  const stated = withProvenance(identified, setup);
  const overlaps = ({ search, shiftSamples }: Kin): boolean => {
    const extent = search.stream.origin === 'live' && !oneLineage(search.stream, stated) && extentOf(store, search);
    return extent === false || (extent !== null && extent.to_sample + shiftSamples > 0);
  };
  const kin = kinOf(store, { stream: stated, site: setup.site }).filter(
    (one) => one.search.stream.origin !== 'archive' && overlaps(one),
  );
  const live = kin.filter(({ search }) => search.stream.origin === 'live');
  const isOne = new Set(live.map(({ search }) => search.stream.key)).size === 1;
  const stream = !stated.lineage && isOne ? joinedTo(stated, live[0]) : stated;
  const site = siteWith(kin, setup);
  const { given } = setup;
  const pointed = given.azimuth_deg !== undefined && given.elevation_deg !== undefined;
  const own: Saying[] = [
    { source: 'given', said: pointed ? { ...given, slewing: false } : given },
    ...startSaid(stream, setup, kin),
  ];
  const witness: Witness = (sample, toSample) => {
    const { sayings, untilSample } = setup.recorded(sample, toSample);
    return { sayings: [...sayings, ...own], untilSample };
  };
  // What the recording says of itself is the same in every scan of it.
  const entries = entriesOf(store, { stream, site }, kin, WHOLE_STREAM).filter((entry) => entry.entered_ms > 0);
  const history = historyFrom({ stream, site }, [...(setup.carried?.entries ?? []), ...entries]);
  const searched = { from_sample: 0, to_sample: stream.info.lengthSamples ?? 1 };
  const elevations = Array.from(history.piecesOf(searched), ({ from_sample }) =>
    Math.round(given.elevation_deg ?? history.radarAt(from_sample).elevation_deg ?? site.elevation_deg ?? 90),
  );
  return { stream, site, witness, steering: [...new Set(elevations)] };
}
