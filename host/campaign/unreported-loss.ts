// A rise in noise that the radar did not report, and any fall in power that the stored power does not yet allow for.
import { decibels } from '../base/numbers.js';
import type { Profile } from '../radar/detection-level.js';
import { LevelTally, TX_WANDER_DB } from '../radar/transmission.js';
import type { LiveTime } from '../store/live-time.js';
import type { Store } from '../store/store.js';
import { entry } from './entry.js';

/** The noise wanders by this much with no change in the radar. */
const NOISE_WANDER_DB = 0.15;

type Reported = Pick<LiveTime, 'power_mw' | 'tsys_k'>;
type Heard = Pick<Profile, 'txDb' | 'noiseDb'>;

/** The two that are constant while the radar reports truly: the transmission over the noise, and the noise's inverse. */
function unexplainedDb({ txDb, noiseDb }: Heard, { power_mw, tsys_k }: Reported): [number, number] {
  const quietDb = decibels(tsys_k || 1) - noiseDb;
  return [txDb - decibels(power_mw || 1) + quietDb, quietDb];
}

const kindOf = (searchId: number, experiment: string, { power_mw, tsys_k }: Reported): string =>
  `${searchId} ${!power_mw} ${!tsys_k} ${experiment}`;

/** Holds each profile against the usual levels of its search and experiment. */
export class UnreportedLoss {
  private readonly read = new Set<number>();
  private readonly usualDb = new Map<string, number[]>();

  /** The usual levels of a search with more than `mostProfiles` are taken from about so many, scattered over it. */
  constructor(
    private readonly store: Store,
    private readonly mostProfiles = Infinity,
  ) {}

  /** `noiseDb` is the part of `totalDb` by which the noise rose. A step in the receiver's gain is neither. */
  of(stretch: LiveTime, experiment: string, heard: Heard): { totalDb: number; noiseDb: number } {
    const { id } = stretch.search;
    if (!this.read.has(id)) this.learn(id);
    const usualDb = this.usualDb.get(kindOf(id, experiment, stretch));
    if (!usualDb) return { totalDb: 0, noiseDb: 0 };
    const [lostDb, roseDb] = unexplainedDb(heard, stretch).map((db, n) => Math.round(10 * (usualDb[n] - db)) / 10);
    const noiseDb = Math.min(lostDb, roseDb) > NOISE_WANDER_DB ? Math.min(lostDb, roseDb) : 0;
    return { totalDb: lostDb > TX_WANDER_DB ? lostDb : noiseDb, noiseDb };
  }

  private learn(searchId: number): void {
    this.read.add(searchId);
    const rows = this.store.sql<Heard & Reported & { name: string; samples: number }>(
      `SELECT json ->> 'name' AS name, tx_db AS txDb, s.noise_db AS noiseDb, power_mw, tsys_k,
         s.to_sample - s.from_sample AS samples
       FROM sensitivity AS s CROSS JOIN coverage AS c ON c.search_id = s.search_id AND c.from_sample =
         (SELECT max(from_sample) FROM coverage WHERE search_id = s.search_id AND from_sample <= s.from_sample)
       JOIN schemes ON schemes.id = scheme_id WHERE s.search_id = ? AND s.rowid * 40503 % 65537 < 65537 * ?`,
    );
    const { n } = this.store
      .sql<{ n: number }>('SELECT count(*) AS n FROM sensitivity WHERE search_id = ?')
      .get(searchId)!;
    const seen = new Map<string, LevelTally[]>();
    for (const row of rows.iterate(searchId, Math.min(1, this.mostProfiles / n))) {
      const tallies = entry(seen, kindOf(searchId, row.name, row), () => [new LevelTally(), new LevelTally()]);
      unexplainedDb(row, row).forEach((db, n) => tallies[n].add(db, row.samples));
    }
    for (const [kind, tallies] of seen)
      this.usualDb.set(
        kind,
        tallies.map((tally) => tally.usualDb),
      );
  }
}
