/** The 50 % detection level for each stretch of time and range. */
import { rounded } from '../../base/numbers.js';
import type { RangeBin, Sensitivity } from '../../campaign/sensitivity.js';
import { searchedLimits } from '../../detect/search/geometry.js';
import { csvCells, csvLine } from './csv.js';

// prettier-ignore
const COLUMNS = [
  'from', 'to', 'from_km', 'to_km', 'half_seen_enr_db', 'half_seen_rcs_cm2', 'error_db', 'strong_seen',
  'watched_s', 'state', 'shed_step', 'basis', 'test_echoes', 'unreported_loss_db', 'unit',
] as const;

/** Neighbouring bins are one line while their levels are within this of the first. */
const ALIKE_DB = 0.25;
/** The cross section goes as range to the fourth, so it stays within 0.45 dB of that in the line's middle. */
const MAX_RANGE_RATIO = 1.05;

function alike(first: RangeBin, bin: RangeBin): boolean {
  const [a, b] = [first.half_seen_enr_db, bin.half_seen_enr_db];
  if (a === null || b === null) return a === b;
  return Math.abs(a - b) <= ALIKE_DB && bin.to_km <= MAX_RANGE_RATIO * first.from_km;
}

function* runsOf(bins: readonly RangeBin[]): Generator<readonly RangeBin[]> {
  for (let from = 0, to = 1; from < bins.length; from = to++) {
    while (to < bins.length && alike(bins[from], bins[to])) to++;
    yield bins.slice(from, to);
  }
}

const fixed = (value: number | null, decimals: number): number | null => value && rounded(value, decimals);

function cellsOf(run: readonly RangeBin[]): (number | null)[] {
  const mean = (key: 'half_seen_enr_db' | 'half_seen_rcs_cm2' | 'error_db'): number | null =>
    run[0][key] === null ? null : run.reduce((all, bin) => all + bin[key]!, 0) / run.length;
  const rcsCm2 = mean('half_seen_rcs_cm2');
  const limitsKm = [fixed(run[0].from_km, 1), fixed(run[run.length - 1].to_km, 1)];
  return [
    ...limitsKm,
    fixed(mean('half_seen_enr_db'), 2),
    rcsCm2 && Number(rcsCm2.toPrecision(3)),
    fixed(mean('error_db'), 2),
  ];
}

/** Where nothing was watched, one empty line stands for all the ranges. */
function binsOf({ bins, search, scheme }: Sensitivity): readonly RangeBin[] {
  if (bins.length > 0) return bins;
  const { minRangeKm, maxRangeKm } = searchedLimits(search.settings, scheme);
  return [{ from_km: minRangeKm, to_km: maxRangeKm, half_seen_enr_db: null, half_seen_rcs_cm2: null, error_db: null }];
}

/** Stretches that adjoin and have the same levels, as one. */
function* joined(stretches: Iterable<Sensitivity>): Generator<Sensitivity> {
  let held: Sensitivity | undefined;
  for (const next of stretches) {
    if (held?.bins === next.bins && next.bins.length > 0 && Math.abs(held.to_ms - next.from_ms) < 0.01) {
      held = { ...held, to_ms: next.to_ms, watched_s: held.watched_s + next.watched_s };
      continue;
    }
    if (held) yield held;
    held = next;
  }
  if (held) yield held;
}

/** CSV, of the lines that reach into the ranges. */
export function* exportSensitivity(stretches: Iterable<Sensitivity>, minKm = 0, maxKm = Infinity): Generator<string> {
  yield csvLine(COLUMNS);
  // Stretches that are alike share their bins, and with them their ceiling.
  const written = new WeakMap<readonly RangeBin[], string[]>();
  for (const stretch of joined(stretches)) {
    const { watched_s, state, shed_step, basis, test_echoes, unreported_loss_db, search } = stretch;
    const times = csvCells([stretch.from_ms, stretch.to_ms].map((ms) => new Date(Math.round(ms)).toISOString()));
    const watched = stretch.bins.length > 0;
    const rest = csvLine([
      fixed(watched_s, 4),
      state,
      shed_step,
      watched ? basis : null,
      test_echoes,
      unreported_loss_db,
      search.stream.unit,
    ]);
    const bins = binsOf(stretch);
    const levels =
      written.get(bins) ??
      [...runsOf(bins)]
        .filter((run) => run[run.length - 1].to_km > minKm && run[0].from_km <= maxKm)
        .map((run) => csvCells([...cellsOf(run), run[0].error_db && fixed(stretch.ceiling, 3)]));
    written.set(bins, levels);
    yield levels.map((cells) => `${times},${cells},${rest}`).join('');
  }
}
