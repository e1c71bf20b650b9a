// Enters in the radar's log what a store's events say of the pointing and the clock, and then names them.
import { isDeepStrictEqual } from 'node:util';
import type { Sky, SkyEvent, SolvedPointing, Span as SkySpan } from '../catalogue/sky-types.js';
import { solveSky } from '../catalogue/sky.js';
import type { Catalogue } from '../catalogue/types.js';
import type { Measurement } from '../measure/types.js';
import { datedAnew, objectOf } from '../pipeline/describe.js';
import type { RadarHistory } from '../radar/history.js';
import { LogKeeper } from '../radar/log-keeper.js';
import { apartDeg, type Knowledge, type LogEntry, type Said, type SampleSpan } from '../radar/log.js';
import { nextEntryMs } from './changes.js';
import { EVENT_REACH_MS, type Span } from './derived/superseded.js';
import { Edit } from './edit.js';
import { measurementBatches } from './facts/events.js';
import { enter, historyOf } from './facts/log.js';
import { nameOf, type Naming, putName } from './facts/names.js';
import { kinOf } from './kin.js';
import { notSuperseded } from './scope.js';
import { digest, type Search, searchById } from './searches.js';
import type { Store } from './store.js';

/** What the sky says of a moment rests on the events of this long around it, at least. */
export const CONTEXT_MS = 3_600_000;
/** More than the sky can shift a clock by. */
const MARGIN_MS = 120_000;
/** A solution that has moved by less than this share of its error is not entered again. */
const SAME_SHARE = 0.3;

/** A search, and the part of it that lies in or near a window. */
interface Look extends SampleSpan {
  readonly search: Search;
}

/** The same, with what the log says of it. */
interface Known extends Look {
  readonly history: RadarHistory;
}

export interface SkyRequest {
  /** The time for which findings are entered, by the clock as it was stated. */
  readonly span: Span;
  /** Default: every receiver. */
  readonly wanted?: (search: Search) => boolean;
  /** A search that is running, and is taken to go on to the span's end. */
  readonly running?: Search;
  /** Whether named events are held against the catalogue too. */
  readonly rename?: boolean;
}

/** Searches with one key share their antenna, their assumptions and their sky. */
export const receiverOf = ({ stream, site }: Search): string =>
  digest([stream.unit, stream.simulated ?? false, stream.origin === 'archive', site]);

function pointingOf(solved: SolvedPointing): Said['sky_pointing'] {
  if (solved.kind === 'unknown') return null;
  if (solved.kind === 'parked')
    return { azimuthDeg: solved.azimuthDeg, elevationDeg: solved.elevationDeg, errorDeg: solved.errorDeg };
  return { cycle: solved.timetable, errorDeg: Math.max(...solved.directions.map(({ errorDeg }) => errorDeg)) };
}

function samePointing(a: Said['sky_pointing'], b: Said['sky_pointing']): boolean {
  if (!a || !b || 'cycle' in a || 'cycle' in b) return isDeepStrictEqual(a, b);
  const offDeg = apartDeg([a.azimuthDeg, a.elevationDeg], [b.azimuthDeg, b.elevationDeg]);
  return offDeg + Math.abs(a.errorDeg - b.errorDeg) < SAME_SHARE * b.errorDeg;
}

