import { dirname, resolve } from 'node:path';
import { InputError } from '../base/errors.js';
import { readTomlFile } from '../base/text.js';
import { overlaySettings, type SearchSettings, searchSettings } from '../detect/settings.js';
import { withCheckedPattern } from '../radar/pattern.js';
import { overrideSite, type Site, UNKNOWN_SITE } from '../radar/site.js';
import { AddressSpaceError } from '../stream/address-space.js';
import { ConfigError, parseAll } from '../base/schema.js';
import { openReplay, type Replay } from './replay.js';
import { programmeOf } from './twin-programme.js';
import { unitSchema, type UnitTables } from './unit-schema.js';

/** A unit's configuration, with everything that it names looked up. */
export interface UnitConfig extends Omit<UnitTables, 'site'> {
  readonly site: Site;
  readonly siteOverrides: Partial<Site>;
  readonly settings: SearchSettings;
  readonly replay: Replay | null;
}

type Table = Record<string, unknown>;

/** Keys whose values are words from a list, which may be typed in any case. */
const WORDS = { source: ['kind', 'tx_timing'], detect: ['method'], mqtt: ['allow'], log: ['level'] };

function withLowerCaseWords(given: Table): Table {
  const lower = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(lower) : typeof value === 'string' ? value.trim().toLowerCase() : value;
  const tables: Table = { unit: {}, source: {}, ...given };
  for (const [name, keys] of Object.entries(WORDS)) {
    const table = tables[name] as Table | undefined;
    for (const key of keys)
      if (table?.[key] !== undefined) tables[name] = { ...(tables[name] as Table), [key]: lower(table[key]) };
  }
  return tables;
}

/** `given` is the parsed TOML of a file that lies, or is to lie, at `path`. */
export async function checkUnitConfig(given: Table, path: string, { running = false } = {}): Promise<UnitConfig> {
  const subject = `The configuration ${path}`;
  const plain = withLowerCaseWords(given);
  const tables = parseAll(unitSchema(dirname(resolve(path)), running), plain, subject);
  if (tables.mqtt.allow.includes('update') && !tables.update.public_key)
    throw new ConfigError(subject, ["update.public_key: is missing, and mqtt.allow has update. Give the owner's key."]);
  const under = async <T>(key: string, work: () => T | Promise<T>): Promise<T> => {
    try {
      return await work();
    } catch (error) {
      throw error instanceof InputError && !(error instanceof AddressSpaceError)
        ? new ConfigError(subject, [`${key}: ${error.message}`])
        : error;
    }
  };
  const { source, detect } = tables;
  const { preset, ...siteOverrides } = tables.site;
  // A width of the user's own outranks the preset's pattern, and its oval.
  if (siteOverrides.beamwidth_deg !== undefined) siteOverrides.pattern ??= 'dish';
  if (preset?.beam_breadth_deg) siteOverrides.beam_breadth_deg ??= siteOverrides.beamwidth_deg;
  if (preset?.beam_height_deg) siteOverrides.beam_height_deg ??= siteOverrides.beamwidth_deg;
  const typed = Object.entries(plain.detect ?? {}).filter(([key]) => key !== 'experiment' && key !== 'threads');
  const chosen = overlaySettings(detect.experiment?.search ?? {}, Object.fromEntries(typed));
  const site = await under('site.pattern', () =>
    withCheckedPattern(overrideSite(preset ?? UNKNOWN_SITE, siteOverrides)),
  );
  const settings = await under('detect', () => searchSettings(chosen));
  const config = { ...tables, site, siteOverrides, settings, replay: null };
  if ('gateware_dir' in source) source.gateware_dir &&= resolve(dirname(path), source.gateware_dir);
  if (source.kind === 'twin') await under('source.twin_radar', () => programmeOf(source));
  if (source.kind !== 'replay') return config;
  const names = { experiment: detect.experiment?.name, site: preset?.name ?? undefined };
  const choices = { settings: chosen, site: preset ?? null, overrides: siteOverrides, catalogue: null };
  return { ...config, ...(await under('source.path', () => openReplay(source, names, choices))) };
}

export async function loadUnitConfig(path: string): Promise<UnitConfig> {
  return checkUnitConfig(readTomlFile(path, 'configuration'), path);
}
