import { keepHeapSmall } from '../../base/engine.js';
import type { Command } from 'commander';
import { loadForRunning, loadOrLastGood } from '../../config/unit-last-good.js';
import { readTomlFile } from '../../base/text.js';
import type { Tables } from '../../config/tables.js';
import { checkUnitConfig } from '../../config/unit.js';
import { checkAsService, writeAsOwnerOf } from '../service-user.js';

async function checkOnly(path: string): Promise<void> {
  const tables = readTomlFile(path, 'configuration');
  checkAsService(tables as Tables, path, (await checkUnitConfig(tables, path)).unit.data_dir);
  process.stderr.write(`${path} is sound.\n`);
}

async function run({ config: path, check }: { config: string; check?: boolean }): Promise<void> {
  // Signals are taken in turn, and from the first moment, so that none finds the unit half started.
  const signals: NodeJS.Signals[] = [];
  let wake = (): void => {};
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => (signals.push(signal), wake()));

  if (check) return checkOnly(path);
  keepHeapSmall();
  const running = (): boolean => signals.every((signal) => signal === 'SIGHUP');
  try {
    // Someone at a terminal would rather be told of a mistake than have it worked round.
    for (let load = process.stderr.isTTY ? loadForRunning : loadOrLastGood; running(); load = loadOrLastGood) {
      const loaded = await load(path);
      writeAsOwnerOf(loaded.config.unit.data_dir);
      const { Unit } = await import('../../unit/unit.js');
      const unit = new Unit(loaded, { configPath: path, load: () => loadForRunning(path), wake: () => wake() });
      try {
        await unit.start();
        while (running() && !unit.wanted.has('restart')) {
          if (signals.splice(0).length + Number(unit.wanted.delete('reload')) > 0) await unit.reload();
          else await new Promise<void>((resolve) => (wake = resolve));
        }
      } finally {
        await unit.stop();
      }
    }
  } finally {
    // A driver or a command that hangs must not keep a stopped unit alive.
    setTimeout(() => process.exit(), 1000).unref();
  }
}

export function define(command: Command): void {
  command
    .requiredOption('--config <file>', 'the TOML configuration; SIGHUP reloads it')
    .option('--check', 'only check the configuration')
    .action(run);
}
