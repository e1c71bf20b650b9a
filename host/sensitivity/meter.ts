// Gives each searched slot its profile of 50 % detection levels. A profile is measured once for a block of slots.
import { clamp, decibels, mean } from '../base/numbers.js';
import type { Intake } from '../detect/intake/intake.js';
import { PULSE_COLUMNS } from '../detect/intake/pulses.js';
import { sameSearch } from '../detect/learn/scheme.js';
import { type Geometry, searchedLimits } from '../detect/search/geometry.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Coverage, Scheme } from '../detect/types.js';
import { type Bins, binsOver, type Profile } from '../radar/detection-level.js';
import { clearLevel, leastHeard, type Searching } from './clear-level.js';
import { lossesAt } from './noise-model.js';
import { isOnCarrier, pulseTableOf } from './sampled-pulses.js';

export interface Measured {
  readonly profile: Profile;
  /** For each bin, the part of its level that is due to clutter and lost echo. */
  readonly lossesDb: Float64Array;
  /** What a real echo loses by not being quite like the recorded transmission. */
  readonly mismatchDb: number;
  readonly geometry: Geometry;
  readonly scheme: Scheme;
}

/** About two crossings long. */
const BLOCK_S = 1.8;
/** Most objects are slower than this share of the velocity limit. */
const USUAL_VELOCITY_SHARE = 0.3;
/** A bin that costs more is as good as blind. */
const MAX_LOSS_DB = 60;

/** The recorded transmission has noise of its own, and its code's edges fall elsewhere between the samples. */
const mismatchDbOf = (baudSamples: number, txToNoiseDb: number): number =>
  decibels((1 + 10 ** (-txToNoiseDb / 10)) * (1 + 0.045 / (Math.max(1, baudSamples) - 1 / 3)));

/** The power is a mean of decibels: a burst hardly moves it, and unlike a median it does not jump between two carriers. */
function summaryOf(table: Float64Array): { count: number; length: number; txDb: number } {
  const count = table.length / PULSE_COLUMNS;
  let [length, logScale] = [0, 0];
  for (let at = 0; at < table.length; at += PULSE_COLUMNS) {
    length += table[at + 1];
    logScale += Math.log10(table[at + 3]);
  }
  return { count, length: length / count, txDb: (-20 * logScale) / count };
}

export class Meter {
  readonly slotSamples: number;
  readonly blockSlots: number;
  private latest: (Measured & { readonly shedStep: number; readonly toSample: number }) | null = null;
  private clear = { key: '', levelsDb: new Float64Array(0) };

  constructor(
    private readonly intake: Intake,
    private readonly settings: SearchSettings,
  ) {
    this.slotSamples = Math.round(settings.integration_s * intake.stream.sampleRateHz);
    this.blockSlots = Math.max(1, Math.round(BLOCK_S / settings.integration_s));
  }

  /** Takes slots in order, while the intake still holds their block. Null where nothing was watched. */
  measure(coverage: Coverage, geometryAt: () => Geometry): Measured | null {
    const { state, scheme, threshold, shedStep, fromSample, toSample } = coverage;
    const { sampleRateHz } = this.intake.stream;
    const latest = this.latest?.shedStep === shedStep ? this.latest : null;
    // Integrations that are left out in turn count as their neighbour does.
    if (state === 'shed') return latest && fromSample < latest.toSample + 3 * this.slotSamples ? latest : null;
    if (state !== 'searched' || !scheme || threshold === null) return null;
    if (latest && fromSample < latest.toSample && sameSearch(latest.scheme, scheme, sampleRateHz)) return latest;
    // The stream's last moments have too few pulses for a profile of their own.
    if (latest?.toSample === fromSample && toSample - fromSample < this.slotSamples) return latest;
    this.latest = this.measureBlock(coverage, {
      settings: this.settings,
      geometry: geometryAt(),
      scheme,
      threshold,
      shedStep,
      sampleRateHz,
    });
    return this.latest;
  }