/** What the sky says at a moment that the log does not say yet, each in an entry of its own. */
function newsAt(sky: Sky, statedMs: number, { said, sources, statedOffsetS }: Knowledge): Said[] {
  const at = <Item extends SkySpan>(spans: readonly Item[]): Item | undefined =>
    spans.find(({ fromMs, toMs }) => statedMs >= fromMs && statedMs < toMs);
  const [clock, solved, verdict] = [at(sky.clocks), at(sky.pointings), at(sky.contradicted)];
  const news: Said[] = [];
  if (clock && sources.clock_offset_s !== 'given' && sources.clock_offset_s !== 'reported') {
    const clock_offset_s = Number((statedOffsetS + clock.offsetS).toFixed(3));
    if (Math.abs(clock_offset_s - (said.clock_offset_s ?? 0)) > clock.errorS) news.push({ clock_offset_s });
  }
  let sky_pointing = solved && pointingOf(solved);
  if (sky_pointing && 'cycle' in sky_pointing) {
    const { cycle } = sky_pointing;
    sky_pointing = { ...sky_pointing, cycle: { ...cycle, startMs: cycle.startMs! - 1000 * statedOffsetS } };
  }
  if (solved && !samePointing(said.sky_pointing, sky_pointing)) news.push({ sky_pointing });
  const satellites_fit = at(sky.confirmed)
    ? true
    : verdict?.by === 'satellites' || solved
      ? false
      : said.satellites_fit;
  if (satellites_fit !== said.satellites_fit) news.push({ satellites_fit });
  const motion_fits = verdict?.by !== 'motion';
  if (satellites_fit === undefined && motion_fits !== (said.motion_fits ?? true)) news.push({ motion_fits });
  return news;
}

function entriesFor(sky: Sky, look: Known, span: Span, enteredMs: number): LogEntry[] {
  const { history } = look;
  const edgesMs = Object.values(sky).flatMap((spans: SkySpan[]) => spans.flatMap(({ fromMs, toMs }) => [fromMs, toMs]));
  const keeper = new LogKeeper(enteredMs);
  for (const { knowledge, ...piece } of history.piecesOf(look)) {
    const sampleAt = (statedMs: number): number =>
      Math.round(history.sampleAt(statedMs - 1000 * knowledge.statedOffsetS));
    const from_sample = Math.max(piece.from_sample, sampleAt(span.from_ms));
    keeper.note({ from_sample, to_sample: Math.min(piece.to_sample, sampleAt(span.to_ms)) }, (sample) => {
      const news = newsAt(sky, history.statedMsAt(sample + 0.5), knowledge);
      return {
        sayings: news.map((said) => ({ source: 'solved', said })),
        untilSample: Math.min(...edgesMs.map(sampleAt).filter((edge) => edge > sample)),
      };
    });
  }
  return [...keeper.changed];
}

/** It works outside any transaction of its own, and writes in short ones, so that a running unit is not held up. */
export class SkyReader {
  /** The solver keeps its work on a measurement for as long as it is given the same object. */
  private measurements = new Map<string, Measurement>();
  /** The state of the radar in which each event was last held against the catalogue. */
  private tried = new Map<number, string>();

  constructor(
    private readonly store: Store,
    readonly catalogue: Catalogue | null,
  ) {}

  read({ span, wanted = () => true, running, rename = false }: SkyRequest): void {
    const window = { from_ms: span.from_ms - CONTEXT_MS, to_ms: span.to_ms + (running ? 0 : CONTEXT_MS) };
    const receivers = new Map<string, Look[]>();
    for (const look of this.looksIn(window, running).filter(({ search }) => wanted(search))) {
      const key = receiverOf(look.search);
      receivers.set(key, [...(receivers.get(key) ?? []), look]);
    }
    const [measurements, tried] = [new Map<string, Measurement>(), new Map<number, string>()];
    for (const looks of receivers.values()) {
      if (looks[0].search.stream.origin !== 'archive') this.solve(looks, window, span, measurements);
      if (this.catalogue) for (const look of looks) this.name(this.known(look), this.catalogue, span, rename, tried);
    }
    this.measurements = measurements;
    this.tried = tried;
  }

  private looksIn({ from_ms, to_ms }: Span, running?: Search): Look[] {
    return this.store
      .sql<SampleSpan & { search_id: number; to_ms: number }>(
        `SELECT search_id, min(from_sample) AS from_sample, max(to_sample) AS to_sample, max(to_ms) AS to_ms
         FROM coverage INDEXED BY coverage_to_ms WHERE to_ms > ? AND to_ms < ? GROUP BY search_id`,
      )
      .all(from_ms - MARGIN_MS, to_ms + CONTEXT_MS)
      .map((row) => {
        const search = searchById(this.store, row.search_id);
        const samplesIn = (ms: number): number => Math.ceil((ms * search.stream.info.sampleRateHz) / 1000);
        const aheadMs = search.id === running?.id ? Math.max(0, to_ms - row.to_ms) + MARGIN_MS : EVENT_REACH_MS;
        return {
          search,
          from_sample: row.from_sample - samplesIn(EVENT_REACH_MS),
          to_sample: row.to_sample + samplesIn(aheadMs),
        };
      });
  }

