/*
 * Whether a fitted sheet is more than chance, and whether it is new. Real shells are narrow in height and velocity, and
 * no estimate of the background follows them all. So both tests take each event's height and velocity as given, and ask
 * only when it came.
 */
import { sum } from '../../base/numbers.js';
import { logGamma } from '../../radar/statistics.js';
import { FLANK_MS, type Field } from './background.js';
import type { Fit } from './fit.js';
import { driftRadS, FREEDOM, Sheet } from './sheet.js';
import { byBeam, SLICE_MS, type Slice, type Watch } from './watch.js';

/** The Sun's mean motion. */
export const SUN_RAD_S = (2 * Math.PI) / (365.2422 * 86_400);
/** A beam is in the sheet within so many scales of its plane, and past the second its density is nil. */
const [INSIDE, NIL] = [2, 8];
const TURN_PER_SLICE_RAD = (1.03 * 2 * Math.PI * SLICE_MS) / 86_400_000;

/** For each time that a beam passes through the sheet: its live time then, and in the hours either side. */
function passesOf(sheet: Sheet, slices: readonly Slice[]): Slice[][] {
  const spans: { fromMs: number; toMs: number }[] = [];
  for (const slice of slices) {
    if (Math.abs(sheet.offRad(slice)) > INSIDE * sheet.shape.thicknessRad) continue;
    const last = spans.at(-1);
    if (last && slice.timeMs - FLANK_MS < last.toMs) last.toMs = slice.timeMs + FLANK_MS;
    else spans.push({ fromMs: slice.timeMs - FLANK_MS, toMs: slice.timeMs + FLANK_MS });
  }
  return spans.map(({ fromMs, toMs }) => slices.filter(({ timeMs }) => timeMs >= fromMs && timeMs <= toMs));
}

/** The log of the likelihood ratio against events that come evenly through the live time of each pass and its flanks. */
export function evidenceOf({ sheet, peak }: Fit, { sightings, slices, background, gains }: Field): number {
  const { thicknessRad } = sheet.shape;
  let evidence = 0;
  for (const [beam, own] of byBeam(slices)) {
    for (const pass of passesOf(sheet, own)) {
      const liveS = sum(pass.map((slice) => slice.liveS));
      const [fromMs, toMs] = [pass[0].timeMs - SLICE_MS / 2, pass.at(-1)!.timeMs + SLICE_MS / 2];
      sightings.forEach((sighting, n) => {
        if (sighting.beam !== beam || sighting.timeMs < fromMs || sighting.timeMs > toMs) return;
        if (!sheet.reaches(sighting.heightKm, NIL)) return;
        let meanDensity = 0;
        for (let at = 0; at < pass.length; at++) {
          // The plane cannot be reached sooner than the Earth turns.
          const clearRad = Math.abs(sheet.bearing(sighting.point, pass[at]).offRad) - NIL * thicknessRad;
          if (clearRad > 0) at += Math.floor(clearRad / TURN_PER_SLICE_RAD);
          else meanDensity += (pass[at].liveS * sheet.density(sighting, pass[at])) / liveS;
        }
        const scale = (peak * gains.get(beam)!) / background[n];
        evidence += Math.log1p(scale * sheet.density(sighting)) - Math.log1p(scale * meanDensity);
      });
    }
  }
  return evidence;
}

/** Fitted so that the chance is right for days of catalogued orbits whose nodes are drawn anew. */
const SEARCHED = { planesRad2: 2 * Math.PI, heightsKm: 1000, shapes: 8, eccentricities: 10 };

/** The log of the number of sheets like this one that a day's search tells apart. A sharper fit is one of more. */
export function logTrialsOf({ sheet, inclinationErrorRad, nodeErrorRad, members }: Fit): number {
  const planes = SEARCHED.planesRad2 / (2 * Math.PI * inclinationErrorRad * nodeErrorRad);
  const heights = SEARCHED.heightsKm / (sheet.shape.depthKm * Math.sqrt((2 * Math.PI) / members.length));
  const eccentric = Math.hypot(...sheet.shape.eccentricity) > 1e-4;
  return Math.log(planes * heights * SEARCHED.shapes * (eccentric ? SEARCHED.eccentricities : 1));
}

/** The log of the chance that, of `now + before` events, at least `now` fall in a part with this share of the exposure. */
function logBinomialTail(now: number, before: number, share: number): number {
  const all = now + before;
  if (now <= all * share) return 0;
  const logTerm = logGamma(all + 1) - logGamma(now + 1) - logGamma(before + 1);
  // The later terms fall at least as fast as the second does.
  const ratio = (before * share) / ((now + 1) * (1 - share));
  return Math.min(0, logTerm + now * Math.log(share) + before * Math.log1p(-share) - Math.log1p(-ratio));
}

/** A fragment's odds in the sheet's middle. They only set the weights, which must be the same on every day. */
const USUAL_ODDS = 10;

/** The events in a sheet, each weighted by its density, and how many a steady sky would put there, in any unit. */
function tally(sheet: Sheet, { sightings, slices }: Watch): { sum: number; squares: number; exposure: number } {
  const { heightKm, depthKm } = sheet.shape;
  const result = { sum: 0, squares: 0, exposure: 0 };
  const shell = byBeam(sightings.filter((sighting) => sheet.reaches(sighting.heightKm, 4)));
  for (const [beam, own] of byBeam(slices)) {
    let atHeight = 0;
    for (const sighting of shell.get(beam) ?? []) {
      const odds = USUAL_ODDS * sheet.density(sighting);
      result.sum += odds / (1 + odds);
      result.squares += (odds / (1 + odds)) ** 2;
      atHeight += (1 + ((sighting.heightKm - heightKm) / depthKm) ** 2 / FREEDOM) ** -3 / (1 + odds);
    }
    // The rate of other events at that height stands for the beam's sensitivity there.
    const perS = (atHeight + 1) / sum(own.map(({ liveS }) => liveS));
    result.exposure += perS * sum(own.map((slice) => sheet.exposure(slice)));
  }
  return result;
}

export interface Novelty {
  /** How well the earlier days showed the plane, in days like this one. */
  readonly earlierDays: number;
  /** Minus the log of the chance of so many events, had the plane been as full on those days. */
  readonly evidence: number;
}

/** One pass may have given the wrong inclination, and so the wrong drift. The plane must be new under each likely drift. */
export function noveltyOf({ sheet: { shape } }: Fit, today: Watch, earlier: Watch): Novelty {
  const results = [driftRadS(shape), -driftRadS(shape), SUN_RAD_S].map((nodeRadS): Novelty => {
    const [now, before] = [today, earlier].map((watch) => tally(new Sheet(shape, nodeRadS), watch));
    if (!(before.exposure > 0 && now.sum > 0)) return { earlierDays: 0, evidence: 0 };
    // A weighted sum scatters like a scaled count with the same mean and variance.
    const unit = (now.squares + before.squares) / (now.sum + before.sum);
    const share = now.exposure / (now.exposure + before.exposure);
    return {
      earlierDays: before.exposure / now.exposure,
      evidence: -logBinomialTail(now.sum / unit, before.sum / unit, share),
    };
  });
  return { earlierDays: results[0].earlierDays, evidence: Math.min(...results.map(({ evidence }) => evidence)) };
}
