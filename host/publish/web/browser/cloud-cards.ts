import type { CloudRecord } from '../../../campaign/clouds/record.js';
import type { CloudList } from '../jobs/clouds.js';
import { count, fixed, joined, rounded, utc, withError } from './format.js';
import { h, type ComponentChildren } from './preact.js';
import { facts, quiet } from './screen.js';

const TITLES = { new: 'A new cloud', unknown: 'A cloud', standing: 'A long-standing plane' } as const;

const minute = (time: string): string => utc(time).slice(0, 16);

function fold(title: string, items: readonly ComponentChildren[]): ComponentChildren {
  const list = h('ul', { class: 'history' }, ...items.map((item) => h('li', null, item)));
  return items.length > 0 && h('details', null, h('summary', null, `${title} (${items.length})`), list);
}

export function cloudCard(cloud: CloudRecord): ComponentChildren {
  const { other_plane: other } = cloud;
  const passes = cloud.next_passes.map(
    ({
      site,
      from,
      to,
      range_km: rangeKm,
      doppler_km_s: dopplerKmS,
      azimuth_deg: azimuthDeg,
      elevation_deg: elevationDeg,
    }) =>
      joined(
        `${minute(from)} to ${to.slice(11, 16)} UTC`,
        site,
        `${fixed(azimuthDeg, 1, '°')} / ${fixed(elevationDeg, 1, '°')}`,
        `${rangeKm} km`,
        fixed(dopplerKmS, 2, ' km/s'),
      ),
  );
  // Two units' events may have one id, so a member leads to a search for it.
  const members = cloud.members.map(({ id, time, site, altitude_km: altitudeKm, diameter_cm: sizeCm, probability }) => [
    h('a', { href: `#/events?${new URLSearchParams({ q: id })}` }, utc(time)),
    ` ${joined(site, fixed(altitudeKm, 0, ' km'), rounded(sizeCm, ' cm'), `probability ${probability}`)}`,
  ]);
  return h(
    'div',
    { class: `verdict cloud ${cloud.novelty === 'standing' ? '' : 'warn'}` },
    h('h3', null, `${TITLES[cloud.novelty]} of ${count(cloud.events, 'event')}`),
    facts({
      Inclination: withError(cloud.inclination_deg, cloud.inclination_error_deg, 2, '°'),
      Node: `${withError(cloud.raan_deg, cloud.raan_error_deg, 2, '°')} at ${minute(cloud.epoch)} UTC`,
      'Or, until another pass tells': other && `inclination ${other.inclination_deg}°, node ${other.raan_deg}°`,
      Altitude: `${fixed(cloud.min_altitude_km, 0)} to ${fixed(cloud.max_altitude_km, 0, ' km')}`,
      Sizes:
        cloud.diameter_cm && `at least ${rounded(cloud.min_diameter_cm)} to ${rounded(cloud.max_diameter_cm, ' cm')}`,
      Seen: `${minute(cloud.first_seen)} to ${minute(cloud.last_seen)} UTC`,
      'Chance that it is nothing': cloud.chance.toExponential(0),
      Age: cloud.novelty === 'unknown' && 'unknown: too little earlier time was watched',
    }),
    fold('Passes after the data that was searched', passes),
    fold('Members', members),
  );
}

export function cloudCards({ clouds, events, unpointed_events: unpointed }: CloudList): ComponentChildren {
  const standing = clouds.filter(({ novelty }) => novelty === 'standing');
  const news = clouds.filter(({ novelty }) => novelty !== 'standing');
  const leftOut =
    unpointed > 0
      ? ` Left out: ${count(unpointed, 'event')} with no known place and pointing, or of a moving antenna.`
      : '';
  return [
    quiet(
      `${news.length > 0 ? count(news.length, 'cloud') : 'No cloud'} among ${count(events, 'uncatalogued object')} in nearly circular orbits, over all the chosen units.${leftOut}`,
    ),
    news.map(cloudCard),
    standing.length > 0 &&
      h(
        'details',
        null,
        h('summary', null, count(standing.length, 'long-standing plane')),
        h('div', { class: 'stack' }, standing.map(cloudCard)),
      ),
  ];
}
