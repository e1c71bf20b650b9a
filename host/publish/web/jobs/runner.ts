/*
 * The page is served by the process that takes a unit's samples, or a collector's messages. So whatever reads much of
 * the store runs in a process of its own, at a lower priority, and only a few at a time. It ends when its asker leaves.
 */
import { spawn } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { messageOf } from '../../../base/errors.js';
import { packagePath } from '../../../base/paths.js';
import { bodyOf } from '../answers.js';
import type { Job } from './types.js';

/** Proxies and browsers give up on an answer that is silent for long. */
const HEARTBEAT_MS = 20_000;
/** A download that nobody reads must not keep its place. */
const STALL_MS = 120_000;
const LOWEST_PRIORITY = 19;

const givenUp = (): HTTPException => new HTTPException(408, { message: 'The request was given up.' });

class Lane {
  private readonly waiting: (() => void)[] = [];

  constructor(
    private free: number,
    readonly niceness: number,
  ) {}

  async enter(): Promise<void> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  leave(): void {
    const next = this.waiting.shift();
    if (next) next();
    else this.free++;
  }
}

export class JobRunner {
  private readonly lanes: Readonly<Record<Job['name'], Lane>>;

  constructor(private readonly dataDir: string) {
    const campaign = new Lane(1, 10);
    this.lanes = {
      history: new Lane(1, 5),
      list: new Lane(1, 5),
      download: new Lane(2, 10),
      figures: campaign,
      clouds: campaign,
      report: campaign,
    };
  }

  async text(job: Job, signal: AbortSignal): Promise<string> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.run(job, signal)) chunks.push(chunk);
    if (signal.aborted) throw givenUp();
    return Buffer.concat(chunks).toString();
  }

  /** A slow answer begins with blank lines. If it then fails, the error comes with status 200. */
  async sendJson(context: Context, job: Job): Promise<Response> {
    const headers = { 'Content-Type': 'application/json' };
    const whole = this.text(job, context.req.raw.signal);
    const soon = (): Promise<string | null> => Promise.race([whole, sleep(HEARTBEAT_MS, null, { ref: false })]);
    const early = await soon();
    if (early !== null) return context.body(early, 200, headers);
    async function* late(): AsyncGenerator<Uint8Array> {
      let text: string | null = null;
      while (text === null) {
        yield Buffer.from('\n');
        text = await soon().catch((error: unknown) => JSON.stringify({ error: messageOf(error) }));
      }
      yield Buffer.from(text);
    }
    return context.body(bodyOf(late()), 200, headers);
  }

  async sendFile(context: Context, job: Job, name: string, type: string): Promise<Response> {
    const headers = { 'Content-Type': type, 'Content-Disposition': `attachment; filename="${name}"` };
    if (context.req.raw.method === 'HEAD') return context.body(null, 200, headers);
    const chunks = this.run(job, context.req.raw.signal);
    // What fails at once, such as a missing store, still gets its status.
    const first = await chunks.next();
    async function* all(): AsyncGenerator<Uint8Array> {
      if (!first.done) yield first.value;
      yield* chunks;
    }
    return context.body(bodyOf(all()), 200, headers);
  }

  private async *run(job: Job, signal: AbortSignal): AsyncGenerator<Uint8Array, void> {
    const lane = this.lanes[job.name];
    await lane.enter();
    const args = [packagePath('dist/publish/web/jobs/main.js'), this.dataDir, JSON.stringify(job)];
    let child;
    try {
      if (signal.aborted) throw givenUp();
      child = spawn(process.execPath, args, { signal, stdio: ['ignore', 'pipe', 'pipe'] });
    } catch (error) {
      lane.leave();
      throw error;
    }
    let complaint = '';
    const ended = new Promise<number | null>((resolve) => {
      child.on('exit', resolve).on('error', (error) => {
        complaint ||= error.message;
        resolve(null);
      });
    }).finally(() => lane.leave());
    const closed = new Promise((resolve) => child.on('close', resolve));
    child.stderr.on('data', (text: Buffer) => (complaint = `${complaint}${text}`.slice(0, 1000)));
    try {
      if (child.pid) setPriority(child.pid, Math.min(LOWEST_PRIORITY, getPriority() + lane.niceness));
      for await (const chunk of child.stdout) {
        const stall = setTimeout(() => child.kill(), STALL_MS).unref();
        yield chunk as Buffer;
        clearTimeout(stall);
      }
      const status = await ended;
      if (status === 0 || signal.aborted) return;
      await closed;
      if (status === 2) throw new HTTPException(503, { message: complaint });
      throw new Error(complaint || 'The work was stopped, perhaps for want of memory. Ask for a shorter time.');
    } finally {
      child.kill();
    }
  }
}
