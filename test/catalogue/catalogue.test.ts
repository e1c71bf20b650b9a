import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { json2satrec } from 'satellite.js';
import { describe, expect, it } from 'vitest';
import { Orbit } from '../../host/catalogue/orbit.js';
import { readTleLines } from '../../host/catalogue/tle.js';
import { loadCatalogue } from '../../host/catalogue/catalogue.js';
import { describeEvent } from '../../host/pipeline/describe.js';
import { InputError } from '../../host/base/errors.js';
import { Random } from '../../host/base/random.js';
import { along, beamOf, norm } from '../../host/radar/geodesy.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { lacksOutside, outsidePath, scratchDir } from '../support/cli.js';
import {
  crossingOf,
  epochMsOf,
  lookAt,
  recordsOf,
  siteUnder,
  strayEvent,
  TROMSO,
  withChecksum,
} from '../support/orbits.js';

const DAY_MS = 86_400_000;

/** A made-up object in a sun-synchronous orbit. */
function tle({ id = '70001', epoch = '25100.50000000', anomaly = '200.1234' } = {}) {
  return `${withChecksum(`1 ${id}U 24001A   ${epoch}  .00000120  00000-0  54321-4 0  999`)}
${withChecksum(`2 ${id}  98.6000 123.4567 0012345  45.6789 ${anomaly} 14.21000000 1234`)}\n`;
}

const OMM = {
  OBJECT_NAME: 'TEST & <1>',
  EPOCH: '2025-04-10T12:00:00.000000',
  MEAN_MOTION: 14.21,
  ECCENTRICITY: 0.0012345,
  INCLINATION: 98.6,
  RA_OF_ASC_NODE: 123.4567,
  ARG_OF_PERICENTER: 45.6789,
  MEAN_ANOMALY: 200.1234,
  NORAD_CAT_ID: 70001,
  BSTAR: 5.4321e-5,
  MEAN_MOTION_DOT: 1.2e-6,
};

const [RECORD] = recordsOf(tle());
const TIME_MS = epochMsOf(RECORD) + DAY_MS;
const seen = (offsetDeg = 0, timeMs = TIME_MS) => crossingOf(RECORD, timeMs, siteUnder(RECORD, timeMs), offsetDeg);

function load(content) {
  const path = join(scratchDir(), 'orbits');
  writeFileSync(path, content);
  const warnings = [];
  return { catalogue: loadCatalogue(path, (message) => warnings.push(message)), warnings };
}

const named = (content, { measurement, site } = seen(), change = {}) =>
  describeEvent({ ...measurement, ...change }, { site, catalogue: load(content).catalogue });

