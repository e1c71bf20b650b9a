import type { RadarEvent } from '../../measure/types.js';
import { eventsAsCsv } from './csv.js';
import { eventsAsEpar, eventsAsList } from './epar.js';
import { eventsAsTdm } from './tdm.js';

export { eparFiles } from './epar.js';
export { exportLiveTime } from './live-time.js';

const WRITERS = { csv: eventsAsCsv, eventlist: eventsAsList, epar: eventsAsEpar, tdm: eventsAsTdm };

export type EventFormat = keyof typeof WRITERS;

export const EVENT_FORMATS = Object.keys(WRITERS) as EventFormat[];

/** These have no field that tells meteors from debris, so they hold debris unless a kind is chosen. */
export const holdsOneKind = (format: string): boolean => ['eventlist', 'epar', 'hdf5'].includes(format);

/** The text of an export, in pieces of whole lines. One event is held at a time. */
export function exportEvents(format: EventFormat, events: Iterable<RadarEvent>): Generator<string> {
  return WRITERS[format](events);
}