  private known(look: Look): Known {
    return { ...look, history: historyOf(this.store, look.search, kinOf(this.store, look.search), look) };
  }

  private eventsOf(
    { search, history, ...span }: Known,
    window: Span,
    kept: Map<string, Measurement>,
  ): (SkyEvent & { ms: number })[] {
    const rows = this.store.sql<{ seq: number; sample: number; json: string }>(
      `SELECT seq, sample, json FROM measurements INDEXED BY measurements_sample CROSS JOIN events USING (seq)
       WHERE measurements.search_id = ? AND sample >= ? AND sample < ? AND kind = 'debris'
         AND ${notSuperseded({ unit: search.stream.unit ?? '' })}`,
    );
    return rows.all(search.id, span.from_sample, span.to_sample).flatMap(({ seq, sample, json }) => {
      const knowledge = history.knowledgeAt(sample);
      const ms = history.statedMsAt(sample);
      if (ms < window.from_ms || ms >= window.to_ms) return [];
      const key = `${seq} ${knowledge.statedOffsetS}`;
      const measurement = this.measurements.get(key) ?? onStatedClock(json, knowledge.statedOffsetS);
      if (this.catalogue) kept.set(key, measurement);
      return { ms, measurement, assumed: knowledge.doubtedAt(history.site, history.streamMsAt(sample)) };
    });
  }

  private solve(looks: readonly Look[], window: Span, span: Span, kept: Map<string, Measurement>): void {
    const known = looks.map((look) => this.known(look));
    const events = known.flatMap((look) => this.eventsOf(look, window, kept)).sort((a, b) => a.ms - b.ms);
    if (events.length === 0) return;
    const { site } = known[0].history;
    const solved = solveSky({ events, site, catalogue: this.catalogue, fromMs: window.from_ms, toMs: window.to_ms });
    const sky = site.fixed ? { clocks: solved.clocks, pointings: [], confirmed: [], contradicted: [] } : solved;
    const enteredMs = nextEntryMs(this.store);
    for (const look of known) {
      const entries = entriesFor(sky, look, span, enteredMs);
      if (entries.length > 0)
        Edit.of(this.store, (edit) => entries.forEach((entry) => enter(edit, look.search, entry)));
    }
  }

  /** A name gives way only to one from elements that are as near in time, so a later catalogue takes none away. */
  private name(look: Known, catalogue: Catalogue, span: Span, rename: boolean, tried: Map<number, string>): void {
    const { store } = this;
    const { search, history } = look;
    const kin = kinOf(store, search);
    const found: Omit<Naming, 'entered_ms'>[] = [];
    for (const rows of measurementBatches(store, search, look)) {
      for (const { seq, id, sample, json } of rows) {
        const ms = history.statedMsAt(sample);
        if (ms < span.from_ms || ms >= span.to_ms) continue;
        const [radar, old] = [history.radarAt(sample), nameOf(store, search, kin, id)];
        const state = [radar.azimuth_deg, radar.elevation_deg, radar.clock_offset_s]
          .map((value) => value?.toFixed(1))
          .join();
        tried.set(seq, state);
        if ((old && !rename) || this.tried.get(seq) === state) continue;
        const object = objectOf(JSON.parse(json) as Measurement, radar, catalogue);
        const nearer = object && object.ageDays < (old?.ageDays ?? Infinity) + 0.01;
        if (nearer && JSON.stringify(object) !== JSON.stringify(old)) found.push({ event_id: id, object });
      }
    }
    if (found.length > 0)
      Edit.of(store, (edit) => found.forEach((one) => putName(edit, search, { ...one, entered_ms: edit.nowMs })));
  }
}

function onStatedClock(json: string, offsetS: number): Measurement {
  const measurement = JSON.parse(json) as Measurement;
  return Object.assign(measurement, { time: datedAnew(measurement.time, offsetS) });
}
