import { sensitivity } from '../../../campaign/sensitivity.js';
import { liveTime } from '../../../store/live-time.js';
import { iterateEvents, sortedEvents } from '../../../store/query.js';
import type { Store } from '../../../store/store.js';
import { type EventFormat, exportEvents, exportLiveTime, holdsOneKind } from '../../export/index.js';
import { jsonLines } from '../../export/json-lines.js';
import { exportSensitivity } from '../../export/sensitivity.js';
import type { DownloadJob } from './types.js';

/** The server passes on each piece by itself, so they should be few. */
const PIECE_LENGTH = 1 << 16;

function* inPieces(lines: Iterable<string>): Generator<string> {
  let piece = '';
  for (const line of lines) {
    piece += line;
    if (piece.length < PIECE_LENGTH) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}

/** The same bytes as `events --out FILE` writes. */
export async function download(store: Store, job: DownloadJob): Promise<Iterable<string> | AsyncIterable<Uint8Array>> {
  const { file, ordered } = job;
  const { filter, page } = job.query;
  if (file === 'live-time.csv') return inPieces(exportLiveTime(liveTime(store, filter)));
  if (file === 'sensitivity.csv')
    return inPieces(exportSensitivity(sensitivity(store, filter), filter.min?.range_km, filter.max?.range_km));
  const format = file.split('.')[1] as EventFormat | 'jsonl' | 'h5';
  const inTimeOrder = !ordered || format === 'epar' || format === 'tdm';
  const kind = filter.kind ?? (holdsOneKind(format === 'h5' ? 'hdf5' : format) ? 'debris' : undefined);
  const chosen = { ...filter, kind };
  const events = inTimeOrder ? iterateEvents(store, chosen) : sortedEvents(store, chosen, page);
  if (format === 'h5') return (await import('../../export/hdf5.js')).eventsAsHdf5(events);
  return inPieces(format === 'jsonl' ? jsonLines(events) : exportEvents(format, events));
}
