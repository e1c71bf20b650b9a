import { Counter, Gauge, Registry } from 'prom-client';
import type { Health } from '../publish/health.js';
import type { FleetView, UnitView } from '../publish/web/fleet-view.js';
import { figures } from '../unit/health/metrics.js';
import type { CloudWatch } from './cloud-watch.js';

type Figure = readonly [name: string, help: string, value: unknown];

const secondsAt = (time: string | null): number | null => (time === null ? null : Date.parse(time) / 1000);

function unitFigures(unit: UnitView): Figure[] {
  // What a silent unit last said of itself is no longer so.
  const own =
    unit.silent || !unit.health ? [] : figures(unit.health as Health, { liveS: NaN, shedS: NaN, requestsRefused: NaN });
  return [
    ['unit_up', 'Whether the unit is on the broker, and has been heard of late', !unit.silent],
    ['unit_searching', 'Whether it is heard, and says that it searches', !unit.silent && unit.state === 'searching'],
    ['unit_last_heard_timestamp_seconds', 'When it was last heard', secondsAt(unit.last_heard)],
    ['unit_last_event_timestamp_seconds', 'The time of its latest event', secondsAt(unit.last_event_time)],
    ['unit_stored_events', "Its events in the collector's store", unit.events],
    ['unit_stored_live_seconds', "Its live time in the collector's store", unit.live_s],
    ['unit_missing_records', 'How many of its numbers the collector has yet to fetch', unit.missing_records],
    ['unit_request_failing', "Whether the collector's last request to it failed", unit.problem !== null],
    ['unit_refused_total', 'Its messages and records that the collector refused', unit.refused],
    ...own,
  ];
}

/** In Prometheus' text format. What is unknown, or is no number, is left out. */
export function fleetMetrics(
  { collector, units }: FleetView,
  clouds: Pick<CloudWatch, 'alerts' | 'failure'>,
): Promise<string> {
  const registry = new Registry();
  const add = ([short, help, value]: Figure, labels: Record<string, string> = {}): void => {
    const [name, counts] = [`shardwatch_${short}`, short.endsWith('_total')];
    if (typeof value !== 'boolean' && !(Number.isFinite(value) && (!counts || (value as number) >= 0))) return;
    const options = { name, help, labelNames: Object.keys(labels), registers: [registry] };
    const metric = registry.getSingleMetric(name) ?? (counts ? new Counter(options) : new Gauge(options));
    if (metric instanceof Gauge) metric.set(labels, Number(value));
    else (metric as Counter).inc(labels, Number(value));
  };
  add(['collector_broker_connected', "Whether the collector's MQTT link is up", collector.connected]);
  add(['collector_store_writable', "Whether the collector's last write worked", collector.failure === null]);
  add(['collector_refused_total', 'Messages refused that belong to no listed unit', collector.refused]);
  add(['collector_units', 'Units on the list', units.length]);
  add(['collector_cloud_search_failing', 'Whether the last search for clouds failed', clouds.failure !== null]);
  for (const { id, raisedMs } of clouds.alerts)
    add(['cloud_alert_timestamp_seconds', 'When a new cloud was first found', raisedMs / 1000], { cloud: String(id) });
  for (const view of units) {
    const { unit, version, gives, alarms } = view;
    add(['unit_info', 'Its version, and whether it gives records or only events', 1], {
      unit,
      version: version ?? '',
      gives: gives ?? '',
    });
    for (const figure of unitFigures(view)) add(figure, { unit });
    for (const { code } of alarms) add(['alarm', 'Whether it is raised', 1], { unit, code });
  }
  return registry.metrics();
}
