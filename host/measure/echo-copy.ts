// A private copy of a few seconds of the echo ring, from which echoes can be subtracted.
import { clamp } from '../base/numbers.js';
import { GAIN_BLOCK, LAST_ECHO_S } from '../detect/intake/intake.js';
import type { KernelStream } from '../detect/kernel.js';

interface Room {
  readonly echo: Int32Array;
  readonly gains: Float32Array;
}

/** A copy is megabytes long, and fresh memory costs several times as much as filling it. */
const spareRooms: Room[] = [];
const MAX_SPARE_ROOMS = 4;

const gainsAt = (slot: number): number => (2 * slot) / GAIN_BLOCK;

function takeRoom(length: number): Room {
  const at = spareRooms.findIndex(({ echo }) => echo.length >= length);
  if (at >= 0) return spareRooms.splice(at, 1)[0];
  // The largest was too small, and the new one takes its place.
  spareRooms.pop();
  return { echo: new Int32Array(length), gains: new Float32Array(gainsAt(length)) };
}

function giveBack(room: Room): void {
  spareRooms.push(room);
  spareRooms.sort((a, b) => a.echo.length - b.echo.length);
  if (spareRooms.length > MAX_SPARE_ROOMS) spareRooms.shift();
}

function copy(from: Room, fromSlot: number, to: Room, toSlot: number, length: number): void {
  to.echo.set(from.echo.subarray(fromSlot, fromSlot + length), toSlot);
  to.gains.set(from.gains.subarray(gainsAt(fromSlot), gainsAt(fromSlot + length)), gainsAt(toSlot));
}

export class EchoCopy {
  readonly stream: KernelStream;
  private readonly room: Room;
  private readonly fromSample: number;
  private readonly length: number;

  /** Holds the echoes of the pulses between these samples. */
  constructor(ring: KernelStream, firstPulseSample: number, lastPulseSample: number) {
    const { segment, capacity, sampleRateHz } = ring;
    this.fromSample = Math.max(0, Math.floor(firstPulseSample / segment - 0.25)) * segment;
    const toSample = Math.ceil((lastPulseSample + LAST_ECHO_S * sampleRateHz) / segment) * segment;
    this.length = clamp(toSample - this.fromSample, segment, capacity);
    this.room = takeRoom(this.length + segment);
    for (let slot = 0; slot < this.length; slot += segment)
      copy(ring, (this.fromSample + slot) % capacity, this.room, slot, segment);
    this.stream = { ...ring, ...this.room, copyFromSample: this.fromSample, copyLength: this.length };
  }

  /** Runs `change`, and then puts back the samples between these two. */
  borrowing<Result>(fromSample: number, toSample: number, change: () => Result): Result {
    const first = Math.floor(this.slotOf(fromSample) / GAIN_BLOCK) * GAIN_BLOCK;
    const length = Math.ceil(this.slotOf(toSample) / GAIN_BLOCK) * GAIN_BLOCK - first;
    const kept = takeRoom(length);
    copy(this.room, first, kept, 0, length);
    try {
      return change();
    } finally {
      copy(kept, 0, this.room, first, length);
      giveBack(kept);
    }
  }

  /** Marks these samples as missing. */
  blank(fromSample: number, toSample: number): void {
    this.room.echo.fill(0, this.slotOf(fromSample), this.slotOf(toSample));
  }

  release(): void {
    giveBack(this.room);
  }

  private slotOf(sample: number): number {
    return clamp(Math.round(sample) - this.fromSample, 0, this.length);
  }
}
