import type { Choices } from '../../config/recording-setup.js';
import type { Setup } from '../../store/scan-setup.js';
import type { Recording } from '../../stream/recording.js';
import { warn } from '../output.js';
import { chosenCatalogue, chosenSettings, radarOverrides, type SearchFlags } from '../search-options.js';

export async function readChoices(flags: SearchFlags): Promise<Choices> {
  const settings = await chosenSettings(flags);
  const site = flags.site === undefined ? null : (await import('../../config/presets.js')).loadSite(flags.site);
  return { settings, site, overrides: radarOverrides(flags), catalogue: await chosenCatalogue(flags) };
}

/** The wrong site gives wrong sizes, and nothing else would show it. */
export function warnOfSite(recording: Recording, { site }: Setup): void {
  const frequencyMhz = recording.info.centreFrequencyHz / 1e6;
  if (site.frequency_mhz !== null && Math.abs(frequencyMhz / site.frequency_mhz - 1) > 0.1) {
    warn(`The recording is at ${frequencyMhz} MHz, but ${site.name} works at ${site.frequency_mhz} MHz. Check --site.`);
  }
}
