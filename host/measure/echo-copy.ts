// A private copy of a few seconds of the echo ring, from which echoes can be subtracted.
import { clamp } from '../base/numbers.js';
import { GAIN_BLOCK, LAST_ECHO_S } from '../detect/intake/intake.js';
import type { KernelStream } from '../detect/kernel.js';

type Samples = Pick<KernelStream, 'echo' | 'gains'>;

export type Between = readonly [fromSample: number, toSample: number];

interface Room extends Samples {
  /** The most samples that it has held. */
  used: number;
}

/** A copy is megabytes long, and fresh memory costs several times as much as filling it. */
const spareRooms: Room[] = [];
const MAX_SPARE_ROOMS = 4;

const gainsAt = (slot: number): number => (2 * slot) / GAIN_BLOCK;

/**
 * Every room is as long as the ring, so that any one serves and none is ever replaced. Only the part that has been
 * written takes memory, so the longest copies get the rooms that have held the most.
 */
function takeRoom(ring: KernelStream, length: number): Room {
  const fitting = spareRooms.filter(({ echo }) => echo.length >= length);
  const room = fitting.find(({ used }) => used >= length) ?? fitting.at(-1);
  if (!room) {
    spareRooms.length = 0;
    const most = ring.capacity + ring.segment;
    return { echo: new Uint16Array(most), gains: new Float32Array(gainsAt(most)), used: length };
  }
  spareRooms.splice(spareRooms.indexOf(room), 1);
  room.used = Math.max(room.used, length);
  return room;
}

function giveBack(room: Room): void {
  spareRooms.push(room);
  spareRooms.sort((a, b) => a.used - b.used);
  if (spareRooms.length > MAX_SPARE_ROOMS) spareRooms.shift();
}

function copy(from: Samples, fromSlot: number, to: Samples, toSlot: number, length: number): void {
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
    this.room = takeRoom(ring, this.length + segment);
    for (let slot = 0; slot < this.length; slot += segment)
      copy(ring, (this.fromSample + slot) % capacity, this.room, slot, segment);
    const { echo, gains } = this.room;
    this.stream = { ...ring, echo, gains, copyFromSample: this.fromSample, copyLength: this.length };
  }

  /** Runs `change`, and then puts back the samples within these stretches, which are in order. */
  borrowing<Result>(stretches: readonly Between[], change: () => Result): Result {
    const parts: { slot: number; keptAt: number; length: number }[] = [];
    let [end, total] = [0, 0];
    for (const [fromSample, toSample] of stretches) {
      const slot = Math.max(end, Math.floor(this.slotOf(fromSample) / GAIN_BLOCK) * GAIN_BLOCK);
      end = Math.max(slot, Math.ceil(this.slotOf(toSample) / GAIN_BLOCK) * GAIN_BLOCK);
      parts.push({ slot, keptAt: total, length: end - slot });
      total += end - slot;
    }
    const kept = takeRoom(this.stream, total);
    for (const { slot, keptAt, length } of parts) copy(this.room, slot, kept, keptAt, length);
    try {
      return change();
    } finally {
      for (const { slot, keptAt, length } of parts) copy(kept, keptAt, this.room, slot, length);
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
