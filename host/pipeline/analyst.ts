// Takes the hits that stood out of their search through fitting and linking to findings.
import { clamp } from '../base/numbers.js';
import type { Intake } from '../detect/intake/intake.js';
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import type { SearchSettings } from '../detect/settings.js';
import { hitsOf, measuredCrossing } from '../findings/crossing.js';
import { guarded } from '../findings/guard.js';
import type { Crossing, Finding } from '../findings/types.js';
import { curvesOf } from '../measure/curves.js';
import type { Fit } from '../measure/fit.js';
import { passageOf } from '../measure/passage.js';
import { surroundingsReachM } from '../measure/surroundings.js';
import { View } from '../measure/view.js';
import type { Rereadable } from '../stream/rereadable.js';
import { linked, linkOf, mayFollow, type Link, type Sightings } from '../vet/links.js';
import { Residual } from '../vet/residual.js';
import {
  liesOn,
  MOST_CHI_SQUARED,
  MOST_ROUGH_CHI_SQUARED,
  roughSightingOf,
  type Sighting,
} from '../vet/same-object.js';
import { isStanding, type SiftedHit, type Standing } from '../vet/sift.js';
import { sourceAlong, type Source } from '../vet/source.js';
import { isInDoubt, rejectionOf, strongestFirst, type Drop } from '../vet/verdict.js';
import { vet, type Verdict } from '../vet/vet.js';

/** How far from its strongest hit a crossing is followed, and its samples kept. */
export const ANALYSIS_REACH_S = 5;
/** Stronger hits within this time are subtracted first. Once they are searched, the samples of that reach are in. */
export const NEIGHBOURS_S = 3.3;

const MOST_MARGIN = 1e12;

/** An object in orbit, unless a stronger event turns out to be the same one. */
interface Event {
  readonly hit: Trace;
  readonly energy: number;
  readonly fit: Fit;
  readonly sighting: Sighting;
  /** What had been subtracted when it was fitted. */
  readonly sources: readonly Source[];
}

interface Outcome {
  readonly events: Event[];
  readonly dropped: { readonly hit: Trace; readonly drop: Drop }[];
  readonly warnings: Finding[];
  /** Stronger hits that nothing explained, and that are another slot's to fit. */
  readonly presumed: Standing[];
}

interface Vetted extends Outcome {
  readonly view: View;
  /** The hits that stood out within `NEIGHBOURS_S`, strongest first. */
  readonly near: readonly Standing[];
  /** Hits that are fitted only if no stronger event turns out to account for them. */
  readonly deferred: readonly Standing[];
  readonly links: readonly Link[];
}

/** The echoes of a view, strongest first. An event is there along its fit, even if it was found from a slot further off. */
function withEvents(view: View, near: readonly Standing[], events: readonly Event[]): Standing[] {
  const middle = (view.fromSample + view.toSample) / 2;
  const fitted = events.filter(
    ({ hit, fit }) =>
      near.some((other) => other.hit === hit) ||
      Math.abs(fit.track.sample - middle) < NEIGHBOURS_S * view.stream.sampleRateHz,
  );
  return [
    ...near.filter(({ hit }) => fitted.every((event) => event.hit !== hit)),
    ...fitted.map(({ hit, energy, fit }) => ({ hit, energy, path: fit.track, drop: null })),
  ].sort((a, b) => strongestFirst(a.hit, b.hit));
}

export class Analyst {
  private readonly slots = new Map<number, Vetted>();
  /** Hits that their own slot took for part of a stronger echo. They will give no event, so none gives way to them. */
  private readonly absorbed = new WeakSet<Trace>();

  constructor(
    private readonly intake: Intake,
    private readonly source: Rereadable,
    private readonly settings: SearchSettings,
    private readonly usualTxToNoiseDb: () => number | null,
  ) {}

