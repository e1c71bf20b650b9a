// What the samples show of a fitted echo beyond its motion: whether it is alone, a point, and curved in phase.
import type { Sums, Track } from '../detect/kernel.js';
import type { Trace } from '../detect/search/integration.js';
import type { Fit } from '../measure/fit.js';
import { surroundings } from '../measure/surroundings.js';
import { energyOf, type View } from '../measure/view.js';
import type { Residual } from './residual.js';

export interface Signs {
  /** Something else in its samples is strong enough for this echo to be a side lobe of it. */
  readonly inCompany: boolean;
  /** More lies beside it than its own subtraction leaves, as beside a part of a layer. */
  readonly spreadOut: boolean;
  /** It is wider than a body, in range or in velocity. */
  readonly wide: boolean;
  /** The log-likelihood ratio of the best line with no acceleration, against the best with the echo's own. */
  readonly stillness: number;
  /** An acceleration that gains one velocity alias from pulse to pulse, and so gives the same phases as none. */
  readonly aliasMS2: number;
  /** By how much the whole fit falls short of the threshold, in the noise around it. */
  readonly shortfall: number;
  /** The subtracted echoes that shared its samples: their tracks at its time, and their strengths over its own. */
  readonly under: readonly { readonly track: Track; readonly ratio: number; readonly baudsApart: number }[];
}

/** The noise beside an echo in company is this much over the nominal, and this share of the echo's own power. */
const COMPANY = { excess: 0.3, share: 0.03 } as const;
const SPREAD_OUT_SHARE = 0.01;
/** With less of an echo heard, the rest of a code matches whatever lies at the edge of a blind zone. */
export const SLIVER = 0.4;
/** RMS. No solid body's parts move apart faster. */
export const WIDEST_SPREAD_M_S = 160;
/** The share of a point's power that may remain a baud away, once it is subtracted. */
const MOST_SPILL = 0.2;
/** No aircraft or layer accelerates more along the beam. */
export const STILL_M_S2 = 2;

function spills(view: View, fit: Fit): boolean {
  const { track, span } = fit;
  const own = view.measure(track, span).perPulse;
  return view.without([fit], () => {
    const around = surroundings(view, fit, false).perPulse;
    return [-1, 1]
      .map((side) => view.measure({ ...track, rangeM: track.rangeM + side * (view.baudM + view.sampleM) }, span))
      .some(
        ({ perPulse, pulses }) =>
          perPulse - around > Math.max(MOST_SPILL * (own - around), (5 * around) / Math.sqrt(pulses)),
      );
  });
}

/** Lines are held against the pulses' own power, so that fades which line up by chance count for little. */
export function stillnessOf(view: View, fit: Pick<Fit, 'track' | 'span' | 'beam'>, hit: Pick<Trace, 'track'>): number {
  const span = { ...fit.span, halfS: 0.5 * fit.beam.widthS, widthS: 0 };
  const box = { velocityMS: Math.min(view.aliasMS, view.resolutionMS) / 2, lowMS2: -STILL_M_S2, highMS2: STILL_M_S2 };
  const lineOf = (sums: Sums): number => (sums.pulses > 0 ? sums.perTrain / sums.perPulse : 0);
  const bestAt = (track: Track): number => lineOf(view.measure(view.settle(track, span, box, { rough: true }), span));
  const curved = [fit.track.accelerationMS2, hit.track.accelerationMS2].map((accelerationMS2) =>
    Math.abs(accelerationMS2) > 2 * STILL_M_S2 ? bestAt({ ...fit.track, accelerationMS2 }) : null,
  );
  if (curved[0] === null) return 0;
  return bestAt({ ...fit.track, accelerationMS2: 0, jerkMS3: 0 }) - Math.max(curved[0], curved[1] ?? 0);
}

export function signsOf(residual: Residual, fit: Fit, hit: Trace): Signs {
  const { view } = residual;
  const { noise, fluctuation } = fit;
  const own = view.measure(fit.track, fit.span, { plain: true });
  const inCompany = fit.visible < SLIVER || noise - 1 > Math.max(COMPANY.excess, COMPANY.share * own.perPulse);
  return {
    inCompany,
    spreadOut: noise - 1 > Math.max(COMPANY.excess, SPREAD_OUT_SHARE * own.perPulse),
    wide: fluctuation !== undefined && (fluctuation.spreadMS > WIDEST_SPREAD_M_S || spills(view, fit)),
    stillness: fluctuation || inCompany ? stillnessOf(view, fit, hit) : 0,
    aliasMS2: (view.aliasMS * view.stream.sampleRateHz) / view.pattern.slotSamples,
    shortfall: inCompany ? Math.max(0, hit.threshold ** 2 - energyOf(own, fit.coherent, noise) / noise) : 0,
    under: residual.over(fit).map(({ source, enr }) => ({
      track: view.about(source.track, fit.track.sample),
      baudsApart: residual.apartM(source, fit.track) / view.baudM,
      ratio: (enr * own.pulses) / Math.max(1, energyOf(own, fit.coherent, noise)),
    })),
  };
}
