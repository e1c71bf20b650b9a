import { basename, resolve } from 'node:path';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { RadarEvent } from '../../measure/types.js';
import { formatUtc } from '../../base/utc.js';
import { cloudAlerts } from '../../campaign/clouds/alerts.js';
import type { CloudRecord } from '../../campaign/clouds/record.js';
import { eventRecord, searchedWith } from '../../store/events.js';
import { hasCurves } from '../../store/facts/events.js';
import { collectorState, type CollectorState, storedAlarms, unitStates, unitsWithResults } from '../../store/fleet.js';
import { latestSeq } from '../../store/query.js';
import { rawPaths } from '../../store/raw-files.js';
import { softwareVersion } from '../../store/searches.js';
import type { Store } from '../../store/store.js';
import { utcNsAt } from '../../stream/source.js';
import type { Health } from '../health.js';
import { asked, bodyOf, sendFigure } from './answers.js';
import { fleetVerdict } from './browser/fleet-words.js';
import type { Verdict } from './browser/verdict.js';
import { matchFigure, sizeLimits, summaryFigure, type EventDetails } from './event-figures.js';
import { eventList, eventQuery } from './event-query.js';
import { fleetView, type FleetView } from './fleet-view.js';
import type { JobRunner } from './jobs/runner.js';
import { pulseFigure, rangeTimeFigure } from './live-figures.js';
import type { LiveView } from './live-view.js';
import { sigmfArchive } from './sigmf-archive.js';
import { predictedCurve } from './predicted-curve.js';
import { withStore } from './stored.js';

/** What only a running unit has. */
export interface Live {
  health(): Health;
  /** In Prometheus's text format. */
  metrics(): string | Promise<string>;
  readonly view: LiveView;
}

/** What only a running collector has. It tells of the units even while the store cannot be written. */
export interface LiveFleet {
  view(): FleetView;
  metrics(): Promise<string>;
}

export interface Status {
  readonly api: 1;
  readonly version: string;
  /** The unit's id, or else the data folder's name. */
  readonly name: string;
  /** Changes when an event is added; null while the store cannot be read. */
  readonly revision: number | null;
  readonly health: Health | null;
  /** Whether there is a list of units. */
  readonly collector: boolean;
  /** How those units are doing, in words. */
  readonly fleet_verdict: Verdict | null;
  /** The ids of all units that are listed or have results. */
  readonly units: readonly string[];
}

export interface CloudAlerts {
  /** Newest first. */
  readonly alerts: readonly { readonly id: number; readonly raised: string; readonly cloud: CloudRecord }[];
}

const notFound = (message: string): HTTPException => new HTTPException(404, { message });

/** A replay's samples are of another time than the computer's. */
const REPLAYED_MS = 3_600_000;

/** Whether a unit's record should reach up to now, so that a gap at its end is an outage. */
export function isWatched(unit: string, live: Live | undefined, fleet: LiveFleet | undefined): boolean {
  const listed = fleet?.view().units.find((each) => each.unit === unit);
  const health = listed ? (listed.health ?? {}) : live?.health();
  if (!health || (!listed && health.unit !== unit) || health.state === 'finished') return false;
  const behindMs = Date.parse(health.time ?? '') - Date.parse(health.stream_time ?? '');
  return !(health.state === 'searching' && behindMs > REPLAYED_MS);
}

