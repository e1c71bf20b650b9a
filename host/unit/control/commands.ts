import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import type { UnitConfig } from '../../config/unit.js';
import { settingsInForce } from '../../detect/search/geometry.js';
import { searchSettingsSchema } from '../../detect/settings.js';
import type { Check } from '../../frontend/types.js';
import { recordsPage, recordsRequestSchema } from '../../publish/mqtt/records.js';
import { checked, type Handler } from '../../publish/mqtt/requests.js';
import { overrideSite } from '../../radar/site.js';
import { pageEvents } from '../../store/query.js';
import type { Store } from '../../store/store.js';
import { auditLog } from '../../store/unit/tables.js';
import type { Commanded } from './commanded.js';
import { LOG_LEVELS, recentLog } from '../health/log.js';
import { chainChecks } from '../health/chain-checks.js';
import { supportHandler } from './support.js';
import { rawHandler } from './raw-pieces.js';
import { utcMsOf } from '../../base/dates.js';

const MAX_ROWS = 100;

const limit = z.int().min(1).max(MAX_ROWS).default(20);
const none = z.strictObject({});
const eventsSchema = z.strictObject({
  from: z.string().optional(),
  to: z.string().optional(),
  kind: z.enum(['debris', 'meteor']).optional(),
  limit,
  offset: z.int().min(0).max(100_000).default(0),
});
const logsSchema = z.strictObject({
  limit: z.int().min(1).max(500).default(50),
  level: z.enum(LOG_LEVELS).default('debug'),
});
const settingsSchema = z.strictObject({
  set: z.partialRecord(z.enum(Object.keys(searchSettingsSchema.shape)), z.unknown()).optional(),
  reset: z.boolean().optional(),
});

export function commandHandlers(unit: Commanded): Map<string, Handler> {
  const allowed = (command: UnitConfig['mqtt']['allow'][number]): boolean => unit.config.mqtt.allow.includes(command);
  const guard = (command: UnitConfig['mqtt']['allow'][number]): void => {
    if (!allowed(command))
      throw new InputError(`${command} is not allowed`, "Add it to mqtt.allow in the unit's configuration.");
  };
  const read = <Result>(work: (store: Store) => Result): Result => {
    const result = unit.storeGuard.read(work);
    if (result === undefined) throw new Error('The store cannot be read just now');
    return result;
  };
  const standing = (): object => ({
    paused: unit.operator.paused,
    settings: settingsInForce(unit.operator.settings, overrideSite(unit.config.site, unit.health().radar)),
    overrides: unit.operator.overrides,
  });
  const setPaused =
    (command: 'pause' | 'resume'): Handler =>
    (parameters, id) => {
      guard(command);
      checked(none, parameters);
      unit.operator.command(command, id, { paused: command === 'pause' });
      return standing();
    };
  const renew =
    (command: 'reload' | 'restart'): Handler =>
    async (parameters, id) => {
      guard(command);
      checked(none, parameters);
      await unit.checkConfig();
      unit.operator.command(command, id, {});
      // Either may end the link, so the response goes first.
      setTimeout(() => unit.want(command));
      return { accepted: true };
    };
  let boardTest: Promise<Check[]> | null = null;

  const handlers: Record<string, Handler> = {
    status: () => ({ health: unit.health(), ...standing() }),
    events(parameters) {
      const { from, to, kind, ...page } = checked(eventsSchema, parameters);
      const [fromMs, toMs] = [from, to].map((time, i) =>
        time === undefined ? undefined : utcMsOf(time, i ? 'to' : 'from'),
      );
      const { events, total } = read((store) =>
        pageEvents(store, { fromMs, toMs, kind, unit: unit.config.unit.id }, { ...page, descending: true }),
      );
      return { events, more: page.offset + events.length < total };
    },
    records: (parameters) => {
      const request = checked(recordsRequestSchema, parameters);
      return read((store) => recordsPage(store, unit.config.unit.id, request));
    },
    audit(parameters) {
      const rows = checked(z.strictObject({ limit }), parameters).limit;
      return { entries: read((store) => auditLog(store, rows)) };
    },
    async selftest(parameters, id) {
      checked(none, parameters);
      const checks = chainChecks(unit.health());
      // The board's own tests cut a gap into the stream.
      if (unit.source?.selftest && allowed('selftest')) {
        unit.operator.command('selftest', id, {});
        checks.push(...(await (boardTest ??= unit.source.selftest().finally(() => (boardTest = null)))));
      }
      return { passed: checks.every((check) => check.passed), checks };
    },
    raw: rawHandler(read),
    logs(parameters) {
      const { limit: lines, level } = checked(logsSchema, parameters);
      return { lines: recentLog(lines, level, unit.secrets) };
    },
    support: supportHandler(unit),
    update(parameters, id) {
      guard('update');
      return unit.updates.receive(parameters, (about) => unit.operator.command('update', id, { about }));
    },
    reload: renew('reload'),
    restart: renew('restart'),
    catalogue(parameters, id) {
      guard('catalogue');
      const audit = (about: object): void => unit.operator.command('catalogue', id, { about });
      if (!('reset' in parameters)) return unit.uploaded.receive(parameters, unit.config.unit.catalogue, audit);
      audit(checked(z.strictObject({ reset: z.literal(true) }), parameters));
      unit.uploaded.remove();
      return { installed: false };
    },
    pause: setPaused('pause'),
    resume: setPaused('resume'),
    settings(parameters, id) {
      if (Object.keys(parameters).length === 0) return standing();
      guard('settings');
      const { set: changes, reset } = checked(settingsSchema, parameters);
      unit.operator.command('settings', id, { changes, reset });
      return standing();
    },
  };
  return new Map(Object.entries(handlers));
}
