import { existsSync, readFileSync } from 'node:fs';
import { loadavg, release, totalmem, uptime } from 'node:os';
import { gzipSync } from 'node:zlib';
import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors.js';
import { readTomlFile } from '../../base/text.js';
import { withoutSecrets } from '../../config/tables.js';
import { MAX_PIECE_BYTES, pieceOf, sha256Of, sha256Schema } from '../../publish/mqtt/pieces.js';
import { checked, type Handler } from '../../publish/mqtt/requests.js';
import { auditLog } from '../../store/unit/tables.js';
import { chainChecks } from '../health/chain-checks.js';
import type { Commanded } from './commanded.js';

/** The service saves its journal here when it fails. Only that has a crash's last words, and the kernel's. */
const SAVED_JOURNAL = '/var/log/shardwatch/last-failure.log';
const AUDIT_ENTRIES = 50;

const requestSchema = z.strictObject({
  sha256: sha256Schema.optional(),
  offset: z.int().min(0).default(0),
  max_bytes: z.int().min(0).max(MAX_PIECE_BYTES).default(65_536),
});

const textOf = (path: string): string => (existsSync(path) ? readFileSync(path, 'utf8').replaceAll('\0', '') : '');

/** A unit that needs support may well have a part that cannot be read. */
function orError(part: () => unknown): unknown {
  try {
    return part();
  } catch (error) {
    return { error: messageOf(error) };
  }
}

function bundleOf(unit: Commanded): object {
  const health = unit.health();
  const parsed = (lines: string[]): unknown[] => lines.map((line) => orError(() => JSON.parse(line)));
  return {
    format: 1,
    versions: orError(() => ({
      shardwatch: health.version,
      gateware: health.gateware,
      node: process.version,
      system: /^PRETTY_NAME="(.*)"/m.exec(textOf('/etc/os-release'))?.[1] ?? process.platform,
      kernel: release(),
      processor: process.arch,
      board: textOf('/proc/device-tree/model') || null,
    })),
    computer: { uptime_s: Math.round(uptime()), load: loadavg(), memory_bytes: totalmem() },
    config: orError(() => withoutSecrets(readTomlFile(unit.configPath, 'configuration'))),
    overrides: unit.operator.overrides,
    health,
    selftest: chainChecks(health),
    audit: unit.storeGuard.read((store) => auditLog(store, AUDIT_ENTRIES)) ?? null,
    log: orError(() => parsed(unit.logFile.lines())),
    log_before_crash: orError(() => parsed(unit.logFile.linesBeforeCrash())),
    journal_before_crash: orError(() => textOf(SAVED_JOURNAL).split('\n').filter(Boolean)),
  };
}

/** A request with no `sha256` makes a new bundle, as gzipped JSON. Those with it fetch that one's pieces. */
export function supportHandler(unit: Commanded): Handler {
  let packed = Buffer.alloc(0);
  const hide = (_: string, value: unknown): unknown => (typeof value === 'string' ? unit.secrets.hide(value) : value);
  return (parameters) => {
    const { sha256, offset, max_bytes: maxBytes } = checked(requestSchema, parameters);
    if (sha256 === undefined) packed = gzipSync(`${JSON.stringify(bundleOf(unit), hide, 2)}\n`);
    else if (sha256 !== sha256Of(packed)) throw new InputError('The unit no longer has that bundle', 'Ask again.');
    return { bytes: packed.length, sha256: sha256Of(packed), ...pieceOf(packed.subarray(offset, offset + maxBytes)) };
  };
}
