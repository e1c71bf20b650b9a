/*
 * Where one search of a stream ends and the next begins. With other settings the integrations lie elsewhere, and a
 * crossing near the seam may be strongest on its other side: each search would leave it to the other, or both take it.
 * So the new search looks back over the seam, and keeps the crossings that the old one has not stored.
 */
import { clamp } from '../../base/numbers.js';
import type { SearchSettings } from '../../detect/settings.js';
import type { Finding } from '../../findings/types.js';
import type { Measurement } from '../../measure/types.js';
import { missOf, motionOf } from '../../radar/radial-motion.js';
import type { Search } from '../../store/searches.js';
import type { Store } from '../../store/store.js';
import { LINK_S } from '../../vet/same-object.js';

/** Two searches do not disagree by more than this on when a crossing is strongest. */
export const LOOK_BACK_S = 3;
/** How far two fits of one object may differ: by a baud, and, the fainter it is, by a wrong velocity alias. */
const SAME = { rangeM: 3000, meteorS: 0.3, velocityMSAt: (ratio: number) => clamp(4000 / ratio, 150, 600) };

type Place = Pick<Measurement, 'kind' | 'time' | 'range_km' | 'doppler_km_s' | 'acceleration_m_s2' | 'ratio'>;

function isSameObject(a: Place, b: Place): boolean {
  const apartS = (Date.parse(b.time) - Date.parse(a.time)) / 1000;
  if (a.kind !== b.kind || Math.abs(apartS) > (a.kind === 'meteor' ? SAME.meteorS : LINK_S)) return false;
  const miss = missOf(motionOf(a, b.acceleration_m_s2), motionOf(b), apartS);
  const toleranceMS = SAME.velocityMSAt(Math.min(a.ratio, b.ratio));
  return (
    Math.abs(miss.meanRangeM) < SAME.rangeM + Math.abs(apartS) * toleranceMS && Math.abs(miss.velocityMS) < toleranceMS
  );
}

export class Seam {
  constructor(
    /** Everything before this has been reported. */
    readonly sample: number,
    /** Whether other settings searched up to it. */
    private readonly changed = false,
    /** What they found near it. */
    private readonly known: Place[] = [],
  ) {}

  /** A live stream's record may reach further than its supervisor had heard before a crash. */
  static find(store: Store, search: Search, fromSample: number): Seam {
    const { key, info, origin } = search.stream;
    const ends = store
      .sql<{ id: number; sample: number | null }>(
        `SELECT searches.id, (SELECT to_sample FROM stretches WHERE search_id = searches.id
           ORDER BY from_sample DESC LIMIT 1) AS sample
         FROM searches JOIN streams ON streams.id = stream_id WHERE key = ?`,
      )
      .all(key);
    const sample = origin === 'live' ? Math.max(fromSample, ...ends.map((end) => end.sample ?? 0)) : fromSample;
    // One that goes beyond the seam is a scan of the same recording, which this search replaces.
    const before = ends.filter((end) => end.id !== search.id && end.sample !== null && end.sample <= sample);
    const bodies = store.sql<{ json: string }>('SELECT json FROM measurements WHERE search_id = ? AND sample > ?');
    const sinceSample = sample - (LOOK_BACK_S + LINK_S) * info.sampleRateHz;
    const known = before.flatMap(({ id }) => bodies.all(id, sinceSample)).map(({ json }) => JSON.parse(json) as Place);
    return new Seam(
      sample,
      before.some((end) => end.sample === sample),
      known,
    );
  }

  /** For `scanStream`, which begins with the first whole integration from there. */
  scanFrom(settings: SearchSettings, sampleRateHz: number): number {
    const backSamples = Math.round(settings.integration_s * sampleRateHz) - 1;
    return Math.max(0, this.sample - backSamples - (this.changed ? Math.round(LOOK_BACK_S * sampleRateHz) : 0));
  }

  /** What is new in a finding; null if nothing is. */
  pass(finding: Finding): Finding | null {
    if (finding.type === 'checkpoint') return finding.sample > this.sample ? finding : null;
    if (finding.type === 'rejected')
      return finding.hits.some((hit) => hit.sample >= this.sample) || !this.changed ? finding : null;
    if (finding.type === 'crossing') {
      const twin = this.known.findIndex((event) => isSameObject(event, finding.crossing.measurement));
      if (twin >= 0) this.known.splice(twin, 1);
      return twin >= 0 ? null : finding;
    }
    if (finding.type !== 'coverage' || finding.coverage.fromSample >= this.sample) return finding;
    const { fromSample, toSample, liveS } = finding.coverage;
    const share = (toSample - this.sample) / (toSample - fromSample);
    if (share <= 0) return null;
    return { type: 'coverage', coverage: { ...finding.coverage, fromSample: this.sample, liveS: share * liveS } };
  }
}
