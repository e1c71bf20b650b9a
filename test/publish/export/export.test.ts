import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { loadSite } from '../../../host/config/presets.js';
import { eparFiles, EVENT_FORMATS, exportEvents, exportLiveTime } from '../../../host/publish/export/index.js';
import { liveTime } from '../../../host/store/live-time.js';
import { Store } from '../../../host/store/store.js';
import { eventAt, fill, findings, SCHEME } from '../../store/findings.js';
import { lacksOutside, outsidePath, scratchDir } from '../../support/cli.js';

/** The event of the report's Table 3. */
const EVENT = eventAt(0, {
  doppler_spread_km_s: null,
  spin_period_s: null,
  tec_tecu: null,
  ionospheric_delay_m: null,
  time: '2005-08-12T00:13:52.669000Z',
  range_km: 1936.422,
  range_rate_km_s: -0.956,
  doppler_km_s: -0.974,
  acceleration_m_s2: 19,
  ratio: 13.2,
  rcs_min_cm2: 9.99,
  diameter_cm: 5.01,
  wavelength_m: 0.323,
  power_mw: 0.9,
  tsys_k: 120,
  azimuth_deg: 184.9,
  elevation_deg: 77.4,
});
const UNKNOWN = Object.fromEntries(
  [
    'site',
    'rcs_min_cm2',
    'diameter_cm',
    'azimuth_deg',
    'power_mw',
    'tsys_k',
    'gain_db',
    'acceleration_m_s2',
    'inclinations_deg',
  ].map((key) => [key, null]),
);
const HOSTILE = [
  '=1+1',
  '+1',
  '-1',
  '@A1',
  ' \t=1',
  '"=1',
  'a;=1',
  'a,"b"',
  'x\nDATA_STOP\r% RG = 1',
  '../Tromsø 2 × 3 µs',
];
const hostileEvents = HOSTILE.map((text) => ({
  ...EVENT,
  id: text,
  site: text,
  experiment: text,
  object_name: text,
  flags: [text],
}));

const text = (format, events) => [...exportEvents(format, events)].join('');
const dataLines = (content) => content.split('\n').filter((line) => line && !line.startsWith('%'));
const keyValues = (content) => Object.fromEntries(dataLines(content).map((line) => line.split(' = ')));

it.each(EVENT_FORMATS)('streams %s, and has it well formed with no events', (format) => {
  let taken = 0;
  const endless = (function* () {
    for (;;) yield eventAt(taken++);
  })();
  const [, , third] = exportEvents(format, endless);
  expect(third).toMatch(/\n$/);
  expect(taken).toBeLessThanOrEqual(3);
  expect(text(format, [])).toMatch(/^$|\n$/);
});

