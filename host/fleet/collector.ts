import { hostname } from 'node:os';
import { messageOf } from '../base/errors.js';
import { parseJson } from '../base/text.js';
import { type Broker, brokerName, unitIdSchema } from '../publish/mqtt/broker.js';
import { Connection, type Message } from '../publish/mqtt/connection.js';
import { RateLimit } from '../publish/mqtt/requests.js';
import {
  type CollectorState,
  saveCollector,
  saveUnit,
  unitStates,
  type UnitState,
  unitTotals,
  unlistUnit,
} from '../store/fleet.js';
import { digest } from '../store/searches.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../unit/health/log.js';
import { Follower, type FollowerContext, newUnit } from './follower.js';
import {
  healthSchema,
  MAX_MESSAGE_BYTES,
  statusSchema,
  takeAlarm,
  takeEach,
  takeSummary,
  vetted,
} from '../publish/mqtt/intake.js';
import { Requester } from './requester.js';
import { StoreWriter } from './store-writer.js';

export const MAX_UNITS = 500;
const TEND_MS = 50;
const SAVE_MS = 1000;
/** So that a page served from the store can tell that the collector runs. */
const SIGN_OF_LIFE_MS = 10_000;
const MESSAGES_PER_COMMIT = 500;
/** While the collector is away, the broker keeps the summaries, which cannot be asked for again. */
const SESSION_S = 7 * 86_400;
/** Totalling takes no more than this share of the time, however large the store. */
const TOTALS_SHARE = 0.02;
const TOPICS = {
  status: 0,
  health: 0,
  'response/records': 0,
  event: 1,
  alarm: 1,
  summary: 1,
} as const;

export interface CollectorOptions {
  readonly broker: Broker;
  readonly prefix: string;
  readonly silentS: number;
  readonly log: Pick<Logger, 'info' | 'warn'>;
  /** The collector is of no more use on this store. */
  onDamage(detail: string): void;
}

interface News {
  readonly follower: Follower;
  readonly topic: string;
  readonly body: unknown;
}

/** Listens to every unit on a broker, and has a `Follower` ask each for what is missing. */
export class Collector {
  private readonly connection: Connection;
  private readonly requester: Requester;
  private readonly writer: StoreWriter;
  private readonly context: FollowerContext;
  private readonly followers = new Map<string, Follower>();
  /** Units whose retained health has come on this connection. Any more of it is fresh. */
  private readonly greeted = new Set<string>();
  private readonly unlisted = new Set<string>();
  private readonly news: News[] = [];
  private readonly complaints = new RateLimit(0.2, 20);
  private readonly dueMs = { save: 0, signOfLife: 0, totals: 0 };
  private refused = 0;
  private outage: string | null = null;
  private timer: NodeJS.Timeout | null = null;

  constructor(
    store: Store,
    private readonly options: CollectorOptions,
  ) {
    const { broker, prefix, silentS, log } = options;
    this.connection = new Connection(broker, {
      clientId: `shardwatch-collector-${digest([hostname(), store.dir, prefix], 12)}`,
      sessionExpiryS: SESSION_S,
      connected: () => this.onConnect(),
      disconnected: (reason) => {
        if (reason !== this.outage) log.warn({ broker: brokerName(broker), detail: reason }, 'No link to the broker');
        this.outage = reason;
        this.dueMs.signOfLife = 0;
        this.requester.abandon(reason);
      },
      message: (message) => this.onMessage(message),
      notice: (text) => log.warn(text),
      awaitsAnswers: true,
    });
    this.requester = new Requester(this.connection, prefix);
    this.writer = new StoreWriter(store, log, options.onDamage);
    this.context = {
      requester: this.requester,
      pollMs: (1000 * silentS) / 3,
      write: (work) => this.writer.write(work),
      refuse: (state, reason) => this.refuse(state, reason),
      tell: (unit, message) => this.complaints.take() && log.warn({ unit }, message),
    };
    for (const state of unitStates(store)) this.followers.set(state.unit, new Follower(state, this.context));
  }

  get state(): CollectorState {
    const { options, connection, refused } = this;
    const { failure } = this.writer;
    const [broker, connected] = [brokerName(options.broker), connection.connected];
    return {
      broker,
      running: this.timer !== null,
      connected,
      time_ms: Date.now(),
      silent_s: options.silentS,
      refused,
      failure,
    };
  }

  get units(): UnitState[] {
    return Array.from(this.followers.values(), (follower) => follower.state);
  }

  start(): void {
    this.timer = setInterval(() => this.tend(), TEND_MS);
    this.save();
    this.connection.start();
  }

  /** The store may be closed afterwards. */
  stop(): void {
    if (this.timer) clearInterval(this.timer);
    this.timer = null;
    this.connection.stop();
    Object.assign(this.dueMs, { save: 0, signOfLife: 0, totals: 0 });
    this.tend();
    this.writer.closed = true;
    this.requester.abandon('The collector has stopped');
  }

  private onConnect(): void {
    const { broker, prefix, log } = this.options;
    log.info({ broker: brokerName(broker) }, 'Connected to the broker');
    this.outage = null;
    this.dueMs.signOfLife = 0;
    this.greeted.clear();
    for (const [topic, qos] of Object.entries(TOPICS)) void this.connection.subscribe(`${prefix}/+/${topic}`, qos);
    for (const follower of this.followers.values()) follower.renew();
  }

