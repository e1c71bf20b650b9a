import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Broker } from './broker.js';
import { Connection, type Message, type Outcome, type ReplyTo } from './connection.js';
import { NamesakeWatch } from './namesake.js';

/** Tells this process's health from that of any other. */
export const RUN_ID = randomUUID().slice(0, 13);

const STATUS = { online: '{"state":"online"}', offline: '{"state":"offline"}' };
/** What units and collectors believe. A response must not pass for one of them. */
export const RESERVED_TOPIC = /^[^/]+\/(status|health|event|summary|alarm|radar|request\/.*)$/;

/** Topics here and in `Link` lie under `<prefix>/<unit id>/`. */
export interface LinkListener {
  connected(): void;
  /** Also each attempt that fails. */
  disconnected(reason: string): void;
  message(message: Message): void;
  notice(text: string): void;
}

/** A unit's connection: its topics, its status and its last will. */
export class Link {
  readonly connection: Connection;
  readonly namesake = new NamesakeWatch(RUN_ID);
  /** Begins each of the unit's topics. */
  readonly root: string;

  constructor(
    private readonly address: { readonly prefix: string; readonly unitId: string },
    broker: Broker,
    private readonly listener: LinkListener,
  ) {
    this.root = `${address.prefix}/${address.unitId}/`;
    this.connection = new Connection(broker, {
      clientId: `${address.prefix}-${address.unitId}`,
      will: { topic: `${this.root}status`, payload: STATUS.offline },
      connected: () => this.onConnect(),
      disconnected: (reason, ending) => {
        this.namesake.ended(ending);
        this.connection.restMs = this.namesake.suspicious ? this.namesake.restMs : 0;
        listener.disconnected(reason);
      },
      message: (message) => {
        const topic = message.topic.startsWith(this.root) ? message.topic.slice(this.root.length) : '';
        if (topic === 'health') this.namesake.sawHealth(message.payload);
        else if (topic) listener.message({ ...message, topic });
      },
      notice: (text) => listener.notice(text),
    });
  }

  get connected(): boolean {
    return this.connection.connected;
  }

  start(): void {
    this.connection.start();
  }

  /** Where nothing is retained, a late subscriber learns the status with the next health. */
  sendHealth(health: object): void {
    if (!this.connection.retains) this.connection.send(`${this.root}status`, STATUS.online);
    this.connection.send(`${this.root}health`, JSON.stringify(health), { retain: true });
  }

  publish(topic: string, json: string): Promise<Outcome> {
    return this.connection.publish(this.root + topic, json);
  }

  /** On the requester's own topic, if it named one, and otherwise on `response/<command>`. */
  async respond(command: string, json: string, { responseTopic, correlationData }: ReplyTo): Promise<Outcome> {
    if (responseTopic !== undefined && !this.mayRespondOn(responseTopic)) {
      return { kind: 'refused', reason: 'that topic is reserved, or is no topic to publish on', tooLarge: false };
    }
    return this.connection.publish(responseTopic ?? `${this.root}response/${command}`, json, { correlationData });
  }

  /** Gives up this connection, and makes another. */
  drop(reason: string): void {
    this.connection.drop(reason);
  }

  async stop(): Promise<void> {
    await Promise.race([this.tellStatus(STATUS.offline), sleep(1000, null, { ref: false })]);
    this.connection.stop();
  }

  private onConnect(): void {
    const { connection, root } = this;
    if (this.namesake.suspicious) {
      void connection.subscribe(`${root}health`, 0).then(() => connection.unsubscribe(`${root}health`));
    }
    for (const topic of ['request/+', 'radar']) void connection.subscribe(root + topic, 0);
    void this.tellStatus(STATUS.online).then((outcome) => {
      if (outcome.kind === 'refused') this.listener.notice(`The broker refused ${root}status: ${outcome.reason}`);
    });
    this.listener.connected();
  }

  private tellStatus(status: string): Promise<Outcome> {
    return this.connection.publish(`${this.root}status`, status, { retain: true });
  }

  private mayRespondOn(topic: string): boolean {
    const under = `${this.address.prefix}/`;
    const reserved = topic.startsWith(under) && RESERVED_TOPIC.test(topic.slice(under.length));
    return !reserved && /^[^$+#\p{C}][^+#\p{C}]{0,511}$/u.test(topic);
  }
}
