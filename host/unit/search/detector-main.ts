/* The search, as a process of its own: a native fault or a long sum here touches neither acquisition nor MQTT. */
import { getPriority, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { setUp } from '../../config/recording-setup.js';
import { probesOf } from '../../detect/intake/tx-level.js';
import { isLoss } from '../../findings/losses.js';
import type { Finding } from '../../findings/types.js';
import { scanStream } from '../../pipeline/scan-stream.js';
import { scanRecording } from '../../pipeline/sense/scan-recording.js';
import type { Witness } from '../../radar/log-keeper.js';
import { runningValues, steeredBy } from '../../radar/log.js';
import type { Site } from '../../radar/site.js';
import { withProvenance } from '../../store/scan-setup.js';
import { identifyStream, liveStream, type StoredStream } from '../../store/searches.js';
import type { Recording } from '../../stream/recording.js';
import type { SampleBlock, SampleSource } from '../../stream/source.js';
import { Readings } from '../radar/readings.js';
import { unitWitness } from '../radar/witness.js';
import { Pace, pacedBlocks } from '../source/paced.js';
import { FindingWriter } from './finding-writer.js';
import { AGAIN_FD, type FromDetector, type SearchTask, SAMPLE_FD, type Steering, type ToDetector } from './protocol.js';
import { RadarTagger } from './radar-tagger.js';
import { pipedSource } from './sample-pipe.js';
import { Seam } from './seam.js';
import { NO_SEARCH } from './shedding.js';

const RETRY_MS = 1000;
/** More often than in a scan, so that a search that has gone blind is noticed soon. */
const TRIAL_EVERY_S = 120;
const CATALOGUE_POLL_MS = 60_000;

const stopping = new AbortController();
let steering: Steering;
let radar: Readings;
let steered = (): void => {};
let retireSample = Infinity;
let retireIfDue = (): void => {};

function send(message: FromDetector, sent: () => void = () => {}): void {
  process.send!(message, sent);
}

async function openInput(
  task: SearchTask,
): Promise<{ source: SampleSource | Recording; stream: StoredStream; recorded?: Witness }> {
  const { input, unit, simulated } = task;
  if (input.kind === 'live') {
    const [live, past] = [SAMPLE_FD, AGAIN_FD].map((fd) => pipedSource(fd, input.info));
    const source = { ...live, again: past.blocks.bind(past) };
    return { source, stream: { ...liveStream(input.info, unit), simulated } };
  }
  const warn = (message: string): void =>
    send({ type: 'finding', finding: { type: 'warning', code: 'file', message } });
  input.warnings.forEach(warn);
  const { openRecording } = await import('../../stream/open.js');
  const recording = await openRecording(input.path, { ...input.options, warn }, input.part);
  const identified = await identifyStream(recording, unit);
  const setup = await setUp(recording, { settings: task.settings, site: task.site, overrides: {}, catalogue: null });
  // Whatever a unit replays is its own observing, even one event's raw data.
  return {
    source: recording,
    stream: withProvenance(identified, { ...setup, archivedId: null }),
    recorded: setup.recorded,
  };
}

/** The recording at its pace. The main process hears how far it has got, and when a read hangs. */
function replayed(source: SampleSource, pace: Pace, resumeSample: number, stallS: number): SampleSource {
  async function* watched(fromSample?: number, toSample?: number): AsyncGenerator<SampleBlock> {
    const detail = `The recording has not answered for ${stallS} s`;
    const watch = (): NodeJS.Timeout =>
      setTimeout(() => send({ type: 'alarm', code: 'source-stalled', detail }), 1000 * stallS);
    let timer = watch();
    try {
      for await (const block of source.blocks(fromSample, toSample)) {
        clearTimeout(timer);
        yield block;
        timer = watch();
      }
    } finally {
      clearTimeout(timer);
    }
  }
  const inner = { info: source.info, blocks: watched, close: () => source.close() };
  return {
    ...inner,
    again: watched,
    async *blocks(fromSample = 0, toSample = Infinity) {
      // Only the read from the resume point to the end is the replay. Others are the scan's probes of the levels.
      if (fromSample > resumeSample || toSample < source.info.lengthSamples!)
        return yield* watched(fromSample, toSample);
      for await (const block of pacedBlocks(inner, pace, { fromSample, toSample, signal: stopping.signal })) {
        const samples = block.iq.length / 2;
        const dueSample = Math.min(pace.dueSample, source.info.lengthSamples ?? Infinity);
        send({ type: 'position', readSample: block.firstSample + samples, dueSample, samples });
        yield block;
      }
    },
  };
}

/** A scan's advice names options, and a unit has keys instead. */
const inConfigWords = (message: string): string =>
  message.replace(/--(no-)?mirror/g, (_, no?: string) => `source.mirror = ${!no}`);

function forward(finding: Finding): void {
  if (finding.type === 'warning')
    send({ type: 'finding', finding: { ...finding, message: inConfigWords(finding.message) } });
  else if (finding.type === 'crossing')
    send({ type: 'finding', finding: { ...finding, crossing: { ...finding.crossing, raw: null } } });
  else if (finding.type !== 'rejected' || isLoss(finding.hits)) send({ type: 'finding', finding });
}

async function persist(attempt: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await attempt()) && !stopping.signal.aborted) await sleep(RETRY_MS);
}

