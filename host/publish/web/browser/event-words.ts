import type { RadarEvent } from '../../../measure/types.js';
import type { Source } from '../../../radar/log.js';

export const POINTING_SOURCES: Readonly<Record<Source, string>> = {
  given: 'as entered',
  reported: 'as the radar reports it',
  timetable: 'as planned in the timetable',
  solved: 'solved from satellites',
  preset: "assumed from the site's preset, not a reading",
};

/** Every flag. The manual's table is made from this. */
export const FLAGS: Readonly<Record<string, string>> = {
  'partial-echo': 'Over a tenth of the echo was lost to protection windows or gaps. The sizes allow for that.',
  'cut-short': 'The samples or the transmission stopped during the crossing, so its peak is less sure.',
  fluctuating:
    'No steady point explains the echo: the body spins, or it scintillates. Strength and size are for the mean cross section.',
  'ambiguous-range': "The codes repeat, and another range is nearly as likely. The range's error covers it.",
  'weak-transmission':
    'The transmission was 6 dB or more under its usual level, as when the transmitter serves another antenna.',
  mirrored:
    "The Doppler shift and the slope of range disagreed in sign, so the receiver's spectrum may be mirrored. The event is corrected.",
  clipped: 'The echo reached full scale near its peak, so the size may be too small.',
  'side-lobe': 'The object was outside the main lobe, so it is far larger than its size says.',
  slewing: 'The antenna was moving, so the pointing and the altitude are unsure.',
  'stale-radar': "The radar's pointing and power had not been updated lately, so altitude and size may be wrong.",
  'pointing-contradicted':
    'The sky shows that the antenna did not point where it was said to, so whatever rests on the pointing is left unknown.',
  'untrusted-time': "The unit's clock was not synchronised, so the time may be wrong by far more than its error.",
};

export const flagMeaning = (flag: string): string =>
  Object.hasOwn(FLAGS, flag) ? FLAGS[flag] : 'This release does not know this flag.';

export const objectName = (event: RadarEvent): string =>
  event.norad_id === null ? '' : `${event.object_name ?? 'NORAD'} (${event.norad_id})`;