  private measureBlock({ fromSample, noiseDb: slotNoiseDb }: Coverage, searching: Searching): Meter['latest'] {
    const { intake, settings } = this;
    const { stream } = intake;
    const { scheme, geometry, shedStep } = searching;
    const block = this.blockOf(Math.floor(fromSample / this.slotSamples));
    const all = intake.pulses.tableBetween(block.fromSample, block.toSample);
    const pulses = pulseTableOf(all, Infinity, (carrierHz) => isOnCarrier(scheme, carrierHz, stream.sampleRateHz));
    const noisesDb = intake
      .segmentsBetween(block.fromSample, block.toSample)
      .flatMap(({ noisePower }) => (noisePower > 0 ? [decibels(noisePower)] : []));
    if (pulses.length === 0 || slotNoiseDb === null) return null;

    const { minRangeKm, maxRangeKm, maxVelocityKmS } = searchedLimits(settings, scheme);
    const bins = binsOver(minRangeKm, maxRangeKm);
    const { heard, lossesDb } = lossesAt(stream, scheme, pulses, bins, 1000 * USUAL_VELOCITY_SHARE * maxVelocityKmS);
    const [{ txDb }, noiseDb] = [summaryOf(pulses), mean(noisesDb)];
    const mismatchDb = mismatchDbOf(
      mean(scheme.trains.map((train) => train.baudS)) * stream.sampleRateHz,
      txDb - noiseDb,
    );
    const [clearDb, least] = [this.clearLevels(searching, bins), leastHeard(settings, scheme)];
    const halfSeenDb: (number | null)[] = [];
    for (let bin = 0; bin < bins.count; bin++) {
      const open = heard[bin] >= least && lossesDb[bin] < MAX_LOSS_DB;
      halfSeenDb.push(open ? clamp(clearDb[bin] + lossesDb[bin] + mismatchDb, -100, 200) : null);
    }
    const profile = { fromKm: bins.fromKm, stepKm: bins.stepKm, halfSeenDb, txDb, noiseDb };
    return { profile, lossesDb, mismatchDb, geometry, scheme, shedStep, toSample: block.toSample };
  }

  private clearLevels(given: Searching, { fromKm, stepKm, count }: Bins): Float64Array {
    const searching = { ...given, threshold: Number(given.threshold.toPrecision(3)) };
    const { trains, evenPeriods } = given.scheme;
    const key = JSON.stringify({
      ...searching,
      scheme: [evenPeriods, trains.map(({ baudS, periodS }) => [baudS, periodS])],
      fromKm,
      stepKm,
      count,
    });
    if (key !== this.clear.key) {
      const levelDb = clearLevel(searching);
      this.clear = {
        key,
        levelsDb: Float64Array.from({ length: count }, (_, bin) => levelDb(fromKm + (bin + 0.5) * stepKm)),
      };
    }
    return this.clear.levelsDb;
  }

  /** A slot's block, as far to either side as the transmission is like the slot's own. */
  private blockOf(index: number): { fromSample: number; toSample: number } {
    const { slotSamples, blockSlots } = this;
    const summaryAt = (slot: number): ReturnType<typeof summaryOf> =>
      summaryOf(this.intake.pulses.tableBetween(slot * slotSamples, (slot + 1) * slotSamples));
    const own = summaryAt(index);
    const isLike = (slot: number): boolean => {
      const { count, length, txDb } = summaryAt(slot);
      return (
        Math.abs(count - own.count) <= 2 + 0.05 * own.count &&
        Math.abs(length / own.length - 1) < 0.1 &&
        Math.abs(txDb - own.txDb) < 1
      );
    };
    let [from, to] = [index, index + 1];
    while (from % blockSlots !== 0 && isLike(from - 1)) from--;
    while (to % blockSlots !== 0 && isLike(to)) to++;
    return { fromSample: from * slotSamples, toSample: to * slotSamples };
  }
}