  private onMessage({ topic: whole, payload, retained }: Message): void {
    const [unit, ...levels] = whole.slice(this.options.prefix.length + 1).split('/');
    const topic = levels.join('/');
    if (!Object.hasOwn(TOPICS, topic)) return;
    if (topic.startsWith('response/')) return this.requester.receive(unit, payload);
    if (payload.length === 0) return void (topic === 'status' && this.unlist(unit));
    try {
      if (payload.length > MAX_MESSAGE_BYTES) throw new Error(`A message is over ${MAX_MESSAGE_BYTES} bytes`);
      const body = parseJson(payload.toString(), 'A message');
      if (topic === 'status') this.onStatus(unit, vetted(statusSchema, body, 'A status').state);
      else if (topic === 'health') this.onHealth(unit, vetted(healthSchema, body, 'Its health'), retained);
      else this.onNews(unit, topic, body, retained);
    } catch (error) {
      this.refuse(this.followers.get(unit)?.state ?? null, messageOf(error), unit);
    }
  }

  private onStatus(unit: string, status: 'online' | 'offline'): void {
    const follower = this.enlist(unit);
    follower.state.status = status;
    follower.unsaved = true;
    if (status === 'offline') this.requester.abandon('The unit has gone offline', unit);
    else follower.renew();
  }

  private onHealth(unit: string, health: { time: string; version: string }, retained: boolean): void {
    const follower = this.enlist(unit);
    const { state } = follower;
    // What the broker has kept may be months old. If the unit is alive, its answer will show that in a moment.
    if (retained && !this.greeted.has(unit)) state.heard_ms ??= Math.min(Date.now(), Date.parse(health.time));
    else follower.heard();
    this.greeted.add(unit);
    const before = state.health as typeof health | null;
    if (before && before.version !== health.version) follower.renew();
    state.health = health;
    follower.unsaved = true;
    follower.wake();
  }

  private onNews(unit: string, topic: string, body: unknown, retained: boolean): void {
    const follower = this.enlist(unit);
    // These may have waited in the broker.
    if (!retained && follower.state.status !== 'offline') follower.heard();
    follower.wake();
    // The event comes whole with the unit's records. Hearing it here only lets the unit empty its outbox.
    if (topic === 'event') return;
    if (this.news.push({ follower, topic, body }) >= MESSAGES_PER_COMMIT) this.storeNews();
  }

  private enlist(unit: string): Follower {
    let follower = this.followers.get(unit);
    if (follower) return follower;
    vetted(unitIdSchema, unit, "A unit's id");
    if (this.followers.size >= MAX_UNITS) {
      // So a flood of made-up ids cannot keep a real unit out.
      const stranger = this.units.find((state) => state.gives === null);
      if (!stranger) throw new Error(`The collector follows ${MAX_UNITS} units already`);
      this.unlist(stranger.unit);
      this.refuse(null, `It never answered, and made way among ${MAX_UNITS} units`, stranger.unit);
    }
    this.followers.set(unit, (follower = new Follower(newUnit(unit), this.context)));
    if (this.complaints.take()) this.options.log.info({ unit }, 'A new unit');
    return follower;
  }

  private unlist(unit: string): void {
    if (!this.followers.delete(unit)) return;
    this.greeted.delete(unit);
    this.requester.abandon('The unit is off the list', unit);
    if (this.unlisted.add(unit).size >= MAX_UNITS) this.save();
  }

  private refuse(state: UnitState | null, reason: string, unit = state?.unit ?? ''): void {
    const refusal = reason.slice(0, 300);
    const follower = state && this.followers.get(state.unit);
    if (follower) follower.unsaved = true;
    if (state) Object.assign(state, { refused: state.refused + 1, refusal });
    else this.refused++;
    if (this.complaints.take()) this.options.log.warn({ unit: unit.slice(0, 64), detail: refusal }, 'Refused');
  }

  private tend(): void {
    if (this.connection.connected) for (const follower of this.followers.values()) follower.tend();
    this.storeNews();
    if (performance.now() < this.dueMs.save) return;
    this.dueMs.save = performance.now() + SAVE_MS;
    if (performance.now() >= this.dueMs.totals) this.writer.attempt((store) => this.total(store));
    this.save();
  }

  /** If the store does not take them they are lost here, but the unit is asked for them again. */
  private storeNews(): void {
    const news = this.news.splice(0);
    if (news.length === 0) return;
    const work = (store: Store): void => {
      for (const { follower, topic, body } of news) {
        const { state } = follower;
        if (this.followers.get(state.unit) !== follower) continue;
        const take = topic === 'alarm' ? takeAlarm : takeSummary;
        takeEach(
          [body],
          (reason) => this.refuse(state, reason),
          () => take(store, state.unit, body),
        );
      }
    };
    if (this.writer.attempt(work)) return;
    for (const { follower } of news)
      this.refuse(follower.state, `The store did not take a message: ${this.writer.failure}`);
  }

  private total(store: Store): void {
    const startMs = performance.now();
    for (const follower of this.followers.values()) {
      if (!follower.untotalled) continue;
      Object.assign(follower.state, unitTotals(store, follower.state.unit));
      follower.untotalled = false;
      follower.unsaved = true;
    }
    this.dueMs.totals = startMs + (performance.now() - startMs) / TOTALS_SHARE;
  }

  private save(): void {
    const unsaved = [...this.followers.values()].filter((follower) => follower.unsaved);
    const unlisted = [...this.unlisted];
    if (unsaved.length + unlisted.length === 0 && performance.now() < this.dueMs.signOfLife) return;
    this.unlisted.clear();
    const saved = this.writer.attempt((store) => {
      for (const unit of unlisted) unlistUnit(store, unit);
      for (const { state } of unsaved) saveUnit(store, state);
      saveCollector(store, this.state);
    });
    if (!saved) return;
    for (const follower of unsaved) follower.unsaved = false;
    this.dueMs.signOfLife = performance.now() + SIGN_OF_LIFE_MS;
  }
}
