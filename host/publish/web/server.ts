import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { isIPv6, type AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { InputError, messageOf } from '../../base/errors.js';
import { packagePath } from '../../base/paths.js';
import { loopbackNamesOnly, requireToken, webAccessProblem } from './access.js';
import { apiRoutes, isWatched, type Live, type LiveFleet } from './api.js';
import { readAsset } from './assets.js';
import { jobRoutes } from './job-routes.js';
import { JobRunner } from './jobs/runner.js';

export interface WebOptions {
  readonly dataDir: string;
  /** Default: loopback. Any other address needs a token. */
  readonly host?: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly token?: string;
  readonly live?: Live;
  readonly fleet?: LiveFleet;
  /** Told of each request that failed through no fault of the asker. */
  onError?(error: unknown): void;
}

export interface WebServer {
  readonly url: string;
  close(): Promise<void>;
}

const MAX_CONNECTIONS = 128;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

function createApp({ dataDir, token, live, fleet, onError }: WebOptions): Hono {
  const app = new Hono();
  const serve = (path: string, type: string, content: string): void => {
    app.get(path, (context) => context.body(content, 200, { 'Content-Type': `${type}; charset=utf-8` }));
  };
  app.use(async (context, next) => {
    for (const [name, value] of Object.entries(HEADERS)) context.header(name, value);
    if (context.req.method === 'GET' || context.req.method === 'HEAD') return next();
    return context.json({ error: 'This server is read-only.' }, 405, { Allow: 'GET, HEAD' });
  });
  // The sign-in page needs these two, so they come before the guard.
  serve('/page.css', 'text/css', readAsset('page.css'));
  serve('/icon.svg', 'image/svg+xml', readAsset('icon.svg'));
  app.use(token === undefined ? loopbackNamesOnly : requireToken(token, readAsset('sign-in.html')));

  serve('/', 'text/html', readAsset('index.html'));
  const scripts = packagePath('dist/publish/web/browser');
  for (const name of readdirSync(scripts).filter((each) => each.endsWith('.js'))) {
    const file = name === 'preact.js' ? createRequire(import.meta.url).resolve('preact') : `${scripts}/${name}`;
    serve(`/scripts/${name}`, 'text/javascript', readFileSync(file, 'utf8'));
  }
  const jobs = new JobRunner(dataDir);
  app.route(
    '/',
    jobRoutes(jobs, (unit) => isWatched(unit, live, fleet)),
  );
  app.route('/', apiRoutes(dataDir, jobs, live, fleet));
  app.notFound((context) => context.json({ error: 'There is nothing at this address.' }, 404));
  app.onError((error, context) => {
    if (error instanceof HTTPException) return context.json({ error: error.message }, error.status);
    onError?.(error);
    return context.json({ error: messageOf(error) }, error instanceof InputError ? 503 : 500);
  });
  return app;
}

const LISTEN_REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'Another program has that port: stop it, or choose another port.',
  EACCES: 'Choose a port above 1023.',
};

/** Serves the page and its API over a data folder, which need not hold a store yet. */
export async function startWeb(options: WebOptions): Promise<WebServer> {
  const { host = '127.0.0.1', port } = options;
  const problem = webAccessProblem(host, options.token);
  if (problem)
    throw new InputError(problem, 'Set one such as "openssl rand -hex 16" gives, or serve on 127.0.0.1 without.');
  const listener = getRequestListener(createApp(options).fetch, { overrideGlobalObjects: false });
  const server = createServer((request, response) => void listener(request, response));
  // Watchers must not use up the file handles that the unit records with.
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const remedy = LISTEN_REMEDIES[(error as NodeJS.ErrnoException).code ?? ''] ?? 'Give an address of this computer.';
    throw new InputError(`Cannot serve the page on ${host}, port ${port} (${messageOf(error)})`, remedy);
  }
  server.on('error', (error) => options.onError?.(error));
  const reachable = host === '0.0.0.0' || host === '::' ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return {
    url: `http://${reachable}:${(server.address() as AddressInfo).port}/`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