describe('naming', () => {
  it('gives the residuals and the offset from the axis', () => {
    const crossing = seen(0.25);
    const { range_km, doppler_km_s } = crossing.measurement;
    const event = named(`TEST SAT\n${tle()}`, crossing, {
      range_km: range_km + 0.1,
      doppler_km_s: doppler_km_s - 0.002,
    });
    expect(event).toMatchObject({ norad_id: 70001, object_name: 'TEST SAT', flags: [] });
    expect(event.range_residual_km).toBeCloseTo(0.1, 2);
    expect(event.doppler_residual_km_s).toBeCloseTo(-0.002, 3);
    expect(event.beam_offset_deg).toBeCloseTo(0.25, 1);
  });

  it('flags side lobes, and names nothing far from the beam', () => {
    for (const offsetDeg of [1, 3, 5])
      expect(named(tle(), seen(offsetDeg))).toMatchObject({ norad_id: 70001, flags: ['side-lobe'] });
    expect(named(tle(), seen(10))).toMatchObject({ norad_id: null, beam_offset_deg: null, flags: [] });
  });

  it('allows an object to be a little late, but not at another range or velocity', () => {
    const { range_km, doppler_km_s } = seen().measurement;
    expect(named(tle(), seen(), { time: new Date(TIME_MS + 400).toISOString() }).norad_id).toBe(70001);
    for (const change of [{ range_km: range_km + 2 }, { doppler_km_s: doppler_km_s + 0.1 }, { kind: 'meteor' }]) {
      expect(named(tle(), seen(), change).norad_id).toBeNull();
    }
  });

  it('names neither of two objects that fit, even if one fails its checksum', () => {
    expect(named(tle() + tle({ id: '70002', anomaly: '200.1244' })).norad_id).toBeNull();
    expect(named(tle() + tle().replaceAll('70001', '70002')).norad_id).toBeNull();
    expect(named(tle() + tle({ id: '70002', anomaly: '201.1234' })).norad_id).toBe(70001);
  });

  it("takes an object's nearest elements", () => {
    expect(named(tle({ epoch: '25098.00000000' }) + tle() + tle() + tle({ epoch: '25104.00000000' })).norad_id).toBe(
      70001,
    );
  });

  it('names nothing by stale orbits or at an unknown site, and says so once', () => {
    expect(named(tle(), seen(0, TIME_MS + 5 * DAY_MS)).norad_id).toBe(70001);
    const { catalogue, warnings } = load(tle());
    for (const days of [7, -9, 400]) {
      const { measurement, site } = seen(0, TIME_MS + days * DAY_MS);
      expect(catalogue.identify(measurement, site)).toBeNull();
      expect(catalogue.identify(measurement, UNKNOWN_SITE)).toBeNull();
    }
    expect(warnings).toEqual([expect.stringMatching(/within 7 days/), expect.stringMatching(/place is unknown/)]);
  });
});

