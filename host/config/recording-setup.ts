// Joins the user's choices with what a recording says of itself.
import { InputError } from '../base/errors.js';
import { parseOr } from '../base/schema.js';
import type { Catalogue } from '../catalogue/types.js';
import { type SearchSettings, settingsOver } from '../detect/settings.js';
import { RadarHistory } from '../radar/history.js';
import type { Witness } from '../radar/log-keeper.js';
import { type RunningValues, runningValues } from '../radar/log.js';
import { storedPatternSchema } from '../radar/pattern-schema.js';
import { withCheckedPattern } from '../radar/pattern.js';
import { overrideSite, type Site, UNKNOWN_SITE } from '../radar/site.js';
import { type CarriedLog, carriedLogSchema } from '../store/carried-log.js';
import type { Setup } from '../store/scan-setup.js';
import type { Recording } from '../stream/recording.js';

/** What the options say, read and checked before any recording is opened. */
export interface Choices {
  readonly settings: Partial<SearchSettings>;
  readonly site: Site | null;
  readonly overrides: Partial<Site>;
  readonly catalogue: Catalogue | null;
}

const tableOf = (value: unknown): Record<string, unknown> => (typeof value === 'object' ? { ...value } : {});

function carriedBy({ extension, info }: Recording): CarriedLog | null {
  if (extension.radar_log === undefined) return null;
  const refusal = ([problem]: readonly string[]): InputError =>
    new InputError(
      `The radar's log in ${info.name} is damaged (${problem})`,
      'Copy it again, or delete shardwatch:radar_log.',
    );
  return parseOr(carriedLogSchema, extension.radar_log, refusal);
}

async function recordedSite({ site: name, extension }: Recording, carried: CarriedLog | null): Promise<Site> {
  if (carried) return overrideSite(UNKNOWN_SITE, carried.site ?? {});
  if (extension.site_values !== undefined) {
    const numbers = Object.entries(tableOf(extension.site_values)).filter(([, value]) => Number.isFinite(value));
    const pattern = storedPatternSchema.safeParse(tableOf(extension.site_values).pattern).data;
    return overrideSite(UNKNOWN_SITE, Object.fromEntries(numbers), { name, pattern });
  }
  if (name === null) return UNKNOWN_SITE;
  const { loadSite, presetNames } = await import('./presets.js');
  return presetNames('site').includes(name) ? loadSite(name) : overrideSite(UNKNOWN_SITE, { name });
}

function carriedWitness({ entries }: CarriedLog): Witness {
  const history = new RadarHistory(UNKNOWN_SITE, { startMs: 0, samplesPerMs: 1 }, entries);
  return (from_sample, to_sample) => {
    const [piece] = history.piecesOf({ from_sample, to_sample });
    return { sayings: piece.knowledge.statements, untilSample: piece.to_sample };
  };
}

/** A file's values are older than any reading or correction, however often it is scanned. */
function fileWitness(recording: Recording): Witness {
  const saidAt = (sample: number): RunningValues => {
    const within = Math.max(0, Math.min(sample, (recording.info.lengthSamples ?? Infinity) - 1));
    const { azimuthDeg, elevationDeg, powerMw, tsysK } = recording.conditionsAt(within);
    return runningValues({ azimuth_deg: azimuthDeg, elevation_deg: elevationDeg, power_mw: powerMw, tsys_k: tsysK });
  };
  return (sample, toSample) => {
    const said = saidAt(sample);
    const holdsAt = (later: number): boolean => JSON.stringify(saidAt(later)) === JSON.stringify(said);
    // No antenna goes and comes back within a second.
    let untilSample = Math.min(toSample, sample + Math.ceil(recording.info.sampleRateHz));
    for (let held = holdsAt(untilSample - 1) ? untilSample - 1 : sample; untilSample - held > 1;) {
      const middle = Math.floor((held + untilSample) / 2);
      if (holdsAt(middle)) held = middle;
      else untilSample = middle;
    }
    return { sayings: [{ source: 'reported', said, entered_ms: 0 }], untilSample };
  };
}

/** Call it once the recording's first samples have been read, so that its pointing is known. */
export async function setUp(recording: Recording, choices: Choices): Promise<Setup> {
  const { extension, info, recordedStartUtcNs } = recording;
  const carried = carriedBy(recording);
  const given = runningValues(choices.overrides);
  // The elevation steers the search, as the site does. The other running values only go into the log.
  const lasting = Object.entries(choices.overrides).filter(([key]) => key === 'elevation_deg' || !(key in given));
  const { id } = tableOf(extension.event);
  return {
    settings: settingsOver(tableOf(extension.search), choices.settings),
    site: withCheckedPattern(
      overrideSite(choices.site ?? (await recordedSite(recording, carried)), Object.fromEntries(lasting)),
    ),
    siteChosen: choices.site !== null,
    startGiven: info.startUtcNs !== recordedStartUtcNs,
    given,
    recorded: carried ? carriedWitness(carried) : fileWitness(recording),
    carried,
    simulated: carried?.simulated ?? extension.truth_version !== undefined,
    catalogue: choices.catalogue,
    archivedId: typeof id === 'string' ? id : null,
  };
}
