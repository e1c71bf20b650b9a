// Writes the Verilog and Markdown forms of the register map.
import { writeFileSync } from 'node:fs';
import { packagePath } from '../../host/base/paths.js';
import { CONSTANTS, type Register, REGISTERS } from '../../host/frontend/registers.js';

const NOTICE = 'Written by `make -C firmware registers` from host/frontend/registers.ts. Edit that file.';
const registers: [string, Register][] = Object.entries(REGISTERS);
const constants = Object.entries(CONSTANTS);
const fieldsOf = (register: Register) => Object.entries(register.fields ?? {});
const bits = (lsb: number, width: number) => (width === 1 ? `${lsb}` : `${lsb + width - 1}:${lsb}`);
const hex = (value: number) => `0x${value.toString(16).toUpperCase().padStart(2, '0')}`;

const verilog = [
  `// ${NOTICE}`,
  '`ifndef REGISTERS_VH',
  '`define REGISTERS_VH',
  ...constants.map(([name, { value }]) => `\`define ${name} ${value}`),
  ...registers.flatMap(([name, register]) => [
    `\`define REG_${name} ${register.address}`,
    ...fieldsOf(register).map(([field, { lsb, width }]) => `\`define ${name}_${field} ${bits(lsb, width)}`),
  ]),
  '`endif',
];

const page = `<!-- ${NOTICE} -->

# Registers and frames

The interface between the gateware and its driver. Words are 32 bits, lowest byte first. Counts wrap around.
[Build the hardware](../guides/hardware.md) describes the board.

## Registers

Over AXI4-Lite a register lies at four times its address, and takes whole words only. A \`setting\` ignores writes during a run.

| Address | Name | Access | Bits | Meaning |
|---|---|---|---|---|
${registers
  .flatMap(([name, register]) => [
    `| ${register.address} | \`${name}\` | ${register.access} | | ${register.about} |`,
    ...fieldsOf(register).map(
      ([field, { lsb, width, about }]) => `| | | | ${bits(lsb, width)} | \`${field}\`: ${about} |`,
    ),
  ])
  .join('\n')}

With decimation M, a PPS edge came 4M × (\`PPS_HIGH\`:\`PPS_LOW\`) + \`CLOCKS\` + \`COUNT_LAG_CLOCKS\` − 2M ADC clocks after the middle of sample 0.

## Frames

| Word | Content |
|---|---|
| 0 | \`FRAME_SYNC\` or \`PATTERN_SYNC\` in bits 15:0, and the run's \`TAG\` in bits 31:16 |
| 1, 2 | The index of the first sample, low word first |
| 3 to ${CONSTANTS.FRAME_WORDS.value - 2} | I in bits 15:0 and Q in bits 31:16. Bit 16 is the TX bit, set if the radar transmitted during any part of the sample |
| ${CONSTANTS.FRAME_WORDS.value - 1} | The CRC-32 of all bytes before it, as zlib computes it |

A full FIFO drops whole frames while the index goes on. In the test pattern, I is the low 16 bits of the sample's index and Q is their complement.
Over AXI4-Stream words fill each beat from its low end, and frames follow one another with TLAST low, so that XDMA fills the reader's buffer without holes.

## SPI

Mode 0, with the highest bit of each byte first. MISO changes just after the rising edge, so that it has a whole period to reach the host.
A transfer's first four bytes are the command, the address, and the complement of each; any other opening is ignored.

| Command | Word 1 on MOSI | Word 0 on MISO | Words 2 and later on MISO |
|---|---|---|---|
| \`SPI_READ\` | | \`IDENTITY\` | The value, then its complement |
| \`SPI_WRITE\` | The value | \`IDENTITY\` | |
| \`SPI_FRAMES\` | | \`IDENTITY\` | Frames. Ask for no more than \`WAITING\` |

Word 0 comes even without an ADC clock. Its first bit is left over from the last transfer, so ignore it. A frame that is cut short is sent again from its start.

## The arithmetic

For ADC codes x, decimation M and m = 0, 1, ...:

| Stage | Result |
|---|---|
| Demodulator | y[m] = ¼ Σ h[k] jᵏ x[4m + 2 + k] for k = −3 to 3, with h = 1 4 7 8 7 4 1, rounded to even. A tone at f comes out at f<sub>A</sub>/4 − f, and the ADC's offset not at all |
| Mixer | y[m] times the nearest lower of 2048 phases of exp(2πj m · step / 2²⁴), in units of 2⁻¹⁴. Each product is cut to six fraction bits |
| Boxcar | The sum of M, divided by 2<sup>⌈log₂ M⌉ − \`gain_bits\`</sup>, rounded half up and saturated. Q is rounded to an even number |
| TX bit | Set if the input was active at any of the sample's 4M clocks |

The image is rejected by 60 dB up to 0.056 f<sub>A</sub> from f<sub>A</sub>/4, and the mixer's spurs are under −66 dBc.

## Constants

| Name | Value | Meaning |
|---|---|---|
${constants.map(([name, { value, about }]) => `| \`${name}\` | ${/SYNC|SPI|IDENTITY/.test(name) ? hex(value) : value} | ${about} |`).join('\n')}
`;

export const GENERATED = {
  'firmware/rtl/registers.vh': `${verilog.join('\n')}\n`,
  'docs/reference/registers.md': page,
};

if (process.argv[1] === import.meta.filename)
  for (const [path, text] of Object.entries(GENERATED)) writeFileSync(packagePath(path), text);