describe('orbit files', () => {
  const other = tle({ id: '70002', anomaly: '100.0000' });
  const pairs = Object.entries(OMM);
  const csv = (mark) => `${Object.keys(OMM).join(mark)}\n${Object.values(OMM).join(mark)}\n`;
  const kvn =
    `CCSDS_OMM_VERS = 2.0\nCOMMENT mean motion = 1\n${pairs.map(([key, value]) => `${key} = ${value}\n`).join('')}`.replace(
      '98.6',
      '98.6 [deg]',
    );
  const escaped = (value) => String(value).replace('&', '&amp;').replace('<', '&lt;').replace('>', '&gt;');
  const xml = `<omm version="2.0"><data>${pairs.map(([key, value]) => `<${key} units="x">${escaped(value)}</${key}>`).join('')}</data></omm>`;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

  it.each([
    ['two lines', tle(), null],
    ['three lines', `0 TEST\n${tle()}0 OTHER\n${other}`, 'TEST'],
    ['a title', `Orbits by mean motion\n${tle()}${other}`, null],
    ['a title and names', `Orbits\n\nTEST   \n${tle()}OTHER\n${other}`, 'TEST'],
    ['a name that begins like a line', `1 KUNS PF\n${tle()}`, '1 KUNS PF'],
    ['comments, blank lines and CRLF', `# mine\n\n${tle()}`.replaceAll('\n', '\r\n\r\n'), null],
    ['UTF-16', utf16(tle()), null],
    ['a byte-order mark and lower case', `\ufeff${tle().toLowerCase()}`, null],
    ['spaces closed up', tle().replace(/ +/g, ' '), null],
    ['indented lines', tle().replace(/^/gm, '\t '), null],
    ['no checksums', tle().replace(/.$/gm, ''), null],
    ['no designator', tle().replace(/^1.*/, (line) => withChecksum(line.replace('24001A', '      '))), null],
    ['JSON', JSON.stringify([OMM]), OMM.OBJECT_NAME],
    [
      'one JSON object, of text in lower-case keys',
      JSON.stringify(Object.fromEntries(pairs.map(([k, v]) => [k.toLowerCase(), `${v}`]))),
      OMM.OBJECT_NAME,
    ],
    ['JSON in UTF-16, with a title', utf16(`Orbits\n${JSON.stringify([OMM], null, 2)}`), OMM.OBJECT_NAME],
    [
      'JSON with TLE lines in it',
      JSON.stringify([{ ...OMM, TLE_LINE1: tle().split('\n')[0] }], null, 1),
      OMM.OBJECT_NAME,
    ],
    ['CSV', csv(','), OMM.OBJECT_NAME],
    [
      'CSV with a title, quotes and empty rows',
      `By mean motion and epoch,,\n\n${csv(',').replace(/[^,\n]+/g, '"$&"')},,,\n`,
      OMM.OBJECT_NAME,
    ],
    ['CSV with semicolons and decimal commas', csv(';').replaceAll('.', ','), OMM.OBJECT_NAME],
    ['tabs, and a date in words', csv('\t').replace(OMM.EPOCH, '10 Apr 2025 14:00:00 +02:00'), OMM.OBJECT_NAME],
    ['KVN', kvn + kvn.replace('70001', '70002').replace('200.1234', '10'), OMM.OBJECT_NAME],
    [
      'XML',
      `<?xml version="1.0"?>\n<ndm>${xml}${xml.replace('70001', '70002').replace('200.1234', '10')}</ndm>`,
      OMM.OBJECT_NAME,
    ],
  ])('reads %s', (_, content, name) => {
    const { catalogue, warnings } = load(content);
    const { measurement, site } = seen();
    const object = catalogue.identify(measurement, site);
    expect(object).toMatchObject({ noradId: 70001, name });
    expect(Math.abs(object.rangeResidualKm)).toBeLessThan(0.001);
    expect(warnings).toEqual([]);
  });

  it('reads XML with prefixes, comments, CDATA and character references', () => {
    const text = xml
      .replace(escaped(OMM.OBJECT_NAME), 'TROMS&#216; &#x31; &amp;lt;')
      .replace('98.6', '<![CDATA[98.6]]>')
      .replace('<data>', '<data><!-- <MEAN_ANOMALY>1</MEAN_ANOMALY><EPOCH>2020-01-01</EPOCH> -->')
      .replace(/<(\/?)(?=\w)/g, '<$1ndm:');
    const { catalogue, warnings } = load(text);
    expect(catalogue.identify(seen().measurement, seen().site)).toMatchObject({ name: 'TROMSØ 1 &lt;' });
    expect(warnings).toEqual([]);
  });

  it('reads thousands of XML messages with entities, and the whole ones of a truncated file', () => {
    const messages = Array.from({ length: 2000 }, (_, k) => xml.replace('70001', `${70001 + k}`));
    const { catalogue, warnings } = load(`<ndm>${messages.join('')}`.slice(0, -150));
    expect(catalogue.size).toBe(1999);
    expect(warnings).toEqual([expect.stringMatching(/cannot be used, first at message 2000/)]);
  });

  it('expands no declared entity', () => {
    const levels = Array.from({ length: 9 }, (_, k) => `<!ENTITY e${k + 1} "${`&e${k};`.repeat(10)}">`);
    const text = `<!DOCTYPE omm [<!ENTITY e0 "x">${levels.join('')}]>${xml.replace('TEST', '&e9;')}`;
    expect(() => load(text)).toThrow(/declares XML entities/);
  });

  describe("of Space-Track's older kind", () => {
    // 0.00001 days are 0.864 s, in which the object moves 6 km.
    const text = tle({ epoch: '25100.50001000' });
    const [TLE_LINE1, TLE_LINE2] = text.split('\n');
    const [record] = recordsOf(text);
    const { measurement, site } = crossingOf(record, TIME_MS, siteUnder(record, TIME_MS));
    const older = { ...OMM, EPOCH: '2025-04-10 12:00:00' };

    it.each([
      ['microseconds', { ...older, EPOCH_MICROSECONDS: '864000' }],
      ['microseconds and lines', { ...older, EPOCH_MICROSECONDS: '864000', TLE_LINE1, TLE_LINE2 }],
      ['the fraction given twice', { ...older, EPOCH: '2025-04-10T12:00:00.864', EPOCH_MICROSECONDS: 864000 }],
      ['the fraction in the lines alone', { ...older, TLE_LINE1, TLE_LINE2 }],
      ['lines alone', { TLE_LINE0: `0 ${OMM.OBJECT_NAME}`, TLE_LINE1, TLE_LINE2 }],
      [
        'a damaged line',
        { ...older, EPOCH_MICROSECONDS: 864000, TLE_LINE1, TLE_LINE2: TLE_LINE2.replace('8.6', '8.7') },
      ],
    ])('reads %s', (_, object) => {
      const { catalogue, warnings } = load(JSON.stringify([object]));
      const found = catalogue.identify(measurement, site);
      expect(found).toMatchObject({ noradId: 70001, name: OMM.OBJECT_NAME });
      expect(Math.abs(found.rangeResidualKm)).toBeLessThan(0.002);
      expect(warnings).toEqual([]);
    });

    it.each([
      ['EPOCH', '2025-04-10 14:00:00'],
      ['MEAN_ANOMALY', 200.1244],
      ['NORAD_CAT_ID', 70003],
      ['BSTAR', 5.4321e-4],
    ])('names nothing by a record whose %s is not that of its lines', (key, value) => {
      const sound = { ...OMM, NORAD_CAT_ID: 70002, MEAN_ANOMALY: 10 };
      const { catalogue, warnings } = load(JSON.stringify([sound, { ...older, TLE_LINE1, TLE_LINE2, [key]: value }]));
      expect(catalogue.identify(measurement, site)).toBeNull();
      expect(warnings).toEqual([expect.stringContaining(`object 2: its ${key} is not that of its TLE lines`)]);
    });
  });

  it('reads numbers past 99 999', () => {
    expect(named(tle({ id: 'T0001' })).norad_id).toBe(270_001);
    expect(named(JSON.stringify({ ...OMM, NORAD_CAT_ID: 799_500_001 })).norad_id).toBe(799_500_001);
  });

  it.each([
    ['', /it is empty/],
    ['Dear diary\n', /no TLE lines and no OMM/],
    [tle().replace('98.6', '98.7'), /line 1: it fails its checksum/],
    [`\n${tle().slice(0, 110)}`, /line 2: its second line is cut short/],
    [tle().slice(0, 70), /second line is missing/],
    [tle().slice(0, 70) + other.slice(70), /different objects/],
    [csv(',').replace('98.6', 'high'), /line 2: INCLINATION is "high"/],
    [csv(',').replace(OMM.EPOCH, '04/10/2025 12:00'), /ambiguous/],
    [csv(',').replace('14.21', '1421'), /mean motion of 1421/],
    [JSON.stringify({ ...OMM, BSTAR: null }), /BSTAR is missing/],
    [JSON.stringify({ ...OMM, MEAN_ELEMENT_THEORY: 'DSST' }), /DSST, not SGP4/],
    [JSON.stringify([OMM]).slice(0, -20), /truncated/],
  ])('names the cause of bad file %#', (content, cause) => {
    expect(() => load(content)).toThrow(InputError);
    expect(() => load(content)).toThrow(cause);
  });

  it('uses the sound orbits of a damaged file, and warns of the rest', () => {
    const { catalogue, warnings } = load(tle() + other.slice(0, 100));
    expect(catalogue.size).toBe(1);
    expect(warnings).toEqual([expect.stringMatching(/1 of 2 orbits cannot be used, first at line 3/)]);
  });

  it('survives any damage', () => {
    const path = join(scratchDir(), 'orbits');
    const { measurement, site } = seen();
    const edits = fc.array(
      fc.tuple(fc.nat(), fc.nat(12), fc.string({ unit: fc.constantFrom(...'0129 .,;-e"<>/={[\n'), maxLength: 4 })),
      { maxLength: 3 },
    );
    const property = fc.property(
      fc.constantFrom(tle(), csv(','), kvn, xml, JSON.stringify([OMM])),
      edits,
      (text, changes) => {
        for (const [at, cut, added] of changes)
          text = text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut);
        writeFileSync(path, text);
        try {
          const object = loadCatalogue(path, () => {}).identify(measurement, site);
          expect(Number.isFinite(object?.beamOffsetDeg ?? 0)).toBe(true);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 600 });
  });
});

