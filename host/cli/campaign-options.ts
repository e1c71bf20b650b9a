// What `report` and `flux` share.
import type { Command } from 'commander';
import { InputError } from '../base/errors.js';
import type { LeftOut } from '../campaign/flux/surveyor.js';
import type { CampaignFilter } from '../campaign/selection.js';
import { leftOutOfFlux } from '../publish/report/notes.js';
import { listSearches } from '../store/searches.js';
import { Store } from '../store/store.js';
import { eventFilter } from './event-filter.js';
import { noteUncounted } from './listings.js';
import { formatDuration, note } from './output.js';
import { populationOptions, type PopulationFlags } from './population-options.js';

export interface CampaignFlags extends PopulationFlags {
  readonly data: string;
  readonly from?: string;
  readonly to?: string;
  readonly unit?: string;
  readonly settings?: string;
}

export function addCampaignOptions(command: Command): Command {
  command
    .requiredOption('--data <dir>', 'the store; a unit may be running on it')
    .option('--from <time>', 'the start of the campaign, in UTC unless it says otherwise')
    .option('--to <time>', 'its end')
    .option('--unit <id>', 'only this unit of a merged store')
    .option(
      '--settings <id>',
      'what these settings found, as events --searches lists them (default: the latest search)',
    );
  for (const option of populationOptions()) command.addOption(option);
  return command;
}

export function requireKnown(flag: string, given: string | undefined, known: readonly (string | null)[]): void {
  if (given === undefined || known.includes(given)) return;
  const names = [...new Set(known)].filter((name) => name !== null);
  throw new InputError(
    `Nothing in the store has ${flag} ${given}`,
    names.length > 0 ? `It has ${names.join(', ')}.` : `Leave ${flag} out.`,
  );
}

export function readCampaign<Result>(
  flags: Omit<CampaignFlags, 'sizeModel'>,
  read: (store: Store, filter: CampaignFilter) => Result,
): Result {
  const { fromMs, toMs, unit, settingsId } = eventFilter(flags);
  const store = new Store(flags.data, { readOnly: true });
  try {
    const searches = listSearches(store);
    requireKnown(
      '--unit',
      unit,
      searches.map((search) => search.stream.unit),
    );
    requireKnown(
      '--settings',
      settingsId,
      searches.map((search) => search.settingsId),
    );
    noteUncounted(store, { unit, settingsId });
    return read(store, { fromMs, toMs, unit, settingsId });
  } finally {
    store.close();
  }
}

export function noteLeftOut(leftOut: LeftOut): void {
  for (const text of leftOutOfFlux(leftOut, formatDuration)) note(text);
}
