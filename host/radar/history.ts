// The radar along one stream, from the entries of its log.
import { firstPassing } from '../base/numbers.js';
import { Knowledge, type LogEntry, type Radar, type SampleSpan, type Statement } from './log.js';
import type { Site } from './site.js';

/** How a stream's own clock times its samples. */
export interface TimeBase {
  readonly startMs: number;
  readonly samplesPerMs: number;
}

export interface Piece extends SampleSpan {
  readonly knowledge: Knowledge;
}

export class RadarHistory {
  /** In order, with no holes, from before the first sample to after the last. */
  private readonly pieces: Piece[] = [];

  /** Of entries that rank alike, the later in the list wins. */
  constructor(
    readonly site: Site,
    private readonly time: TimeBase,
    entries: readonly LogEntry[],
  ) {
    const edges = [...new Set(entries.flatMap((entry) => [entry.from_sample, entry.to_sample]))].sort((a, b) => a - b);
    const waiting = [...entries.keys()].sort((a, b) => entries[b].from_sample - entries[a].from_sample);
    let open: number[] = [];
    let from_sample = -Infinity;
    for (const to_sample of [...edges, Infinity]) {
      open = open.filter((index) => entries[index].to_sample > from_sample);
      while (waiting.length > 0 && entries[waiting.at(-1)!].from_sample <= from_sample) open.push(waiting.pop()!);
      const knowledge = new Knowledge(open.sort((a, b) => a - b).map((index) => entries[index]));
      this.pieces.push({ from_sample, to_sample, knowledge });
      from_sample = to_sample;
    }
  }

  streamMsAt(sample: number): number {
    return this.time.startMs + sample / this.time.samplesPerMs;
  }

  sampleAt(streamMs: number): number {
    return (streamMs - this.time.startMs) * this.time.samplesPerMs;
  }

  /** `more` is what has not been entered yet. */
  knowledgeAt(sample: number, more: readonly Statement[] = []): Knowledge {
    const { knowledge } = this.pieces[this.indexAt(sample)];
    return more.length > 0 ? new Knowledge([...knowledge.statements, ...more]) : knowledge;
  }

  radarAt(sample: number, more?: readonly Statement[]): Radar {
    return this.knowledgeAt(sample, more).radarAt(this.site, this.streamMsAt(sample)).radar;
  }

  /** By the clock as it was stated, before the sky had its say. */
  statedMsAt(sample: number): number {
    return this.streamMsAt(sample) + 1000 * this.knowledgeAt(sample).statedOffsetS;
  }

  /** A span, cut wherever an entry begins or ends. */
  *piecesOf({ from_sample, to_sample }: SampleSpan): Generator<Piece> {
    for (let index = this.indexAt(from_sample), at = from_sample; at < to_sample; index++) {
      const { knowledge, to_sample: end } = this.pieces[index];
      yield { from_sample: at, to_sample: Math.min(end, to_sample), knowledge };
      at = end;
    }
  }

  /** A span, cut also wherever the antenna goes on to its next position. */
  *statesOf(span: SampleSpan): Generator<SampleSpan & { radar: Radar }> {
    for (const piece of this.piecesOf(span)) {
      for (let from_sample = piece.from_sample; from_sample < piece.to_sample;) {
        // Half a sample on, so that rounding cannot give the slot before.
        const { radar, untilMs } = piece.knowledge.radarAt(this.site, this.streamMsAt(from_sample + 0.5));
        const to_sample = Math.min(piece.to_sample, Math.max(from_sample + 1, Math.round(this.sampleAt(untilMs))));
        yield { from_sample, to_sample, radar };
        from_sample = to_sample;
      }
    }
  }

  private indexAt(sample: number): number {
    return firstPassing(this.pieces, (piece) => piece.from_sample > sample) - 1;
  }
}
