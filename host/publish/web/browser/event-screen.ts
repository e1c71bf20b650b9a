import type { RadarEvent } from '../../../measure/types.js';
import type { EventDetails } from '../event-figures.js';
import { Resource } from './client.js';
import { flagPills } from './event-table.js';
import { flagMeaning, objectName, POINTING_SOURCES } from './event-words.js';
import { bytes, fixed, rounded, UNKNOWN, utc, withError } from './format.js';
import { Plot } from './plot.js';
import { h, type ComponentChildren } from './preact.js';
import { card, facts, quiet, remark, tiles, unitHash, type Page, type Screen } from './screen.js';
import type { Tile } from './verdict.js';

const LIFE_MS = 10_000;

/** MF/σ is √(ENR + 1). The doubt about the transmitter's power bears on the cross section, and not on this. */
function ratioError({ ratio, strength_error_db: errorDb, power_error_db: powerDb }: RadarEvent): number | null {
  if (errorDb === null) return null;
  const enrErrorDb = Math.sqrt(Math.max(0, errorDb ** 2 - (powerDb ?? 0) ** 2));
  return ((ratio ** 2 - 1) * (Math.LN10 / 10) * enrErrorDb) / (2 * ratio);
}

const sizeText = (sizeCm: number | null, limitsCm: readonly number[] | null): string =>
  rounded(sizeCm, ' cm') + (limitsCm ? ` (${limitsCm.map((cm) => rounded(cm)).join(' to ')})` : '');

const rcsText = (rcsCm2: number | null, errorDb: number | null): string =>
  rounded(rcsCm2, ' cm²') + (rcsCm2 && errorDb ? ` ± ${rounded(errorDb, ' dB')}` : '');

function headlines(event: RadarEvent, details: EventDetails): Tile[] {
  const assumed =
    event.pointing_source === 'preset' && event.altitude_km !== null ? ', if the pointing is as assumed' : '';
  const sized = event.diameter_cm !== null;
  return [
    {
      label: 'Range',
      value: fixed(event.range_km, 2, ' km'),
      note: `altitude ${fixed(event.altitude_km, 0, ' km')}${assumed}`,
    },
    {
      label: 'Doppler velocity',
      value: fixed(event.doppler_km_s, 4, ' km/s'),
      note: event.doppler_km_s < 0 ? 'approaching' : 'receding',
    },
    {
      label: 'Strength',
      value: withError(event.ratio, ratioError(event), 1, ' MF/σ'),
      note: `in ${rounded(event.integration_s, ' s')}`,
    },
    {
      label: 'Diameter',
      value: sizeText(event.diameter_cm, details.diameter_limits_cm),
      note: sized ? 'or more, if off the beam axis' : "needs the site's gain, power and noise",
    },
  ];
}

function pointingText(event: RadarEvent): string {
  const { pointing_source: source, pointing_error_deg: errorDeg } = event;
  if (event.elevation_deg === null) return UNKNOWN;
  const angles = `${fixed(event.azimuth_deg, 1, '°')} / ${fixed(event.elevation_deg, 1, '°')}`;
  return `${angles}${errorDeg ? ` ± ${rounded(errorDeg, '°')}` : ''}${source ? `, ${POINTING_SOURCES[source]}` : ''}`;
}

function inclinationText(event: RadarEvent): string {
  const { inclinations_deg: both, inclination_deg: chosen, inclination_error_deg: errorDeg } = event;
  if (!both) return UNKNOWN;
  const angles = (chosen === null ? both : [chosen]).map((angle) => withError(angle, errorDeg, 1, '°'));
  return angles.join(' or ') || 'no circular orbit fits';
}

