// The routes whose work is done in another process.
import { Hono, type Context } from 'hono';
import { utcMsOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { asked, sendFigure, widthPxOf } from './answers.js';
import { eventQuery } from './event-query.js';
import { historyFigure } from './history/figure.js';
import type { UnitHistory } from './history/history.js';
import { historyQuery } from './history/query.js';
import type { JobRunner } from './jobs/runner.js';
import { DOWNLOADS, type CampaignQuery, type DownloadJob } from './jobs/types.js';

/** The figure is asked for just after the numbers, and is drawn from the same ones. */
const HISTORY_LIFE_MS = 20_000;
const KEPT_HISTORIES = 16;

function refuseOthers(context: Context, names: readonly string[]): void {
  const unknown = Object.keys(context.req.query()).find((name) => !names.includes(name));
  if (unknown !== undefined) throw new InputError(`There is no parameter "${unknown}"`, `Use ${names.join(', ')}.`);
}

function campaignQuery(context: Context, ...more: string[]): CampaignQuery {
  refuseOthers(context, ['unit', 'from', 'to', 'days', ...more]);
  const given = (name: string): string | undefined => context.req.query(name)?.trim() || undefined;
  const [fromMs, toMs] = ['from', 'to'].map((name) =>
    given(name) === undefined ? undefined : utcMsOf(given(name)!, `The "${name}" time`),
  );
  if ((fromMs ?? -Infinity) >= (toMs ?? Infinity))
    throw new InputError(
      '"from" is not before "to"',
      'A date alone means its first moment; for one day, end on the next.',
    );
  const days = given('days') === undefined ? undefined : Number(given('days'));
  if (days !== undefined && !(days > 0 && days <= 36_600 && fromMs === undefined))
    throw new InputError(`"${given('days')}" will not do for days`, 'Give a number above 0, in place of "from".');
  return { units: (context.req.queries('unit') ?? []).filter(Boolean), fromMs, toMs, days };
}

export function jobRoutes(jobs: JobRunner, isWatched: (unit: string) => boolean): Hono {
  const app = new Hono();
  const histories = new Map<string, { madeMs: number; history: UnitHistory }>();

  async function historyOf(context: Context, lifeMs: number): Promise<UnitHistory> {
    const query = asked(() => {
      refuseOthers(context, ['unit', 'span', 'until', 'width']);
      return historyQuery(context.req.query(), isWatched);
    });
    const key = JSON.stringify(query);
    const kept = histories.get(key);
    if (kept && performance.now() - kept.madeMs < lifeMs) return kept.history;
    const history = JSON.parse(await jobs.text({ name: 'history', query }, context.req.raw.signal)) as UnitHistory;
    histories.delete(key);
    histories.set(key, { madeMs: performance.now(), history });
    if (histories.size > KEPT_HISTORIES) histories.delete(histories.keys().next().value!);
    return history;
  }

  app.get('/api/history', async (context) => context.json(await historyOf(context, 0)));
  app.get('/figures/history.svg', async (context) => {
    const history = await historyOf(context, HISTORY_LIFE_MS);
    return sendFigure(context, (widthPx) => historyFigure(history, widthPx));
  });

  for (const [file, type] of Object.entries(DOWNLOADS) as [DownloadJob['file'], string][]) {
    app.get(`/api/${file}`, (context) => {
      const given = context.req.query();
      const query = asked(() => eventQuery({ ...given, limit: '', offset: '' }));
      return jobs.sendFile(
        context,
        { name: 'download', file, query, ordered: !!(given.sort || given.order) },
        file,
        type,
      );
    });
  }

  app.get('/api/campaign', (context) => {
    const query = asked(() => campaignQuery(context, 'site', 'width', 'flux'));
    const site = context.req.query('site') || undefined;
    const withFlux = context.req.query('flux') !== 'false';
    return jobs.sendJson(context, { name: 'figures', query, site, withFlux, widthPx: widthPxOf(context) });
  });
  app.get('/api/clouds', (context) =>
    jobs.sendJson(context, { name: 'clouds', query: asked(() => campaignQuery(context)) }),
  );
  app.get('/api/report.html', (context) => {
    const query = asked(() => campaignQuery(context));
    return jobs.sendFile(context, { name: 'report', query }, 'report.html', 'text/html; charset=utf-8');
  });
  return app;
}
