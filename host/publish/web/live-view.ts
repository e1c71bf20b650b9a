import type { Snapshot } from '../../detect/types.js';
import type { Finding } from '../../findings/types.js';
import { utcNsAt, type StreamInfo } from '../../stream/source.js';
import type { Interval } from '../plots/types.js';

/** How far back the live picture reaches, in the stream's time. */
export const HISTORY_MS = 120_000;
const MAX_KEPT = 2000;

/** What the page shows of a running scan. It holds the last two minutes, however long the scan goes on. */
export class LiveView {
  readonly profiles: { timeMs: number; ratio: Float32Array }[] = [];
  readonly crossings: { timeMs: number; rangeKm: number }[] = [];
  latest: { timeMs: number; snapshot: Snapshot; info: StreamInfo } | null = null;
  blindZonesKm: readonly Interval[] = [];
  threshold: number | null = null;
  /** The end of the last stretch in which the radar was silent. */
  silentUntilMs = -Infinity;

  /** Takes every finding of a scan that was asked for snapshots. */
  add(info: StreamInfo, finding: Finding): void {
    const timeMsAt = (sample: number): number => Number(utcNsAt(info, sample) / 1000n) / 1000;
    switch (finding.type) {
      case 'snapshot':
        return this.addSnapshot(timeMsAt(finding.snapshot.sample), finding.snapshot, info);
      case 'crossing': {
        const { sample, measurement } = finding.crossing;
        return keep(this.crossings, { timeMs: timeMsAt(sample), rangeKm: measurement.range_km });
      }
      case 'scheme':
        this.blindZonesKm = finding.scheme.blindZonesKm;
        return;
      case 'coverage':
        if (finding.coverage.state === 'no-transmission') this.silentUntilMs = timeMsAt(finding.coverage.toSample);
        this.threshold = finding.coverage.threshold ?? this.threshold;
        this.blindZonesKm = finding.coverage.scheme?.blindZonesKm ?? this.blindZonesKm;
    }
  }

  private addSnapshot(timeMs: number, snapshot: Snapshot, info: StreamInfo): void {
    const before = this.latest;
    const continues =
      before !== null &&
      timeMs >= before.timeMs &&
      snapshot.minRangeKm === before.snapshot.minRangeKm &&
      snapshot.maxRangeKm === before.snapshot.maxRangeKm &&
      snapshot.profile.length === before.snapshot.profile.length;
    if (!continues) this.profiles.length = 0;
    this.silentUntilMs = -Infinity;
    // The scan may use its arrays again.
    const ratio = snapshot.profile.slice();
    this.latest = { timeMs, info, snapshot: { ...snapshot, profile: ratio, pulseIq: snapshot.pulseIq.slice() } };
    keep(this.profiles, { timeMs, ratio });
  }
}

function keep<Item extends { timeMs: number }>(items: Item[], item: Item): void {
  items.push(item);
  while (items.length > MAX_KEPT || items[0].timeMs < item.timeMs - HISTORY_MS) items.shift();
}
