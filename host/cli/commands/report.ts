import { join } from 'node:path';
import type { Command } from 'commander';
import { readReport, REPORT_PAGE, writeReport } from '../../publish/report/report.js';
import { counted, duration, KIND_NAMES, rateText } from '../../publish/report/words.js';
import { addCampaignOptions, noteLeftOut, readCampaign, type CampaignFlags } from '../campaign-options.js';
import { printable, warn } from '../output.js';
import { chosenPopulation } from '../population-options.js';
import { numberOption } from '../radar-options.js';

interface Flags extends CampaignFlags {
  readonly out: string;
  readonly windowKm?: number;
}

function run(flags: Flags): void {
  const population = chosenPopulation(flags);
  const report = readCampaign(flags, (store, filter) => readReport(store, filter, { ...flags, population }));
  const { kinds, fluxes, leftOut } = report.together;
  const figures = writeReport(report, flags.out);
  if (kinds.length === 0) console.error('Nothing was searched in this period.');
  noteLeftOut(leftOut);
  if (population && !fluxes.some((flux) => flux.population))
    warn("The population is not plotted: that needs the radar's place, pointing, gain, power and system temperature.");
  for (const site of report.sites) {
    const where = report.sites.length > 1 ? ` at ${printable(site.name)}` : '';
    for (const { kind, all } of site.kinds) {
      console.log(
        `${KIND_NAMES[kind]}${where}: ${counted(all.seen, 'event')} in ${duration(all.liveS)} of live time; corrected rate ${rateText(all.rate)} an hour`,
      );
    }
  }
  console.log(`Wrote ${join(flags.out, REPORT_PAGE)} and ${counted(figures, 'figure')}.`);
}

export function define(command: Command): void {
  addCampaignOptions(command)
    .requiredOption('--out <dir>', `where ${REPORT_PAGE}, its figures and its numbers go`)
    .addOption(
      numberOption('--window-km <km>', "the width of the flux's windows of altitude (default: 200)", 50, 10_000),
    )
    .action(run);
}
