import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import { ownSpiController } from './board/computer.js';
import { type FrequencyPlan, type FrequencyRequest, planFrequencies } from './frequency-plan.js';
import { MAX_SPI_HZ, realSpiHz, SPI_CONTROLLERS, type SpiController } from './spi-clock.js';
import { tuningKeys } from './tuning/keys.js';

const FRONTEND_KINDS = ['spi', 'pcie', 'twin'] as const;
export const RECEIVER_KINDS = [...FRONTEND_KINDS, 'soapy'] as const;

/** Within 5 MHz of a quarter of every ADC rate, which is as far as the mixer reaches, with room for a look. */
const BOARD_BAND_MHZ = [7, 15];

const line = z.int().min(0).max(1023);
const i2cAddress = z.int().min(0x08).max(0x77);

const keys = z.strictObject({
  kind: z.enum(FRONTEND_KINDS),

  ...tuningKeys,
  lo_mhz: z.number().min(20).max(20_000).default(940).describe('The RF that gives an IF2 of zero'),
  mixer: z.boolean().default(true).describe("Centres the carriers. `false` gives the report's frequency plans"),
  adc_mhz: z
    .int()
    .min(40)
    .max(46)
    .optional()
    .describe('The ADC clock. Unset: the nearest to four times the carriers that gives the sample rate'),
  gain_bits: z.int().min(0).max(2).default(0).describe('Doublings of the output, for a weak IF2'),
  tx_timing: z
    .enum(['bit', 'power'])
    .default('bit')
    .describe('`power` finds the pulses by their power, if the TX line is not wired'),
  /** What the twin's radar sends, and from when. An experiment is a preset, or `off`. */
  twin_radar: z
    .array(
      z.strictObject({
        at_s: z.number().min(0).describe("When the twin's radar changes experiment"),
        experiment: z.string().min(1).describe('The preset that it changes to, or `off`'),
      }),
    )
    .optional(),

  spi_bus: z.int().min(0).max(32_767).default(0).describe('B in `/dev/spidevB.D`'),
  spi_device: z.int().min(0).max(255).default(0).describe('D in `/dev/spidevB.D`, which is the chip select'),
  spi_mhz: z
    .number()
    .min(1)
    .max(MAX_SPI_HZ / 1e6)
    .default(34)
    .describe('The SPI clock. It is rounded down to one that the computer can make'),
  spi_controller: z
    .enum(SPI_CONTROLLERS)
    .optional()
    .describe("Whose clock dividers to assume. Unset: this computer's, or a Pi 5's for the twin"),
  xdma: z.string().min(1).default('/dev/xdma0').describe("The PCIe card's device files, less `_user` and `_c2h_0`"),
  crystal_mhz: z
    .literal([25, 27])
    .optional()
    .describe("For a bench: the Si5351C's own crystal stands in for the 10 MHz reference"),
  i2c_bus: z.int().min(0).max(32_767).default(1).describe('The bus of the clock chip and the thermometer'),
  clock_address: i2cAddress.default(0x60).describe("The Si5351C's I²C address, usually 0x60"),
  thermometer_address: i2cAddress.default(0x48).describe("The thermometer's I²C address, usually 0x48"),
  gpio_chip: z
    .string()
    .min(1)
    .optional()
    .describe("The label under `/sys/class/gpio` that lines count from. Unset: a Raspberry Pi's header"),
  reset_line: line.default(22).describe('The GPIO of CRESET_B'),
  done_line: line.default(23).describe('The GPIO of CDONE'),
  select_line: line.default(24).describe('The GPIO of the configuration select'),
  ready_line: line.default(25).describe('The GPIO of the data-ready signal'),
  led_line: line.default(27).describe('The GPIO of the status LED'),
  gateware_dir: z
    .string()
    .min(1)
    .optional()
    .describe('Where `flash` keeps the last good image. Unset: `/var/lib/shardwatch/gateware`'),
});

export type FrontendConfig = z.infer<typeof keys>;

const controllerOf = ({ kind, spi_controller }: FrontendConfig): SpiController =>
  spi_controller ?? (kind === 'twin' ? 'pi5' : ownSpiController());

/** The clock that SPI really runs at, rounded up so that the kernel comes to the same divider. */
export const spiHzOf = (config: FrontendConfig): number =>
  Math.ceil(realSpiHz(config.spi_mhz * 1e6, controllerOf(config)));

export const crystalHzOf = ({ crystal_mhz }: FrontendConfig): number | undefined => crystal_mhz && crystal_mhz * 1e6;

export function requestOf(config: FrontendConfig): FrequencyRequest {
  return {
    if2CarriersHz: config.if2_mhz.map((mhz) => Math.round(mhz * 1e6)),
    if2Inverted: config.if2_inverted,
    mixer: config.mixer,
    sampleRateHz: config.sample_rate_hz,
    adcRateHz: config.adc_mhz === undefined ? undefined : config.adc_mhz * 1e6,
    link:
      config.kind === 'pcie'
        ? { kind: 'pcie' }
        : { kind: 'spi', clockHz: config.spi_mhz * 1e6, controller: controllerOf(config) },
  };
}

export const planOf = (config: FrontendConfig): FrequencyPlan => planFrequencies(requestOf(config));

const LINE_KEYS = ['reset_line', 'done_line', 'select_line', 'ready_line', 'led_line'] as const;

/** The `[source]` table of a unit that has a front end. */
export const frontendConfigSchema = keys.superRefine((config, context) => {
  const object = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
  for (const key of LINE_KEYS) {
    const first = LINE_KEYS.find((other) => config[other] === config[key]);
    if (first !== key) object(key, `line ${config[key]} is already ${first}`);
  }
  if (config.twin_radar && config.kind !== 'twin') object('twin_radar', 'is only for kind = "twin"');
  if (config.band_mhz && (config.band_mhz[0] < BOARD_BAND_MHZ[0] || config.band_mhz[1] > BOARD_BAND_MHZ[1]))
    object('band_mhz', `must lie within the ${BOARD_BAND_MHZ.join(' to ')} MHz that the board can tune to`);
  try {
    planOf(config);
  } catch (error) {
    object(config.sample_rate_hz === undefined ? 'if2_mhz' : 'sample_rate_hz', messageOf(error));
  }
});
