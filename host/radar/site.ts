export const PATTERN_MODELS = ['dish', 'eiscat-uhf'] as const;
/** Degrees off the axis, rising, and one-way dB from the peak. */
export type PatternPoints = readonly (readonly [number, number])[];
export type SitePattern = (typeof PATTERN_MODELS)[number] | PatternPoints;

/** A radar and its present state. The keys are those of site files. What is not known is null. */
export interface Site {
  readonly name: string | null;
  /** WGS 84; east and north are positive. */
  readonly latitude_deg: number | null;
  readonly longitude_deg: number | null;
  readonly altitude_m: number | null;
  readonly frequency_mhz: number | null;
  /** One way, on the axis. */
  readonly gain_db: number | null;
  /** Full width at half power, one way. */
  readonly beamwidth_deg: number | null;
  /** An oval beam's two widths: level, and square to that. Sites that releases up to 0.2.0 stored lack the keys. */
  readonly beam_breadth_deg?: number | null;
  readonly beam_height_deg?: number | null;
  /** See `patternOf`. Sites that release 0.1.0 stored lack the key. */
  readonly pattern?: SitePattern | null;
  /** The beam cannot move, so its pointing is never doubted. Sites that releases up to 0.2.0 stored lack the key. */
  readonly fixed?: boolean | null;
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number | null;
  /** Peak transmitted power, in megawatts. */
  readonly power_mw: number | null;
  readonly tsys_k: number | null;
  /** The ionosphere's vertical electron content, in 10¹⁶ electrons for each square metre. */
  readonly tec_tecu: number | null;
}

export const UNKNOWN_SITE: Site = {
  name: null,
  latitude_deg: null,
  longitude_deg: null,
  altitude_m: null,
  frequency_mhz: null,
  gain_db: null,
  beamwidth_deg: null,
  beam_breadth_deg: null,
  beam_height_deg: null,
  pattern: null,
  fixed: null,
  azimuth_deg: null,
  elevation_deg: null,
  power_mw: null,
  tsys_k: null,
  tec_tecu: null,
};

/** Later values win. A null or missing value changes nothing, and keys that a site does not have are passed over. */
export function overrideSite(site: Site, ...overrides: readonly Partial<Site>[]): Site {
  const keys = Object.keys(UNKNOWN_SITE) as (keyof Site)[];
  const latest = (key: keyof Site): unknown => overrides.reduce((value, given) => given[key] ?? value, site[key]);
  return Object.fromEntries(keys.map((key) => [key, latest(key)])) as unknown as Site;
}

/** The stated beam width, or else that of a dish with the site's gain. */
export function beamwidthDeg(site: Site): number | null {
  return site.beamwidth_deg ?? (site.gain_db === null ? null : Math.sqrt(27_000 / 10 ** (site.gain_db / 10)));
}