describe.skipIf(lacksOutside('samples/orbits'))('real orbits', () => {
  const sample = (name) => outsidePath(`samples/${name}`);
  const text = (name) => readFileSync(sample(name), 'utf8');

  it("matches EISCAT's track of Envisat within 300 m, and names it", () => {
    const site = { ...TROMSO, latitude_deg: 69.58649229, longitude_deg: 19.22592538, altitude_m: 85.554 };
    const { originM } = beamOf(site);
    const orbit = new Orbit(readTleLines(text('orbits/envisat.tle')).entries[3].elements);
    const record = recordsOf(text('orbits/envisat.tle'))[3];
    const catalogue = loadCatalogue(sample('orbits/envisat.tle'));
    const points = [
      ...text('tdm/envisat-eiscat-uhf.tdm').matchAll(/RANGE += (\S+) (\S+)\s+DOPPLER_INSTANTANEOUS += \S+ (\S+)/g),
    ];
    expect(points).toHaveLength(913);
    for (const [, sent, roundTripS, approachKmS] of points) {
      const timeMs = Date.parse(`${sent}Z`) + 500 * roundTripS;
      const rangeM = (roundTripS * 299_792_458) / 2;
      expect(Math.abs(rangeM - norm(along(orbit.motionAt(timeMs).positionM, originM, -1)))).toBeLessThan(300);
      const crossing = crossingOf(record, Math.round(timeMs), site);
      // These are single pulses, whose Doppler is good to some tens of m/s.
      const measured = { range_km: rangeM / 1000, doppler_km_s: -approachKmS, doppler_error_km_s: 0.03 };
      const object = catalogue.identify({ ...crossing.measurement, ...measured }, crossing.site);
      expect(object?.noradId).toBe(27386);
      expect(Math.abs(object.rangeResidualKm)).toBeLessThan(0.3);
    }
  });

  it.each(['csv', 'json'])('reads a published OMM as %s', (form) => {
    const published = text(`orbits/sample_omm.${form}`);
    const [keys, values] = published.split(/\r?\n/).map((line) => line.split(','));
    const record = json2satrec(
      form === 'json' ? JSON.parse(published)[0] : Object.fromEntries(keys.map((key, i) => [key, values[i]])),
    );
    const { measurement, site } = crossingOf(record, epochMsOf(record), siteUnder(record, epochMsOf(record)));
    expect(loadCatalogue(sample(`orbits/sample_omm.${form}`)).identify(measurement, site)).toMatchObject({
      noradId: 5,
      name: 'VANGUARD 1',
    });
  });

  describe('among 14 999', () => {
    const FILE = 'orbits/catalogue-2020-09.tle';
    const FROM_MS = Date.UTC(2020, 8, 8, 12);

    it('names objects of every kind of orbit, and never wrongly', () => {
      const warnings = [];
      const catalogue = loadCatalogue(sample(FILE), (message) => warnings.push(message));
      expect([catalogue.size, warnings]).toEqual([14_999, []]);
      let [tried, right] = [0, 0];
      recordsOf(text(FILE)).forEach((record, i) => {
        const timeMs = epochMsOf(record) + (i % 1000) * 250_000;
        const site = i % 23 === 0 && siteUnder(record, timeMs);
        if (!site || lookAt(record, timeMs, site).rangeSat > 10_000) return;
        const crossing = crossingOf(record, timeMs, site, 0.2);
        const object = catalogue.identify(crossing.measurement, crossing.site);
        tried++;
        if (!object) return;
        expect(object.noradId).toBe(Number(record.satnum));
        right++;
      });
      expect(tried).toBeGreaterThan(400);
      // The rest are docked to one another, or falling fast.
      expect(right / tried).toBeGreaterThan(0.98);
    });

    it('names none of 1000 events that are not in it', () => {
      const catalogue = loadCatalogue(sample(FILE));
      const random = new Random(1);
      const names = Array.from({ length: 1000 }, () => catalogue.identify(strayEvent(random, FROM_MS), TROMSO));
      expect(names.filter(Boolean)).toEqual([]);
    });
  });
});
