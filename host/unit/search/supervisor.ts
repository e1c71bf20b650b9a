import { type ChildProcess, fork } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { backOffMs } from '../../base/back-off.js';
import { packagePath } from '../../base/paths.js';
import { scheduleOf } from '../../pipeline/schedule.js';
import type { SampleBlock, StreamInfo } from '../../stream/source.js';
import type { Feed } from '../source/acquisition.js';
import type { Alarms } from '../health/alarms.js';
import { LookBack } from './look-back.js';
import { AGAIN_FD, type FromDetector, type SearchTask, SAMPLE_FD, type Steering, type ToDetector } from './protocol.js';
import type { Replay } from '../../config/replay.js';
import { Progress } from './progress.js';
import { serveSamples } from './sample-pipe.js';
import { hasTimeToSpare, nextShedStep } from './shedding.js';

const RESTART = { firstMs: 250, longestMs: 30_000 };
/** For loading the program and a catalogue on a slow board. */
const START_GRACE_MS = 20_000;
const LAST_SAMPLES_MS = 5000;
const STOP_WAIT_MS = 20_000;
/** A search with work to do and nothing to show for this many stall times is taken to hang. */
const STALLS_BEFORE_HUNG = 6;
/** Or sooner: the next one must read back over the other two thirds of the ring. */
const HUNG = { ringShare: 1 / 3, leastS: 3 };
/** Long enough for a person, or a periodic reader of health, to see it. */
const CRASH_ALARM_S = 15;
const MAX_CARRIED = 2000;
/** Each holds a ring. */
const MAX_WAITING_STREAMS = 8;
/** After so many failures in a row, neither an old task nor an ended stream is worth another attempt. */
const MAX_ATTEMPTS = 3;

type Task = Omit<SearchTask, 'input' | 'radarEntries'>;

export interface SupervisorOptions {
  readonly replay: Replay | null;
  /** The lag that a replay's shedding takes for a full ring. */
  readonly replayCapacitySamples: (info: Replay['info']) => number;
  /** Whether the source waits for the search, so that nothing need be shed. */
  readonly lossless: boolean;
  readonly stallS: number;
  /** Whenever it changes, another search takes over. */
  readonly task: () => Task;
  readonly radarEntries: () => SearchTask['radarEntries'];
  readonly steering: () => Omit<Steering, 'shedStep' | 'spare'>;
  readonly onMessage: (message: FromDetector, info: StreamInfo) => void;
  readonly onOverrun: (samples: number) => void;
}

/** Keeps one search process at work on the current stream, starting each where the last one left off. */
export class Supervisor {
  shedStep = 0;
  /** When the search last gave a result, by `performance.now()`. */
  advancedMs = -Infinity;
  /** Why the search cannot write to the store; null if it can. */
  storeFailure: string | null = null;
  private child: ChildProcess | null = null;
  private task: Task | null = null;
  private retiring = false;
  private exited = Promise.resolve();
  private progress: Progress | null;
  private readonly waiting: Progress[] = [];
  private stirredMs = 0;
  private failures = 0;
  private failure: string | null = null;
  private startAtMs = 0;
  private readonly holds = new Set<string>();
  private steered = '';
  private readonly onFault = (error: unknown): void => this.alarms.fault(error);