describe('CSV', () => {
  it('holds every field, with numbers as numbers and unknown values empty', () => {
    const [row, unknown] = parse(text('csv', [EVENT, { ...EVENT, ...UNKNOWN }]), { columns: true });
    expect(Object.keys(row).sort()).toEqual(Object.keys(EVENT).sort());
    expect(row).toMatchObject({ doppler_km_s: '-0.974', time: EVENT.time, inclinations_deg: '82 104', norad_id: '' });
    for (const key of Object.keys(UNKNOWN)) expect(unknown[key]).toBe('');
  });

  it('lets no text become a formula or another row, whichever separator a spreadsheet takes', () => {
    const content = text('csv', hostileEvents);
    expect(content.trimEnd().split(/[\r\n]/)).toHaveLength(HOSTILE.length + 1);
    for (const row of parse(content, { columns: true })) {
      for (const key of ['id', 'site', 'experiment', 'object_name', 'flags'])
        expect(row[key]).not.toMatch(/(^|;)[\s"]*[=+@-]/);
    }
    expect(parse(content, { columns: true })[7].site).toBe('a,"b"');
  });
});

describe("the report's formats", () => {
  it('write Table 3, with the true acceleration', () => {
    const [file] = eparFiles([EVENT]);
    const values = keyValues(file.text);
    expect(file.name).toBe('U20050812_001352_669.epar');
    expect(Object.keys(values).join(' ')).toBe('VS NM XI TM ST AG WL TX AZ EL RT RG RR VD AD DI CS TS EN ED TP');
    expect(values.TM).toBe('2005 08 12 00 13 52.669');
    const numbers = {
      VS: 1.1,
      ST: 120,
      AG: 48.1,
      WL: 0.323,
      TX: 0.9,
      AZ: 184.9,
      EL: 77.4,
      RT: 13.2,
      RG: 1936.422,
      RR: -0.956,
      VD: -0.974,
      AD: 0.019,
      DI: 5.01,
      CS: 1,
      EN: 1,
    };
    for (const [key, value] of Object.entries(numbers)) expect([key, Number(values[key])]).toEqual([key, value]);
  });

  it('write NaN for what is unknown', () => {
    const values = keyValues(text('epar', [{ ...EVENT, ...UNKNOWN }]));
    for (const key of ['ST', 'AG', 'TX', 'AZ', 'AD', 'DI', 'CS']) expect(values[key]).toBe('NaN');
  });

  it('list the same fields, a line each, whatever the names', () => {
    const events = [EVENT, ...hostileEvents];
    const files = [...eparFiles(events)];
    const lines = dataLines(text('eventlist', events));
    expect(lines).toEqual(files.map((file) => Object.values(keyValues(file.text)).join(' ')));
    for (const line of lines) expect(line.split(' ')).toHaveLength(26);
    expect(new Set(files.map((file) => file.name)).size).toBe(events.length);
    for (const { name } of files) expect(name).toMatch(/^[\w-]+\.epar$/);
  });
});

describe('TDM', () => {
  const keywords = (content) => content.split('\n').flatMap((line) => /^\s*([A-Z_\d]+)/.exec(line)?.[1] ?? []);

  it('tags reception, with range in km, receding positive and cross section in m²', () => {
    const content = text('tdm', [{ ...EVENT, norad_id: 27386 }]);
    // Light takes 6459 µs to come back from 1936.422 km.
    for (const line of [
      'RANGE = @ 1936.4220',
      'DOPPLER_INSTANTANEOUS = @ -0.974000',
      'ANGLE_1 = @ 184.900',
      'ANGLE_2 = @ 77.400',
      'RCS = @ 9.9900E-4',
      'TIMETAG_REF = RECEIVE',
      'RANGE_UNITS = km',
      'PARTICIPANT_2 = 27386',
    ]) {
      expect(content).toContain(`\n${line.replace('@', '2005-08-12T00:13:52.675459')}\n`);
    }
  });

  it("gives the range as measured, and the ionosphere's delay as a correction that is still to be added", () => {
    const corrected = text('tdm', [{ ...EVENT, range_km: 1936.342, tec_tecu: 10, ionospheric_delay_m: 80 }]);
    expect(corrected).toContain('\nRANGE = 2005-08-12T00:13:52.675459 1936.4220\n');
    expect(corrected).toContain('\nCORRECTION_RANGE = -0.0800\nCORRECTIONS_APPLIED = NO\n');
    expect(text('tdm', [{ ...EVENT, ionospheric_delay_m: null }])).not.toMatch(/^CORRECTION/m);
  });

  it('keeps angles within their limits, and leaves out what is unknown', () => {
    expect(text('tdm', [{ ...EVENT, azimuth_deg: 270, elevation_deg: 100 }])).toMatch(
      /ANGLE_1 = \S+ 90.000\nANGLE_2 = \S+ 80.000/,
    );
    expect(text('tdm', [{ ...EVENT, ...UNKNOWN }])).not.toMatch(/ANGLE|RCS|null|NaN/);
  });

  it('is ASCII in short lines and whole segments, whatever the names', () => {
    const content = text('tdm', hostileEvents);
    for (const line of content.split('\n')) expect(line).toMatch(/^[ -~]{0,254}$/);
    const frame = keywords(content).filter((word) => /^(META|DATA)_ST/.test(word));
    expect(frame).toEqual(HOSTILE.flatMap(() => ['META_START', 'META_STOP', 'DATA_START', 'DATA_STOP']));
  });

  it.skipIf(lacksOutside('samples/tdm'))("has the standard's keywords in the standard's order", () => {
    const known = keywords(readFileSync(outsidePath('samples/tdm/TDMExampleAllKeywordsSequential.txt'), 'utf8'));
    const ours = keywords(text('tdm', [{ ...EVENT, ionospheric_delay_m: 80 }])).filter((word) => word !== 'COMMENT');
    expect(ours.filter((word) => !known.includes(word))).toEqual([]);
    const head = ours.slice(0, ours.indexOf('DATA_START'));
    expect(known.filter((word) => head.includes(word))).toEqual(head);
  });
});

it('tabulates live time, pointing and sensitivity', async () => {
  const store = new Store(scratchDir());
  await fill(store, findings(0, 10), { site: loadSite('tromso-uhf') });
  const stretches = [...liveTime(store)];
  store.close();
  const table = (given) => parse([...exportLiveTime(given)].join(''), { columns: true });
  const rows = table(stretches);
  expect(rows.reduce((sum, row) => sum + Number(row.live_s), 0)).toBeCloseTo(9, 6);
  expect(rows[0]).toMatchObject({
    from: '2006-03-01T00:00:00.000Z',
    state: 'searched',
    azimuth_deg: '90',
    elevation_deg: '75',
    beamwidth_deg: '0.63539',
    threshold: '5.5',
    blind_zones_km: '260.0..310.0',
  });

  // Table 1 gives 3.26 mm² for a threshold of 5, and manda's filter passes 1.55 dB less.
  const [{ search }] = stretches;
  const stream = { ...search.stream, info: { ...search.stream.info, sampleRateHz: 5e5 } };
  const scheme = { ...SCHEME, trains: [{ ...SCHEME.trains[0], carrierHz: 1e5 }] };
  const real = { ...stretches[0], scheme, threshold: 5, search: { ...search, stream } };
  const [known, unknown] = table([real, { ...real, power_mw: null }]);
  expect(known.rcs_at_1000_km_cm2 / (0.0326 * 10 ** 0.155)).toBeCloseTo(1, 1);
  expect(unknown.rcs_at_1000_km_cm2).toBe('');
});
