import type { Kind } from '../detect/types.js';
import { overrideSite, UNKNOWN_SITE, type Site } from '../radar/site.js';
import type { LiveTime } from '../store/live-time.js';
import { ConditionsLog } from './conditions.js';
import { entry } from './entry.js';
import { ALL_POINTINGS, OTHER_POINTINGS, Pointings, type Aim, type Pointing } from './pointings.js';
import type { Sky } from './sky.js';
import type { Bins } from './tally.js';
import { Timeline } from './timeline.js';

/** As many as one figure can show. The rest, those with the least live time, are taken together. */
const MAX_SHOWN_POINTINGS = 16;

/** Live time in which the same ranges and altitudes were in view. */
export interface Outlook {
  readonly pointing: Pointing;
  readonly sky: Sky;
  readonly site: Site;
  liveS: number;
  /** The part of it in which gain, power and noise were known, so that events got a size. */
  sizedS: number;
}

/** Where a campaign looked, and for how long. */
export class Exposure {
  readonly outlooks: Outlook[] = [];
  readonly conditions: ConditionsLog;
  readonly timeline: Timeline;
  readonly experiments = new Set<string>();
  readonly units = new Set<string>();
  fromMs = Infinity;
  toMs = -Infinity;
  private readonly pointings = new Pointings();
  private shown: ReadonlySet<Pointing> = new Set();
  private readonly outlookIndex = new Map<Pointing, Map<Sky, Map<string, Outlook>>>();

  constructor(
    private readonly kind: Kind,
    timeBins: Bins,
  ) {
    this.conditions = new ConditionsLog(kind);
    this.timeline = new Timeline(timeBins);
  }

  /** Takes the stretches in order of time. */
  add(stretch: LiveTime, weakTransmission: boolean): void {
    // A unit that sheds work gives up meteors first.
    if (!(stretch.live_s > 0) || (this.kind === 'meteor' && stretch.shed_step > 0)) return;
    const { search, scheme, azimuth_deg, elevation_deg, slewing } = stretch;
    const preset = (search.site ?? {}) as Partial<Site>;
    const { sky } = this.conditions.note(stretch, weakTransmission);
    const aim = { site: preset.name ?? null, azimuth_deg, elevation_deg, slewing, weak_transmission: weakTransmission };
    const pointing = this.pointings.of(aim);
    const skies = entry(this.outlookIndex, pointing, () => new Map());
    const alike = entry(skies, sky, () => new Map());
    const outlook = entry(alike, `${elevation_deg && Math.round(10 * elevation_deg)} ${aim.site}`, () => {
      const site = { ...overrideSite(UNKNOWN_SITE, preset), azimuth_deg, elevation_deg };
      this.outlooks.push({ pointing, sky, site, liveS: 0, sizedS: 0 });
      return this.outlooks[this.outlooks.length - 1];
    });
    outlook.liveS += stretch.live_s;
    if (stretch.power_mw && stretch.tsys_k && typeof preset.gain_db === 'number') outlook.sizedS += stretch.live_s;
    this.timeline.add(stretch, pointing);
    this.fromMs = Math.min(this.fromMs, stretch.from_ms);
    this.toMs = Math.max(this.toMs, stretch.to_ms);
    if (scheme) this.experiments.add(scheme.name);
    if (search.stream.unit !== null) this.units.add(search.stream.unit);
  }

  /** Call it after the last stretch. */
  choosePointings(): void {
    const liveS = new Map<Pointing, number>();
    for (const outlook of this.outlooks)
      liveS.set(outlook.pointing, (liveS.get(outlook.pointing) ?? 0) + outlook.liveS);
    liveS.delete(OTHER_POINTINGS);
    const ranked = [...liveS].sort((a, b) => b[1] - a[1]).map(([pointing]) => pointing);
    this.shown = new Set(ranked.filter((pointing, rank) => rank < MAX_SHOWN_POINTINGS || pointing.state === 'slewing'));
  }

  /** Those that have live time, in the order in which the antenna first took them. */
  shownPointings(): Pointing[] {
    return [...new Set(this.outlooks.map((outlook) => this.shownAs(outlook.pointing)))];
  }

  /** The pointing under which a direction is reported. */
  pointingOf(aim: Aim): Pointing {
    return this.shownAs(this.pointings.of(aim));
  }

  shareOf(shown: Pointing): { outlooks: Outlook[]; liveSByTime: number[] } {
    const belongs = (pointing: Pointing): boolean => shown === ALL_POINTINGS || this.shownAs(pointing) === shown;
    return {
      outlooks: this.outlooks.filter((outlook) => belongs(outlook.pointing)),
      liveSByTime: this.timeline.liveSOf(belongs),
    };
  }

  private shownAs(pointing: Pointing): Pointing {
    return this.shown.has(pointing) ? pointing : OTHER_POINTINGS;
  }
}
