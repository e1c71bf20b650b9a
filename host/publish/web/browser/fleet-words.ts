// The server uses these too, to put the fleet's verdict in every answer of `/api/status`.
import type { Health } from '../../health.js';
import type { FleetView, UnitView } from '../fleet-view.js';
import { capitalised, count, duration, stopped, utc } from './format.js';
import { activityOf, activityWords, isGrave } from './health-words.js';
import { isTrouble, type Tone, type Verdict } from './verdict.js';

const NAMED_UNITS = 3;

/** While the collector cannot hear its units, it knows only what they were doing before. */
export const isListening = ({ collector }: FleetView): boolean => collector.running && collector.connected;

export function unitCondition(unit: UnitView, heard = true): { tone: Tone; word: string } {
  if (!heard) return { tone: undefined, word: 'Unknown' };
  const { alarms, health } = unit;
  const activity = activityOf({ state: unit.state as Health['state'], alarms, transmitter: health?.transmitter });
  const word = capitalised(activityWords(activity).word);
  if (unit.silent || alarms.some(isGrave)) return { tone: 'bad', word };
  if (alarms.length > 0 || unit.problem !== null) return { tone: 'warn', word };
  return { tone: activity === 'searching' ? 'good' : activity === 'finished' ? undefined : 'warn', word };
}

function names(units: readonly UnitView[]): string {
  const more = units.length > NAMED_UNITS ? ` and ${units.length - NAMED_UNITS} more` : '';
  return `${units
    .slice(0, NAMED_UNITS)
    .map(({ unit }) => unit)
    .join(', ')}${more}`;
}

export function fleetVerdict({ collector, units }: FleetView): Verdict {
  const bad = (word: string, headline: string, sentence: string): Verdict => ({
    tone: 'bad',
    word,
    headline,
    sentence,
  });
  if (!collector.running)
    return bad('Stopped', 'The collector is not running', `This is what it knew at ${utc(collector.time)} UTC.`);
  const later = 'The units keep their results, and are asked for them afterwards.';
  if (collector.failure)
    return bad('Store failing', 'The store cannot be written', `${stopped(collector.failure)} ${later}`);
  if (!collector.connected)
    return bad('No broker', 'The broker cannot be reached', `It is ${collector.broker}. ${later}`);
  const refused = collector.refused > 0 ? ` ${count(collector.refused, 'message')} from no listed unit refused.` : '';
  if (units.length === 0) {
    const sentence = `The broker is ${collector.broker}.${refused}`;
    return { tone: 'warn', word: 'No units', headline: 'No unit has been heard yet', sentence };
  }
  const events = units.reduce((total, unit) => total + unit.events, 0);
  const liveS = units.reduce((total, unit) => total + unit.live_s, 0);
  const totals = `${count(units.length, 'unit')}, with ${count(events, 'event')} in ${duration(liveS)} of live time.${refused}`;
  const silent = units.filter((unit) => unit.silent);
  if (silent.length > 0) {
    const headline = `${count(silent.length, 'unit')} ${silent.length === 1 ? 'is' : 'are'} silent`;
    return bad(`${silent.length} silent`, headline, `Not heard: ${names(silent)}. ${totals}`);
  }
  const ailing = units.filter((unit) => isTrouble(unitCondition(unit)));
  if (ailing.length === 0) return { tone: 'good', word: 'All is well', headline: 'All is well', sentence: totals };
  const tone = ailing.some((unit) => unitCondition(unit).tone === 'bad') ? 'bad' : 'warn';
  const need = `${ailing.length === 1 ? 'needs' : 'need'} ${tone === 'bad' ? 'help' : 'a look'}`;
  const headline = `${count(ailing.length, 'unit')} ${need}`;
  return { tone, word: `${ailing.length} ${need}`, headline, sentence: `See ${names(ailing)}. ${totals}` };
}
