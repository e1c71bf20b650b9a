import type { StoredAlarm } from '../../../store/fleet.js';
import type { Alarm } from '../../health.js';
import { duration, utc } from './format.js';
import { h, type ComponentChildren } from './preact.js';
import { remark, unitHash } from './screen.js';

export const raisedAlarm = ({ message, detail, since }: Alarm): ComponentChildren =>
  remark(message, `Since ${utc(since)} UTC. ${detail}`);

export function pastAlarms(alarms: readonly StoredAlarm[], withUnit: boolean): ComponentChildren {
  const items = alarms.map(({ unit, id, message, detail, since, cleared }) => {
    const lastedS = cleared && Math.max(0, Date.parse(cleared) - Date.parse(since)) / 1000;
    const lasted = typeof lastedS === 'number' ? `for ${duration(lastedS)}` : 'not cleared';
    return h(
      'li',
      { key: `${unit} ${id}` },
      withUnit && [h('a', { href: unitHash(unit) }, unit), ': '],
      `${message} `,
      h('span', { class: 'quiet' }, `${utc(since)} UTC, ${lasted}. ${detail}`),
    );
  });
  return h('ul', { class: 'history' }, items);
}
