import { writeFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { InputError, messageOf } from '../../base/errors.js';
import { DAY_MS } from '../../base/utc.js';
import { campaignPasses, type Receiver } from '../../campaign/passes.js';
import { readOrbits } from '../../catalogue/catalogue.js';
import { MAX_AGE_DAYS, type Orbit } from '../../catalogue/orbit.js';
import { MAX_PREDICTION_DAYS, predictPasses } from '../../catalogue/predict.js';
import { loadSite } from '../../config/presets.js';
import { jsonLines } from '../../publish/export/json-lines.js';
import { renderFigure } from '../../publish/plots/figure.js';
import { passesFigure } from '../../publish/report/passes-figure.js';
import { beamOf } from '../../radar/geodesy.js';
import { patternOf, withCheckedPattern } from '../../radar/pattern.js';
import { overrideSite, UNKNOWN_SITE } from '../../radar/site.js';
import { liveTime } from '../../store/live-time.js';
import { Store } from '../../store/store.js';
import { eventFilter } from '../event-filter.js';
import { counted, note, printAll, warn } from '../output.js';
import { OUTCOME_COLUMNS, outcomeLine, PASS_COLUMNS, passLine, summaryLine, summaryText } from '../passes-output.js';
import { numberOption } from '../radar-options.js';
import { radarOverrides, type SearchFlags } from '../search-options.js';
import { tableLines } from '../table.js';

interface Flags extends Pick<SearchFlags, 'site' | 'azimuth' | 'elevation' | 'pattern'> {
  readonly catalogue: string;
  readonly from?: string;
  readonly to?: string;
  readonly maxOffsetDeg?: number;
  readonly data?: string;
  readonly unit?: string;
  readonly settings?: string;
  readonly figure?: string;
  readonly json?: boolean;
}

/** Says how many objects have no elements near some part of the period. */
function checkAges(objects: readonly Orbit[][], path: string, fromMs: number, toMs: number): void {
  const agesDays = (orbits: readonly Orbit[]): number[] =>
    [fromMs, toMs].map((ms) => orbits.reduce((least, orbit) => Math.min(least, orbit.ageDays(ms)), Infinity));
  const reaches = ({ elements: { epochMs } }: Orbit): boolean =>
    epochMs > fromMs - MAX_PREDICTION_DAYS * DAY_MS && epochMs < toMs + MAX_PREDICTION_DAYS * DAY_MS;
  if (!objects.some((orbits) => orbits.some(reaches))) {
    const epoch = new Date(objects[0][0].elements.epochMs).toISOString().slice(0, 10);
    throw new InputError(
      `No orbit in ${path} is within ${MAX_PREDICTION_DAYS} days of the period (its first is of ${epoch})`,
      'Give orbits of that date.',
    );
  }
  const worst = objects.map((orbits) => Math.max(...agesDays(orbits)));
  const [old, lost] = [MAX_AGE_DAYS, MAX_PREDICTION_DAYS].map((days) => worst.filter((age) => age > days).length);
  const down = objects.filter((orbits) => {
    const last = orbits.at(-1)!;
    const sinceMs = Math.min(toMs - last.elements.epochMs, MAX_PREDICTION_DAYS * DAY_MS);
    return sinceMs > 0 && !last.motionAt(last.elements.epochMs + sinceMs);
  });
  if (down.length > 0)
    note(`By their orbits, ${down.length} of ${objects.length} objects come down before the period ends`);
  if (old > 0) {
    const left = lost > 0 ? `; ${lost} of them are left out where they are over ${MAX_PREDICTION_DAYS} days off` : '';
    warn(
      `The orbits of ${old} of ${objects.length} objects are over ${MAX_AGE_DAYS} days from the period's start or end${left}.`,
    );
  }
}

async function predict(flags: Flags): Promise<void> {
  const { fromMs, toMs } = eventFilter(flags);
  const needsData = (['unit', 'settings', 'figure'] as const).find((name) => flags[name] !== undefined);
  if (needsData) throw new InputError(`--${needsData} is for a campaign`, 'Give --data too.');
  if (flags.site === undefined || fromMs === undefined || toMs === undefined)
    throw new InputError(
      'A prediction needs a site and a period',
      'Give --site, --from and --to; or --data, for a campaign.',
    );
  const site = withCheckedPattern(overrideSite(loadSite(flags.site), radarOverrides(flags)));
  const [beam, withinDeg] = [beamOf(site), flags.maxOffsetDeg ?? patternOf(site)?.mainLobeDeg];
  if (site.latitude_deg === null || site.longitude_deg === null)
    throw new InputError(`The place of ${site.name} is not known`, 'Put latitude_deg and longitude_deg in its file.');
  if (!beam) throw new InputError(`The pointing of ${site.name} is not known`, 'Give --azimuth and --elevation.');
  if (withinDeg === undefined)
    throw new InputError(`The beam's width at ${site.name} is not known`, 'Give --max-offset-deg.');
  const objects = readOrbits(flags.catalogue, warn);
  checkAges(objects, flags.catalogue, fromMs, toMs);
  const passes = predictPasses(objects, beam, withinDeg, fromMs, toMs);
  await printAll(flags.json ? jsonLines(passes.map(passLine)) : tableLines(PASS_COLUMNS, passes.map(passLine)));
  note(`${counted(passes.length, 'crossing')} within ${withinDeg.toFixed(2)}° of the axis`);
}

function readCampaign(flags: Flags, dataDir: string): Receiver[] {
  const { fromMs, toMs, unit, settingsId } = eventFilter(flags);
  const filter = { fromMs, toMs, unit, settingsId };
  const site = flags.site === undefined ? UNKNOWN_SITE : loadSite(flags.site);
  const store = new Store(dataDir, { readOnly: true });
  try {
    let [firstMs, lastMs] = [Infinity, -Infinity];
    for (const stretch of liveTime(store, filter)) {
      firstMs = Math.min(firstMs, stretch.from_ms);
      lastMs = stretch.to_ms;
    }
    if (firstMs === Infinity)
      throw new InputError(
        `Nothing that ${dataDir} holds was searched like that`,
        'Check --from, --to, --unit and --settings; events --searches lists what it holds.',
      );
    const objects = readOrbits(flags.catalogue, warn);
    checkAges(objects, flags.catalogue, firstMs, lastMs);
    return campaignPasses(store, objects, {
      filter,
      site,
      overrides: radarOverrides(flags),
      withinDeg: flags.maxOffsetDeg,
    });
  } finally {
    store.close();
  }
}

async function compare(flags: Flags, dataDir: string): Promise<void> {
  const receivers = readCampaign(flags, dataDir);
  for (const receiver of receivers) {
    const lines = receiver.outcomes.map((outcome) => outcomeLine(outcome, receiver));
    await printAll(
      flags.json
        ? jsonLines([...lines, summaryLine(receiver)])
        : [...tableLines(OUTCOME_COLUMNS, lines), summaryText(receiver)],
    );
    if (lines.length === 0 && receiver.unaimedS > 0)
      warn('The store lacks a place or a pointing. Give --site, --azimuth and --elevation.');
  }
  if (flags.figure === undefined) return;
  const svg = renderFigure(passesFigure(receivers));
  try {
    writeFileSync(flags.figure, svg);
  } catch (error) {
    throw new InputError(
      `Cannot write ${flags.figure}: ${messageOf(error)}`,
      'Give --figure a path that you may write to.',
    );
  }
}

export function define(command: Command): void {
  command
    .requiredOption('--catalogue <file>', 'TLE or OMM orbits')
    .option('--site <name|file>', "a preset or a TOML file; with --data, for what the store's own site leaves open")
    .addOption(numberOption('--azimuth <deg>', 'east of north', -360, 720))
    .addOption(numberOption('--elevation <deg>', 'above the horizon', 0, 180))
    .option('--pattern <name|file>', "the antenna's: dish, eiscat-uhf, or a file of degrees off the axis and dB")
    .option('--from <time>', 'the start, in UTC unless it says otherwise')
    .option('--to <time>', 'the end')
    .addOption(numberOption('--max-offset-deg <deg>', 'how near to the axis (default: the main lobe)', 0.001, 45))
    .option('--json', 'print JSON, a line for each crossing');
  const campaign = [
    new Option('--data <dir>', 'a store: say which objects were seen, and fit the biases of range, time and pointing'),
    new Option('--unit <id>', 'only this unit of a merged store'),
    new Option('--settings <id>', 'what these settings found, as events --searches lists them'),
    new Option('--figure <file.svg>', 'plot the crossings and their residuals'),
  ];
  for (const option of campaign) command.addOption(option.helpGroup('Over a campaign:'));
  command.action((flags: Flags) => (flags.data === undefined ? predict(flags) : compare(flags, flags.data)));
}
