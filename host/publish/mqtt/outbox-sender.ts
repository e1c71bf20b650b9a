import type { Outcome } from './connection.js';
import type { Link } from './link.js';

/** Messages sent and not yet acknowledged. Mosquitto takes 20 by default. */
export const WINDOW = 16;
/** Some brokers refuse by hanging up. A message that was alone on so many lost connections is taken for the cause. */
const MAX_LOSSES = 3;
/** A queue that is held up is tried again after a share of the time that it has been so, within these limits. */
const RETRY = {
  unheard: { share: 0.1, leastMs: 500, mostMs: 30_000 },
  refused: { share: 0.1, leastMs: 1000, mostMs: 300_000 },
  lost: { share: 2, leastMs: 5000, mostMs: 3_600_000 },
};

export interface OutboxMessage {
  /** Rises with each message, and is never used again. */
  readonly seq: number;
  readonly topic: string;
  readonly payload: string;
}

/** Each topic has a queue, and another for what was set aside, so that one which is held up stops no other. */
export interface Outbox {
  queues(): string[];
  isAside(queue: string): boolean;
  after(queue: string, seq: number, limit: number): OutboxMessage[];
  /** Everything in the queue up to and including `seq` has been delivered or set aside. */
  acknowledge(queue: string, seq: number): void;
  /** Moves it to the end of its topic's other queue, and says whether that worked. */
  setAside(message: OutboxMessage, reason: string): boolean;
}

interface Flight {
  readonly message: OutboxMessage;
  readonly sentMs: number;
  done: boolean;
}

interface Queue {
  readonly name: string;
  doneSeq: number;
  flying: Flight[];
  /** While it is held up, one message at a time goes out, as a probe. */
  held: { sinceMs: number; untilMs: number } | null;
}

/** Drains an outbox in order, through a small window. A message leaves it only once a subscriber can have it. */
export class OutboxSender {
  /** Why the broker last refused a message. */
  refusal: string | null = null;
  private readonly queues = new Map<string, Queue>();
  /** How many lost connections each message was in flight on. These go out alone, to find the one at fault. */
  private readonly losses = new Map<number, number>();
  private stopped = false;

  constructor(
    private readonly outbox: Outbox,
    private readonly link: Pick<Link, 'connected' | 'publish' | 'drop'>,
    private readonly timeoutMs: number,
    private readonly onUnheard: (topic: string) => void = () => {},
  ) {}

  /** Call when there may be something to send, and every second or so. */
  pump(): void {
    if (!this.link.connected || this.stopped) return;
    const nowMs = performance.now();
    const flying = [...this.queues.values()].flatMap((queue) => queue.flying);
    if (flying.some(({ sentMs, done }) => !done && nowMs - sentMs > this.timeoutMs)) {
      return this.link.drop('the broker stopped acknowledging');
    }
    if (flying.length > WINDOW / 2 || flying.some(({ message }) => this.losses.has(message.seq))) return;
    const due = this.outbox
      .queues()
      .flatMap((name) => this.dueIn(this.queueNamed(name), WINDOW - flying.length, nowMs))
      .sort((a, b) => a.message.seq - b.message.seq);
    for (const [i, { queue, message }] of due.slice(0, WINDOW - flying.length).entries()) {
      const suspect = this.losses.has(message.seq);
      if (suspect && flying.length + i > 0) return;
      const flight = { message, sentMs: nowMs, done: false };
      queue.flying.push(flight);
      void this.link.publish(message.topic, message.payload).then((outcome) => this.land(queue, flight, outcome));
      if (suspect) return;
    }
  }

  /** What is still in flight no longer reaches the outbox. */
  stop(): void {
    this.stopped = true;
  }

  private queueNamed(name: string): Queue {
    let queue = this.queues.get(name);
    if (queue) return queue;
    this.queues.set(name, (queue = { name, doneSeq: 0, flying: [], held: null }));
    if (this.outbox.isAside(name)) this.hold(queue, RETRY.refused);
    return queue;
  }

  private dueIn(queue: Queue, most: number, nowMs: number): { queue: Queue; message: OutboxMessage }[] {
    const { name, held, flying, doneSeq } = queue;
    const probing = held !== null || this.outbox.isAside(name);
    if (probing && (flying.length > 0 || nowMs < (held?.untilMs ?? 0))) return [];
    const messages = this.outbox.after(name, flying.at(-1)?.message.seq ?? doneSeq, probing ? 1 : most);
    return messages.map((message) => ({ queue, message }));
  }

  private land(queue: Queue, flight: Flight, outcome: Outcome): void {
    if (this.stopped || !queue.flying.includes(flight)) return;
    const { message } = flight;
    const aside = this.outbox.isAside(queue.name);
    const losses = outcome.kind === 'lost' ? (this.losses.get(message.seq) ?? 0) + 1 : 0;
    this.losses.delete(message.seq);
    if (outcome.kind === 'lost' && losses < MAX_LOSSES && !aside) {
      for (const other of queue.flying.splice(0)) if (!other.done) this.losses.set(other.message.seq, 1);
      return void this.losses.set(message.seq, losses);
    }
    if (outcome.kind === 'taken') {
      flight.done = true;
      queue.held = null;
    } else if (outcome.kind === 'unheard') {
      if (!queue.held) this.onUnheard(message.topic);
    } else {
      const reason = outcome.kind === 'refused' ? outcome.reason : 'the connection is lost whenever it is sent';
      this.refusal = `${message.topic}: ${reason}`;
      flight.done = this.outbox.setAside(message, reason);
    }
    if (outcome.kind !== 'taken' && (aside || !flight.done)) this.hold(queue, RETRY[outcome.kind]);
    if (!flight.done) queue.flying.length = queue.flying.indexOf(flight);
    while (queue.flying[0]?.done) queue.doneSeq = queue.flying.shift()!.message.seq;
    this.outbox.acknowledge(queue.name, queue.doneSeq);
    this.pump();
  }

  private hold(queue: Queue, { share, leastMs, mostMs }: (typeof RETRY)['lost']): void {
    const nowMs = performance.now();
    const sinceMs = queue.held?.sinceMs ?? nowMs;
    queue.held = { sinceMs, untilMs: nowMs + Math.min(mostMs, Math.max(leastMs, share * (nowMs - sinceMs))) };
  }
}
