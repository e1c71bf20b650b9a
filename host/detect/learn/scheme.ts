// The learnt transmission, as people and the store are told of it.
import { isDeepStrictEqual } from 'node:util';
import { mean, median, sum } from '../../base/numbers.js';
import { nameScheme } from '../../radar/schemes.js';
import type { Gates } from '../kernel.js';
import type { Pattern, Train } from './pattern.js';
import { CARRIER_TOLERANCE_TURNS } from '../intake/pulses.js';
import type { Scheme, TrainSummary } from '../types.js';

/** A spacing this much over the usual one is a pause, not a period. */
const PAUSE = 4;
const EDGE_DOUBT_SAMPLES = 8;

/** The train's periods without its pauses and lost pulses, and whether they are all the same. */
function periodsOf({ pulses }: Train): { spacings: number[]; even: boolean } {
  const all = pulses.slice(1).map((pulse, n) => pulse.start - pulses[n].start);
  const usual = median(all);
  const near = all.filter((spacing) => Math.abs(spacing - usual) <= EDGE_DOUBT_SAMPLES);
  if (near.length >= 0.8 * all.length) return { spacings: near, even: true };
  const longest = Math.max(PAUSE * usual, 2 * mean(all));
  return { spacings: all.filter((spacing) => spacing <= longest), even: false };
}

function summarise(train: Train, spacings: readonly number[], sampleRateHz: number, spanS: number): TrainSummary {
  return {
    carrierHz: Math.round(train.carrierHz / 100) * 100 + 0,
    pulseS: train.pulseSamples / sampleRateHz,
    baudS: Number((train.baudSamples / sampleRateHz).toPrecision(2)),
    periodS: spacings.length > 0 ? Number((mean(spacings) / sampleRateHz).toPrecision(5)) : spanS,
  };
}

function dutyCycleOf(pattern: Pattern, trains: readonly TrainSummary[], sampleRateHz: number): number {
  const meanLengths = pattern.trains.map((train) => mean(train.pulses.map((pulse) => pulse.length)));
  return sum(trains.map((train, n) => meanLengths[n] / sampleRateHz / train.periodS));
}

/** Where a gate hears less than half of what the clearest one does. */
export function blindZonesOf(visible: Float32Array, gates: Gates, kmPerSample: number): [number, number][] {
  let half = 0;
  for (let gate = 0; gate < gates.count; gate++) if (visible[gate] > 2 * half) half = visible[gate] / 2;
  const kmAt = (gate: number): number => Math.round((gates.firstDelay + gate * gates.step) * kmPerSample * 10) / 10;
  const zones: [number, number][] = [];
  for (let gate = 0; gate < gates.count; gate++) {
    if (visible[gate] >= half) continue;
    const from = gate;
    while (gate + 1 < gates.count && visible[gate + 1] < half) gate++;
    zones.push([kmAt(from), kmAt(gate)]);
  }
  return zones;
}

export function schemeOf(
  pattern: Pattern,
  sampleRateHz: number,
  spanS: number,
  txBitInverted: boolean,
): Omit<Scheme, 'blindZonesKm'> {
  const periods = pattern.trains.map(periodsOf);
  const trains = pattern.trains.map((train, n) => summarise(train, periods[n].spacings, sampleRateHz, spanS));
  const evenPeriods = periods.every(({ even }) => even);
  const dutyCycle = Number(dutyCycleOf(pattern, trains, sampleRateHz).toPrecision(3));
  return { name: nameScheme(trains), trains, evenPeriods, dutyCycle, txBitInverted };
}

export function sameTransmission(a: Scheme, b: Scheme, sampleRateHz: number): boolean {
  const near = (x: number, y: number, share: number): boolean => Math.abs(x - y) <= share * y + 3 / sampleRateHz;
  const periodShare = a.evenPeriods && b.evenPeriods ? 0.02 : 0.25;
  return (
    a.trains.length === b.trains.length &&
    a.trains.every((train, n) => {
      const other = b.trains[n];
      const sameCarrier = Math.abs(train.carrierHz - other.carrierHz) < CARRIER_TOLERANCE_TURNS * sampleRateHz;
      return sameCarrier && near(train.pulseS, other.pulseS, 0.08) && near(train.periodS, other.periodS, periodShare);
    })
  );
}

function sameBlindZones(a: Scheme, b: Scheme): boolean {
  const toleranceKm = 6;
  return (
    a.blindZonesKm.length === b.blindZonesKm.length &&
    a.blindZonesKm.every((zone, n) => zone.every((km, end) => Math.abs(km - b.blindZonesKm[n][end]) < toleranceKm))
  );
}

export function describeScheme(scheme: Scheme): string {
  const us = (seconds: number): number => Number((seconds * 1e6).toPrecision(5));
  const trains = scheme.trains.map(({ carrierHz, pulseS, baudS, periodS }) => {
    const carrier = `${carrierHz < 0 ? '−' : '+'}${Math.abs(Math.round(carrierHz / 1000))} kHz`;
    return `${us(pulseS)} µs pulses (baud about ${us(baudS)} µs) at ${carrier} every ${us(periodS)} µs`;
  });
  const notes = [
    `duty cycle ${(100 * scheme.dutyCycle).toFixed(1)} %`,
    ...(scheme.evenPeriods ? [] : ['uneven periods']),
    ...(scheme.txBitInverted ? ['TX bit inverted'] : []),
  ];
  return `${scheme.name}: ${trains.join(', and ')}; ${notes.join(', ')}`;
}

/** Whether the same transmission was searched over the same ranges. */
export const sameSearch = (a: Scheme, b: Scheme, sampleRateHz: number): boolean =>
  sameTransmission(a, b, sampleRateHz) && sameBlindZones(a, b) && isDeepStrictEqual(a.searched, b.searched);
