import { execFile } from 'node:child_process';
import { readFile, stat } from 'node:fs/promises';
import { z } from 'zod';
import { utcMsOf } from '../../base/dates.js';
import { InputError } from '../../base/errors.js';
import { decodeText, fileError, parseJson, parseToml } from '../../base/text.js';
import { checked, MAX_REQUEST_BYTES } from '../../publish/mqtt/requests.js';
import { MAX_TECU } from '../../radar/ionosphere.js';
import type { Reading } from './readings.js';

const COMMAND_TIMEOUT_MS = 10_000;

const quantity = (schema: z.ZodNumber): z.ZodType<number | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

/** Other keys are the radar's own business. */
const readingSchema = z
  .object({
    azimuth_deg: quantity(z.number().min(-360).max(720)),
    elevation_deg: quantity(z.number().min(0).max(180)),
    power_mw: quantity(z.number().min(0).max(100)),
    tsys_k: quantity(z.number().positive().max(1e5)),
    tec_tecu: quantity(z.number().min(0).max(MAX_TECU)),
    slewing: z.boolean().optional(),
    time: z.union([z.string(), z.number(), z.date()]).optional(),
  })
  .refine(
    (given) => Object.entries(given).some(([key, value]) => key !== 'time' && value !== undefined),
    'It has none of azimuth_deg, elevation_deg, power_mw, tsys_k, tec_tecu and slewing',
  );

/** A reading as it arrives: dated by the radar, or else of some age, which may be unknown (null). */
export type Report = Omit<Reading, 'utcMs' | 'measuredMs'> & {
  readonly datedMs?: number;
  readonly ageMs: number | null;
};

/** From a JSON object, or from `key = value` lines. */
export function parseReport(bytes: Uint8Array, ageMs: number | null): Report {
  const subject = 'The radar reading';
  if (bytes.length > MAX_REQUEST_BYTES) throw tooLarge();
  const text = decodeText(bytes, subject);
  const parsed = /^\s*\{/m.test(text) ? (parseJson(text, subject) as object) : parseToml(text, subject);
  const given = checked(
    readingSchema,
    Object.fromEntries(Object.entries(parsed).map(([k, v]) => [k.toLowerCase(), v])),
  );
  // An antenna that has tipped over the zenith looks the other way.
  const tipped = (given.elevation_deg ?? 0) > 90;
  const azimuthDeg = given.azimuth_deg === undefined ? undefined : given.azimuth_deg + (tipped ? 180 : 0);
  return {
    azimuth_deg: azimuthDeg === undefined ? undefined : +((azimuthDeg + 360) % 360).toFixed(6),
    elevation_deg: tipped ? +(180 - given.elevation_deg!).toFixed(6) : given.elevation_deg,
    power_mw: given.power_mw,
    tsys_k: given.tsys_k,
    tec_tecu: given.tec_tecu,
    slewing: given.slewing,
    datedMs: given.time === undefined ? undefined : utcMsOf(given.time, 'time'),
    ageMs,
  };
}

function tooLarge(): InputError {
  return new InputError(`The radar reading is larger than the limit of ${MAX_REQUEST_BYTES} bytes`, 'Shorten it.');
}

/** The reading is as old as the file. */
export async function readRadarFile(path: string): Promise<Report> {
  const file = await stat(path).catch((error) => Promise.reject(fileError(error, path, 'radar file')));
  if (!file.isFile()) throw new InputError(`The radar file ${path} is not a plain file`, 'Check the path.');
  if (file.size > MAX_REQUEST_BYTES) throw tooLarge();
  return parseReport(await readFile(path), Math.max(0, Date.now() - file.mtimeMs));
}

/** No shell is involved. A failure names the program alone, since its arguments may hold a secret. */
export async function runRadarCommand([program, ...args]: readonly string[]): Promise<Report> {
  const limits = { timeout: COMMAND_TIMEOUT_MS, killSignal: 'SIGKILL', maxBuffer: MAX_REQUEST_BYTES } as const;
  const output = await new Promise<Buffer>((resolve, reject) => {
    execFile(program, args, { ...limits, encoding: 'buffer' }, (error, stdout) => {
      if (error) reject(new Error(`The radar command ${program} failed (${error.code ?? 'no answer in time'})`));
      else resolve(stdout);
    });
  });
  return parseReport(output, 0);
}
