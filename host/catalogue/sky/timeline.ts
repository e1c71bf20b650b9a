import type { AssumedPointing, SkyEvent, SkyWindow, Span } from '../sky-types.js';

/** An event that says something, by its place among the window's. */
export interface Witness {
  readonly index: number;
}

/** A finding reaches the window's end unless this many more witnesses should have come before it. */
const MISSING_WITNESSES = 15;

const same = (a: AssumedPointing | null, b: AssumedPointing | null): boolean =>
  a?.azimuthDeg === b?.azimuthDeg && a?.elevationDeg === b?.elevationDeg;

/** A window's debris events, and the spans of time for which runs of them speak. */
export class Timeline {
  readonly events: SkyEvent[] = [];
  readonly timesMs: number[] = [];

  constructor(private readonly window: SkyWindow) {
    for (const event of window.events) {
      const timeMs = Date.parse(event.measurement.time);
      if (event.measurement.kind !== 'debris' || timeMs < window.fromMs || timeMs >= window.toMs) continue;
      this.events.push(event);
      this.timesMs.push(timeMs);
    }
  }

  /**
   * From the first to the last of `witnesses[from..to)`, and on towards an end of the window that has no other witness
   * before it. A finding `aboutAssumed` goes no further than that assumption does.
   */
  spanOf(witnesses: readonly Witness[], from: number, to: number, aboutAssumed = false): Span {
    const { events, timesMs, window } = this;
    const [first, last] = [witnesses[from].index, witnesses[to - 1].index];
    const most = (MISSING_WITNESSES * (last - first + 1)) / (to - from);
    const reach = (start: number, step: number): number => {
      const holds = (index: number): boolean =>
        index in events && (!aboutAssumed || same(events[index].assumed, events[start].assumed));
      let end = start;
      while (holds(end + step)) end += step;
      return Math.abs(end - start) <= most ? end : start;
    };
    const [low, high] = [from === 0 ? reach(first, -1) : first, to === witnesses.length ? reach(last, 1) : last];
    return {
      fromMs: low === 0 ? window.fromMs : timesMs[low],
      toMs: high === events.length - 1 ? window.toMs : Math.min(timesMs[high] + 1, timesMs[high + 1]),
    };
  }
}
