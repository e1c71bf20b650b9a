// `coverage`: the stretches in UTC, cut wherever the radar changed.
import type { RadarHistory } from '../../radar/history.js';
import type { Radar, SampleSpan } from '../../radar/log.js';
import { shownPower } from '../../radar/transmission.js';
import { historyOf } from '../facts/log.js';
import { overlappingIn, slice, type Stretch, transmissionIn, within } from '../facts/stretches.js';
import type { Kin } from '../kin.js';
import type { Search } from '../searches.js';
import type { Store } from '../store.js';
import type { Span } from './superseded.js';

type StretchRow = Omit<Stretch, 'scheme'> & { readonly scheme_id: number | null };

const BATCH_ROWS = 500;
/** A timetable is not followed through a longer gap in the samples. */
const MAX_PARTS = 1000;

/** Whether two parts of a stretch would count alike in every statistic. */
function alike(a: Radar, b: Radar): boolean {
  const pointingToleranceDeg = a.slewing ? Infinity : 0.02;
  return (
    a.slewing === b.slewing &&
    a.stale === b.stale &&
    a.clock_offset_s === b.clock_offset_s &&
    within(a.azimuth_deg, b.azimuth_deg, pointingToleranceDeg) &&
    within(a.elevation_deg, b.elevation_deg, pointingToleranceDeg) &&
    within(a.power_mw, b.power_mw, 0.03 * (a.power_mw ?? 0)) &&
    within(a.tsys_k, b.tsys_k, 0.03 * (a.tsys_k ?? 0))
  );
}

function partsOf(stretch: StretchRow, history: RadarHistory): { stretch: StretchRow; radar: Radar }[] {
  const heard = transmissionIn(stretch);
  const parts: (SampleSpan & { radar: Radar })[] = [];
  for (const { from_sample, to_sample, radar: stated } of history.statesOf(stretch)) {
    const radar = heard
      ? { ...stated, power_mw: shownPower(stated.power_mw, stated.usual_transmission, heard).powerMw }
      : stated;
    const last = parts.at(-1);
    if (last && alike(last.radar, radar)) parts[parts.length - 1] = { ...last, to_sample };
    else parts.push({ from_sample, to_sample, radar });
    if (parts.length < MAX_PARTS || stretch.live_s > 0) continue;
    parts[parts.length - 1] = { from_sample, to_sample: stretch.to_sample, radar };
    break;
  }
  return parts.map(({ from_sample, to_sample, radar }) => ({ stretch: slice(stretch, from_sample, to_sample), radar }));
}

/** Returns the spans of UTC that the rows had, and those that they have now. */
export function deriveCoverage(store: Store, search: Search, kin: readonly Kin[], span: SampleSpan): Span[] {
  const { id } = search;
  const batch = store.sql<StretchRow>(
    `SELECT * FROM stretches WHERE ${overlappingIn('stretches')} ORDER BY from_sample LIMIT ${BATCH_ROWS}`,
  );
  const remove = store.sql<Span>(`DELETE FROM coverage WHERE ${overlappingIn('coverage')} RETURNING from_ms, to_ms`);
  const insert = store.sql(`INSERT INTO coverage VALUES (${Array(18).fill('?')})`);
  const moved: { from_ms: number; to_ms: number }[] = [];
  const note = ({ from_ms, to_ms }: Span): void => {
    const last = moved.at(-1);
    if (last?.to_ms === from_ms) last.to_ms = to_ms;
    else moved.push({ from_ms, to_ms });
  };
  for (let { from_sample } = span; ;) {
    const stretches = from_sample < span.to_sample ? batch.all({ id, from_sample, to_sample: span.to_sample }) : [];
    if (stretches.length === 0) return moved;
    const whole = { from_sample: stretches[0].from_sample, to_sample: stretches.at(-1)!.to_sample };
    remove.all({ id, ...whole }).forEach(note);
    const history = historyOf(store, search, kin, whole);
    for (const { stretch, radar } of stretches.flatMap((row) => partsOf(row, history))) {
      const utcMs = (sample: number): number => history.streamMsAt(sample) + 1000 * radar.clock_offset_s;
      const times = { from_ms: utcMs(stretch.from_sample), to_ms: utcMs(stretch.to_sample) };
      // Rounded, so that it does not show in which order a row was cut.
      const liveS = Number(stretch.live_s.toPrecision(12));
      insert.run(
        [id, stretch.from_sample, stretch.to_sample, times.from_ms, times.to_ms, stretch.state, liveS],
        [stretch.threshold, stretch.shed_step, stretch.scheme_id, stretch.noise_db, stretch.tx_to_noise_db],
        [radar.azimuth_deg, radar.elevation_deg, radar.power_mw, radar.tsys_k],
        [Number(radar.slewing), Number(radar.stale)],
      );
      note(times);
    }
    from_sample = whole.to_sample;
  }
}
