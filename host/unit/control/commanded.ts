import type { UnitConfig } from '../../config/unit.js';
import type { Health } from '../../publish/health.js';
import type { LiveSource } from '../source/acquisition.js';
import type { StoreGuard } from '../storage/store-guard.js';
import type { OperatorSettings } from './operator-settings.js';
import type { Secrets } from '../health/log.js';
import type { LogFile } from '../health/log-file.js';
import type { Updates } from '../update/updates.js';
import type { UploadedCatalogue } from './uploaded-catalogue.js';

/** What the commands need of a unit. */
export interface Commanded {
  readonly config: UnitConfig;
  readonly storeGuard: StoreGuard;
  readonly operator: OperatorSettings;
  readonly source: LiveSource | null;
  readonly secrets: Secrets;
  readonly uploaded: UploadedCatalogue;
  readonly updates: Updates;
  readonly logFile: LogFile;
  readonly configPath: string;
  health(): Health;
  /** Throws what is wrong with the configuration's file. */
  checkConfig(): Promise<void>;
  want(what: 'reload' | 'restart'): void;
}
