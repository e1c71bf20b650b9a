// The 50 % detection level, as the ENR of a whole echo, in the receiver's own noise.
import { decibels, sum } from '../base/numbers.js';
import { usualWidthS, worthJoining } from '../detect/search/prior.js';
import type { Geometry } from '../detect/search/geometry.js';
import { thresholdAt } from '../detect/search/threshold.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Scheme } from '../detect/types.js';
import { ENR_SPAN_S } from '../radar/detection-level.js';
import { enrForDetection } from '../radar/statistics.js';

export interface Searching {
  readonly settings: SearchSettings;
  readonly geometry: Geometry;
  readonly scheme: Scheme;
  readonly threshold: number;
  readonly shedStep: number;
  readonly sampleRateHz: number;
}

/** A Gaussian beam's energy, in seconds at its peak for each second of half-power width. */
const ENERGY_PER_WIDTH = 1.064;

// These are fitted to the simulator's targets, in the `detection-level` benchmark.
/** What each method needs beyond its threshold. With single integrations, a crossing has several chances. */
const METHOD_LOSS_DB = { refined: 0.25, fmf: 0.3, mf: -0.6, noncoherent: -0.7 } as const;
/** The ENR that the first stage of `refined` needs, for its cell to be followed through the beam. */
const firstStageEnr = (summedS: number): number => 14 * summedS ** 0.15;
/** The phase of each further carrier is free, which noise gains more by than an echo does. */
const PER_CARRIER_ENR = 2.5;
const SHED_LOSS_DB = [0, 0, 0.3, 2.2];

/**
 * Only `refined` climbs to the peak. For the others an echo lies a quarter of a step from a gate, on average, and a
 * single coherent sum gives all carriers one Doppler shift.
 */
function offPeakDb({ settings, scheme, sampleRateHz }: Searching): number {
  if (settings.method === 'refined') return 0;
  const peakSamples = Math.max(1, scheme.trains[0].baudS * sampleRateHz) + 0.7;
  const carriersDb = settings.method === 'noncoherent' ? 0 : 2 * Math.log2(scheme.trains.length);
  return carriersDb - 2 * decibels(Math.max(0.3, 1 - (settings.gate_step ?? 1) / 4 / peakSamples));
}

/** The least share of an echo at which a method searches a range. With uneven periods no range is quite clear. */
export function leastHeard({ method }: SearchSettings, scheme: Scheme): number {
  if (method === 'refined') return 0.1;
  return scheme.evenPeriods ? 0.96 : 0.6;
}

/** Gives the level at a range in km, for an object in a circular orbit that goes through the beam's axis. */
export function clearLevel(searching: Searching): (rangeKm: number) => number {
  const { settings, geometry, scheme, threshold, shedStep } = searching;
  const { method, integration_s: integrationS } = settings;
  const pulses = method === 'noncoherent' ? sum(scheme.trains.map((train) => integrationS / train.periodS)) : 1;
  const summedS = integrationS * (shedStep > 0 ? 1 : worthJoining(settings, geometry));
  const lossDb = METHOD_LOSS_DB[method] + offPeakDb(searching) + (SHED_LOSS_DB[shedStep] ?? 0);
  const needed = new Map<number, number>();
  return (rangeKm) => {
    const rangeM = 1000 * rangeKm;
    const own = thresholdAt(settings, threshold, rangeM);
    if (!needed.has(own))
      needed.set(
        own,
        pulses > 1 ? enrForDetection(0.5, own, pulses) : own ** 2 - 0.5 + PER_CARRIER_ENR * (scheme.trains.length - 1),
      );
    const crossingS = ENERGY_PER_WIDTH * usualWidthS(geometry, rangeM);
    // An integration that outlasts the crossing adds only noise.
    const gatheredS = summedS / Math.sqrt(1 + (summedS / crossingS) ** 2);
    const perS =
      method === 'refined'
        ? Math.hypot((needed.get(own)! / crossingS) ** 2, (firstStageEnr(summedS) / gatheredS) ** 2) ** 0.5
        : needed.get(own)! / gatheredS;
    return decibels(perS * ENR_SPAN_S) + lossDb;
  };
}
