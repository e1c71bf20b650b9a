import { InputError } from '../../base/errors.js';
import { limitsOf } from '../../detect/search/geometry.js';
import type { SearchSettings } from '../../detect/settings.js';
import type { Coverage } from '../../detect/types.js';
import { Losses } from '../../findings/losses.js';
import type { RadarEvent } from '../../measure/types.js';
import { scanRecording } from '../../pipeline/sense/scan-recording.js';
import { UNKNOWN_SITE } from '../../radar/site.js';
import type { ScanJob, Part } from '../../store/scan-job.js';
import type { Recording } from '../../stream/recording.js';
import { clearStatus, counted, formatDuration, note, print, printAll, warn } from '../output.js';
import { Progress } from '../progress.js';
import { skyLines, SkySummary } from '../sky-summary.js';
import { EVENT_COLUMNS, tableLines } from '../table.js';

export interface RunOptions {
  readonly settings: SearchSettings;
  readonly part: Part;
  readonly threads?: number;
  readonly json?: boolean;
  /** The store's folder, if there is one. */
  readonly data?: string;
}

const NOT_SEARCHED = { 'no-data': 'without samples', 'no-transmission': 'without pulses', shed: 'left out' };

/** What one run has been through. */
class Tally {
  readonly seconds: Record<Coverage['state'], number> = { searched: 0, 'no-data': 0, 'no-transmission': 0, shed: 0 };
  readonly rejected = new Map<string, number>();
  readonly losses = new Losses();
  readonly events: RadarEvent[] = [];
  readonly sky = new SkySummary();
  eventCount = 0;
  liveS = 0;
  blankedS = 0;
  cappedS = 0;
  /** A whole integration. One that is cut short has a threshold of its own. */
  fullest: Coverage | undefined;
  sawPulses = false;

  /** Whether a search at this elevation would have reached further, by more than a small change of pointing gives. */
  fellShortOf(settings: SearchSettings, elevation_deg: number): boolean {
    const searched = this.fullest?.scheme?.searched;
    const wanted = limitsOf(settings, { ...UNKNOWN_SITE, elevation_deg });
    return (
      !!searched && (wanted.maxRangeKm > 1.05 * searched.maxRangeKm || wanted.minRangeKm < 0.9 * searched.minRangeKm)
    );
  }

  summary(): string {
    const lost = Object.entries(NOT_SEARCHED).flatMap(([state, words]) => {
      const seconds = this.seconds[state as Coverage['state']];
      return seconds >= 0.05 ? [`${formatDuration(seconds)} ${words}`] : [];
    });
    if (this.blankedS >= 0.05) lost.push(`${formatDuration(this.blankedS)} blanked as another radar's pulses`);
    if (this.cappedS > 0) lost.push(`${formatDuration(this.cappedS)} with more peaks than the search follows`);
    const threshold = this.fullest?.threshold ? ` at MF/σ ${this.fullest.threshold.toFixed(2)}` : '';
    const reasons = [...this.rejected].map(([reason, count]) => `${count} ${reason}`);
    const { unexplained, failedFits } = this.losses;
    const doubts = [
      ...(unexplained > 0 ? [`${unexplained} strong but unexplained`] : []),
      ...(failedFits > 0 ? [`${failedFits} whose fit failed`] : []),
    ];
    return (
      `${counted(this.eventCount, 'event')} in ${formatDuration(this.liveS)} searched${threshold}` +
      (lost.length > 0 ? `; ${lost.join(', ')}.` : '.') +
      (reasons.length > 0 ? ` Hits dropped: ${reasons.join(', ')}.` : '') +
      (doubts.length > 0 ? ` Dropped echoes that may be objects: ${doubts.join(', ')}.` : '')
    );
  }

  /** Why nothing at all was searched. */
  refusal(name: string): InputError {
    if (this.sawPulses) {
      return new InputError(
        `${name} has pulses, but too few echo samples to search`,
        'Give a longer recording, or a shorter --integration-s.',
      );
    }
    const inspect = '"shardwatch inspect" shows what it holds';
    if (this.seconds['no-data'] > 0 && this.seconds['no-transmission'] === 0) {
      return new InputError(`${name} has no pulses: its samples are all zero or missing`, `${inspect}.`);
    }
    return new InputError(
      `No pulses were found in ${name}`,
      `Check that the radar was transmitting, and try --tx-timing or --tx-channel; ${inspect}.`,
    );
  }
}

/** The first signal ends the scan at a checkpoint; a second finds no handler, and ends the process. */
function stopOnSignals(): { signal: AbortSignal; stop(): void; release(): void } {
  const controller = new AbortController();
  const release = (): void => void process.off('SIGINT', heard).off('SIGTERM', heard);
  const heard = (name: NodeJS.Signals): void => {
    release();
    controller.abort(name);
    // Dying by the signal, once the store is closed, is what stops a shell's loop over recordings.
    process.once('beforeExit', () => process.kill(process.pid, name));
  };
  process.on('SIGINT', heard).on('SIGTERM', heard);
  return { signal: controller.signal, stop: () => controller.abort(), release };
}

