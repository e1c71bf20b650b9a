// How far a scan reads ahead of the slot that it reports on, and for how long it holds the samples.
import { availableParallelism } from 'node:os';
import { LAST_ECHO_S } from '../detect/intake/intake.js';
import { fineReachS } from '../detect/search/debris-search.js';
import { MAX_WIDTH_S } from '../detect/search/geometry.js';
import { maxJoined } from '../detect/search/prior.js';
import type { SearchSettings } from '../detect/settings.js';
import type { StreamInfo } from '../stream/source.js';
import { linkSAt } from '../vet/same-object.js';
import { ANALYSIS_REACH_S, NEIGHBOURS_S } from './analyst.js';

export interface Schedule {
  readonly threads: number;
  /** Of slots that are being searched. */
  readonly maxInFlight: number;
  readonly linkSlots: number;
  readonly neighbourSlots: number;
  /** From a slot's start to the last sample that its findings can depend on. */
  readonly latencyS: number;
  readonly keepS: number;
}

/** Each slot in flight lengthens the rings, so beyond this many cores a campaign is better split into shards. */
const MAX_IN_FLIGHT = 48;
/** A recording is read so much further ahead, which keeps the other threads busy while this one fits an event. */
const BACKLOG_SAMPLES = 2e6;

/** How long after its start the search of so many slots still reads. */
export function aheadS({ skip_pulses, integration_s }: SearchSettings, slots: number, maxWidthS: number): number {
  return (slots + Number(skip_pulses > 0)) * integration_s + fineReachS(maxWidthS) + LAST_ECHO_S;
}

/** It is made for the lowest pointing and the widest beam, since the antenna may turn at any time. */
export function scheduleOf(info: StreamInfo, settings: SearchSettings, threads = availableParallelism()): Schedule {
  const { integration_s: slotS } = settings;
  const backlog = info.lengthSamples === null ? 0 : Math.floor(BACKLOG_SAMPLES / (slotS * info.sampleRateHz));
  const busy = Math.max(maxJoined(settings) * (threads + 1), 2 * threads + 2 + backlog);
  // With one thread, this one waits while the kernel works, so that a scan never takes a second core.
  const maxInFlight = threads === 1 ? 1 : Math.min(MAX_IN_FLIGHT, busy);
  const [linkSlots, neighbourSlots] = [linkSAt(info.centreFrequencyHz), NEIGHBOURS_S].map(
    (seconds) => Math.ceil(seconds / slotS) + Number(settings.skip_pulses > 0),
  );
  const latencyS = aheadS(settings, maxJoined(settings), MAX_WIDTH_S) + (linkSlots + neighbourSlots) * slotS;
  const keepS = latencyS + maxInFlight * slotS + ANALYSIS_REACH_S + 0.1;
  return { threads, maxInFlight, linkSlots, neighbourSlots, latencyS, keepS };
}
