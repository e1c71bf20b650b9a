import { backOffMs } from '../base/back-off.js';
import { messageOf } from '../base/errors.js';
import { type Page, PAGE_BYTES, type Piece, RECORDS_VERSION } from '../publish/mqtt/records.js';
import { Edit } from '../store/edit.js';
import { saveUnit, type UnitState } from '../store/fleet.js';
import { digest, softwareVersion } from '../store/searches.js';
import type { Store } from '../store/store.js';
import { answerSchema, pageSchema, takePage, vetted } from '../publish/mqtt/intake.js';
import { RequestError, type Requester } from './requester.js';

/** A unit takes five requests a second, and others may have some to make. */
const PACE_MS = 300;
const RETRY = { firstMs: 1000, longestMs: 10_000 };
const TIMEOUT_MS = { first: 10_000, longest: 80_000 };
/** A page must not fill a slow link for as long as a keep-alive. */
const PAGE_MS = { grow: 2000, shrink: 6000 };
/** Good answers that it takes, after a page has failed, before pages grow again. */
const PATIENCE = 10;
/** Of a record that is put together from pieces. The largest real one has a tenth of it. */
const MAX_PIECED_BYTES = 262_144;
const OUTDATED = 'It runs an earlier release, and must be upgraded. It keeps everything until then';
const VERSION = softwareVersion();

export interface FollowerContext {
  readonly requester: Pick<Requester, 'ask'>;
  /** How long a unit may go unasked. */
  readonly pollMs: number;
  /** In one transaction. Throws if the store does not take it. */
  write(work: (store: Store) => void): void;
  refuse(state: UnitState, reason: string): void;
  tell(unit: string, message: string): void;
}

export const newUnit = (unit: string): UnitState => ({
  unit,
  status: null,
  health: null,
  heard_ms: null,
  gives: null,
  cursor: [],
  until: 0,
  last: 0,
  problem: null,
  refused: 0,
  refusal: null,
  refused_by: null,
  events: 0,
  last_event_ms: null,
  live_s: 0,
});

/** Asks one unit for what the collector lacks, a page at a time, until it has all. */
export class Follower {
  /** Whether the state has changed since it was saved, and the results since they were totalled. */
  unsaved = true;
  untotalled = true;
  private busy = false;
  private wanted = true;
  private askedMs = -Infinity;
  private failures = 0;
  private timeoutMs = TIMEOUT_MS.first;
  private pageBytes = PAGE_BYTES.usual;
  private patience = 0;
  private pieces: { digest: string; parts: Buffer[]; bytes: number } | null = null;

  constructor(
    readonly state: UnitState,
    private readonly context: FollowerContext,
  ) {
    if ((state.refused_by ?? VERSION) !== VERSION) Object.assign(state, { cursor: [], until: 0, refused_by: null });
  }

  heard(): void {
    this.state.heard_ms = Date.now();
    this.unsaved = true;
  }

  /** The unit may have stored something. */
  wake(): void {
    this.wanted = true;
  }

  /** The unit or the link is back, so earlier failures say nothing, and it may have been upgraded. */
  renew(): void {
    this.wanted = true;
    this.failures = 0;
  }

  /** Call often, while the broker can be reached. */
  tend(): void {
    const restMs = this.failures > 0 ? backOffMs(RETRY, this.failures - 1) : PACE_MS;
    if (this.busy || performance.now() - this.askedMs < (this.wanted ? restMs : this.context.pollMs)) return;
    this.busy = true;
    this.wanted = false;
    this.askedMs = performance.now();
    void this.askRecords()
      .then(
        (more) => this.succeeded(more),
        (error: unknown) => this.failed(error),
      )
      .finally(() => (this.busy = false));
  }

  private async ask(command: string, parameters: object): Promise<unknown> {
    const data = await this.context.requester.ask(this.state.unit, command, parameters, this.timeoutMs);
    this.heard();
    this.state.status = 'online';
    return data;
  }

