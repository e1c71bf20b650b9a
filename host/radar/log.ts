/*
 * The radar's log: what has been said of the radar and of the receiver's clock, by whom and when. Entries are only
 * added. The better source wins, and then the later entry, so the order in which entries arrive never matters.
 */
import { dot, localDirection, RADIANS_PER_DEGREE } from './geodesy.js';
import type { Site } from './site.js';
import { slotAt, type Timetable } from './timetable.js';
import type { UsualTransmission } from './transmission.js';

/** Best first. */
export const SOURCES = ['given', 'reported', 'timetable', 'solved', 'preset'] as const;
export type Source = (typeof SOURCES)[number];

/** What changes while a radar runs. Its site has the usual values, which hold where the log says nothing. */
export const RUNNING_KEYS = ['azimuth_deg', 'elevation_deg', 'power_mw', 'tsys_k', 'tec_tecu'] as const;
export type RunningValues = Partial<Pick<Site, (typeof RUNNING_KEYS)[number]>>;

/** A cycle's `startMs` is on the stream's own clock. */
export type SkyPointing = { readonly errorDeg: number } & (
  { readonly azimuthDeg: number; readonly elevationDeg: number } | { readonly cycle: Timetable }
);

export interface Said extends RunningValues, Partial<Pick<Site, 'name' | 'gain_db'>> {
  readonly slewing?: boolean;
  /** The values are the last that were heard, and that was too long ago. */
  readonly stale?: boolean;
  /** In UTC. */
  readonly timetable?: Timetable;
  /** To add to the stream's own time to get UTC. */
  readonly clock_offset_s?: number;
  /** From named satellites. Null where they show that the antenna moved, but not where it stood. */
  readonly sky_pointing?: SkyPointing | null;
  /** Whether the pointing that the search assumed fits the named satellites, and the motion of all events. */
  readonly satellites_fit?: boolean;
  readonly motion_fits?: boolean;
  /** The transmission sample's level at the stated power. */
  readonly usual_transmission?: UsualTransmission;
}

export interface Statement {
  readonly source: Source;
  readonly said: Said;
  readonly entered_ms: number;
}

export interface SampleSpan {
  readonly from_sample: number;
  readonly to_sample: number;
}

export interface LogEntry extends Statement, SampleSpan {}

/** For an entry that holds however far its stream grows. */
export const WHOLE_STREAM: SampleSpan = { from_sample: -1e15, to_sample: 1e15 };

/** The radar at one moment, as well as it is known. */
export interface Radar extends Site {
  readonly slewing: boolean;
  readonly stale: boolean;
  readonly pointing_source: Source | null;
  readonly pointing_error_deg: number | null;
  /** The sky says that the stated pointing is wrong, and nothing better has taken its place. */
  readonly contradicted: boolean;
  readonly clock_offset_s: number;
  readonly usual_transmission: UsualTransmission | null;
}

/** A stated pointing may differ from the solved one by this much, or by so many of that one's errors. */
const AGREEMENT = { deg: 1, errors: 5 };

type Pointing = Pick<Radar, 'azimuth_deg' | 'elevation_deg' | 'pointing_source' | 'pointing_error_deg' | 'slewing'> & {
  readonly untilMs: number;
};

const NOWHERE: Pointing = {
  azimuth_deg: null,
  elevation_deg: null,
  pointing_source: null,
  pointing_error_deg: null,
  slewing: false,
  untilMs: Infinity,
};

/** The keys of `values` that have one. */
export function runningValues(values: RunningValues): RunningValues {
  return Object.fromEntries(
    RUNNING_KEYS.flatMap((key) => (typeof values[key] === 'number' ? [[key, values[key]]] : [])),
  );
}

/** Worst first. Of two that are equal, the one that comes later in the list stays later. */
export const byRank = (a: Statement, b: Statement): number =>
  SOURCES.indexOf(b.source) - SOURCES.indexOf(a.source) || a.entered_ms - b.entered_ms;

/** The winning value of each key, and its source. */
export class Knowledge {
  readonly said: Said = {};
  readonly sources: Partial<Record<keyof Said, Source>> = {};
  /** The clock's offset, leaving out what the sky has shown. */
  readonly statedOffsetS: number = 0;

  constructor(readonly statements: readonly Statement[]) {
    for (const { source, said } of statements.toSorted(byRank)) {
      Object.assign(this.said, said);
      for (const key in said) this.sources[key as keyof Said] = source;
      if (source !== 'solved') this.statedOffsetS = said.clock_offset_s ?? this.statedOffsetS;
    }
  }

