// A campaign from a plain list of events, such as an old beam-park experiment's.
import { utcMsOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { quantile } from '../../base/numbers.js';
import { headingsLineOf, Table, type TableRow } from '../../base/table.js';
import { readTextFile } from '../../base/text.js';
import type { Site } from '../../radar/site.js';
import { ParkedBeams, type Unused } from './beams.js';
import { between, byBeam, type Campaign, type Detection, type ParkedBeam, type Watched } from './watch.js';

const MAX_FILE_BYTES = 256 << 20;
const REMEDY = 'Give a CSV table with the columns time, range_km and doppler_km_s.';
const COLUMNS = {
  time: { or: ['time_utc', 'utc'] },
  range_km: { limits: [1, 100_000] },
  doppler_km_s: { limits: [-80, 80], or: ['range_rate_km_s'] },
  acceleration_m_s2: { limits: [-1e6, 1e6], optional: true },
  diameter_cm: { limits: [0, 1e5], optional: true },
  azimuth_deg: { limits: [-360, 720], optional: true },
  elevation_deg: { limits: [0, 180], optional: true },
  norad_id: { limits: [-1, 1e9], optional: true },
  id: { optional: true },
  kind: { optional: true },
  site: { optional: true },
  flags: { optional: true },
} as const;

/** A gap this many times the rows' ninth decile of gaps comes by chance once in 10⁹. It takes so many rows to tell. */
const PAUSE = { deciles: 9, leastRows: 100 };
/** So that the first and the last row are within the time. */
const MARGIN_MS = 1;

interface Row {
  readonly beam: ParkedBeam;
  readonly timeMs: number;
}

/** From the first row to the last, less the pauses. Where the antenna turned, each pointing takes half of the gap. */
function watchedIn(rows: readonly Row[]): Watched[] {
  const gapsMs = rows.slice(1).map(({ timeMs }, n) => timeMs - rows[n].timeMs);
  const pauseMs = rows.length < PAUSE.leastRows ? Infinity : Math.max(60_000, PAUSE.deciles * quantile(gapsMs, 0.9));
  const halfMs = (gapMs = Infinity): number => (gapMs < Infinity && gapMs <= pauseMs ? gapMs / 2 : MARGIN_MS);
  const spans: { -readonly [Key in keyof Watched]: Watched[Key] }[] = [];
  rows.forEach(({ beam, timeMs }, n) => {
    const [fromMs, toMs] = [timeMs - halfMs(gapsMs[n - 1]), timeMs + halfMs(gapsMs[n])];
    const last = spans.at(-1);
    if (last?.beam === beam && last.toMs >= fromMs - MARGIN_MS) last.toMs = toMs;
    else spans.push({ beam, fromMs, toMs, live: 1 });
  });
  return spans;
}

export interface EventList {
  readonly campaign: Campaign;
  readonly unused: Unused;
  /** The time between the first row and the last that is taken for pauses. */
  readonly pausedS: number;
}

/** `siteOf` gives the radar for the name in a row's `site`, or for none. A row's own pointing overrides the site's. */
export function readEventList(path: string, siteOf: (name: string) => Site): EventList {
  const subject = `The event list ${path}`;
  const refuse = (cause: string, remedy = REMEDY): InputError => new InputError(`${subject} ${cause}`, remedy);
  const lines = readTextFile(path, 'event list', MAX_FILE_BYTES).split('\n');
  const headingsAt = headingsLineOf(lines, [/time|utc/i, /range/i, /km|doppler/i]);
  if (headingsAt < 0) throw refuse('has no line of headings that names a time and a range');
  const table = new Table(lines, headingsAt, COLUMNS, refuse);
  const beams = new ParkedBeams();
  const beamOf = (row: TableRow): ParkedBeam | null => {
    if (table.text(row, 'flags').includes('slewing')) return null;
    const site = siteOf(table.text(row, 'site'));
    const azimuth_deg = table.numberIfKnown(row, 'azimuth_deg') ?? site.azimuth_deg;
    const elevation_deg = table.numberIfKnown(row, 'elevation_deg') ?? site.elevation_deg;
    return beams.of({ ...site, azimuth_deg, elevation_deg });
  };
  const unused = { catalogued: 0, unpointed: 0 };
  const rows: Row[] = [];
  const detections: Detection[] = [];
  for (const row of table.rows) {
    const timeMs = utcMsOf(table.text(row, 'time'), `${subject}, at line ${row.line}: the time`);
    if (table.text(row, 'kind').toLowerCase() === 'meteor') continue;
    const measured = {
      rangeKm: table.number(row, 'range_km'),
      dopplerKmS: table.number(row, 'doppler_km_s'),
      accelerationMS2: table.numberIfKnown(row, 'acceleration_m_s2'),
      diameterCm: table.numberIfKnown(row, 'diameter_cm'),
    };
    const beam = beamOf(row);
    if (beam) rows.push({ beam, timeMs });
    if (!beam) unused.unpointed++;
    else if ((table.numberIfKnown(row, 'norad_id') ?? 0) > 0) unused.catalogued++;
    else detections.push({ id: table.text(row, 'id') || `line ${row.line}`, beam, timeMs, ...measured });
  }
  if (rows.length === 0 && unused.unpointed > 0)
    throw refuse("needs the radar's place and pointing", 'Give --site, and --azimuth and --elevation.');
  for (const list of [rows, detections]) list.sort((a, b) => a.timeMs - b.timeMs);
  const sites = [...new Set([...byBeam(rows).keys()].map(({ site }) => site))];
  const bySite = sites.map((site) => watchedIn(rows.filter(({ beam }) => beam.site === site)));
  const watched = bySite.flat().sort((a, b) => a.fromMs - b.fromMs);
  const pausesMs = bySite.flatMap((spans) => spans.slice(1).map((span, n) => span.fromMs - spans[n].toMs));
  const campaign: Campaign = {
    fromMs: (rows[0]?.timeMs ?? 0) - MARGIN_MS,
    toMs: (rows.at(-1)?.timeMs ?? 0) + MARGIN_MS,
    read: (fromMs, toMs) => ({
      detections: between(detections, fromMs, toMs),
      watched: watched.filter((span) => span.toMs > fromMs && span.fromMs < toMs),
    }),
    nextWatchedMs: (fromMs) => watched.find((span) => span.toMs > fromMs)?.fromMs ?? Infinity,
  };
  return { campaign, unused, pausedS: pausesMs.reduce((all, ms) => all + Math.max(0, ms), 0) / 1000 };
}
