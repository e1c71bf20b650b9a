// Takes the hits of one slot through vetting and fitting to crossings.
import type { Intake } from '../detect/intake/intake.js';
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Rejection } from '../detect/types.js';
import type { Fit } from '../measure/fit.js';
import { passageOf } from '../measure/passage.js';
import type { EventCurves } from '../measure/types.js';
import { View } from '../measure/view.js';
import type { StreamInfo } from '../stream/source.js';
import type { TestName } from '../vet/drop.js';
import { groupLedBy, strongestFirst, type Group } from '../vet/group.js';
import { Rivals } from '../vet/rivals.js';
import { vet } from '../vet/vet.js';
import { hitsOf, measuredCrossing } from './crossing.js';
import { guarded } from './guard.js';
import type { Crossing, Finding } from './types.js';

/** How far from its strongest hit a crossing is followed, and its samples kept. */
export const ANALYSIS_REACH_S = 5;

export class Analyst {
  constructor(
    private readonly intake: Intake,
    private readonly info: StreamInfo,
    private readonly settings: SearchSettings,
    private readonly usualTxToNoiseDb: () => number | null,
  ) {}

  /** `own` are the slot's hits, and `near` those of every slot within `linkSAt`. */
  debris(own: readonly Trace[], near: readonly Trace[]): Finding[] {
    const groups = own.toSorted(strongestFirst).flatMap((hit) => groupLedBy(this.intake.stream, hit, near) ?? []);
    if (groups.length === 0) return [];
    const leaders = groups.map(({ leader }) => leader);
    const [{ pattern, slotSample }] = leaders;
    const reach = ANALYSIS_REACH_S * this.info.sampleRateHz;
    return this.guarded(groups, () => {
      const view = new View(this.intake, pattern, slotSample - reach, slotSample + reach);
      return view.subtracting((subtract) => {
        const rivals = new Rivals(view, subtract, leaders, near);
        return groups.flatMap((group) => this.guarded([group], () => this.judge(view, rivals, group, near)));
      });
    });
  }

  private guarded(groups: readonly Group[], work: () => Finding[]): Finding[] {
    const lost = (): Finding[] => groups.map((group) => this.rejected(group, 'fit-failed'));
    return guarded(groups[0].leader.slotSample / this.info.sampleRateHz, work, lost);
  }

  private judge(view: View, rivals: Rivals, group: Group, near: readonly Trace[]): Finding[] {
    const outcome = vet(view, rivals, group, near, this.settings);
    if (outcome.rejection !== null)
      return outcome.rejection === 'noise' ? [] : [this.rejected(group, outcome.rejection, outcome.test)];
    return [{ type: 'crossing', crossing: this.crossingOf(view, outcome.fit, outcome.curves, group) }];
  }

  private rejected({ members }: Group, rejection: Rejection, test?: TestName): Finding {
    return { type: 'rejected', hits: hitsOf('debris', members, rejection, this.info.sampleRateHz), test };
  }

  private crossingOf(view: View, fit: Fit, curves: EventCurves, { leader, members }: Group): Crossing {
    const { info, settings, intake } = this;
    const given = {
      info,
      settings,
      kind: 'debris' as const,
      integrationS: settings.integration_s,
      experiment: leader.experiment,
      usualTxToNoiseDb: this.usualTxToNoiseDb(),
    };
    const crossing = measuredCrossing(intake, view, fit, given);
    const passage = passageOf(view, fit, crossing.measurement, crossingWidthS(leader.geometry, fit.track));
    return {
      ...crossing,
      hits: hitsOf('debris', members, null, this.info.sampleRateHz),
      curves: { ...curves, ...(passage && { passage }) },
    };
  }
}
