import type { Replay } from '../../config/replay.js';
import { MAX_WIDTH_S } from '../../detect/search/geometry.js';
import type { Coverage } from '../../detect/types.js';
import { NEIGHBOURS_S } from '../../pipeline/analyst.js';
import type { SampleBlock, StreamInfo } from '../../stream/source.js';
import { linkSAt } from '../../vet/same-object.js';
import type { Feed } from '../source/acquisition.js';
import { Grace, Reserve } from './reserve.js';
import { LOOK_BACK_S } from './seam.js';

/** How far before its start a search reads: it links events, subtracts their neighbours and climbs around each, from whole integrations. */
const contextSamples = ({ centreFrequencyHz, sampleRateHz }: StreamInfo): number =>
  Math.ceil((LOOK_BACK_S + linkSAt(centreFrequencyHz) + NEIGHBOURS_S + 1.25 * MAX_WIDTH_S + 2.5) * sampleRateHz);
/** With less of the ring than this waiting, a search has caught up. */
const CAUGHT_UP_SHARE = 0.1;

/** How far the search of one stream has got. It outlasts the processes that do the work. */
export class Progress {
  finished = false;
  /** Every event before this is in the store. */
  settledSample = 0;
  readSample = 0;
  /** How far a replay would be if it were live. */
  dueSample = 0;
  /** Live time that was searched and is not yet in the store. */
  carried: Coverage[] = [];
  readonly info: StreamInfo;
  /** One of these two is null. */
  readonly feed: Feed | null;
  readonly replay: Replay | null;
  private readonly reserve: Reserve | null;
  private readonly grace: Grace;

  constructor(
    stream: Feed | Replay,
    onFault: (error: unknown) => void,
    private readonly replayCapacitySamples = 0,
  ) {
    this.info = stream.info;
    this.feed = 'ring' in stream ? stream : null;
    this.replay = 'ring' in stream ? null : stream;
    this.reserve = this.feed && new Reserve(this.feed, onFault);
    this.grace = this.reserve?.grace ?? new Grace();
  }

  get capacitySamples(): number {
    return this.feed?.capacitySamples ?? this.replayCapacitySamples;
  }

  /** A replay that starts again first reads what came before its start, which is no step back. */
  get reachedSample(): number {
    return Math.max(this.readSample, this.settledSample);
  }

  get waitingSamples(): number {
    if (this.finished) return 0;
    return Math.max(0, this.feed ? this.feed.ring.head - this.readSample : this.dueSample - this.reachedSample);
  }

  /** The share of the ring that waits, less what a search that has just started is forgiven. */
  get pressure(): number {
    return (this.waitingSamples - this.grace.samples(this.info.sampleRateHz)) / this.capacitySamples;
  }

  /** The first place from which another search would find all that it needs to read. */
  get firstSeamSample(): number {
    const oldest = this.reserve?.oldestSample ?? 0;
    return oldest > 0 ? oldest + contextSamples(this.info) : 0;
  }

  /** Another search is about to take the stream up. */
  expectStart(): void {
    if (this.reserve) this.reserve.begin(this.neededSample);
    else this.grace.begin();
  }

  settle(sample: number, complete: boolean): void {
    this.settledSample = sample;
    if (complete) this.carried = this.carried.filter((coverage) => coverage.toSample > sample);
    this.reserve?.need(this.neededSample);
  }

  /** Call after a search that is to stay has made progress. */
  checkCaughtUp(): void {
    if (this.waitingSamples < CAUGHT_UP_SHARE * this.capacitySamples) this.grace.end();
  }

  /** With the number of samples before the block that were overwritten before they were reported on. */
  async read(fromSample: number, buffer: Int16Array): Promise<{ block: SampleBlock | null; overrun: number }> {
    const { oldestSample } = this.reserve!;
    const block = await this.reserve!.read(fromSample, buffer);
    const lost = block && fromSample < oldestSample ? block.firstSample - Math.max(fromSample, this.settledSample) : 0;
    return { block, overrun: Math.max(0, lost) };
  }

  private get neededSample(): number {
    return this.settledSample - contextSamples(this.info);
  }
}
