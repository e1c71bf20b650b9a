// Kinds of catalogue that lost objects in silence, or gave crossings that are not there.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readOrbits } from '../../host/catalogue/catalogue.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { lacksOutside, outsidePath, scratchDir } from '../support/cli.js';
import { TROMSO, withChecksum } from '../support/orbits.js';

const DAY_MS = 86_400_000;
const SOUTH = beamOf({ ...TROMSO, azimuth_deg: 180, elevation_deg: 40 });

function lines(id, { launch = '24001A', epoch = '25100.50000000', anomaly = 200, type = 0 } = {}) {
  const number = String(id).padStart(5, '0');
  return [
    withChecksum(`1 ${number}U ${launch.padEnd(8)} ${epoch}  .00000120  00000-0  54321-4 ${type}  999`),
    withChecksum(`2 ${number}  98.6000 123.4567 0012345  45.6789 ${anomaly.toFixed(4).padStart(8)} 14.21000000 1234`),
  ];
}

const omm = (id, more = {}) => ({
  OBJECT_NAME: `SAT ${id}`,
  EPOCH: '2025-04-10T12:00:00.000000',
  MEAN_MOTION: 14.21,
  ECCENTRICITY: 0.0012345,
  INCLINATION: 98.6,
  RA_OF_ASC_NODE: 123.4567,
  ARG_OF_PERICENTER: 45.6789,
  MEAN_ANOMALY: 200,
  NORAD_CAT_ID: id,
  BSTAR: 5.4321e-5,
  ...more,
});
const table = (pairs, mark = ',') => [0, 1].map((n) => `${pairs.map((pair) => pair[n]).join(mark)}\n`).join('');
const each = (record, write) => Object.entries(record).map(write).join('');
const FORMS = {
  csv: (record) => table(Object.entries(record)),
  'csv backwards': (record) => table(Object.entries(record).reverse(), ';'),
  kvn: (record) => `CCSDS_OMM_VERS = 2.0\n${each(record, ([key, value]) => `${key} = ${value}\n`)}`,
  xml: (record) => `<omm>\n${each(record, ([key, value]) => `<${key}>${value}</${key}>\n`)}</omm>\n`,
  json: (record) => `${JSON.stringify([record], null, 1)}\n`,
};
const tle = ({ OBJECT_NAME, NORAD_CAT_ID }) => `${OBJECT_NAME}\n${lines(NORAD_CAT_ID).join('\n')}\n`;

function read(content) {
  const path = join(scratchDir(), 'orbits');
  writeFileSync(path, content);
  const warnings = [];
  const objects = readOrbits(path, (message) => warnings.push(message));
  return { objects, names: objects.map(([{ elements }]) => elements.name), warnings };
}

describe('files that were joined', () => {
  const all = { tle, ...FORMS };
  const pairs = Object.keys(all).flatMap((first) => Object.keys(all).map((second) => [first, second]));

  it.each(pairs.filter(([first]) => first !== 'json'))('%s then %s gives both objects', (first, second) => {
    const { objects, names, warnings } = read(all[first](omm(1)) + all[second](omm(2)));
    expect([names, warnings]).toEqual([['SAT 1', 'SAT 2'], []]);
    for (const [{ elements }] of objects) expect(elements).toMatchObject({ inclinationDeg: 98.6, anomalyDeg: 200 });
  });

  it.each(Object.keys(all))('JSON then %s is refused', (second) => {
    expect(() => read(FORMS.json(omm(1)) + all[second](omm(2)))).toThrow(/JSON/);
  });

  it.each([['tle'], ['csv']])('counts a row with no header above %s', (form) => {
    const row = FORMS.csv(omm(1)).split('\n')[1];
    const { names, warnings } = read(`${row}\n${all[form](omm(2))}`);
    expect([names, warnings]).toEqual([['SAT 2'], [expect.stringMatching(/1 of 2 .* line 1: no header/)]]);
  });
});

describe('TLE lines', () => {
  const [first, second] = lines(7);

  it.each([
    ['a table', `OBJECT_NAME,EPOCH,TLE_LINE1,TLE_LINE2\n"X","2025-04-10","${first}","${second}"\n`, 'X'],
    ['a table with other words', `line2;line1;name\n${second};${first};X\n`, 'X'],
    ['a table with no header', `X,${first},${second}\n`, null],
    ['one quoted column', `"X",\n"${first}",\n"${second}",\n`, 'X'],
    ['one line', `${first}\t${second}\n`, null],
    ['JSON', JSON.stringify([{ tle0: '0 X', tle1: first, tle2: second }]), 'X'],
    ['a page of JSON', JSON.stringify({ total: 1, member: [{ name: 'X', line1: first, line2: second }] }), 'X'],
    ['one JSON string', JSON.stringify({ info: { satname: 'X' }, tle: `${first}\r\n${second}` }), 'X'],
    ['a JSON list', JSON.stringify([{ name: 'X', tle: [first, second] }], null, 1), 'X'],
  ])('are read in %s', (_, content, name) => {
    const { objects, warnings } = read(content);
    expect(warnings).toEqual([]);
    expect(objects).toMatchObject([[{ elements: { noradId: 7, name, revsPerDay: 14.21, doubtful: false } }]]);
  });
});

