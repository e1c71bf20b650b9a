const TIMEOUT_MS = 15_000;

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export async function get(path: string, signal = AbortSignal.timeout(TIMEOUT_MS)): Promise<Response> {
  const response = await fetch(path, { signal });
  if (response.ok) return response;
  throw new Refusal(response.status, ((await response.json()) as { error: string }).error);
}

export async function getJson<Answer>(path: string, signal?: AbortSignal): Promise<Answer> {
  const answer = (await (await get(path, signal)).json()) as Answer & { error?: string };
  // A long job's answer begins before it is known to succeed.
  if (answer.error !== undefined) throw new Refusal(500, answer.error);
  return answer;
}

/** The answer for the path that was asked for last. An answer for an earlier path is never shown in its place. */
export class Resource<Answer> {
  answer: Answer | null = null;
  /** Why the server refused the request. */
  problem: string | null = null;
  private path = '';
  private revision: unknown;
  private fetchedMs = -Infinity;
  private request: { readonly aborter: AbortController; readonly done: Promise<void> } | null = null;

  /** An answer is fetched again after `lifeMs`, since a correction or a name changes events and not the revision. */
  constructor(private readonly lifeMs: number) {}

  get loading(): boolean {
    return this.request !== null;
  }

  holds(path: string): boolean {
    return path === this.path && this.fetchedMs > -Infinity;
  }

  /** Does nothing while the answer is for this path and revision, and is young. */
  load(path: string, revision?: unknown): Promise<void> {
    if (path !== this.path) this.clear();
    this.path = path;
    if (this.request) return this.request.done;
    const young = this.fetchedMs > -Infinity && performance.now() - this.fetchedMs < this.lifeMs;
    if (young && revision === this.revision) return Promise.resolve();
    const aborter = new AbortController();
    this.request = { aborter, done: this.fetch(path, revision, aborter.signal) };
    return this.request.done;
  }

  abort(): void {
    this.request?.aborter.abort();
    this.request = null;
  }

  clear(): void {
    this.abort();
    this.answer = null;
    this.problem = null;
    this.fetchedMs = -Infinity;
  }

  private async fetch(path: string, revision: unknown, signal: AbortSignal): Promise<void> {
    try {
      const answer = await getJson<Answer>(path, signal);
      signal.throwIfAborted();
      this.answer = answer;
      this.problem = null;
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal) || error.status === 401) throw error;
      this.answer = null;
      this.problem = error.message;
    } finally {
      if (!signal.aborted) this.request = null;
    }
    this.revision = revision;
    this.fetchedMs = performance.now();
  }
}
