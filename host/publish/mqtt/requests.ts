import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors.js';
import { parseOr } from '../../base/schema.js';
import { parseJson } from '../../base/text.js';
import type { Outcome, ReplyTo } from './connection.js';
import { MAX_PIECE_BYTES } from './pieces.js';

export const MAX_REQUEST_BYTES = 8192;
/** These carry a piece of a file. */
const MAX_BYTES_OF = new Map(['catalogue', 'update'].map((command) => [command, 1.5 * MAX_PIECE_BYTES]));
const MAX_ID_LENGTH = 128;
const REQUESTS_PER_S = 5;
const BURST = 20;

/** Lets `burst` through at once, and `perS` a second from then on. */
export class RateLimit {
  private tokens: number;
  private lastMs = performance.now();

  constructor(
    private readonly perS: number,
    private readonly burst: number,
  ) {
    this.tokens = burst;
  }

  take(): boolean {
    const nowMs = performance.now();
    this.tokens = Math.min(this.burst, this.tokens + ((nowMs - this.lastMs) / 1000) * this.perS);
    this.lastMs = nowMs;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }
}

export type RequestId = string | number | null;

/** Gives the response's `data`, or throws. */
export type Handler = (parameters: Record<string, unknown>, id: RequestId) => unknown;

export function checked<T>(schema: z.ZodType<T>, parameters: unknown): T {
  return parseOr(schema, parameters, (problems) => new InputError(problems.join('; '), 'Nothing was done.'));
}

/** An empty payload is an empty object. */
function parsePayload(payload: Buffer, maxBytes = MAX_REQUEST_BYTES): Record<string, unknown> {
  if (payload.length > maxBytes) {
    throw new InputError(`The message is larger than the limit of ${maxBytes} bytes`, 'Shorten it.');
  }
  const value = parseJson(
    payload
      .toString()
      .replace(/^\ufeff/, '')
      .trim() || '{}',
    'The message',
  );
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new InputError('The message is not a JSON object', 'Send one, such as {"id":"1"}.');
}

const idSchema = z.object({ id: z.union([z.string().max(MAX_ID_LENGTH), z.number()]).nullish() });

/** Answers each `request/<command>`, within the limits above. */
export class Requests {
  refused = 0;
  private readonly limit = new RateLimit(REQUESTS_PER_S, BURST);
  /** Refusals of a flood are limited too, or the unit would flood its own uplink. */
  private readonly complaints = new RateLimit(1, 1);

  constructor(
    private readonly handlers: ReadonlyMap<string, Handler>,
    private readonly send: (command: string, json: string, replyTo: ReplyTo) => Promise<Outcome>,
  ) {}

  async receive(command: string, payload: Buffer, retained: boolean, replyTo: ReplyTo = {}): Promise<void> {
    // A retained request would be carried out again at every connection.
    if (retained || !/^[\w-]{1,32}$/.test(command)) return void this.refused++;
    const admitted = this.limit.take();
    if (!admitted && !this.complaints.take()) return void this.refused++;
    let id: RequestId = null;
    try {
      const { id: givenId, ...parameters } = parsePayload(payload, MAX_BYTES_OF.get(command));
      id = checked(idSchema, { id: givenId }).id ?? null;
      if (!admitted) throw new InputError('Too many requests', `Send at most ${REQUESTS_PER_S} a second.`);
      const handler = this.handlers.get(command);
      if (!handler) throw new InputError('No such command', `Use one of ${[...this.handlers.keys()].join(', ')}.`);
      const json = JSON.stringify({ id, status: 'ok', data: await handler(parameters, id) });
      const outcome = await this.send(command, json, replyTo);
      if (outcome.kind !== 'refused') return;
      const problem = `The command was carried out, but its response of ${Buffer.byteLength(json)} bytes`;
      throw outcome.tooLarge
        ? new InputError(`${problem} is too large for the broker`, 'Ask for less at a time.')
        : new InputError(
            `${problem} was refused: ${outcome.reason}`,
            "Check the response topic and the broker's rules.",
          );
    } catch (error) {
      this.refused++;
      const json = JSON.stringify({ id, status: 'error', error: messageOf(error).slice(0, 1000) });
      const { kind } = await this.send(command, json, replyTo);
      if (kind === 'refused' && replyTo.responseTopic !== undefined) {
        await this.send(command, json, { correlationData: replyTo.correlationData });
      }
    }
  }
}
