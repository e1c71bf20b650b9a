/**
 * The one description of the gateware's interface. `make -C firmware registers` writes firmware/rtl/registers.vh and
 * docs/reference/registers.md from it.
 */

export interface Field {
  readonly lsb: number;
  readonly width: number;
  readonly about: string;
}

export interface Register {
  /** In 32-bit words. */
  readonly address: number;
  /** A `setting` ignores writes during a run, so that the samples of one run are all made alike. */
  readonly access: 'read' | 'write' | 'setting';
  readonly about: string;
  readonly fields?: Readonly<Record<string, Field>>;
}

export const CONSTANTS = {
  IDENTITY: { value: 0x44524853, about: '`SHRD` in ASCII, lowest byte first' },
  INTERFACE_VERSION: { value: 1, about: 'Changes whenever this page does in a way that a driver would notice' },
  FRAME_WORDS: { value: 512, about: 'Three of header, the samples, and the CRC' },
  FRAME_SAMPLES: { value: 508, about: 'One word each' },
  FRAME_SYNC: { value: 0xa5d1, about: 'Opens a frame of samples' },
  PATTERN_SYNC: { value: 0xa52e, about: 'Opens a frame of the test pattern' },
  FIFO_FRAMES: { value: 64, about: 'All 128 KiB of SPRAM' },
  READY_FRAMES: { value: 16, about: 'The data-ready pin is high while this many frames wait' },
  SPI_READ: { value: 0x52, about: 'SPI command: read a register' },
  SPI_WRITE: { value: 0x57, about: 'SPI command: write a register' },
  SPI_FRAMES: { value: 0x46, about: 'SPI command: read frames' },
  COUNT_LAG_CLOCKS: {
    value: 30,
    about: 'ADC clocks by which the count runs behind PPS, being taken after the filters',
  },
} as const;

export const REGISTERS = {
  ID: { address: 0, access: 'read', about: '`IDENTITY`' },
  VERSION: { address: 1, access: 'read', about: '`INTERFACE_VERSION`' },
  SCRATCH: { address: 2, access: 'write', about: 'Holds any value, for testing the link' },
  RUN: {
    address: 3,
    access: 'write',
    about: 'Starts and stops the stream',
    fields: {
      TAG: { lsb: 0, width: 16, about: 'Copied into every frame. 0 stops, empties the FIFO and clears all counts' },
    },
  },
  PATTERN: {
    address: 4,
    access: 'write',
    about: 'Takes effect at the next frame',
    fields: { ON: { lsb: 0, width: 1, about: 'Send the test pattern in place of samples' } },
  },
  FORMAT: {
    address: 5,
    access: 'setting',
    about: 'How samples are made',
    fields: {
      LAST: { lsb: 0, width: 7, about: 'The decimation factor less one, from 3 to 127' },
      SHIFT: { lsb: 8, width: 3, about: "The boxcar's sum is divided by 2 to this power" },
      MIX: { lsb: 16, width: 1, about: 'Use the mixer; 0 bypasses it' },
      SWAP: { lsb: 17, width: 1, about: 'Exchange I and Q before the mixer, which mirrors the spectrum' },
      TX_INVERT: { lsb: 18, width: 1, about: 'The TX input is low during transmission' },
    },
  },
  MIXER: {
    address: 6,
    access: 'setting',
    about: "The mixer's frequency",
    fields: { STEP: { lsb: 0, width: 24, about: "In 2⁻²⁴ turns for each demodulated sample, two's complement" } },
  },
  WAITING: { address: 7, access: 'read', about: 'Whole frames in the FIFO' },
  OVERFLOWS: { address: 8, access: 'read', about: 'Frames dropped because the FIFO was full' },
  OVERRANGES: { address: 9, access: 'read', about: 'ADC samples at either end of the scale' },
  SATURATIONS: { address: 10, access: 'read', about: 'Output samples in which I or Q saturated' },
  ADC_BITS: {
    address: 11,
    access: 'read',
    about: 'Shows stuck data lines',
    fields: {
      HIGH: { lsb: 0, width: 14, about: 'ADC bits that have been 1 in this run' },
      LOW: { lsb: 16, width: 14, about: 'ADC bits that have been 0 in this run' },
    },
  },
  COUNT_LOW: { address: 12, access: 'read', about: 'Output samples so far in this run, bits 31 to 0' },
  COUNT_HIGH: { address: 13, access: 'read', about: 'Bits 63 to 32. Read it before and after `COUNT_LOW`' },
  PPS_LOW: { address: 14, access: 'read', about: '`COUNT_LOW` at the last rising edge of PPS' },
  PPS_HIGH: { address: 15, access: 'read', about: '`COUNT_HIGH` at that edge' },
  PPS: {
    address: 16,
    access: 'read',
    about: 'Read it before and after `PPS_LOW` and `PPS_HIGH`',
    fields: {
      CLOCKS: { lsb: 0, width: 9, about: 'ADC clocks from the last step of the count to that edge' },
      EDGES: { lsb: 16, width: 16, about: 'Edges so far in this run' },
    },
  },
} as const satisfies Record<string, Register>;

export function pack<Name extends string>(
  register: { readonly fields: Readonly<Record<Name, Field>> },
  values: Record<NoInfer<Name>, number | boolean>,
): number {
  let word = 0;
  for (const name of Object.keys(values) as Name[]) {
    const { lsb, width } = register.fields[name];
    word |= (Number(values[name]) & (2 ** width - 1)) << lsb;
  }
  return word >>> 0;
}

export function unpack({ lsb, width }: Field, word: number): number {
  return (word >>> lsb) & (2 ** width - 1);
}
