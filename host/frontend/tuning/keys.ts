import { z } from 'zod';

/** What EISCAT's anti-alias filter passes. */
export const USUAL_BAND_MHZ = [7.85, 14.65] as const;
/** A wider band would take too long to look through. */
const WIDEST_BAND_MHZ = 30;

/** The keys of `[source]` that every receiver has. */
export const tuningKeys = {
  if2_mhz: z
    .array(z.number().positive())
    .min(1)
    .max(16)
    .default([10.4])
    .describe("The carriers to begin at. The default is manda's at Tromsø"),
  if2_inverted: z
    .boolean()
    .default(true)
    .describe(
      'RF is `lo_mhz` − IF2, as at Tromsø; otherwise `lo_mhz` + IF2. A wrong value reverses every Doppler velocity',
    ),
  follow: z
    .boolean()
    .default(true)
    .describe("Find the radar's carriers and retune to them. `false` stays at `if2_mhz`"),
  band_mhz: z
    .array(z.number().positive())
    .refine((band) => band.length === 2 && band[0] < band[1], 'must be the lower and the upper edge, as [7.85, 14.65]')
    .refine((band) => !(band[1] - band[0] > WIDEST_BAND_MHZ), `must be at most ${WIDEST_BAND_MHZ} MHz wide`)
    .optional()
    .describe(
      'The part of IF2 in which to seek the carriers. Unset: 7.85 to 14.65, or as wide a band around an `if2_mhz` outside that',
    ),
  look_every_s: z
    .number()
    .min(0)
    .refine((seconds) => seconds === 0 || seconds >= 5, 'must be 0, or at least 5')
    .default(300)
    .describe('The interval between routine band scans; 0 for none'),
  sample_rate_hz: z.number().positive().optional().describe('If given, only the centre frequency follows the radar'),
  tx_active_low: z.boolean().default(false).describe('The TX line is low during transmission'),
  pps: z.boolean().default(true).describe('Whether a PPS is wired'),
};

export type TuningConfig = z.infer<z.ZodObject<typeof tuningKeys>> & { readonly lo_mhz: number };

export type Band = readonly [number, number];

/** Where the transmission is sought. Unless it is given, it is the usual band, or one as wide around `if2_mhz`. */
export function bandHzOf({ band_mhz, if2_mhz }: TuningConfig): Band {
  const [low, high] = band_mhz ?? USUAL_BAND_MHZ;
  const [first] = if2_mhz;
  const shift = band_mhz || (first > low - 0.1 && first < high + 0.1) ? 0 : first - (low + high) / 2;
  return [Math.max(0, low + shift) * 1e6, (high + shift) * 1e6];
}

/** The RF that an IF2 frequency comes from. */
export function rfHzOf(config: TuningConfig, if2Hz: number): number {
  return config.lo_mhz * 1e6 + (config.if2_inverted ? -if2Hz : if2Hz);
}
