import { type IConnackPacket, MqttClient, ReasonCodes } from 'mqtt';
import { backOffMs } from '../../base/back-off.js';
import { messageOf } from '../../base/errors.js';
import type { Broker } from './broker.js';
import { dial } from './dial.js';
import { limited, MAX_PACKET_BYTES } from './packet-limit.js';

const RETRY = { firstMs: 250, longestMs: 5000 };
/** Only a connection that lasts this long ends the back-off. */
const STEADY_MS = 10_000;
/** How MQTT 3.1.1 and MQTT 5 each say "not that version". */
const WRONG_VERSION = new Set<unknown>([1, 132]);
const REASON = { noSubscribers: 16, takenOver: 142, overQuota: 151, noRetain: 154, noQos: 155 };
const FULL_DIALECT = { version: 5 as 4 | 5, retain: true, qos: 1 as 0 | 1 };
/** Mosquitto's default. A 3.1.1 broker cannot state its own. */
const ASSUMED_RECEIVE_MAXIMUM = 20;
const MAX_WAITING_BYTES = 8 * MAX_PACKET_BYTES;
/** More than a packet's header, lengths, id and property tags can take. */
const FRAMING_BYTES = 20;

/** MQTT 5's way to pair a response with its request. */
export interface ReplyTo {
  readonly responseTopic?: string;
  readonly correlationData?: Buffer;
}

export interface Message extends ReplyTo {
  readonly topic: string;
  readonly payload: Buffer;
  readonly retained: boolean;
}

/** `unheard`: the broker took it, but has no subscriber for it. `lost`: the link went first, so nobody knows. */
export type Outcome =
  | { readonly kind: 'taken' | 'unheard' | 'lost' }
  | { readonly kind: 'refused'; readonly reason: string; readonly tooLarge: boolean };

export interface Ending {
  /** How long the connection had stood; null if the attempt failed. */
  readonly lastedMs: number | null;
  /** The broker says that another client has taken this one's id. */
  readonly takenOver: boolean;
  /** The broker closed it, gave no reason, and had answered all that was sent. */
  readonly unexplained: boolean;
}

export interface ConnectionOptions {
  readonly clientId: string;
  /** Retained, at QoS 1, as far as the broker can. */
  readonly will?: { readonly topic: string; readonly payload: string };
  /** How long the broker keeps subscriptions and messages while the client is away. By default it keeps none. */
  readonly sessionExpiryS?: number;
  /** The place to subscribe. */
  connected(): void;
  /** Also each attempt that fails. */
  disconnected(reason: string, ending: Ending): void;
  message(message: Message): void;
  /** What belongs in the log: a refused subscription, or something that the broker lacks. Each is told once. */
  notice(text: string): void;
  /** Whoever waits for an answer to each message does not depend on the broker's acknowledgements. */
  readonly awaitsAnswers?: boolean;
}

type Publishing = ReplyTo & { readonly retain?: boolean };

function reasonText(code: number | undefined, properties?: { reasonString?: string }): string {
  const name = (ReasonCodes as Record<number, string>)[code ?? 0] || `reason ${code ?? 0}`;
  return properties?.reasonString ? `${name} (${properties.reasonString.slice(0, 200)})` : name;
}

/**
 * A connection that never gives up, and keeps within what the broker says it can take. Each attempt has a new client,
 * so that no state outlives a bad link. MQTT 5 is tried first: under 3.1.1 a broker acknowledges even what it refuses.
 */
