/*
 * The transmitted power, as the transmission sample shows it. The sample has no scale of its own, so the stated power
 * is taken to be that of its usual level while that power was stated.
 */
import { decibels } from '../base/numbers.js';

/** The quantile that counts as usual: the proper antenna's level when the transmitter serves two in turn. */
export const USUAL_TX_SHARE = 0.8;
/** The sample wanders by this much with no change in the radar. */
export const TX_WANDER_DB = 0.3;
/** How far the receiver may be from linear, as a share of a change in dB. */
const NONLINEARITY = 0.05;
/** Pulses whose lengths differ by more than this share are another experiment's, which has a level of its own. */
const SAME_PULSE_SHARE = 0.15;
const STEPS_PER_DB = 50;

export interface TransmissionLevel {
  /** Over one count squared, and over the noise. */
  readonly levelDb: number;
  readonly overNoiseDb: number;
}

export interface UsualTransmission extends TransmissionLevel {
  readonly wanderDb: number;
}

export interface ShownPower {
  readonly powerMw: number | null;
  /** Null where the power is the stated one. */
  readonly errorDb: number | null;
}

/** A step in the receiver's gain moves only the level, and a rise in noise only the ratio. The power moves both. */
export function shownPower(
  statedMw: number | null,
  usual: UsualTransmission | null,
  heard: TransmissionLevel,
): ShownPower {
  // Pulses were heard, so a stated power of zero is wrong.
  if (!statedMw || !usual) return { powerMw: statedMw || null, errorDb: null };
  const levelDb = heard.levelDb - usual.levelDb;
  const ratioDb = heard.overNoiseDb - usual.overNoiseDb;
  // The level is the steadier of the two.
  const changeDb = Math.abs(ratioDb) + usual.wanderDb < Math.abs(levelDb) ? ratioDb : levelDb;
  if (!(levelDb * ratioDb > 0 && Math.min(Math.abs(levelDb), Math.abs(ratioDb)) > usual.wanderDb))
    return { powerMw: statedMw, errorDb: null };
  return {
    powerMw: Number((statedMw * 10 ** (changeDb / 10)).toPrecision(4)),
    errorDb: Number(Math.hypot(usual.wanderDb, NONLINEARITY * changeDb).toPrecision(2)),
  };
}

/** What must be the same for two levels to be compared. */
export interface Sending {
  readonly longestPulseS: number;
  readonly statedMw: number | null;
}

/** Seconds at each level, in steps of a fraction of a dB. */
export class LevelTally {
  private readonly seconds = new Map<number, number>();
  private knownDb: number | null = null;

  add(db: number, seconds: number): void {
    this.knownDb = null;
    const step = Math.round(STEPS_PER_DB * db);
    this.seconds.set(step, (this.seconds.get(step) ?? 0) + seconds);
  }

  get usualDb(): number {
    return (this.knownDb ??= this.quantileDb());
  }

  private quantileDb(): number {
    const levels = [...this.seconds].sort((a, b) => a[0] - b[0]);
    let leftS = USUAL_TX_SHARE * levels.reduce((all, [, seconds]) => all + seconds, 0);
    return (levels.find(([, seconds]) => (leftS -= seconds) <= 0)?.[0] ?? -Infinity) / STEPS_PER_DB;
  }
}

export class TransmissionTally {
  private readonly kinds: { sending: Sending; level: LevelTally; overNoise: LevelTally }[] = [];

  constructor(private readonly wanderDb = TX_WANDER_DB) {}

  add(sending: Sending, { levelDb, overNoiseDb }: TransmissionLevel, seconds: number): void {
    if (!sending.statedMw) return;
    if (!this.kindOf(sending)) this.kinds.push({ sending, level: new LevelTally(), overNoise: new LevelTally() });
    const { level, overNoise } = this.kindOf(sending)!;
    level.add(levelDb, seconds);
    overNoise.add(overNoiseDb, seconds);
  }

  usual(sending: Sending): UsualTransmission | null {
    const kind = this.kindOf(sending);
    return kind ? { levelDb: kind.level.usualDb, overNoiseDb: kind.overNoise.usualDb, wanderDb: this.wanderDb } : null;
  }

  private kindOf({ longestPulseS, statedMw }: Sending): (typeof this.kinds)[number] | undefined {
    return this.kinds.find(
      ({ sending }) =>
        Math.abs(longestPulseS / sending.longestPulseS - 1) < SAME_PULSE_SHARE &&
        Math.abs(decibels((statedMw ?? 0) / sending.statedMw!)) < TX_WANDER_DB / 2,
    );
  }
}
