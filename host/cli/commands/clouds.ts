import { Option, type Command } from 'commander';
import { utcMsOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import type { Unused } from '../../campaign/clouds/beams.js';
import { storedCampaign } from '../../campaign/clouds/from-store.js';
import { readEventList } from '../../campaign/clouds/from-table.js';
import { recordOf } from '../../campaign/clouds/record.js';
import { findClouds, type CloudSearch } from '../../campaign/clouds/search.js';
import type { Campaign } from '../../campaign/clouds/watch.js';
import { entry } from '../../campaign/entry.js';
import { readOrbits } from '../../catalogue/catalogue.js';
import { loadSite, presetNames } from '../../config/presets.js';
import { overrideSite, type Site } from '../../radar/site.js';
import { readCampaign } from '../campaign-options.js';
import { cloudText } from '../clouds-text.js';
import { eventFilter } from '../event-filter.js';
import { counted, formatDuration, note, printAll, warn } from '../output.js';
import { numberOption } from '../radar-options.js';

interface Flags {
  readonly data?: string;
  readonly from?: string;
  readonly to?: string;
  readonly unit?: string;
  readonly settings?: string;
  readonly site?: string;
  readonly azimuth?: number;
  readonly elevation?: number;
  readonly catalogue?: string;
  readonly after?: string;
  readonly all?: boolean;
  readonly members?: boolean;
  readonly json?: boolean;
}

interface Searched {
  readonly search: CloudSearch;
  readonly endMs: number;
  readonly unused: Unused;
}

/** The days before `--from` still tell whether a cloud is new. */
function searched({ campaign, unused }: { campaign: Campaign; unused: Unused }, flags: Flags): Searched {
  const { fromMs = -Infinity, toMs = Infinity } = eventFilter(flags);
  const endMs = Math.min(campaign.toMs, toMs);
  return { search: findClouds({ ...campaign, toMs: endMs }, Math.max(campaign.fromMs, fromMs)), endMs, unused };
}

function searchList(path: string, flags: Flags): Searched {
  const sites = new Map<string, Site>();
  const list = readEventList(path, (name) =>
    entry(sites, name, () => {
      if (flags.site === undefined && !presetNames('site').includes(name))
        throw new InputError(`The radar of ${path} is not known`, 'Give --site.');
      if (flags.site !== undefined && name !== '' && [...sites.keys()].some((other) => other !== ''))
        throw new InputError(`${path} has rows of several sites`, 'Leave --site out, or give a list for each.');
      return overrideSite(loadSite(flags.site ?? name), { azimuth_deg: flags.azimuth, elevation_deg: flags.elevation });
    }),
  );
  if (list.pausedS > 1) note(`Gaps too long for chance are taken for pauses: ${formatDuration(list.pausedS)} in all.`);
  return searched(list, flags);
}

function searchGiven(path: string | undefined, flags: Flags): Searched {
  const { data } = flags;
  if (path !== undefined && data === undefined) return searchList(path, flags);
  if (path !== undefined || data === undefined)
    throw new InputError('Clouds are searched for in one store or one list', 'Give either --data DIR or a CSV file.');
  return readCampaign({ ...flags, data }, (store, filter) =>
    searched(storedCampaign(store, { ...filter, fromMs: undefined }), flags),
  );
}

async function run(path: string | undefined, flags: Flags): Promise<void> {
  const givenMs = flags.after === undefined ? undefined : utcMsOf(flags.after, '--after');
  const objects = flags.catalogue === undefined ? undefined : readOrbits(flags.catalogue, warn);
  const { search, endMs, unused } = searchGiven(path, flags);
  const news = search.clouds.filter(({ novelty }) => novelty !== 'standing');
  const surroundings = { beams: search.latestBeams(), afterMs: givenMs ?? endMs, objects };
  const records = (flags.all ? search.clouds : news).map((cloud) => recordOf(cloud, surroundings));
  await printAll(
    records.flatMap((cloud) => (flags.json ? `${JSON.stringify(cloud)}\n` : [...cloudText(cloud, !!flags.members)])),
  );
  if (objects && records.some(({ catalogued }) => !catalogued))
    warn(`No orbit in ${flags.catalogue} is of a cloud's date, so its plane is not held against them.`);
  if (unused.unpointed > 0)
    warn(`Left out: ${counted(unused.unpointed, 'event')} with no known place and pointing, or of a moving antenna.`);
  const standing = search.clouds.length - news.length;
  const more = standing > 0 && !flags.all ? ` --all also lists ${counted(standing, 'long-standing plane')}.` : '';
  note(`${counted(news.length, 'cloud')} among ${counted(search.events, 'uncatalogued object')}.${more}`);
}

export function define(command: Command): void {
  const ofList = [
    new Option('--site <name|file>', `${presetNames('site').join(', ')}, or a TOML file`),
    numberOption('--azimuth <deg>', "east of north (default: the site's)", -360, 720),
    numberOption('--elevation <deg>', "above the horizon (default: the site's)", 0, 180),
  ];
  const ofStore = [
    new Option('--data <dir>', 'the store; a unit or a collector may be running on it'),
    new Option('--unit <id>', 'only this unit').conflicts('site'),
    new Option('--settings <id>', 'what these settings found (default: the latest search)').conflicts('site'),
  ];
  command.argument('[list]', 'a CSV table with the columns time, range_km and doppler_km_s, in place of a store');
  for (const option of ofStore) command.addOption(option.helpGroup('A store:'));
  for (const option of ofList) command.addOption(option.conflicts('data').helpGroup('A list:'));
  command
    .option('--from <time>', 'search from this time, in UTC unless it says otherwise')
    .option('--to <time>', 'and before this')
    .option('--catalogue <file>', "TLE or OMM orbits, to name the objects in each cloud's plane")
    .option('--after <time>', 'give the passes that follow this time (default: the end of the data)')
    .option('--all', 'also list long-standing planes')
    .option('--members', "list each cloud's events")
    .option('--json', 'print one JSON object for each cloud, with its members')
    .action(run);
}
