import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Broker, brokerName } from '../publish/mqtt/broker.js';
import { Connection } from '../publish/mqtt/connection.js';
import { RateLimit } from '../publish/mqtt/requests.js';
import { Requester, RequestError } from './requester.js';

/** Within a unit's own limit, with some left for a collector. */
const RATE = { perS: 4, burst: 10 };
const RETRY_MS = 1000;
const TRIES = 5;

export interface RemoteOptions {
  readonly broker: Broker;
  readonly prefix: string;
  readonly unit: string;
  readonly command: string;
  readonly timeoutMs: number;
  notice(text: string): void;
}

/** A connection for putting one command to one unit, once or many times. */
export class Remote {
  private readonly connection: Connection;
  private readonly requester: Requester;
  private readonly rate = new RateLimit(RATE.perS, RATE.burst);
  private listening = false;
  private failure: string | null = null;

  constructor(private readonly options: RemoteOptions) {
    const { broker, prefix, unit, command } = options;
    const topic = `${prefix}/${unit}/response/${command}`;
    this.connection = new Connection(broker, {
      clientId: `remote-${randomBytes(8).toString('hex')}`,
      connected: () => {
        this.failure = null;
        void this.connection.subscribe(topic, 0).then((granted) => {
          this.listening = granted;
          if (!granted) this.failure ??= `The broker refused the subscription to ${topic}`;
        });
      },
      disconnected: (reason) => {
        this.listening = false;
        this.failure = `No link to ${brokerName(broker)}: ${reason}`;
        this.requester.abandon(this.failure);
      },
      message: ({ payload }) => this.requester.receive(unit, payload),
      notice: (text) => options.notice(text),
      awaitsAnswers: true,
    });
    this.requester = new Requester(this.connection, prefix);
    this.connection.start();
  }

  /** Sends it once, since an order that went unanswered may still have been carried out. */
  async ask(parameters: object, timeoutMs = this.options.timeoutMs): Promise<unknown> {
    while (!this.listening || !this.rate.take()) {
      if (this.failure !== null) throw new RequestError('lost', this.failure);
      await sleep(10);
    }
    return this.requester.ask(this.options.unit, this.options.command, parameters, timeoutMs);
  }

  /**
   * For a piece of a file, which may be asked for again. `shrink` makes the next try smaller, or says that it cannot.
   * A broker may tell of a message that is too large, drop it, or hang up, so each of these is a reason to.
   */
  async insist(parameters: () => object, shrink: () => boolean, timeoutMs?: number): Promise<unknown> {
    for (let tries = 1; ;) {
      try {
        return await this.ask(parameters(), timeoutMs);
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
        const { failure, message } = error;
        if (/too large|over the limit/.test(message) && shrink()) continue;
        const passing = /Too many requests|just now/.test(message) || (failure !== 'error' && failure !== 'refused');
        if (!passing || tries === TRIES) throw error;
        if (failure === 'timeout' || failure === 'lost') shrink();
        await sleep(RETRY_MS * tries++);
      }
    }
  }

  close(): void {
    this.connection.stop();
  }
}