  constructor(
    private readonly options: SupervisorOptions,
    private readonly alarms: Alarms,
  ) {
    this.progress = this.progressOf(options.replay);
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  get info(): StreamInfo | null {
    return this.progress?.info ?? null;
  }

  /** The stream, or the last part of a replay, has been searched to its end. */
  get finished(): boolean {
    return !!this.progress?.finished && !this.progress.replay?.next;
  }

  get reachedSample(): number {
    return this.progress?.reachedSample ?? 0;
  }

  get waitingSamples(): number {
    return this.progress?.waitingSamples ?? 0;
  }

  /** It is searched once those before it have been. */
  offer(feed: Feed): void {
    const progress = new Progress(feed, this.onFault);
    progress.expectStart();
    if (this.waiting.push(progress) > MAX_WAITING_STREAMS) this.leave(this.waiting.shift()!);
    this.tend();
  }

  send(message: ToDetector): void {
    if (this.child?.connected) this.child.send(message, () => {});
  }

  /** Call every second or so, and when the steering has changed. */
  tend(): void {
    if (this.child) return this.watch(this.child, this.progress!);
    if (this.holds.size > 0 || performance.now() < this.startAtMs) return;
    if (this.progress?.finished) this.progress = this.progressOf(this.progress.replay?.next) ?? this.progress;
    if (this.waiting.length > 0 && (!this.progress || this.finished || this.failures >= MAX_ATTEMPTS)) {
      if (this.progress) this.leave(this.progress);
      this.progress = this.waiting.shift()!;
      this.shedStep = 0;
      this.failures = 0;
    }
    if (this.progress && !this.finished) this.launch(this.progress);
  }

  /** Ends the search, after its last checkpoint unless `atOnce`. None starts until each hold is released. */
  async hold(reason: string, atOnce = false): Promise<void> {
    this.holds.add(reason);
    const { child } = this;
    this.send({ type: 'stop' });
    const timer = setTimeout(() => child?.kill('SIGKILL'), atOnce ? 0 : STOP_WAIT_MS);
    await this.exited;
    clearTimeout(timer);
  }

  release(reason: string): void {
    this.holds.delete(reason);
    this.tend();
  }

  /** Gives the search a while to reach the end of a stream that has ended, and then ends it for good. */
  async stop(): Promise<void> {
    this.holds.add('stop');
    if (this.progress?.feed?.ring.ended)
      await Promise.race([this.exited, sleep(LAST_SAMPLES_MS, null, { ref: false })]);
    await this.hold('stop');
  }

  /** What the damaged store has lost of a replay is found again, by starting from its beginning. */
  storeReplaced(): void {
    this.progress = this.progressOf(this.options.replay) ?? this.progress;
  }

  private progressOf(replay: Replay | null | undefined): Progress | null {
    return replay ? new Progress(replay, this.onFault, this.options.replayCapacitySamples(replay.info)) : null;
  }

  private leave({ feed, finished, settledSample }: Progress): void {
    if (!finished) this.options.onOverrun(feed!.ring.head - settledSample);
    feed!.discard();
  }

  private watch(child: ChildProcess, progress: Progress): void {
    const { feed, info, capacitySamples } = progress;
    const { lossless, stallS } = this.options;
    const nowMs = performance.now();
    this.steer();
    if (!this.retiring && !isDeepStrictEqual(this.task, this.options.task())) {
      this.retiring = true;
      progress.expectStart();
      this.send({ type: 'retire', fromSample: progress.firstSeamSample });
    }
    const resting = feed ? progress.waitingSamples === 0 && !feed.ring.ended : this.options.steering().paused;
    if (resting || this.storeFailure !== null) this.stirredMs = Math.max(this.stirredMs, nowMs);
    const ringS = feed && !lossless ? capacitySamples / info.sampleRateHz : Infinity;
    // Patience doubles with each failure, in case the search is only slow.
    const ringLimitS = Math.max(HUNG.leastS, HUNG.ringShare * ringS) * 2 ** this.failures;
    const quietS = (nowMs - this.stirredMs) / 1000;
    if (quietS < Math.min(STALLS_BEFORE_HUNG * stallS, ringLimitS)) return;
    this.failure = `It did nothing for ${Math.round(quietS)} s`;
    child.kill('SIGKILL');
  }

  private steering(): Steering {
    if (!this.options.lossless) this.shedStep = nextShedStep(this.shedStep, this.progress!.pressure);
    const spare = this.options.lossless || hasTimeToSpare(this.progress!.pressure);
    return { ...this.options.steering(), shedStep: this.shedStep, spare };
  }

  private steer(): void {
    const steering = this.steering();
    if (this.steered === JSON.stringify(steering)) return;
    this.steered = JSON.stringify(steering);
    this.send({ type: 'steer', steering });
  }

  private launch(progress: Progress): void {
    const { info, feed, settledSample: fromSample } = progress;
    const child = fork(packagePath('dist/unit/search/detector-main.js'), [], {
      stdio: ['ignore', 'ignore', 'inherit', 'ipc', 'pipe', 'pipe'],
      serialization: 'advanced',
      // A small nursery is collected often, and takes dead sample buffers with it.
      // Those that outlive it wait for a full collection, which V8 would put off until the heap had grown fourfold.
      execArgv: ['--max-semi-space-size=4', '--heap-growing-percent=20'],
      // Without these, glibc learns to keep freed buffers of up to 32 MB, such as the test echoes' rings.
      env: {
        MALLOC_MMAP_THRESHOLD_: String(2 << 20),
        MALLOC_TRIM_THRESHOLD_: String(8 << 20),
        MALLOC_ARENA_MAX: '2',
        ...process.env,
      },
    });
    this.child = child;
    this.failure = null;
    this.retiring = false;
    this.steered = '';
    this.stirredMs = performance.now() + START_GRACE_MS * Math.min(1 + this.failures, MAX_ATTEMPTS);
    if (!feed) {
      progress.readSample = 0;
      progress.dueSample = 0;
    }
    const carried = (progress.carried = progress.carried.filter((coverage) => coverage.toSample <= fromSample));
    // Live time belongs to the settings that searched it, so those store it first, and retire at once.
    if (carried.length === 0 || this.failures >= MAX_ATTEMPTS) this.task = this.options.task();
    const input = progress.replay?.input ?? { kind: 'live', info, fromSample, carried };
    const task = { ...this.task!, input, radarEntries: this.options.radarEntries() };
    this.send({ type: 'start', task, steering: this.steering() });

    if (feed && child.stdio) this.connect(child, progress, feed, task);
    child.on('message', (message: FromDetector) => this.receive(message, progress));
    child.on('error', (error) => (this.failure ??= error.message));
    this.exited = new Promise((resolve) => {
      child.on('close', (status, signal) => {
        this.ended(progress, status === 0, signal ? `It was ended by ${signal}` : `It exited with status ${status}`);
        resolve();
        this.tend();
      });
    });
  }

  private connect(child: ChildProcess, progress: Progress, { info, ring }: Feed, task: SearchTask): void {
    const [live, past] = [SAMPLE_FD, AGAIN_FD].map((fd) => child.stdio.at(fd) as Duplex);
    const { keepS } = scheduleOf(info, task.settings, task.threads);
    const lookBack = new LookBack(ring, Math.ceil(keepS * info.sampleRateHz));
    const onReadError = (error: unknown): void => {
      this.onFault(error);
      child.kill('SIGKILL');
    };
    const next = async (from: number, buffer: Int16Array): Promise<SampleBlock | null> => {
      lookBack.taken();
      const block = await this.serve(child, progress, from, buffer);
      if (block) lookBack.give(block);
      return block;
    };
    serveSamples(live, next, onReadError);
    serveSamples(past, (from, buffer) => Promise.resolve(lookBack.read(from, buffer)), onReadError);
  }

  private async serve(
    child: ChildProcess,
    progress: Progress,
    from: number,
    buffer: Int16Array,
  ): Promise<SampleBlock | null> {
    const { block, overrun } = await progress.read(from, buffer);
    if (!block || child !== this.child) return block;
    if (overrun > 0) this.options.onOverrun(overrun);
    progress.readSample = block.firstSample + block.iq.length / 2;
    this.stirredMs = performance.now();
    this.steer();
    return block;
  }

  private receive(message: FromDetector, progress: Progress): void {
    if (message.type === 'position') {
      progress.readSample = Math.max(progress.readSample, message.readSample);
      if (!this.options.lossless) progress.dueSample = message.dueSample;
      this.stirredMs = performance.now();
      this.alarms.set('source-stalled', null);
      this.steer();
    } else if (message.type === 'finding' && message.finding.type === 'coverage') {
      this.advancedMs = this.stirredMs = performance.now();
      if (progress.feed && progress.carried.length < MAX_CARRIED) progress.carried.push(message.finding.coverage);
      if (!this.retiring) progress.checkCaughtUp();
    } else if (message.type === 'settled') {
      if (message.sample > progress.settledSample) this.recovered();
      progress.settle(message.sample, message.complete);
    } else if (message.type === 'finished') {
      progress.finished = true;
      this.recovered();
    } else if (message.type === 'store') this.storeFailure = message.failure;
    else if (message.type === 'done') this.failure = message.failure;
    else if (message.type === 'alarm') this.alarms.set(message.code, message.detail);
    this.options.onMessage(message, progress.info);
  }

  private recovered(): void {
    const alarm = this.alarms.list.find(({ code }) => code === 'detector-crashed');
    if (alarm && this.failures > 0) this.alarms.pulse('detector-crashed', alarm.detail, CRASH_ALARM_S);
    this.failures = 0;
  }

  private ended(progress: Progress, orderly: boolean, how: string): void {
    this.child = null;
    this.storeFailure = null;
    if (progress.finished) this.shedStep = 0;
    else progress.expectStart();
    if (this.holds.size > 0 || progress.finished || (this.retiring && orderly)) return;
    this.alarms.set('detector-crashed', this.failure ?? how);
    this.startAtMs = performance.now() + backOffMs(RESTART, this.failures++);
  }
}
