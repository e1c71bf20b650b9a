import { z } from 'zod';
import { tuningKeys } from '../tuning/keys.js';

/** Goes to the driver as one word of a call. */
const word = z
  .string()
  .trim()
  .min(1)
  .regex(/^\P{Cc}*$/u, 'must be one line, without tabs');
const channel = z.int().min(0).max(63);
const rate = z.number().min(50e3).max(20e6);

/** The `[source]` table of a unit with a SoapySDR receiver. */
export const soapyConfigSchema = z
  .strictObject({
    kind: z.literal('soapy'),
    device: word.describe("SoapySDR's arguments, as `setup --list-devices` prints them"),
    ...tuningKeys,
    lo_mhz: z
      .number()
      .min(0)
      .max(20_000)
      .default(940)
      .describe('The RF that gives an IF2 of zero; 0 for a receiver that takes the RF itself'),
    sample_rate_hz: rate.optional().describe('If given, only the centre frequency follows the radar'),
    max_sample_rate_hz: rate.default(4e6).describe('The most that the link carries. Band scans use it too'),
    channel: channel.default(0).describe('The channel that carries IF2'),
    antenna: word.optional().describe("The input for IF2. Unset: the driver's"),
    gain_db: z
      .number()
      .min(-100)
      .max(200)
      .optional()
      .describe("The receiver's gain. Unset: the driver's. Automatic gain is always off"),
    gain_bits: z
      .int()
      .min(0)
      .max(12)
      .default(0)
      .describe('Doublings before weak floating-point samples are rounded to 16 bits'),
    clock_source: word
      .optional()
      .describe('The frequency reference, such as `gpsdo`. Unset: `external`, if it has that'),
    time_source: word.optional().describe('The source of the PPS. Unset: `external`, if the device has that'),
    tx_timing: z
      .enum(['bit', 'power'])
      .optional()
      .describe('How pulses are found. Unset: `bit` if there is a `tx_channel`'),
    tx_channel: channel
      .optional()
      .describe('The channel that carries the receiver-protector line. The input must pass DC'),
    tx_antenna: word.optional().describe('The input for that line'),
    tx_level: z.number().gt(0).lt(1).default(0.05).describe('The line is high above this share of full scale'),
  })
  .superRefine((config, context) => {
    const object = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (config.tx_channel === config.channel) object('tx_channel', `channel ${config.channel} already carries IF2`);
    if (config.tx_timing === 'bit' && config.tx_channel === undefined)
      object('tx_channel', 'is needed for tx_timing = "bit": it is the channel that the TX line is wired to');
    if (config.if2_inverted && config.lo_mhz <= Math.max(...config.if2_mhz, ...(config.band_mhz ?? [])))
      object('if2_inverted', 'must be false when lo_mhz lies below the band');
  });

export type SoapyConfig = z.infer<typeof soapyConfigSchema>;

/** The channel with the TX bit; undefined where pulses are found by their power. */
export const txChannelOf = (config: SoapyConfig): number | undefined =>
  config.tx_timing === 'power' ? undefined : config.tx_channel;