async function search(given: SearchTask): Promise<void> {
  const { input, catalogue } = given;
  const task = { ...given, site: (input.kind === 'replay' && input.site) || given.site };
  const { signal } = stopping;
  // On Linux this reaches the calling thread, and the kernel's threads that it has yet to start.
  if (task.yields) setPriority(Math.min(19, getPriority() + 10));
  const { source, stream, recorded } = await openInput(task);
  const site = Object.values(task.site).some((value) => value !== null) ? task.site : null;
  const probes = await probesOf(source);
  const tagger = new RadarTagger(
    { stream, site },
    unitWitness(source.info, radar, runningValues(task.siteOverrides), recorded),
  );
  const writer = new FindingWriter(task, { stream, site, probes }, tagger, () => steering, send);
  const refreshCatalogue = async (): Promise<void> => {
    const detail = catalogue === undefined ? null : await tagger.refreshCatalogue(catalogue);
    send({ type: 'alarm', code: 'catalogue-unreadable', detail });
  };
  await refreshCatalogue();
  setInterval(() => void refreshCatalogue(), CATALOGUE_POLL_MS);

  let found = writer.seam(input.kind === 'live' ? input.fromSample : undefined);
  if (input.kind === 'replay') await persist(() => (found ??= writer.seam()) !== undefined);
  const seam = found ?? new Seam(input.kind === 'live' ? input.fromSample : 0);
  if (input.kind === 'live' && input.carried.length > 0) {
    for (const coverage of input.carried) await writer.take({ type: 'coverage', coverage });
    await writer.take({ type: 'checkpoint', sample: seam.sample });
  } else send({ type: 'settled', sample: seam.sample, complete: true });
  const fromSample = seam.scanFrom(task.settings, source.info.sampleRateHz);
  let checkpoint = seam.sample;
  // What waits in memory for the store would go with the process.
  retireIfDue = () => void (checkpoint >= retireSample && !writer.failing && stopping.abort());
  retireIfDue();

  // A recording can wait, so where a live search would lose something, a replay stands still.
  const pace = input.kind === 'replay' ? new Pace(seam.sample, input.speed * source.info.sampleRateHz) : null;
  steered = () => pace?.setRunning(!steering.paused && !writer.failing);
  steered();
  const { lengthSamples } = source.info;
  if (seam.sample < (lengthSamples ?? Infinity) && !signal.aborted) {
    const shedStep = (): number => (steering.paused && !pace ? NO_SEARCH : steering.shedStep);
    const options = {
      fromSample,
      threads: task.threads,
      snapshots: task.snapshots,
      shedStep,
      sensitivity: { spare: (): boolean => steering.spare && !signal.aborted, trialEveryS: TRIAL_EVERY_S },
      signal,
      siteAt: (sample: number): Site => steeredBy(tagger.radarAt(sample), site),
    };
    const findings =
      pace && 'sense' in source
        ? scanRecording({ ...replayed(source, pace, seam.sample, task.stallS), sense: source.sense }, task.settings, {
            ...options,
            say: (message) => forward({ type: 'warning', code: 'spectrum', message }),
            onBusy: () => send({ type: 'position', readSample: fromSample, dueSample: fromSample, samples: 0 }),
          })
        : scanStream(source, task.settings, options);
    for await (const scanned of findings) {
      const finding = seam.pass(scanned);
      if (!finding) continue;
      forward(finding);
      await writer.take(finding);
      if (finding.type === 'checkpoint') checkpoint = finding.sample;
      retireIfDue();
      if (!pace || !writer.failing) continue;
      steered();
      await persist(() => writer.commit());
      steered();
    }
  }
  const ended = !signal.aborted;
  const continues = input.kind === 'replay' && input.continues;
  // Going over an earlier part again would send the summaries of the later ones twice.
  if (ended && lengthSamples !== null && !(continues && seam.sample >= lengthSamples))
    await writer.take({ type: 'checkpoint', sample: lengthSamples });
  await persist(() => writer.commit(ended && !continues));
  if (ended && !writer.failing) send({ type: 'finished' });
}

// A terminal sends these to the whole group. The main process decides when the search ends.
for (const signal of ['SIGINT', 'SIGHUP'] as const) process.on(signal, () => {});
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (message: ToDetector) => {
  if (message.type === 'reading') return radar.add(message.reading);
  if (message.type === 'stop') return stopping.abort();
  if (message.type === 'retire') {
    retireSample = message.fromSample;
    return retireIfDue();
  }
  steering = message.steering;
  if (message.type === 'steer') return steered();
  radar = new Readings(message.task.radarRules, message.task.radarEntries);
  search(message.task).then(
    // Messages go in order, so once this one has left, all have.
    () => send({ type: 'done', failure: null }, () => process.exit(0)),
    (error) => send({ type: 'done', failure: messageOf(error) }, () => process.exit(1)),
  );
});