export async function runScan(recording: Recording, job: ScanJob, options: RunOptions): Promise<void> {
  const { settings, threads, json, data } = options;
  const { fromSample, toSample } = options.part;
  const { name, sampleRateHz, lengthSamples } = recording.info;
  const secondsAt = (sample: number): number => (sample - fromSample) / sampleRateHz;
  const progress = new Progress(toSample === undefined ? null : secondsAt(toSample), secondsAt(job.resumeSample));
  const tally = new Tally();
  const stopper = stopOnSignals();
  const report = async (events: Iterable<RadarEvent>): Promise<void> => {
    for (const event of events) {
      tally.eventCount++;
      tally.sky.add(event);
      if (!json) tally.events.push(event);
      else if (!(await print(`${JSON.stringify(event)}\n`)) && data === undefined) stopper.stop();
    }
  };
  const wanted = job.resumeSample < (toSample ?? Infinity);
  if (job.resumeSample > fromSample) {
    note(
      wanted
        ? `Resuming ${name} after ${formatDuration(secondsAt(job.resumeSample))}.`
        : `${name} has been scanned before; these are its stored events. --rescan searches it again.`,
    );
  }
  tally.liveS = job.earlierLiveS;
  let reached = job.resumeSample;
  try {
    const span = { fromSample: reached, toSample, threads, siteAt: job.siteAt, signal: stopper.signal };
    const sensitivity = data === undefined ? undefined : {};
    for await (const finding of wanted ? scanRecording(recording, settings, { ...span, sensitivity, say: note }) : []) {
      if (finding.type === 'coverage') {
        const { coverage } = finding;
        tally.seconds[coverage.state] += (coverage.toSample - coverage.fromSample) / sampleRateHz;
        tally.liveS += coverage.liveS;
        if (coverage.capped) tally.cappedS += coverage.liveS;
        tally.blankedS += coverage.liveS * (coverage.blankedShare ?? 0);
        if (coverage.liveS > (tally.fullest?.liveS ?? 0)) tally.fullest = coverage;
      } else if (finding.type === 'rejected') {
        tally.losses.count(finding.hits);
        for (const { rejection } of finding.hits)
          if (rejection) tally.rejected.set(rejection, (tally.rejected.get(rejection) ?? 0) + 1);
      } else if (finding.type === 'scheme') {
        tally.sawPulses = true;
        note(`${name} at ${(finding.sample / sampleRateHz).toFixed(1)} s: ${finding.description}`);
      } else if (finding.type === 'warning') {
        warn(finding.message);
      } else if (finding.type === 'checkpoint') {
        reached = finding.sample;
        progress.update(secondsAt(reached), (elapsedS) => {
          const speed = (reached - job.resumeSample) / sampleRateHz / elapsedS;
          return `${formatDuration(secondsAt(reached))}, ${counted(job.eventCount, 'event')}, ${speed.toFixed(1)} × real time`;
        });
      }
      await report(await job.record(finding));
    }
    if (wanted && !stopper.signal.aborted)
      await report(await job.record({ type: 'checkpoint', sample: toSample ?? reached }));
  } finally {
    stopper.release();
    clearStatus();
    // What was found before a failure is worth as much as the rest.
    await report(job.finish());
    const inOrder = tally.events.toSorted((a, b) => (a.time < b.time ? -1 : 1));
    if (inOrder.length > 0) await printAll(tableLines(EVENT_COLUMNS, inOrder));
  }

  if (tally.liveS === 0 && tally.eventCount === 0 && !stopper.signal.aborted) {
    if (fromSample === 0 && (toSample ?? null) === lengthSamples) throw tally.refusal(name);
    warn(`This part of ${name} has no pulses to search.`);
  }
  note(tally.summary());
  for (const line of skyLines(tally.sky)) note(line);
  const missed = tally.sky.solved_pointings.find(({ elevation_deg }) => tally.fellShortOf(settings, elevation_deg));
  if (missed) {
    warn(
      'The search was set for another elevation, and left out ranges that orbits have at this one. ' +
        `Scan again with ${data === undefined ? `--elevation ${missed.elevation_deg.toFixed(1)}` : '--rescan'}.`,
    );
  }
  if (tally.events.some((event) => event.diameter_cm === null))
    note("Sizes need the radar's gain, power and temperature: give --site.");
  if (tally.eventCount > 0)
    note(data === undefined ? 'Nothing was stored; --data DIR keeps events and their raw data.' : `Stored in ${data}.`);
  if (typeof stopper.signal.reason === 'string') {
    const resumes = data !== undefined && toSample !== undefined;
    note(`Interrupted after ${formatDuration(secondsAt(reached))}.${resumes ? ' The same command resumes.' : ''}`);
    process.exitCode = 1;
  }
}
