import { Ring } from '../../stream/ring.js';
import { endOf } from '../../stream/sample-index.js';
import type { SampleBlock } from '../../stream/source.js';

/**
 * What one search has read lately, for its events' raw data. That is nearly always still in the stream's ring, so this
 * takes memory only for samples that the ring loses first, as when the search lags or the stream has a long gap.
 */
export class LookBack {
  private readonly saved: Ring;
  private takenSample = 0;
  private inHand: SampleBlock | null = null;

  constructor(
    private readonly ring: Ring,
    keepSamples: number,
  ) {
    this.saved = new Ring(keepSamples);
    ring.onLosing = (lost) => {
      const { firstSample, iq } = lost;
      if (firstSample < this.takenSample && endOf(lost) > this.takenSample - keepSamples)
        this.saved.write({ firstSample, iq: iq.subarray(0, 2 * (this.takenSample - firstSample)) });
    };
  }

  /** The block must stay as it is until `taken`. */
  give(block: SampleBlock): void {
    this.inHand = block;
  }

  /** The search asks for more. Only now has it reported the events before a gap that the last block followed. */
  taken(): void {
    if (!this.inHand) return;
    if (this.inHand.firstSample < this.ring.tail) this.saved.write(this.inHand);
    this.takenSample = endOf(this.inHand);
    this.inHand = null;
  }

  read(fromSample: number, buffer: Int16Array): SampleBlock | null {
    return (fromSample < this.ring.tail && this.saved.read(fromSample, buffer)) || this.ring.read(fromSample, buffer);
  }
}
