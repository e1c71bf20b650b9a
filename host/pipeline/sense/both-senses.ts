// Searches a stream and its conjugate in step, and gives the findings of whichever explains each crossing.
import type { SearchSettings } from '../../detect/settings.js';
import type { Finding, ScanOptions } from '../../findings/types.js';
import type { Rereadable } from '../../stream/rereadable.js';
import type { SampleSource } from '../../stream/source.js';
import { twinViews } from '../../stream/twin-views.js';
import { scanStream } from '../scan-stream.js';
import { Ballot, likelierSense, SENSES, sightingOf, type Sense, type Sighting } from './evidence.js';

/** An object's ghosts in the wrong sense lie within this of it. */
const NEAR_S = 3;
/** More than an integration, by which a checkpoint follows what it concludes. */
const SLACK_S = 2;
/** How much longer than in one search a finding may wait: for its neighbours, and for the other search to catch up. */
export const WAIT_S = 2 * (NEAR_S + SLACK_S);

/** The findings up to a checkpoint. */
interface Batch {
  readonly findings: Finding[];
  readonly sightings: Sighting[];
  readonly sample: number;
}

/** The search of one sense. */
class Lane {
  readonly batches: Batch[] = [];
  /** Infinity once it has ended. */
  reachedSample = -1;

  constructor(
    readonly sense: Sense,
    readonly findings: AsyncGenerator<Finding>,
    private readonly view: SampleSource,
  ) {}

  async advance(): Promise<Sighting[]> {
    const findings: Finding[] = [];
    for (let next = await this.findings.next(); !next.done; next = await this.findings.next()) {
      const finding = next.value;
      if (finding.type === 'checkpoint') {
        const sample = (this.reachedSample = finding.sample);
        const sightings = findings.flatMap((each) =>
          each.type === 'crossing' ? sightingOf(each.crossing.measurement, this.sense, sample) : [],
        );
        this.batches.push({ findings, sightings, sample });
        return sightings;
      } else if (finding.type !== 'warning' || finding.code !== 'mirrored') findings.push(finding);
    }
    this.reachedSample = Infinity;
    return [];
  }

  async close(): Promise<void> {
    await this.findings.return(undefined);
    await this.view.close();
  }
}

class Lanes {
  readonly both: Lane[];
  sightings: Sighting[] = [];

  constructor(source: Rereadable, settings: SearchSettings, options: ScanOptions) {
    const views = twinViews(source);
    this.both = SENSES.map((sense) => new Lane(sense, scanStream(views[sense], settings, options), views[sense]));
  }

  /** Until both are past the sample, or have ended. */
  async advancePast(sample: number): Promise<void> {
    for (;;) {
      const behind = this.both[Number(this.both[1].reachedSample < this.both[0].reachedSample)];
      if (behind.reachedSample > sample) return;
      this.sightings.push(...(await behind.advance()));
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.both.map((lane) => lane.close()));
  }
}

const isHit = ({ type }: Finding): boolean => type === 'crossing' || type === 'rejected';

export class BothSenses {
  readonly ballot = new Ballot();
  /** Once this is set, only that sense is searched. */
  chosen: Sense | undefined;

  /** A verdict after `lastSample` chooses nothing, since a shard that begins later would not know of it. */
  constructor(
    private readonly source: Rereadable,
    private readonly settings: SearchSettings,
    private readonly lastSample: number,
  ) {}

  /** As `scanStream`. To count every vote, scan adjoining parts in order. */
  async *scan(options: ScanOptions): AsyncGenerator<Finding> {
    const { sampleRateHz, lengthSamples } = this.source.info;
    const { fromSample = 0, toSample = Infinity, signal } = options;
    const [near, reach] = [NEAR_S * sampleRateHz, Math.ceil((NEAR_S + SLACK_S) * sampleRateHz)];
    // A crossing at the part's edge is judged with those beyond it, as in a whole scan.
    let [before, after]: (Sighting[] | undefined)[] = [];
    const lanes = new Lanes(this.source, this.settings, options);
    const around = async (sample: number): Promise<Sighting[]> => {
      if (fromSample > 0 && sample - reach < fromSample)
        before ??= await this.sightingsOf({
          ...options,
          fromSample: Math.max(0, fromSample - reach),
          toSample: fromSample,
        });
      if (toSample < (lengthSamples ?? Infinity) && sample + reach > toSample)
        after ??= await this.sightingsOf({ ...options, fromSample: toSample, toSample: toSample + reach });
      return [...(before ?? []), ...lanes.sightings, ...(after ?? [])].filter(
        (each) => Math.abs(each.sample - sample) <= near,
      );
    };
    const [asRead, conjugate] = lanes.both;
    try {
      while (this.chosen === undefined) {
        if (asRead.batches.length === 0) await lanes.advancePast(Math.min(asRead.reachedSample, Number.MAX_VALUE));
        const batch = asRead.batches.shift();
        if (!batch) return;
        await lanes.advancePast(batch.sample + near);
        const twins = conjugate.batches.splice(
          0,
          conjugate.batches.findLastIndex(({ sample }) => sample <= batch.sample) + 1,
        );
        const batches = [[batch], twins];
        const hasHits = batches.flat().some(({ findings }) => findings.some(isHit));
        const sightings = hasHits ? await around(batch.sample) : [];
        if (signal?.aborted) return;
        const kept = batches[likelierSense(sightings)];
        yield* batch.findings.filter(({ type }) => type === 'scheme');
        yield* kept.flatMap(({ findings }) => findings.filter(isHit));
        yield* batch.findings.filter((finding) => finding.type !== 'scheme' && !isHit(finding));
        for (const sighting of kept.flatMap((each) => each.sightings)) this.ballot.count(sighting, sightings);
        if (batch.sample <= this.lastSample) this.chosen = this.ballot.verdict;
        lanes.sightings = lanes.sightings.filter(({ sample }) => sample >= batch.sample - near);
        yield { type: 'checkpoint', sample: batch.sample };
      }
      const [winner, loser] = this.chosen === 0 ? [asRead, conjugate] : [conjugate, asRead];
      await loser.close();
      for (const { findings, sample } of winner.batches.splice(0))
        yield* [...findings, { type: 'checkpoint', sample } as const];
      yield* winner.findings;
    } finally {
      await lanes.close();
    }
  }

  private async sightingsOf(options: ScanOptions): Promise<Sighting[]> {
    const lanes = new Lanes(this.source, this.settings, { ...options, snapshots: false });
    await lanes.advancePast(Number.MAX_VALUE).finally(() => lanes.close());
    return lanes.sightings;
  }
}