describe('one number', () => {
  const sets = (make) => Array.from({ length: 10 }, (_, n) => make(n).join('\n')).join('\n');

  it.each([
    ['designators', (n) => lines(0, { launch: `24001${'ABCDEFGHJK'[n]}`, anomaly: 200 + n / 100 })],
    ['names', (n) => [`SAT ${n}`, ...lines(12, { launch: '', anomaly: 200 + n })]],
    ['only their places', (n) => lines(99_999, { anomaly: 200 + n / 10 })],
    ['only their places, far apart', (n) => lines(12, { anomaly: 30 * n })],
  ])('is ten objects if %s differ', (_, make) => {
    const { objects, warnings } = read(sets(make));
    expect(objects).toHaveLength(10);
    expect(warnings).toEqual([expect.stringMatching(/10 objects share their numbers/)]);
  });

  it.each([0, 12])('%d is one object if its sets follow one another', (id) => {
    // In a day it goes 14.21 times round, and its perigee falls back by 2.9°.
    const day = (n) => lines(id, { epoch: `2510${n}.50000000`, anomaly: (200 + 72.7 * n) % 360 });
    const node = (line, n) => withChecksum(line.replace('123.4567', (123.4567 + 0.97 * n).toFixed(4)));
    expect(read(sets((n) => day(n).map((line) => node(line, n))))).toMatchObject({ names: [null], warnings: [] });
  });
});

describe('elements that are not for SGP4', () => {
  it.each([
    [{ EPHEMERIS_TYPE: 4 }, /SGP4-XP/],
    [{ EPHEMERIS_TYPE: 3 }, /PPT3/],
    [{ EPHEMERIS_TYPE: 6, MEAN_ELEMENT_THEORY: 'SGP4' }, /ephemeris type 6/],
    [{ MEAN_ELEMENT_THEORY: 'SGP' }, /SGP, not SGP4/],
    [{ BTERM: 0.02 }, /SGP4-XP/],
    [{ TLE_LINE1: lines(1, { type: 4 })[0], TLE_LINE2: lines(1)[1] }, /SGP4-XP/],
    [{ REF_FRAME: 'EME2000' }, /REF_FRAME is EME2000/],
    [{ TIME_SYSTEM: 'TAI' }, /TIME_SYSTEM is TAI/],
  ])('are refused with %o', (more, cause) => {
    for (const write of Object.values(FORMS)) expect(() => read(write(omm(1, more)))).toThrow(cause);
  });

  it("are refused by a JSON message's metadata, and as a TLE", () => {
    expect(() => read(JSON.stringify({ metadata: { MEAN_ELEMENT_THEORY: 'DSST' }, data: omm(1) }))).toThrow(/DSST/);
    expect(() => read(lines(1, { type: 6 }).join('\n'))).toThrow(/ephemeris type 6/);
  });

  it("are not those that state SGP4's own conventions", () => {
    const usual = { MEAN_ELEMENT_THEORY: 'SGP/SGP4', EPHEMERIS_TYPE: 0, REF_FRAME: 'TEME', TIME_SYSTEM: 'UTC' };
    for (const write of Object.values(FORMS)) expect(read(write(omm(1, usual))).names).toEqual(['SAT 1']);
  });
});

describe('an object that comes down', () => {
  it.each([0.03, 0.1, 0.3])('does not rise again, with a BSTAR of %d', (BSTAR) => {
    const [[orbit]] = read(FORMS.json(omm(1, { MEAN_MOTION: 15.9, BSTAR }))).objects;
    const up = Array.from({ length: 3000 }, (_, n) => orbit.motionAt(orbit.elements.epochMs + 0.01 * n * DAY_MS));
    expect(up.indexOf(null)).toBeGreaterThan(10);
    expect(up.slice(up.indexOf(null)).filter(Boolean)).toHaveLength(0);
  });

  it('is counted if its elements are already under the ground', () => {
    const { warnings } = read(JSON.stringify([omm(1), omm(2, { ECCENTRICITY: 0.2 })]));
    expect(warnings).toEqual([expect.stringMatching(/object 2: its perigee is under the ground/)]);
  });
});

describe.skipIf(lacksOutside('samples/orbits/misread'))('the published samples', () => {
  const objects = (name) => readOrbits(outsidePath(`samples/orbits/misread/${name}`), () => {});
  const passes = (name, day, days = 1, beam = SOUTH, withinDeg = 30) =>
    predictPasses(objects(name), beam, withinDeg, Date.parse(day), Date.parse(day) + days * DAY_MS);

  it('give every object', () => {
    expect(objects('tle-then-csv.txt')).toHaveLength(4);
    expect(passes('one-number.tle', '2026-05-30')).toHaveLength(20);
  });

  it.each(['lines-in-a-table.csv', 'lines-in-json.json'])('give two crossings for %s', (name) => {
    expect(passes(name, '2026-02-11')).toMatchObject([
      { timeMs: expect.closeTo(Date.parse('2026-02-11T10:40:56.650Z'), -1), rangeKm: expect.closeTo(1951.2, 1) },
      {},
    ]);
  });

  it('give no crossing after an object came down', () => {
    expect(passes('decayed.tle', '2025-02-27', 25)).toMatchObject([{ rangeKm: expect.closeTo(299, 0) }]);
  });

  it("give Starlink's times within their errors", () => {
    const [old, fresh] = ['day-old', 'fresh'].map((age) =>
      passes(`starlink-${age}.tle`, '2026-05-30', 2.5 / 24, beamOf(TROMSO), 12),
    );
    const errors = old.map(({ orbit, timeMs }) => {
      const other = fresh.find(
        (pass) => pass.orbit.elements.noradId === orbit.elements.noradId && Math.abs(pass.timeMs - timeMs) < 600_000,
      );
      return Math.abs(other.timeMs - timeMs) / 1000 / orbit.latenessS(timeMs);
    });
    expect(errors).toHaveLength(40);
    expect(errors.filter((error) => error > 4).length).toBeLessThan(0.15 * 40);
    expect(errors.filter((error) => error < 1).length).toBeGreaterThan(0.68 * 40);
  });
});