  private succeeded(more: boolean): void {
    const tookMs = performance.now() - this.askedMs;
    this.failures = 0;
    this.timeoutMs = TIMEOUT_MS.first;
    this.state.problem = null;
    this.wanted ||= more;
    if (tookMs > PAGE_MS.shrink) this.resize(0.5);
    else if (this.patience > 0) this.patience--;
    else if (more && tookMs < PAGE_MS.grow) this.resize(2);
  }

  private failed(error: unknown): void {
    const failure = error instanceof RequestError ? error.failure : null;
    const problem = /^No such command/.test(messageOf(error)) ? OUTDATED : messageOf(error).slice(0, 1000);
    if (failure === 'error') this.heard();
    const tooLarge = failure === 'error' && /too large/.test(problem) && this.pageBytes > PAGE_BYTES.least;
    // Some brokers drop what is too large without a word, or hang up on it.
    if (tooLarge || failure === 'timeout' || failure === 'lost') {
      this.resize(0.5);
      this.patience = PATIENCE;
    }
    // A unit that is away says when it is back.
    this.wanted ||= failure !== 'unheard' && problem !== OUTDATED && this.state.status !== 'offline';
    if (tooLarge) return;
    this.failures++;
    if (failure === 'timeout') this.timeoutMs = Math.min(TIMEOUT_MS.longest, 2 * this.timeoutMs);
    if (failure === 'lost' || problem === this.state.problem) return;
    this.state.problem = problem;
    this.unsaved = true;
    if (this.state.status !== 'offline') this.context.tell(this.state.unit, problem);
  }

  private resize(factor: number): void {
    this.pageBytes = Math.round(Math.max(PAGE_BYTES.least, Math.min(PAGE_BYTES.most, factor * this.pageBytes)));
  }

  /** Says whether there is more. */
  private async askRecords(): Promise<boolean> {
    const { state, context } = this;
    const request = { cursor: state.cursor, max_bytes: this.pageBytes, offset: this.pieces?.bytes ?? 0 };
    const given = await this.ask('records', request);
    const version = Number((given as { version?: unknown } | null)?.version);
    if (version < RECORDS_VERSION) throw new Error(OUTDATED);
    if (version > RECORDS_VERSION)
      throw new Error('It runs a later release. Upgrade the collector; the unit keeps everything');
    const answer = vetted(answerSchema, given, 'Its answer');
    Object.assign(state, { gives: 'records', last: answer.last });
    const page = 'page' in answer ? answer.page : this.join(answer.piece);
    if (!page) return true;
    this.pieces = null;
    if (page.after === 0 && state.cursor.length > 1) {
      context.tell(state.unit, 'Its store has been replaced, so all of it is asked for');
    }
    const reached = { cursor: page.cursor, until: page.until };
    if (page.records.length > 0) {
      const refusals: string[] = [];
      // The cursor stands or falls with the records.
      context.write((store) => {
        Edit.of(store, (edit) => takePage(edit, state.unit, page, (reason) => refusals.push(reason)));
        if (refusals.length > 0) state.refused_by = VERSION;
        saveUnit(store, { ...state, ...reached });
      });
      for (const reason of refusals) context.refuse(state, reason);
      this.untotalled = true;
    }
    Object.assign(state, reached);
    return page.until < answer.last;
  }

  /** The page, once its last piece has come. */
  private join(piece: Piece): Page | null {
    const held = this.pieces;
    this.pieces = null;
    if (piece.bytes > MAX_PIECED_BYTES) {
      this.resize(2);
      throw new Error(`A record of ${piece.bytes} bytes is too large to take in pieces`);
    }
    if (piece.offset > 0 && (held?.digest !== piece.digest || held.bytes !== piece.offset)) return null;
    const part = Buffer.from(piece.base64, 'base64');
    const parts = [...(piece.offset > 0 ? held!.parts : []), part];
    const bytes = piece.offset + part.length;
    if (part.length === 0) throw new Error('Its answer holds an empty piece');
    if (bytes < piece.bytes) {
      this.pieces = { digest: piece.digest, parts: [Buffer.concat(parts)], bytes };
      return null;
    }
    const text = Buffer.concat(parts).toString();
    if (digest(text) !== piece.digest) throw new Error('The pieces of a record do not fit together');
    return vetted(pageSchema, JSON.parse(text), 'Its answer');
  }
}
