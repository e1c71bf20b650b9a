import type { EventList } from '../event-query.js';
import { raisedAlarm } from './alarm-list.js';
import { Resource } from './client.js';
import { EventTable } from './event-table.js';
import { activityOf, activityWords, healthTiles, tally } from './health-words.js';
import { Plot } from './plot.js';
import { h, type ComponentChildren } from './preact.js';
import { problemText, tiles, verdictBanner, type Page, type Screen } from './screen.js';

export function liveScreen(page: Page): Screen {
  const picture = new Plot(
    'figures/live/range-time.svg',
    'The strongest match at each range. An object crossing the beam leaves a short bright streak.',
  );
  const pulse = new Plot('figures/live/pulse.svg', "The radar's own transmission, as the receiver samples it.");
  const latest = new Resource<EventList>(20_000);
  const table = new EventTable();

  /** Why each plot would show the past as if it were the present. A finished recording has only a past. */
  function absences(): { picture?: string; pulse?: string } {
    const activity = activityOf(page.status.health!);
    if (activity === 'searching' || activity === 'finished') return {};
    const { sentence } = activityWords(activity);
    return { picture: activity === 'idle' ? undefined : `No picture. ${sentence}`, pulse: `No pulse. ${sentence}` };
  }

  const eventsCard = (): ComponentChildren =>
    h(
      'section',
      { class: 'card' },
      h('div', { class: 'row' }, h('h2', null, 'Latest events'), h('a', { href: '#/events' }, 'All events')),
      problemText(latest.problem),
      latest.answer && table.view(latest.answer.events, 'No events yet. They appear here as they are found.'),
    );

  return {
    tab: 'live',
    showsVerdict: true,
    async refresh() {
      const revision = page.status.health!.state === 'finished' ? 'finished' : String(Date.now());
      const absent = absences();
      await Promise.all([
        latest.load('api/events?limit=12', page.status.revision),
        absent.picture ?? picture.load(revision),
        absent.pulse ?? pulse.load(revision),
      ]);
    },
    view() {
      const { answering } = page;
      const health = page.status.health!;
      const verdict = page.verdict!;
      const alarms = answering ? health.alarms : [];
      // Each alarm is listed, so the verdict need not repeat one.
      const said = alarms.some(({ message }) => message === verdict.sentence) ? '' : verdict.sentence;
      const absent = absences();
      return [
        verdictBanner(
          { ...verdict, sentence: answering ? `${said} ${tally(health)}` : said },
          alarms.length > 0 && h('ul', null, alarms.map(raisedAlarm)),
        ),
        answering && tiles(healthTiles(health)),
        answering && picture.view(absent.picture),
        h('div', { class: 'columns' }, eventsCard(), answering && pulse.view(absent.pulse)),
      ];
    },
  };
}