  /** `own` are a slot's hits, and `around` those of every slot within `NEIGHBOURS_S`. */
  vet(index: number, own: readonly SiftedHit[], around: readonly SiftedHit[]): void {
    if (own.length === 0) return;
    const { pattern, slotSample } = own[0].hit;
    const reach = ANALYSIS_REACH_S * this.source.info.sampleRateHz;
    const view = new View(this.intake, pattern, slotSample - reach, slotSample + reach);
    const near = around.filter(isStanding).sort((a, b) => strongestFirst(a.hit, b.hit));
    const due = near.filter((standing) => own.includes(standing) && !standing.drop);
    const links = due.map((one) => linkOf(view, one, near));
    const deferred = due.filter((one, n) => mayFollow(view, one, links[n], near));
    const outcome = this.fitAmong(
      view,
      due.filter((standing) => !deferred.includes(standing)),
      near,
    );
    outcome.dropped.push(...own.flatMap(({ hit, drop }) => (drop ? [{ hit, drop }] : [])));
    this.slots.set(index, { ...outcome, view, near, deferred, links });
  }

  /** Whether one of these hits, which are not yet vetted, could turn out to be the same object as an echo of a slot. */
  awaits(index: number, unvetted: readonly SiftedHit[]): boolean {
    const { events = [], deferred = [], dropped = [] } = this.slots.get(index) ?? {};
    const open = [...events, ...deferred, ...dropped.filter(isInDoubt)];
    return open.some((own) => unvetted.some(({ hit, drop }) => !drop && strongestFirst(hit, own.hit) < 0));
  }

  /** The findings of a slot. Its echoes are linked with the events of so many slots to either side. */
  report(index: number, linkSlots: number): Finding[] {
    for (const known of this.slots.keys()) if (known < index - linkSlots) this.slots.delete(known);
    const slot = this.slots.get(index);
    if (!slot) return [];
    const { view, near } = slot;
    const around = [...this.slots].flatMap(([other, vetted]) => (other <= index + linkSlots ? [vetted] : []));
    const events = around.flatMap((vetted) => vetted.events);
    const links = around.flatMap((vetted) => vetted.links);
    const over = (hit: Trace): Event[] => events.filter((event) => strongestFirst(event.hit, hit) < 0);
    const linkedTo = (hit: Trace, sighting = roughSightingOf(view, hit), most = MOST_CHI_SQUARED): Drop | null =>
      linked(view, { events, links }, hit, sighting, most);

    // The hits of an event's own crossing are listed with it.
    const deferred = slot.deferred
      .filter(({ hit }) => !over(hit).some(({ fit, sighting }) => liesOn(view, fit, hit, sighting.aliasesM)))
      .map((standing) => ({
        standing,
        drop: linkedTo(standing.hit, roughSightingOf(view, standing.hit, standing.path), MOST_ROUGH_CHI_SQUARED),
      }));
    const late = this.fitAmong(
      view,
      deferred.flatMap(({ standing, drop }) => (drop ? [] : [standing])),
      withEvents(view, near, events),
    );
    // Other slots do not know of these events, so each gives way to the hits that they may be fitting.
    const rivalsOf = ({ fit: { span } }: Event): Sightings['events'] => [
      ...events,
      ...late.events,
      ...late.presumed.map(({ hit, path }) => ({ hit, sighting: roughSightingOf(view, hit, path) })),
      ...links.filter(
        ({ hit }) =>
          near.every((other) => other.hit !== hit) &&
          Math.abs(hit.span.centreSample - span.centreSample) < span.widthS * view.stream.sampleRateHz,
      ),
    ];
    return [
      ...[...slot.events, ...late.events].flatMap((event) => {
        const known = { events: late.events.includes(event) ? rivalsOf(event) : events, links };
        const drop = linked(view, known, event.hit, event.sighting, MOST_CHI_SQUARED);
        const lost = (): Finding[] => this.rejected(event.hit, drop ?? { model: 'error', margin: 0 });
        const found = (): Finding[] => [{ type: 'crossing', crossing: this.crossingOf(slot, event) }];
        return drop ? lost() : guarded(event.hit.slotSample / this.source.info.sampleRateHz, found, lost);
      }),
      ...deferred.flatMap(({ standing, drop }) => (drop ? this.rejected(standing.hit, drop) : [])),
      ...[...slot.dropped, ...late.dropped].flatMap((one) =>
        this.rejected(one.hit, (isInDoubt(one) && linkedTo(one.hit)) || one.drop),
      ),
      ...slot.warnings,
      ...late.warnings,
    ];
  }

