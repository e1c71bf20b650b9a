import type { EventQuery } from '../event-query.js';
import type { HistoryQuery } from '../history/query.js';

export const DOWNLOADS = {
  'events.csv': 'text/csv; charset=utf-8',
  'events.jsonl': 'application/jsonl; charset=utf-8',
  'events.eventlist': 'text/plain; charset=utf-8',
  'events.epar': 'text/plain; charset=utf-8',
  'events.tdm': 'text/plain; charset=utf-8',
  'events.h5': 'application/x-hdf5',
  'live-time.csv': 'text/csv; charset=utf-8',
  'sensitivity.csv': 'text/csv; charset=utf-8',
} as const;

export interface DownloadJob {
  readonly name: 'download';
  readonly file: keyof typeof DOWNLOADS;
  readonly query: EventQuery;
  /** Whether an order was asked for. If not, it is that of time, as in `events`. */
  readonly ordered: boolean;
}

export interface CampaignQuery {
  /** None means all. */
  readonly units: readonly string[];
  readonly fromMs?: number;
  readonly toMs?: number;
  /** In place of `fromMs`: so many days before `toMs`, or before the end of the data. */
  readonly days?: number;
}

export interface FiguresJob {
  readonly name: 'figures';
  readonly query: CampaignQuery;
  readonly site?: string;
  readonly widthPx: number;
  /** It takes most of the time, so the page asks first for the rest. */
  readonly withFlux: boolean;
}

/** It passes to its process as JSON. */
export type Job =
  | { readonly name: 'history'; readonly query: HistoryQuery }
  | { readonly name: 'list'; readonly query: EventQuery }
  | { readonly name: 'clouds' | 'report'; readonly query: CampaignQuery }
  | FiguresJob
  | DownloadJob;
