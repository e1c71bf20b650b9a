import { InputError, messageOf } from '../base/errors.js';
import { fleetView, type FleetView } from '../publish/web/fleet-view.js';
import { startWeb, type WebOptions, type WebServer } from '../publish/web/server.js';
import { lockDataDir } from '../store/lock.js';
import { isDamage } from '../store/store.js';
import { CloudWatch } from './cloud-watch.js';
import { openCollectorStore, setDamagedAside, watchForDamage } from './collector-store.js';
import { Collector, type CollectorOptions } from './collector.js';
import { fleetMetrics } from './metrics.js';

export interface CollectOptions extends Omit<CollectorOptions, 'onDamage'> {
  readonly dataDir: string;
  /** Null for no page. With `orAnyPort`, a port that is taken is no error. */
  readonly page: (Pick<WebOptions, 'host' | 'port' | 'token'> & { readonly orAnyPort: boolean }) | null;
  readonly signal: AbortSignal;
  started(pageUrl: string | null): void;
}

function lock(dir: string): () => void {
  try {
    return lockDataDir(dir);
  } catch {
    throw new InputError(`A collector or a unit is running on ${dir}`, 'Stop it, or give another folder as --data.');
  }
}

async function startPage(
  { dataDir, page, log }: CollectOptions,
  collector: () => Collector,
  clouds: () => CloudWatch,
): Promise<WebServer | null> {
  if (!page) return null;
  const view = (): FleetView => fleetView(collector().state, collector().units);
  const fleet = { view, metrics: () => fleetMetrics(view(), clouds()) };
  const onError = (error: unknown): void => log.warn({ detail: messageOf(error) }, 'The page failed');
  const options = { ...page, dataDir, fleet, onError };
  return startWeb(options).catch((error: unknown) => {
    if (!page.orAnyPort) throw error;
    return startWeb({ ...options, port: 0 });
  });
}

/** Gathers every unit on the broker into the folder, until the signal. */
export async function collect(options: CollectOptions): Promise<void> {
  const { dataDir, log, signal } = options;
  const unlock = lock(dataDir);
  let collector: Collector | undefined;
  let clouds: CloudWatch | undefined;
  let page: WebServer | null | undefined;
  try {
    while (!signal.aborted) {
      const store = openCollectorStore(dataDir, log);
      const ending = new AbortController();
      const end = (): void => ending.abort();
      signal.addEventListener('abort', end);
      let damage = null as string | null;
      try {
        collector = new Collector(store, { ...options, onDamage: (detail) => ((damage = detail), end()) });
        clouds = new CloudWatch(store, log);
        if (page === undefined)
          options.started(
            (page = await startPage(
              options,
              () => collector!,
              () => clouds!,
            ))?.url ?? null,
          );
        collector.start();
        void clouds.run(ending.signal);
        damage = (await watchForDamage(dataDir, ending.signal, log)) ?? damage;
        collector.stop();
      } catch (error) {
        if (!isDamage(error) && !(error instanceof SyntaxError)) throw error;
        damage = messageOf(error);
      } finally {
        end();
        signal.removeEventListener('abort', end);
        store.close();
      }
      if (damage !== null) setDamagedAside(dataDir, damage, log);
    }
  } finally {
    await page?.close();
    unlock();
  }
}
