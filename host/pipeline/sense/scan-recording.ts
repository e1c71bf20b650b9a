// Scans a recording whose format may leave the sense of its spectrum open.
import type { SearchSettings } from '../../detect/settings.js';
import type { Finding, ScanOptions } from '../../findings/types.js';
import type { Recording } from '../../stream/recording.js';
import { rereadable } from '../../stream/rereadable.js';
import type { SampleSource } from '../../stream/source.js';
import { conjugateOf } from '../../stream/twin-views.js';
import { scanStream } from '../scan-stream.js';
import { scheduleOf } from '../schedule.js';
import { BothSenses, WAIT_S } from './both-senses.js';
import type { Sense } from './evidence.js';

/** Every shard searches this much of the recording's head at most, to reach the verdict that a whole scan does. */
const DECIDING_S = 180;

export interface RecordingScanOptions extends ScanOptions {
  /** Hears what the echoes have decided. */
  readonly say?: (message: string) => void;
  /** Called now and then while the head is searched for a verdict, when no finding comes. */
  readonly onBusy?: () => void;
}

const flagFor = (mirrored: boolean): string => (mirrored ? '--mirror' : '--no-mirror');
const wordFor = (mirrored: boolean): string => (mirrored ? 'mirrored' : 'not mirrored');

/** The search knows only that the samples which it was given are mirrored, and not how they were read. */
function advised(finding: Finding, mirrored: boolean): Finding {
  if (finding.type !== 'warning' || finding.code !== 'mirrored') return finding;
  const message =
    `Doppler shift and range slope disagree in sign, so the recording's spectrum is ${wordFor(!mirrored)}. ` +
    `Strong events are corrected, but faint ones are lost. Scan with ${flagFor(!mirrored)}.`;
  return { ...finding, message };
}

/** As `scanStream`. Where the sense is open, both are searched until the echoes decide. */
export async function* scanRecording(
  recording: SampleSource & Pick<Recording, 'sense'>,
  settings: SearchSettings,
  { say, onBusy, ...options }: RecordingScanOptions = {},
): AsyncGenerator<Finding> {
  const { name, sampleRateHz, lengthSamples } = recording.info;
  const isMirrored = (sense: Sense = 0): boolean => recording.sense.mirrored !== (sense === 1);
  if (recording.sense.settled) {
    for await (const finding of scanStream(recording, settings, options)) yield advised(finding, isMirrored());
    return;
  }

  const source = rereadable(recording, scheduleOf(recording.info, settings, options.threads).keepS + WAIT_S);
  // A pipe has no shards to agree with.
  const lastSample = lengthSamples === null ? Infinity : DECIDING_S * sampleRateHz;
  const search = new BothSenses(source, settings, lastSample);
  let told: Sense | undefined;
  const tell = (): void => {
    const verdict = search.chosen ?? search.ballot.verdict;
    if (verdict === undefined || verdict === told) return;
    const mirrored = isMirrored((told = verdict));
    const outcome = search.chosen === undefined ? 'Both senses are still searched, so that shards agree. ' : '';
    say?.(
      `The echoes show that the spectrum of ${name} is ${wordFor(mirrored)}. ${outcome}Give ${flagFor(mirrored)} to search that sense alone.`,
    );
  };

  const { fromSample = 0, signal } = options;
  if (fromSample > 0) {
    const head = {
      ...options,
      fromSample: 0,
      toSample: Math.min(fromSample, lastSample),
      snapshots: false,
      shedStep: undefined,
    };
    for await (const { type } of search.scan(head)) {
      if (type === 'checkpoint') onBusy?.();
      if (search.chosen !== undefined) break;
    }
    if (signal?.aborted) return;
    tell();
  }
  const findings =
    search.chosen === undefined
      ? search.scan(options)
      : scanStream(search.chosen === 1 ? conjugateOf(source) : source, settings, options);
  let searched = false;
  for await (const finding of findings) {
    searched ||= finding.type === 'coverage' && finding.coverage.liveS > 0;
    tell();
    yield advised(finding, isMirrored(search.chosen));
  }
  if (told !== undefined || !searched || signal?.aborted) return;
  const { echoes } = search.ballot;
  const likelier = isMirrored(echoes[1] > echoes[0] ? 1 : 0);
  const leaning =
    echoes[0] === echoes[1] ? '' : ` They suggest that it is ${wordFor(likelier)} (${flagFor(likelier)}).`;
  say?.(`The echoes did not decide the sense of the spectrum of ${name}, so both senses were searched.${leaning}`);
}