  /** `streamMs` is on the stream's own clock, as is `untilMs`: when a timetable or a cycle next changes the result. */
  radarAt(site: Site, streamMs: number): { radar: Radar; untilMs: number } {
    const { said, sources } = this;
    const stated = <Key extends keyof Said & keyof Site>(key: Key): Site[Key] =>
      (said[key] === undefined ? site[key] : said[key]) as Site[Key];
    const assumed = this.assumedAt(site, streamMs);
    const solved = site.fixed ? undefined : solvedAt(said.sky_pointing, streamMs);
    const fits = site.fixed || (said.satellites_fit ?? (solved === undefined && (said.motion_fits ?? true)));
    const unstated = fits ? assumed : (solved ?? NOWHERE);
    const isStated = sources.elevation_deg !== undefined;
    const azimuth_deg = said.azimuth_deg === undefined ? unstated.azimuth_deg : said.azimuth_deg;
    const elevation_deg = isStated ? said.elevation_deg! : unstated.elevation_deg;
    const slewing = said.slewing ?? (!isStated && unstated.slewing);
    const contradicted = isStated
      ? !slewing && disagrees({ azimuth_deg, elevation_deg }, solved)
      : !slewing && elevation_deg === null && assumed.elevation_deg !== null;
    const radar = Object.assign({}, site, {
      name: stated('name'),
      gain_db: stated('gain_db'),
      azimuth_deg,
      elevation_deg,
      power_mw: stated('power_mw'),
      tsys_k: stated('tsys_k'),
      tec_tecu: stated('tec_tecu'),
      slewing,
      stale: said.stale ?? false,
      pointing_source: elevation_deg === null ? null : (sources.elevation_deg ?? unstated.pointing_source),
      pointing_error_deg: isStated ? null : unstated.pointing_error_deg,
      contradicted,
      clock_offset_s: said.clock_offset_s ?? 0,
      usual_transmission: said.usual_transmission ?? null,
    });
    return { radar, untilMs: unstated.untilMs };
  }

  /** The pointing that is only assumed, and that the sky may overrule; null if there is none. */
  doubtedAt(site: Site, streamMs: number): { azimuthDeg: number | null; elevationDeg: number } | null {
    if (site.fixed || this.sources.elevation_deg || this.said.slewing) return null;
    const { azimuth_deg: azimuthDeg, elevation_deg: elevationDeg, slewing } = this.assumedAt(site, streamMs);
    return slewing || elevationDeg === null ? null : { azimuthDeg, elevationDeg };
  }

  /** The timetable's pointing, or else the site's. */
  private assumedAt({ azimuth_deg, elevation_deg }: Site, streamMs: number): Pointing {
    const { timetable, clock_offset_s: offsetS = 0 } = this.said;
    if (!timetable) return { ...NOWHERE, azimuth_deg, elevation_deg, pointing_source: 'preset' };
    const { position, slewing, untilMs } = slotAt(timetable, streamMs + 1000 * offsetS);
    return {
      azimuth_deg: position.azimuthDeg,
      elevation_deg: position.elevationDeg,
      pointing_source: 'timetable',
      pointing_error_deg: null,
      slewing,
      untilMs: untilMs - 1000 * offsetS,
    };
  }
}

function solvedAt(pointing: Said['sky_pointing'], streamMs: number): Pointing | undefined {
  if (!pointing) return pointing === null ? NOWHERE : undefined;
  const { position, slewing, untilMs } =
    'cycle' in pointing ? slotAt(pointing.cycle, streamMs) : { position: pointing, slewing: false, untilMs: Infinity };
  if (slewing) return { ...NOWHERE, slewing, untilMs };
  return {
    azimuth_deg: position.azimuthDeg,
    elevation_deg: position.elevationDeg,
    pointing_source: 'solved',
    pointing_error_deg: pointing.errorDeg,
    slewing,
    untilMs,
  };
}

/** The angle between two pointings. */
export function apartDeg(a: readonly [azimuthDeg: number, elevationDeg: number], b: typeof a): number {
  return Math.acos(Math.min(1, dot(localDirection(...a), localDirection(...b)))) / RADIANS_PER_DEGREE;
}

function disagrees(stated: Pick<Site, 'azimuth_deg' | 'elevation_deg'>, solved: Pointing | undefined): boolean {
  if (stated.elevation_deg === null || !solved?.pointing_source) return false;
  const offDeg = apartDeg(
    [stated.azimuth_deg ?? solved.azimuth_deg!, stated.elevation_deg],
    [solved.azimuth_deg!, solved.elevation_deg!],
  );
  return offDeg > Math.max(AGREEMENT.deg, AGREEMENT.errors * solved.pointing_error_deg!);
}

/** A site of which the log says nothing. */
export const usualRadar = (site: Site): Radar => new Knowledge([]).radarAt(site, 0).radar;

/** Where the pointing is unknown, a search keeps to the site's usual one. */
export const steeredBy = (radar: Radar, usual: Site | null): Site => ({
  ...radar,
  elevation_deg: radar.elevation_deg ?? usual?.elevation_deg ?? null,
});