export class Connection {
  /** The least wait before the next attempt. */
  restMs = 0;
  private client: MqttClient | null = null;
  private dialect = { ...FULL_DIALECT };
  private offered: NonNullable<IConnackPacket['properties']> = {};
  private connectedMs: number | null = null;
  private readonly waiting: { bytes: number; go: () => void; settle: (outcome: Outcome) => void }[] = [];
  private readonly flying = new Set<(outcome: Outcome) => void>();
  private lastAckReason = 0;
  private readonly noticed = new Set<string>();
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly broker: Broker,
    private readonly options: ConnectionOptions,
  ) {}

  get connected(): boolean {
    return this.connectedMs !== null;
  }

  /** Under 4, which is 3.1.1, there is no `ReplyTo`, and every message is `taken`. */
  get version(): 4 | 5 {
    return this.dialect.version;
  }

  get retains(): boolean {
    return this.dialect.retain;
  }

  /** The largest packet that the broker admits to taking, and that our own clients read. */
  get maxPacketBytes(): number {
    return Math.min(this.offered.maximumPacketSize ?? Infinity, MAX_PACKET_BYTES);
  }

  start(): void {
    const { username, password, keepaliveS } = this.broker;
    const { clientId, will, sessionExpiryS } = this.options;
    const { version, retain, qos } = this.dialect;
    let failure: string | undefined;
    const client = new MqttClient(
      () => limited(dial(this.broker)).on('error', (error) => (failure = messageOf(error))),
      {
        clientId,
        protocolVersion: version,
        clean: !sessionExpiryS,
        username,
        password,
        keepalive: keepaliveS,
        reschedulePings: false,
        connectTimeout: 1000 * Math.max(keepaliveS, 5),
        reconnectPeriod: 0,
        resubscribe: false,
        queueQoSZero: false,
        writeCache: false,
        timerVariant: 'native',
        properties:
          version === 5
            ? { maximumPacketSize: MAX_PACKET_BYTES, sessionExpiryInterval: sessionExpiryS ?? 0 }
            : undefined,
        will: will && { topic: will.topic, payload: Buffer.from(will.payload), qos, retain },
      },
    );
    this.client = client;
    const current = (): boolean => this.client === client;
    client.on('connect', ({ properties }) => current() && this.onConnect(properties ?? {}));
    // The library hides "no matching subscribers" from the callback, which it calls straight after this.
    client.on('packetreceive', (packet) => packet.cmd === 'puback' && (this.lastAckReason = packet.reasonCode ?? 0));
    client.on('message', (topic, payload, { retain: retained, properties }) => {
      const { responseTopic, correlationData } = properties ?? {};
      if (current()) this.options.message({ topic, payload, retained, responseTopic, correlationData });
    });
    client.on('disconnect', ({ reasonCode, properties }) => {
      if (!current()) return;
      const takenOver = reasonCode === REASON.takenOver;
      this.end(`the broker disconnected: ${reasonText(reasonCode, properties)}`, { takenOver });
    });
    client.on('error', (error) => {
      if (!current()) return;
      const { code } = error as { code?: unknown };
      if (!this.connected && this.lowerDialect(code)) {
        this.discard();
        this.timer = setTimeout(() => this.start());
        return;
      }
      this.end(messageOf(error) || String(code), { unexplained: code === 'ECONNRESET' && this.flying.size === 0 });
    });
    client.on('close', () => {
      if (current()) this.end(failure || 'the broker closed the connection', { unexplained: this.flying.size === 0 });
    });
  }

  /** Whether the broker granted it. It lasts as long as the connection. */
  subscribe(filter: string, qos: 0 | 1): Promise<boolean> {
    return new Promise((resolve) => {
      const { client } = this;
      if (!client || !this.connected) return resolve(false);
      client.subscribe(filter, { qos, rap: true }, (error, _granted, answer) => {
        if (error && answer) this.notice(`The broker refused the subscription to ${filter}: ${error.message}`);
        resolve(!error);
      });
    });
  }

  unsubscribe(filter: string): void {
    if (this.connected) this.client?.unsubscribe(filter, () => {});
  }

  /** At most once. It is dropped if the link is down, or too slow to take it. */
  send(topic: string, payload: string | Buffer, how: Publishing = {}): void {
    if (!this.client || !this.connected || this.client.stream.writableLength > MAX_PACKET_BYTES) return;
    if (packetBytes(topic, payload, how) <= this.maxPacketBytes) this.write(topic, payload, how, 0, () => {});
    else this.notice(`Messages on ${topic} are larger than the broker's limit of ${this.maxPacketBytes} bytes`);
  }

  /** At QoS 1, in order, and never more at once than the broker's Receive Maximum. It never rejects. */
  publish(topic: string, payload: string | Buffer, how: Publishing = {}): Promise<Outcome> {
    return new Promise((settle) => {
      const bytes = packetBytes(topic, payload, how);
      const waitingBytes = this.waiting.reduce((sum, each) => sum + each.bytes, 0);
      if (!this.connected || waitingBytes > MAX_WAITING_BYTES) return settle({ kind: 'lost' });
      if (bytes > this.maxPacketBytes) {
        const reason = `its ${bytes} bytes are over the limit of ${this.maxPacketBytes}`;
        return settle({ kind: 'refused', reason, tooLarge: true });
      }
      const go = (): void => {
        this.flying.add(settle);
        this.write(topic, payload, how, this.dialect.qos, (error) => {
          const outcome = this.outcomeOf(error);
          if (!outcome || !this.flying.delete(settle)) return;
          settle(outcome);
          queueMicrotask(() => this.launch());
        });
      };
      this.waiting.push({ bytes, go, settle });
      this.launch();
    });
  }

  /** Gives up this connection, and makes another. */
  drop(reason: string): void {
    if (this.client) this.end(reason, {});
  }

  /** The broker then publishes the will. */
  stop(): void {
    clearTimeout(this.timer);
    this.discard();
  }

  /** Whether the refusal names something that the next attempt can do without. */
  private lowerDialect(code: unknown): boolean {
    const { dialect } = this;
    if (WRONG_VERSION.has(code) && dialect.version === 5) dialect.version = 4;
    else if (code === REASON.noRetain && dialect.retain) dialect.retain = false;
    else if (code === REASON.noQos && dialect.qos === 1) dialect.qos = 0;
    else return false;
    return true;
  }

  private onConnect(offered: typeof this.offered): void {
    this.offered = offered;
    this.connectedMs = performance.now();
    if (offered.retainAvailable === false) this.dialect.retain = false;
    if (offered.maximumQoS === 0) this.dialect.qos = 0;
    const { version, retain, qos } = this.dialect;
    if (version === 4 && !this.options.awaitsAnswers)
      this.notice('The broker speaks only MQTT 3.1.1, so it cannot tell what it refuses or nobody hears');
    if (!retain) this.notice('The broker keeps no retained messages');
    if (qos === 0) this.notice('The broker takes only QoS 0, so it acknowledges nothing');
    this.options.connected();
  }

  private write(
    topic: string,
    payload: string | Buffer,
    how: Publishing,
    qos: 0 | 1,
    done: (error?: Error) => void,
  ): void {
    const { retain = false, responseTopic, correlationData } = how;
    const properties = { ...(responseTopic && { responseTopic }), ...(correlationData && { correlationData }) };
    this.client?.publish(topic, payload, { qos, retain: retain && this.retains, properties }, done);
  }

  /** Null for a fault of the link, which ends the connection. */
  private outcomeOf(error: Error | undefined): Outcome | null {
    if (!error) return { kind: this.lastAckReason === REASON.noSubscribers ? 'unheard' : 'taken' };
    const { code } = error as { code?: unknown };
    if (typeof code !== 'number') return null;
    const tooLarge = code === REASON.overQuota;
    return { kind: 'refused', reason: tooLarge ? 'it is too large, or over a quota' : reasonText(code), tooLarge };
  }

  private launch(): void {
    const most = this.offered.receiveMaximum ?? ASSUMED_RECEIVE_MAXIMUM;
    while (this.waiting.length > 0 && this.flying.size < most) this.waiting.shift()!.go();
  }

  private notice(text: string): void {
    if (!this.noticed.has(text)) this.options.notice(text);
    this.noticed.add(text);
  }

  private end(reason: string, { takenOver = false, unexplained = false }: Partial<Ending>): void {
    const lastedMs = this.connectedMs === null ? null : performance.now() - this.connectedMs;
    this.discard();
    // The next broker at this address may be an abler one.
    this.dialect = { ...FULL_DIALECT };
    if (lastedMs !== null && lastedMs >= STEADY_MS) this.failures = 0;
    const retryMs = backOffMs(RETRY, this.failures++);
    const lostMs = performance.now();
    const retry = (): void => {
      const leftMs = lostMs + this.restMs - performance.now();
      if (leftMs > 0) this.timer = setTimeout(retry, leftMs);
      else this.start();
    };
    this.timer = setTimeout(retry, retryMs);
    this.options.disconnected(reason, { lastedMs, takenOver, unexplained: unexplained && lastedMs !== null });
  }

  private discard(): void {
    const { client } = this;
    this.client = null;
    this.connectedMs = null;
    this.lastAckReason = 0;
    for (const settle of [...this.flying, ...this.waiting.splice(0).map((each) => each.settle)])
      settle({ kind: 'lost' });
    this.flying.clear();
    client?.end(true);
  }
}

function packetBytes(topic: string, payload: string | Buffer, { responseTopic, correlationData }: ReplyTo): number {
  const parts = [topic, payload, responseTopic ?? '', correlationData ?? ''];
  return parts.reduce((sum, part) => sum + Buffer.byteLength(part), FRAMING_BYTES);
}