export function apiRoutes(
  dataDir: string,
  jobs: JobRunner,
  live: Live | undefined,
  fleet: LiveFleet | undefined,
): Hono {
  const app = new Hono();
  const version = softwareVersion();

  function unit(): Live {
    if (!live) throw notFound('This page shows a store, and no running unit.');
    return live;
  }

  function standing(): { revision: number | null; view: FleetView | null; stored: string[] } {
    try {
      return withStore(dataDir, (store) => {
        const state = fleet ? null : collectorState(store);
        const view = fleet?.view() ?? (state && fleetView(state, unitStates(store)));
        return { revision: latestSeq(store), view, stored: unitsWithResults(store) };
      });
    } catch {
      // Health matters most just when the store is broken. The routes that need the store say what is wrong with it.
      return { revision: null, view: fleet?.view() ?? null, stored: [] };
    }
  }

  function find(id: string): { event: RadarEvent; details: EventDetails; raw: { meta: string; data: string } | null } {
    return withStore(dataDir, (store) => {
      const record = eventRecord(store, id);
      if (!record) throw notFound(`There is no event ${id} in this store.`);
      const stretch = searchedWith(store, record);
      const details = {
        curves: record.curves,
        predicted: predictedCurve(record.event, record.curves, record.search.site),
        threshold: record.event.kind === 'debris' ? (stretch?.threshold ?? null) : null,
        blind_zones_km: stretch?.scheme.blindZonesKm ?? [],
        ...sizeLimits(record.event),
        raw_bytes: record.raw?.bytes ?? null,
      };
      return { event: record.event, details, raw: record.raw && rawPaths(store, record.raw) };
    });
  }

  app.get('/api/status', (context) => {
    const health = live?.health() ?? null;
    const name = health?.unit ?? basename(resolve(dataDir));
    const { revision, view, stored } = standing();
    const units = new Set([...stored, ...(view?.units ?? (health ? [health] : [])).map(({ unit }) => unit)]);
    const ofFleet = { collector: view !== null, fleet_verdict: view && fleetVerdict(view), units: [...units].sort() };
    return context.json({ api: 1, version, name, revision, ...ofFleet, health } satisfies Status);
  });

  function collected<Result>(read: (store: Store, state: CollectorState) => Result): Result {
    return withStore(dataDir, (store) => {
      const state = collectorState(store);
      if (!state) throw notFound("This is not a collector's store, so it has no list of units.");
      return read(store, state);
    });
  }

  app.get('/api/units', (context) =>
    context.json(fleet?.view() ?? collected((store, state) => fleetView(state, unitStates(store)))),
  );
  app.get('/api/alarms', (context) => {
    const { unit, limit = '100' } = context.req.query();
    if (!/^([1-9]\d{0,2}|1000)$/.test(limit)) throw new HTTPException(400, { message: 'Give a limit from 1 to 1000.' });
    return context.json({ alarms: collected((store) => storedAlarms(store, unit, Number(limit))) });
  });

  app.get('/api/clouds/alerts', (context) => {
    const alerts = withStore(dataDir, cloudAlerts).map(({ id, raisedMs, cloud }) => ({
      id,
      raised: new Date(raisedMs).toISOString(),
      cloud,
    }));
    return context.json({ alerts: alerts.reverse() } satisfies CloudAlerts);
  });

  app.get('/api/events', (context) => {
    const query = asked(() => eventQuery(context.req.query()));
    // No index holds the inclination, so this filter may have to read every event.
    if (query.filter.inclinationDeg) return jobs.sendJson(context, { name: 'list', query });
    return context.json(withStore(dataDir, (store) => eventList(store, query)));
  });
  app.get('/api/events/:id', (context) => context.json(find(context.req.param('id')).event));
  app.get('/api/events/:id/details', (context) => context.json(find(context.req.param('id')).details));

  app.get('/api/events/:id/raw', async (context) => {
    const { event, raw } = find(context.req.param('id'));
    const gone = notFound('The store holds no raw data of this event.');
    if (!raw) throw gone;
    const name = event.id.replace(/[^\w-]/g, '_').slice(0, 44);
    const { bytes, chunks } = await sigmfArchive(name, raw).catch((error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? gone : error;
    });
    const headers = {
      'Content-Type': 'application/x-tar',
      'Content-Length': String(bytes),
      'Content-Disposition': `attachment; filename="${name}.sigmf"`,
    };
    if (context.req.raw.method === 'HEAD') return context.body(null, 200, headers);
    return context.body(bodyOf(chunks), 200, headers);
  });

  for (const [name, figureOf] of Object.entries({ summary: summaryFigure, match: matchFigure })) {
    app.get(`/figures/events/:id/${name}.svg`, (context) => {
      const { event, details } = find(context.req.param('id'));
      return sendFigure(context, (widthPx) => (hasCurves(details) ? figureOf(event, details, widthPx) : null));
    });
  }

  app.get('/api/live', (context) => {
    const { latest, threshold, blindZonesKm } = unit().view;
    if (!latest) return context.body(null, 204);
    const { info, snapshot } = latest;
    return context.json({
      time: formatUtc(utcNsAt(info, snapshot.sample)),
      min_range_km: snapshot.minRangeKm,
      max_range_km: snapshot.maxRangeKm,
      profile: Array.from(snapshot.profile, (ratio) => +ratio.toFixed(2)),
      threshold,
      blind_zones_km: blindZonesKm,
      sample_rate_hz: info.sampleRateHz,
      pulse_iq: Array.from(snapshot.pulseIq),
    });
  });

  for (const [name, figureOf] of Object.entries({ 'range-time': rangeTimeFigure, pulse: pulseFigure })) {
    app.get(`/figures/live/${name}.svg`, (context) => sendFigure(context, (widthPx) => figureOf(unit().view, widthPx)));
  }

  app.get('/metrics', async (context) =>
    context.body(await (fleet ?? unit()).metrics(), 200, {
      'Content-Type': 'text/plain; version=0.0.4; charset=utf-8',
    }),
  );
  return app;
}
