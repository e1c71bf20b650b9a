// Takes the meteor hits of one slot to head echoes. The strongest is fitted and subtracted first, so that its other
// hits and its side lobes go with it, and fainter meteors in the same samples remain.
import { clamp } from '../base/numbers.js';
import type { Intake, RemovedLayer } from '../detect/intake/intake.js';
import type { Span, Track } from '../detect/kernel.js';
import { periodOf } from '../detect/learn/pattern.js';
import { MIN_METEOR_SPEED_M_S, type MeteorHit } from '../detect/search/meteor-search.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Rejection } from '../detect/types.js';
import { hitsOf, measuredCrossing } from '../findings/crossing.js';
import { guarded } from '../findings/guard.js';
import type { Crossing, Finding } from '../findings/types.js';
import { curvesOf } from '../measure/curves.js';
import type { Fit } from '../measure/fit.js';
import { View } from '../measure/view.js';
import type { Rereadable } from '../stream/rereadable.js';
import { fitMeteor } from './fit.js';
import { pieceAbout, STREAK_REACH_S, streakFrom, type Piece } from './streak.js';
import {
  areOneMeteor,
  isHeadEcho,
  isResolved,
  liesOn,
  METEOR_REACH_S,
  repeats,
  standsOut,
  wasSideLobe,
} from './vet.js';

/** An event's `ratio` is that of the pulses in this time, but of one to four. */
const INTEGRATION_S = 0.008;
/** A hit this near in time may share samples with another, wherever it lies. */
const TOGETHER_S = 0.15;
/** Further off in time, it can be the same meteor only if it lies this near to the other's line. */
const ALONG_M = 12e3;
/** Hits of less energy than this are dropped as noise, with no record. */
const STRONG_HIT = 100;

/** What the stronger hits of a slot came to. */
interface Sofar {
  readonly fits: Fit[];
  readonly heads: Piece[];
  readonly clutter: Piece[];
}

export class MeteorAnalyst {
  constructor(
    private readonly intake: Intake,
    private readonly source: Rereadable,
    private readonly settings: SearchSettings,
    private readonly usualTxToNoiseDb: () => number | null,
  ) {}

  findings(own: readonly MeteorHit[], near: readonly MeteorHit[]): Finding[] {
    if (own.length === 0) return [];
    const { slotSample, pattern } = own[0];
    const reach =
      (this.settings.integration_s / 2 + METEOR_REACH_S + 2 * STREAK_REACH_S) * this.source.info.sampleRateHz;
    const view = new View(this.intake, pattern, slotSample - reach, slotSample + reach);
    const hits = near
      .filter((hit) => own.some((other) => hit === other || this.bearsOn(hit, other)))
      .sort((a, b) => b.strength - a.strength);
    const findings = view.subtracting(() => {
      const sofar: Sofar = { fits: [], heads: [], clutter: [] };
      return hits.flatMap((hit) => {
        const outcome = guarded(
          hit.track.sample / this.source.info.sampleRateHz,
          () => this.judge(view, hit, near, sofar),
          () => [this.rejected(hit, 'fit-failed')],
        );
        return own.includes(hit) ? outcome : outcome.filter(({ type }) => type === 'warning');
      });
    });
    const sampleOf = (finding: Finding): number => (finding.type === 'crossing' ? finding.crossing.sample : 0);
    return findings.sort((a, b) => sampleOf(a) - sampleOf(b));
  }

  /** Nothing for noise, and for a hit of a head echo that is already known. */
  private judge(view: View, hit: MeteorHit, near: readonly MeteorHit[], { fits, heads, clutter }: Sofar): Finding[] {
    const rejected = (rejection: Rejection): Finding[] => [this.rejected(hit, rejection)];
    const isOn = (pieces: readonly Piece[], track: Track): boolean =>
      pieces.some((piece) => liesOn(view, piece, track));
    if (isOn(heads, hit.track)) return [];
    const dropped = (rejection: Rejection): Finding[] => (hit.strength > STRONG_HIT ? rejected(rejection) : []);
    if (clutter.some((piece) => repeats(view, piece, hit.track))) return dropped('clutter');
    if (wasSideLobe(view, hit)) return dropped('side-lobe');
    const piece = pieceAbout(view, hit);
    if (!piece) return dropped('clutter');
    const resolved = isResolved(view, piece.track);
    const slow = Math.abs(piece.track.velocityMS) < 0.8 * MIN_METEOR_SPEED_M_S;
    if ((slow && !resolved) || !standsOut(view, piece, heads, this.layersIn(piece.span))) {
      clutter.push(piece);
      return dropped('clutter');
    }
    if (isOn(heads, piece.track)) return rejected('duplicate');
    const streak = streakFrom(view, piece);
    const periodS = periodOf(view.pattern) / this.source.info.sampleRateHz;
    const fit = fitMeteor(view, streak, periodS);
    if (!isHeadEcho(view, streak, fit, hit.elevationDeg)) {
      clutter.push(...streak.pieces);
      // A point that is too slow, or in orbit, would leave ghosts that pass for meteors.
      if (resolved) for (const own of streak.pieces) view.subtract(own);
      return rejected('clutter');
    }
    const known = fits.some((other) => areOneMeteor(view, other, fit));
    fits.push(fit);
    heads.push(...streak.pieces);
    const members = near.filter((other) => other === hit || isOn(streak.pieces, other.track));
    const findings: Finding[] = known
      ? rejected('duplicate')
      : [{ type: 'crossing', crossing: this.crossingOf(view, fit, periodS, hit, members) }];
    for (const own of streak.pieces) view.subtract(own);
    return findings;
  }

  private rejected(hit: MeteorHit, rejection: Rejection): Finding {
    return { type: 'rejected', hits: hitsOf('meteor', [hit], rejection, this.source.info.sampleRateHz) };
  }

  private layersIn({ centreSample, halfS }: Span): RemovedLayer[] {
    const reach = halfS * this.source.info.sampleRateHz;
    return this.intake.segmentsBetween(centreSample - reach, centreSample + reach).flatMap(({ layers }) => layers);
  }

  private bearsOn({ track, strength }: MeteorHit, other: MeteorHit): boolean {
    const apartS = (other.track.sample - track.sample) / this.source.info.sampleRateHz;
    const offM = Math.abs(track.rangeM + track.velocityMS * apartS - other.track.rangeM);
    return strength >= other.strength && Math.abs(apartS) < (offM < ALONG_M ? METEOR_REACH_S : TOGETHER_S);
  }

  private crossingOf(
    view: View,
    fit: Fit,
    periodS: number,
    leader: MeteorHit,
    members: readonly MeteorHit[],
  ): Crossing {
    const { source, settings, intake } = this;
    const integrationS = Number((periodS * clamp(Math.round(INTEGRATION_S / periodS), 1, 4)).toPrecision(4));
    const given = {
      settings,
      kind: 'meteor' as const,
      integrationS,
      experiment: leader.experiment,
      usualTxToNoiseDb: this.usualTxToNoiseDb(),
    };
    return {
      ...measuredCrossing(source, intake, view, fit, given),
      hits: hitsOf('meteor', members, null, this.source.info.sampleRateHz),
      curves: curvesOf(view, fit, integrationS),
    };
  }
}
