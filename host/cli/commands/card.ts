import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { InputError, messageOf } from '../../base/errors.js';
import { packagePath } from '../../base/paths.js';
import { loadUnitConfig, type UnitConfig } from '../../config/unit.js';
import { describeCheck } from '../../frontend/selftest/verdict.js';
import type { Check } from '../../frontend/types.js';
import type { Health } from '../../publish/health.js';
import { takeInHistory } from '../../unit/card/history.js';
import { erase, savedConfig, takeIn } from '../../unit/card/take-in.js';
import { chainChecks } from '../../unit/health/chain-checks.js';
import { HEALTH_FILE, readJson } from '../../unit/update/status.js';
import { checkAsService, SERVICE_CONFIG } from '../service-user.js';

const REPORT_FILE = 'shardwatch-report.txt';
const ALL_WELL = 'All is well.';
/** For the network, the time service and the first search. */
const SETTLING_MS = 180_000;

const systemctl = (...args: string[]): void => void execFileSync('systemctl', ['--quiet', ...args, 'shardwatch']);

/** At boot the unit waits for this, so that it is not stopped again halfway through its start. */
const letUnitStart = (): void => void (process.env.NOTIFY_SOCKET && spawnSync('systemd-notify', ['--ready']));

function writeReport(card: string, lines: string[]): void {
  const text = [`Shardwatch, at ${new Date().toISOString()} by the unit's clock`, '', ...lines, ''].join('\n');
  writeFileSync(join(card, REPORT_FILE), text.replaceAll('\n', '\r\n'), { flush: true });
  // The technician may pull the plug at any moment.
  execFileSync('sync', [card]);
}

function frontEndChecks(path: string, { source }: UnitConfig): Check[] {
  if (source.kind === 'replay' || source.kind === 'simulator') return [];
  const args = [packagePath('dist/cli/main.js'), 'selftest', '--config', path, '--json'];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  const checks = stdout.split('\n').flatMap((line) => (line ? (JSON.parse(line) as Check) : []));
  const remedy = 'Mend that, and start the unit again.';
  return checks.length > 0 ? checks : [{ name: 'front end', passed: false, detail: stderr.trim(), remedy }];
}

function unitChecks(health: Health | null, { mqtt }: UnitConfig): Check[] {
  if (!health)
    return [{ name: 'service', passed: false, detail: 'It has not started', remedy: 'Flash the card anew.' }];
  const passed = health.broker_connected && mqtt.url !== undefined;
  const outage = health.alarms.find(({ code }) => code === 'broker-unreachable')?.detail ?? 'not reached';
  const detail = !mqtt.url ? 'None is named, so nobody hears this unit' : passed ? 'connected' : outage;
  const remedy = passed ? null : 'Check the network cable, and the url, login and certificates under [mqtt].';
  return [...chainChecks(health), { name: 'broker', passed, detail, remedy }];
}

/** Until all pass, or the time is up. */
async function settledChecks(config: UnitConfig, interim: (checks: Check[]) => void): Promise<Check[]> {
  let told = '';
  for (const endMs = performance.now() + SETTLING_MS; ; await sleep(2000)) {
    const health = readJson<Health>(join('/run/shardwatch', HEALTH_FILE));
    const checks = unitChecks(health, config);
    if (checks.every(({ passed }) => passed) || performance.now() > endMs) return checks;
    const passes = checks.map(({ passed }) => passed).join();
    if (health && passes !== told) interim(checks);
    told = passes;
  }
}

async function setUp(card: string, path: string): Promise<void> {
  const underSystemd = path === SERVICE_CONFIG && existsSync('/run/systemd/system');
  erase(card);
  const saved = savedConfig(card);
  const report = join(card, REPORT_FILE);
  // A unit in the field leaves its boot partition alone, which a power cut could damage.
  if (!saved && existsSync(path) && existsSync(report) && readFileSync(report, 'utf8').includes(`\n${ALL_WELL}`))
    return;
  if (!saved && !existsSync(path))
    throw new InputError('There is no shardwatch.toml on the card', 'Save one beside this report.');
  const taken = saved && (await takeIn(saved, path, (tables, dataDir) => checkAsService(tables, path, dataDir)));
  const config = await loadUnitConfig(path);
  const lines = [`This is the unit ${config.unit.id}.`];
  if (taken) lines.push(`Taken in, and erased from here: ${taken.join(', ')}.`);
  const tell = (checks: Check[], last: string): void =>
    writeReport(card, [...lines, '', ...checks.map(describeCheck), '', last]);
  const unfinished = 'The checks are not finished. Leave the unit on for some minutes.';

  if (underSystemd) {
    systemctl('enable');
    systemctl('stop');
    // Cards from one image would otherwise all ask the network for the same name.
    if (taken) spawnSync('hostnamectl', ['set-hostname', config.unit.id]);
  }
  const checks: Check[] = [];
  try {
    tell(checks, unfinished);
    checks.push(...frontEndChecks(path, config));
  } finally {
    if (underSystemd) systemctl('start', '--no-block');
    letUnitStart();
  }
  if (underSystemd) {
    checks.push(...(await settledChecks(config, (interim) => tell([...checks, ...interim], unfinished))));
    tell(checks, unfinished);
    checks.push(...takeInHistory(config.unit));
  }
  const failed = checks.filter(({ passed }) => !passed).length;
  tell(checks, failed === 0 ? ALL_WELL : `${failed} of ${checks.length} checks failed. Each boot tries them again.`);
}

async function run(card: string, { config }: { config: string }): Promise<void> {
  if (!statSync(card, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`${card} is no folder`, 'Give the folder on which the boot partition is mounted.');
  const path = resolve(config);
  try {
    await setUp(resolve(card), path);
  } catch (error) {
    const state = existsSync(path)
      ? 'The unit goes on with the configuration that it has.'
      : 'The unit is not running.';
    writeReport(card, [messageOf(error), '', state]);
    throw error;
  } finally {
    letUnitStart();
  }
}

export function define(command: Command): void {
  command
    .argument('<folder>', `the boot partition, with shardwatch.toml; ${REPORT_FILE} is written there`)
    .option('--config <file>', 'where the configuration goes', SERVICE_CONFIG)
    .action(run);
}
