// Decides when to leave the stream and look through the band. Its times are seconds of stream.
import { clamp } from '../../base/numbers.js';
import { type Carrier, isAmong, type Transmission } from './transmission.js';

/** What a glance at the stream has shown. */
export interface Hearing {
  readonly transmission: Transmission | null;
  readonly txShare: number;
  readonly sampleRateHz: number;
}

export type Reason = 'start' | 'unheard' | 'changed' | 'routine' | 'load';

/** A carrier that has left a boxcar's passband is still heard, but 13 dB down or more. */
const UNHEARD_POWER = 0.1;
const CHANGE = { power: 2.5, txShare: 1.4 };
/** One odd glance may be a strong echo, or interference. */
const GLANCES_TO_BELIEVE = 2;
/** While nothing is heard, looks come after a 24th of the silence so far, within these limits. */
const UNHEARD_EVERY_S = [5, 30] as const;
/** Changes that lead to no retuning are looked into this often in a row, and then once in `CREDIT_S`. */
const CREDITS = 3;
const CREDIT_S = 120;

const apart = (a: number, b: number): number => Math.max(a / b, b / a);

export class Watch {
  /** Whether the transmission that the last look found is being heard. */
  hearing = false;
  /** From the last look that found any, until a glance has confirmed them. */
  private expected: { readonly all: readonly Carrier[]; readonly held: readonly Carrier[] } | null = null;
  private usual: (Hearing & { transmission: Transmission }) | null = null;
  private oddGlances = 0;
  private sinceLookS = 0;
  private unheardS = 0;
  private lookedInSilence = false;
  private credits = CREDITS;

  constructor(
    /** 0 for no routine looks. */
    private readonly routineS: number,
    /** Whether the TX bit says when the radar is off. */
    private readonly hasTxBit: boolean,
  ) {}

  /** `held`: the carriers that the tuning now holds. A look that found nothing changes no expectation. */
  looked(found: Transmission | null, held: readonly Carrier[], retuned: boolean): void {
    this.sinceLookS = 0;
    this.oddGlances = 0;
    this.lookedInSilence = !found;
    this.hearing = !!found;
    if (!found) return;
    this.expected = { all: found.carriers, held };
    this.usual = null;
    if (retuned) this.credits = Math.min(CREDITS, this.credits + 1);
  }

  /** Takes a glance that came `elapsedS` after the last, and gives a reason to look if there is one. */
  take(hearing: Hearing, elapsedS: number): Reason | null {
    this.sinceLookS += elapsedS;
    this.credits = Math.min(CREDITS, this.credits + elapsedS / CREDIT_S);
    const { transmission: heard, txShare } = hearing;
    if (this.hasTxBit && txShare === 0) {
      this.hearing = false;
      this.unheardS = 0;
      this.lookedInSilence = false;
      this.oddGlances = 0;
      return null;
    }
    const unheard = !heard || heard.power < UNHEARD_POWER * (this.usual?.transmission.power ?? 0);
    const odd = unheard || this.differs({ ...hearing, transmission: heard });
    this.oddGlances = odd ? this.oddGlances + 1 : 0;
    this.unheardS = unheard ? this.unheardS + elapsedS : 0;
    if (!odd) {
      this.hearing = true;
      this.lookedInSilence = false;
    }
    if (this.oddGlances >= GLANCES_TO_BELIEVE) {
      if (unheard) {
        this.hearing = false;
        const due = this.sinceLookS >= clamp(this.unheardS / 24, ...UNHEARD_EVERY_S);
        // Pulses that each look finds and the stream never hears would otherwise be chased without rest.
        return due || (!this.lookedInSilence && this.spend()) ? 'unheard' : null;
      }
      if (this.spend()) return 'changed';
    }
    return this.routineS > 0 && this.sinceLookS >= this.routineS ? 'routine' : null;
  }

  private spend(): boolean {
    if (this.credits < 1) return false;
    this.credits--;
    return true;
  }

  private differs(now: Hearing & { transmission: Transmission }): boolean {
    const { usual, expected } = this;
    const { carriers, power } = now.transmission;
    const among = (some: readonly Carrier[], others: readonly Carrier[]): boolean =>
      isAmong(some, others, now.sampleRateHz);
    if (!usual) {
      // The radar may have changed during the look. With few credits left, that has been suspected before.
      const fits = expected && (this.credits < 2 || (among(expected.held, carriers) && among(carriers, expected.all)));
      if (fits) this.usual = now;
      return !fits;
    }
    return (
      apart(power, usual.transmission.power) > CHANGE.power ||
      apart(now.txShare, usual.txShare) > CHANGE.txShare ||
      !among(carriers, usual.transmission.carriers) ||
      !among(usual.transmission.carriers, carriers)
    );
  }
}