  /** Goes through `near` from the strongest down, fits those that are `due`, and subtracts each before the next. */
  private fitAmong(view: View, due: readonly Standing[], near: readonly Standing[]): Outcome {
    const outcome: Outcome = { events: [], dropped: [], warnings: [], presumed: [] };
    const residual = new Residual(view);
    const take = (standing: Standing, weaker: readonly Standing[]): void => {
      const { hit, energy } = standing;
      const isDue = due.includes(standing);
      const explained = residual.explains(hit, energy);
      if (explained && isDue) this.absorbed.add(hit);
      const verdict: Verdict | null = explained
        ? { drop: explained }
        : isDue
          ? vet(residual, hit, this.settings)
          : null;
      // The hits along a dropped echo share its fate, and are not counted again.
      const isRepeat = explained && residual.sources.some((source) => liesOn(view, source, hit));
      if (verdict?.drop && isDue && !isRepeat) outcome.dropped.push({ hit, drop: verdict.drop });
      if (!verdict) outcome.presumed.push(standing);
      if (verdict && !verdict.drop) {
        const { sighting } = verdict;
        const fit = residual.withDoubt(verdict.fit);
        outcome.events.push({ hit, energy, fit, sighting, sources: [...residual.sources] });
      }
      const track = verdict ? verdict.track : standing.path;
      // Left in the ranges beside a weaker echo, it would pass for that one's noise.
      if (
        track &&
        weaker.some((other) => residual.shares({ track, span: hit.span }, other.hit.track, surroundingsReachM(view)))
      )
        residual.subtract(sourceAlong(view, hit.geometry, track, hit.span.centreSample));
    };
    view.subtracting(() => {
      for (const [place, standing] of near.entries()) {
        const left = near.slice(place).filter((other) => due.includes(other));
        if (left.length === 0) return;
        if (this.absorbed.has(standing.hit)) continue;
        const work = (): Finding[] => {
          take(
            standing,
            left.filter((other) => other !== standing),
          );
          return [];
        };
        const lost = (): Finding[] =>
          due.includes(standing) ? this.rejected(standing.hit, { model: 'error', margin: 0 }) : [];
        outcome.warnings.push(...guarded(standing.hit.slotSample / this.source.info.sampleRateHz, work, lost));
      }
    });
    return outcome;
  }

  private rejected(hit: Trace, drop: Drop): Finding[] {
    const rejection = rejectionOf(hit, drop);
    if (!rejection) return [];
    // A model can win outright, and JSON has no infinity.
    const margin = Number(clamp(drop.margin || 0, -MOST_MARGIN, MOST_MARGIN).toPrecision(3));
    const [dropped] = hitsOf('debris', [hit], rejection, this.source.info.sampleRateHz);
    return [{ type: 'rejected', hits: [{ ...dropped, explainedBy: drop.model, margin }] }];
  }

  private crossingOf({ view, near }: Vetted, { hit, fit, sighting, sources }: Event): Crossing {
    const others = near.map((other) => other.hit).filter((other) => other !== hit);
    const members = [hit, ...others.filter((other) => liesOn(view, fit, other, sighting.aliasesM))];
    const { source, settings, intake } = this;
    const given = {
      settings,
      kind: 'debris' as const,
      integrationS: settings.integration_s,
      experiment: hit.experiment,
      usualTxToNoiseDb: this.usualTxToNoiseDb(),
    };
    return view.subtracting(() => {
      const residual = new Residual(view);
      for (const stronger of sources) residual.subtract(stronger);
      const crossing = measuredCrossing(source, intake, view, fit, given);
      const passage = passageOf(view, fit, crossing.measurement, crossingWidthS(hit.geometry, fit.track));
      return {
        ...crossing,
        hits: hitsOf('debris', members, null, source.info.sampleRateHz),
        curves: { ...curvesOf(view, fit, settings.integration_s), ...(passage && { passage }) },
      };
    });
  }
}