function measurement(event: RadarEvent, details: EventDetails): ComponentChildren {
  const { strength_error_db: errorDb, time_error_s: timeErrorS, power_error_db: powerErrorDb } = event;
  return facts({
    Time: `${utc(event.time, 3).slice(11)}${timeErrorS ? ` ± ${rounded(timeErrorS, ' s')}` : ''}`,
    'Clock corrected by': event.clock_offset_s !== 0 && fixed(event.clock_offset_s, 3, ' s'),
    Range: withError(event.range_km, event.range_error_km, 3, ' km'),
    'Doppler velocity': withError(event.doppler_km_s, event.doppler_error_km_s, 4, ' km/s'),
    'Range rate': withError(event.range_rate_km_s, event.range_rate_error_km_s, 3, ' km/s'),
    'Doppler spread': event.doppler_spread_km_s && fixed(event.doppler_spread_km_s * 1000, 2, ' m/s'),
    'Spin period': event.spin_period_s && fixed(event.spin_period_s, 3, ' s'),
    Acceleration: withError(event.acceleration_m_s2, event.acceleration_error_m_s2, 1, ' m/s²'),
    Duration: rounded(event.duration_s, ' s'),
    'Least cross section': rcsText(event.rcs_min_cm2, errorDb),
    "Diameter, NASA's model": sizeText(event.diameter_sem_cm, details.diameter_sem_limits_cm),
    'Inclination, if circular': inclinationText(event),
    ...(event.norad_id !== null && {
      'Cross section': rcsText(event.rcs_cm2, event.rcs_error_db),
      'Range residual': fixed(event.range_residual_km, 3, ' km'),
      'Doppler residual': fixed(event.doppler_residual_km_s, 4, ' km/s'),
      'Off the beam axis': fixed(event.beam_offset_deg, 2, '°'),
    }),
    Unit: event.unit && h('a', { href: unitHash(event.unit) }, event.unit),
    Site: event.site ?? UNKNOWN,
    'Azimuth / elevation': pointingText(event),
    'Power, noise': `${rounded(event.power_mw, ' MW')}${powerErrorDb ? ` ± ${rounded(powerErrorDb, ' dB')}` : ''}, ${rounded(event.tsys_k, ' K')}`,
    'Experiment, method': `${event.experiment}, ${event.method}`,
    Id: event.id,
  });
}

function downloads(api: string, { raw_bytes: rawBytes }: EventDetails): ComponentChildren {
  return h(
    'div',
    { class: 'actions' },
    rawBytes !== null
      ? h('a', { class: 'button', href: `${api}/raw`, download: '' }, `Raw data (SigMF, ${bytes(rawBytes)})`)
      : quiet('Its raw data is not in the store.'),
    h('a', { class: 'button', href: api }, 'JSON'),
  );
}

export function eventScreen(page: Page, encodedId: string): Screen {
  const api = `api/events/${encodedId}`;
  const found = new Resource<RadarEvent>(LIFE_MS);
  const detailed = new Resource<EventDetails>(LIFE_MS);
  const plots = [
    new Plot(
      `figures/events/${encodedId}/summary.svg`,
      'The crossing, integration by integration, with the fitted motion.',
    ),
    new Plot(`figures/events/${encodedId}/match.svg`, 'Two cuts through the peak of the match function.'),
  ];

  return {
    tab: 'events',
    async refresh() {
      await Promise.all([found.load(api), detailed.load(`${api}/details`)]);
      // The plots need their places, to know their width.
      page.redraw();
      await Promise.all(plots.map((plot) => plot.load(JSON.stringify(found.answer))));
    },
    view() {
      const { answer: event } = found;
      const { answer: details } = detailed;
      const problem = found.problem ?? detailed.problem;
      if (problem) return [h('h1', null, problem), h('a', { href: '#/events' }, 'All events')];
      if (!event || !details) return null;
      const title = objectName(event) || (event.kind === 'meteor' ? 'Meteor' : 'Debris');
      const seenBy = event.unit === null ? '' : `, seen by ${event.unit}`;
      const flags = event.flags.map((flag) => remark(flag, flagMeaning(flag)));
      return [
        h(
          'div',
          { class: 'row' },
          h('h1', null, `${title} at ${utc(event.time, 3)} UTC${seenBy}`, flagPills(event)),
          downloads(api, details),
        ),
        tiles(headlines(event, details)),
        flags.length > 0 && card('What its flags mean', h('ul', { class: 'history' }, flags)),
        h('div', { class: 'columns' }, ...plots.map((plot) => plot.view())),
        card(
          'Measurement',
          measurement(event, details),
          quiet(
            "Errors and limits are one standard deviation. They leave out the errors of the clock and of the radar's stated gain, power and noise.",
          ),
        ),
      ];
    },
  };
}
