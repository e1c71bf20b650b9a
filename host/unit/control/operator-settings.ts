import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/errors.js';
import type { UnitConfig } from '../../config/unit.js';
import { overlaySettings, type SearchSettings, searchSettings } from '../../detect/settings.js';
import { audit, type AuditEntry, setState, stateOf } from '../../store/unit/tables.js';
import type { StoreGuard } from '../storage/store-guard.js';
import type { Logger } from '../health/log.js';

type Changes = Record<string, unknown>;

interface Standing {
  readonly paused: boolean;
  readonly overrides: Changes;
  /** Those in force, kept so that the next change can be told from them, even across a restart. */
  readonly settings: SearchSettings | null;
}

function differences(before: Changes, after: Changes): Changes {
  const keys = Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
  return Object.fromEntries(keys.map((key) => [key, { from: before[key] ?? null, to: after[key] ?? null }]));
}

/** What operators have ordered from afar. Each change to the search, whatever its origin, goes into the audit log. */
export class OperatorSettings {
  paused = false;
  overrides: Changes = {};
  settings: SearchSettings;
  /** What the store holds; undefined until it could be read. */
  private saved: Standing | undefined;

  constructor(
    private config: UnitConfig,
    private readonly storeGuard: StoreGuard,
    private readonly log: Logger,
  ) {
    this.settings = config.settings;
  }

  /** Brings the orders, the configuration and the store into line. Call it at the start, and every second or so. */
  sync(config: UnitConfig): void {
    const loaded =
      this.saved === undefined &&
      this.storeGuard.read(
        (store) => stateOf<Standing>(store, 'orders') ?? { paused: false, overrides: {}, settings: null },
      );
    if (loaded) ({ paused: this.paused, overrides: this.overrides } = this.saved = loaded);
    if (loaded || config !== this.config) this.follow(config);
    const { paused, overrides, settings } = this;
    if (this.saved && !isDeepStrictEqual(this.saved, { paused, overrides, settings })) {
      this.save({ paused, overrides, settings }, 'config', 'settings', {});
    }
  }

  /** The store is a new one, and must be told again. */
  forgetStore(): void {
    this.saved &&= { ...this.saved, settings: null };
  }

  /** The store may have been given the orders of an earlier one. */
  readAgain(): void {
    this.saved = undefined;
  }

  /** Takes effect only once it is on the disk. In `changes`, null returns a key to the configuration's value. */
  command(
    action: string,
    id: unknown,
    task: { paused?: boolean; changes?: Changes; reset?: boolean; about?: object },
  ): void {
    const merged = overlaySettings(task.reset ? {} : this.overrides, task.changes ?? {});
    const overrides = Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== null));
    const settings = searchSettings(overlaySettings(this.config.settings, overrides));
    const paused = task.paused ?? this.paused;
    if (!this.saved || !this.save({ paused, overrides, settings }, 'mqtt', action, { id, ...task.about })) {
      throw new Error('The audit log cannot be written just now, so nothing was changed');
    }
    this.paused = paused;
    this.overrides = overrides;
    this.settings = settings;
  }

  /** An order lapses once the configuration no longer lets anyone undo it, or no longer fits it. */
  private follow(config: UnitConfig): void {
    this.config = config;
    if (!config.mqtt.allow.includes('resume')) this.paused = false;
    if (!config.mqtt.allow.includes('settings')) this.overrides = {};
    try {
      this.settings = searchSettings(overlaySettings(config.settings, this.overrides));
    } catch (error) {
      this.log.warn({ detail: messageOf(error) }, 'The remote settings do not fit the configuration, and are dropped');
      this.settings = config.settings;
      this.overrides = {};
    }
  }

  private save(standing: Standing, origin: AuditEntry['origin'], action: string, about: object): boolean {
    const flat = ({ paused, settings }: Standing): Changes => ({ paused, ...settings });
    const details = { ...about, changes: differences(flat(this.saved!), flat(standing)) };
    const written = this.storeGuard.write((store) => {
      setState(store, 'orders', standing);
      audit(store, { time: new Date().toISOString(), origin, action, details });
    });
    if (!written) return false;
    this.saved = standing;
    this.log.info({ origin, action, ...details }, 'Audit');
    return true;
  }
}
