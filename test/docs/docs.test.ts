import { existsSync, readdirSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { ALARMS } from '../../host/publish/health.js';
import { RESERVED_TOPIC } from '../../host/publish/mqtt/link.js';
import { apiRoutes } from '../../host/publish/web/api.js';
import { jobRoutes } from '../../host/publish/web/job-routes.js';
import { DISTURBANCE_NAMES } from '../../host/simulate/disturbances.js';
import { commandHandlers } from '../../host/unit/control/commands.js';
import { COMMAND_DEFINITIONS, PAGES, read, TABLE_NAMES, withTables } from './tables.js';

const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const prose = (page) => read(page).replace(/```[^]*?```/g, '');

it.each(PAGES.filter((page) => read(page).includes('<!-- generated')))('%s is as `npm run docs` writes it', (page) => {
  expect(read(page)).toBe(withTables(read(page)));
});

it('shows every generated table, so that a new table of the configuration gets its place', () => {
  const shown = PAGES.flatMap((page) => matches(read(page), /<!-- generated: (.+?) -->/g));
  expect(shown.sort()).toEqual(TABLE_NAMES.toSorted());
});

/** The names in the first column of the table that has this heading there. */
function listed(page, heading) {
  const rows = read(`docs/${page}.md`).split(`\n| ${heading} |`)[1].split('\n\n')[0];
  return matches(rows, /^\|(.*?)\|/gm).flatMap((cell) => matches(cell, /`(.+?)`/g));
}

it.each([
  ['guides/unit', 'Alarm', () => Object.keys(ALARMS)],
  ['reference/mqtt', 'Command', () => [...commandHandlers({}).keys()]],
  ['reference/simulator', '`--disturb`', () => DISTURBANCE_NAMES],
  [
    'reference/http',
    'Route',
    () => [...apiRoutes('.').routes, ...jobRoutes().routes].map(({ path }) => path.replace(':id', 'ID')),
  ],
])('%s lists exactly what the code has under %s', (page, heading, names) => {
  expect(listed(page, heading).sort()).toEqual(names().toSorted());
});

it('lists exactly the topics that a unit keeps for itself', () => {
  const topics = listed('reference/mqtt', 'Topic').map((topic) => topic.split('/')[0]);
  expect(topics.filter((topic) => topic !== 'response').sort()).toEqual(
    RESERVED_TOPIC.source.match(/[a-z]{2,}/g).sort(),
  );
});

it('shows only commands and options that exist', () => {
  const lines = PAGES.flatMap((page) =>
    matches(read(page).replaceAll('\\\n', ' '), /(?:^ *|`|npx |sudo |parallel )shardwatch ([a-z][^\n`#|]*)/gm),
  );
  const unknown = lines.flatMap((line) => {
    const [name] = line.split(' ');
    const known = COMMAND_DEFINITIONS.get(name)?.options.map(({ long }) => long);
    return known ? matches(line, / (--[\w-]+)/g).filter((flag) => !known.includes(flag)) : [name];
  });
  expect(lines.length).toBeGreaterThan(50);
  expect(unknown).toEqual([]);
});

/** As GitHub makes them. */
const anchorsOf = (page) =>
  matches(prose(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const leadsSomewhere = ([path, anchor]) =>
  existsSync(packagePath(path)) && (anchor === undefined || anchorsOf(path).includes(anchor));

const linksOf = (page) =>
  matches(prose(page), /\]\((?!https?:)([^)]+)\)/g).map((link) => {
    const [file, anchor] = link.split('#');
    return [file ? posix.join(posix.dirname(page), file) : page, anchor];
  });

it.each([...PAGES, 'CHANGELOG.md'])('%s has no broken link', (page) => {
  expect(linksOf(page).filter((link) => !leadsSomewhere(link))).toEqual([]);
});

it('reaches every page from the index, and shows every picture', () => {
  const indexed = linksOf('docs/index.md').map(([path]) => path);
  expect(PAGES.filter((page) => !indexed.includes(page)).sort()).toEqual(['README.md', 'docs/index.md']);
  const linked = PAGES.flatMap(linksOf).map(([path]) => path);
  expect(readdirSync(packagePath('docs/images')).filter((name) => !linked.includes(`docs/images/${name}`))).toEqual([]);
});

it('has every page that the code, the configurations and the services refer to', () => {
  const files = ['config', 'firmware', 'host', 'native', 'systemd', 'test']
    .flatMap((top) => readdirSync(packagePath(top), { recursive: true }).map((name) => `${top}/${name}`))
    .filter((path) => !/\/build\/|^test\/release\/0\./.test(path) && statSync(packagePath(path)).isFile());
  const references = files.flatMap((file) =>
    matches(read(file), /(?:\bdocs|doc\/shardwatch)\/(?!README)([\w/-]+\.md(?:#[\w-]+)?)/g).map((page) => [file, page]),
  );
  expect(references.length).toBeGreaterThan(20);
  expect(references.filter(([, page]) => !leadsSomewhere(`docs/${page}`.split('#')))).toEqual([]);
});
