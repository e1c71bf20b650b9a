import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { parseJson, parseToml, readTextFile, readTomlFile } from '../../host/base/text.js';
import { scratchDir } from '../support/cli.js';

const TEXT = 'name = "Tromsø"\ngain_db = 48.1\n';

function saved(bytes) {
  const path = join(scratchDir(), 'site.toml');
  writeFileSync(path, bytes);
  return path;
}

it.each([
  ['a byte-order mark', `\ufeff${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['no-break spaces', TEXT.replaceAll(' ', '\u00a0')],
  ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
])('reads text with %s', (_, bytes) => expect(readTextFile(saved(bytes))).toBe(TEXT));

it('guesses no encoding: other letters are refused in a value, and passed over in a comment', () => {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  expect(() => readTomlFile(saved(Buffer.from(TEXT, 'latin1')))).toThrow(/not UTF-8. Save it/);
  expect(() => readTomlFile(saved(Buffer.from(TEXT, 'utf16le')))).toThrow(/not text in UTF-8/);
  expect(readTomlFile(saved(Buffer.from('# Tromsø\nelevation_deg = 77 # °\n', 'latin1')))).toEqual({
    elevation_deg: 77,
  });
  expect(stderr).toHaveBeenCalledWith(expect.stringContaining('is not UTF-8'));
  stderr.mockRestore();
});

it('names what is wrong with a file', () => {
  const dir = scratchDir();
  expect(() => readTextFile(join(dir, 'none'), 'site file')).toThrow(/site file .*none does not exist/);
  expect(() => readTextFile(dir)).toThrow(/is a folder/);
  expect(() => readTextFile(saved(Buffer.alloc(64)))).toThrow(/is not text/);
  expect(() => readTextFile(saved('#'.repeat(2 ** 20 + 1)))).toThrow(/limit of 1 MiB/);
});

it('reads TOML under a title, with keys in any case', () => {
  expect(parseToml('Our site, 2025\n\n[Site]\nGain_dB = 48\nName = "UHF"', 'It')).toEqual({
    site: { gain_db: 48, name: 'UHF' },
  });
});

it.each([
  ['gain_db 48\nname = "a"', /line 1/],
  ['\ngain_db = 48,1', /line 2.*point for decimals/],
  ['name = “a”', /straight quotes/],
  ['a = 1\nA = 2', /"a" twice/],
  [`a = ${'['.repeat(1e5)}`, /limit of 32 levels/],
  [`${'a.'.repeat(1000)}a = 1`, /limit of 32 levels/],
])('refuses TOML, case %#', (text, cause) => expect(() => parseToml(text, 'It')).toThrow(cause));

it('does not show a line that may hold a secret', () => {
  expect(() => parseToml('password = hunter2', 'It')).toThrow(/^(?!.*hunter2).*line 1/);
});

it('counts no brackets inside JSON strings, and names the line of a slip', () => {
  expect(parseJson(`["\\"${'['.repeat(99)}"]`, 'It')).toHaveLength(1);
  expect(() => parseJson('{\n"a": 1\n"b": 2}', 'It')).toThrow(/line 3/);
});
