// What a unit enters in the radar's log.
import type { Saying, Witness } from '../../radar/log-keeper.js';
import type { RunningValues, Said } from '../../radar/log.js';
import { utcMsAt } from '../../store/searches.js';
import type { StreamInfo } from '../../stream/source.js';
import type { Readings } from './readings.js';

/**
 * Fresh readings outrank the timetable, that outranks `[site]`, and that outranks a replayed recording. The log ranks
 * its sources otherwise, so of each value only the one that holds is entered.
 */
function outranking(sayings: readonly Saying[], lesser: readonly Saying[]): Saying[] {
  const pointing = ['azimuth_deg', 'elevation_deg', 'timetable'];
  const taken = new Set(sayings.flatMap(({ said }) => (said.timetable ? pointing : Object.keys(said))));
  const left = (said: Said): Said => Object.fromEntries(Object.entries(said).filter(([key]) => !taken.has(key)));
  return [...sayings, ...lesser.map((saying) => ({ ...saying, said: left(saying.said) }))];
}

export function unitSayings(
  readings: Readings,
  given: RunningValues,
  streamMs: number,
): { sayings: Saying[]; untilMs: number } {
  const { sayings, untilMs } = readings.at(streamMs);
  return { sayings: outranking(sayings, [{ source: 'given', said: given }]), untilMs };
}

export function unitWitness(info: StreamInfo, readings: Readings, given: RunningValues, recorded?: Witness): Witness {
  return (sample, toSample) => {
    // Half a sample on, so that rounding cannot give the reading before.
    const { sayings, untilMs } = unitSayings(readings, given, utcMsAt(info, sample + 0.5));
    const untilSample = Math.round(((untilMs - utcMsAt(info, 0)) * info.sampleRateHz) / 1000);
    const file = recorded?.(sample, toSample);
    if (!file) return { sayings, untilSample };
    return { sayings: outranking(sayings, file.sayings), untilSample: Math.min(untilSample, file.untilSample) };
  };
}
