// The SPI clocks that a computer can make. A Raspberry Pi divides a fixed clock by an even number, rounding down.

export const MAX_SPI_HZ = 50e6;
/** `exact` is any other computer, which is taken at its word. */
export const SPI_CONTROLLERS = ['pi5', 'pi4', 'exact'] as const;
export type SpiController = (typeof SPI_CONTROLLERS)[number];

const DIVIDED_HZ = { pi5: 200e6, pi4: 500e6 };
/** So that 33.3 MHz means 33⅓, and not the next clock below. */
const TYPING_SLACK = 1.003;

export function realSpiHz(askedHz: number, controller: SpiController): number {
  if (controller === 'exact') return askedHz;
  return DIVIDED_HZ[controller] / (2 * Math.ceil(DIVIDED_HZ[controller] / (2 * askedHz * TYPING_SLACK)));
}

/** The slowest clock from `neededHz` up. */
export function leastSpiHz(neededHz: number, controller: SpiController): number {
  if (controller === 'exact') return Math.ceil(neededHz / 1e6) * 1e6;
  return DIVIDED_HZ[controller] / (2 * Math.floor(DIVIDED_HZ[controller] / (2 * neededHz)));
}

const NAMES = { pi5: ' on a Pi 5', pi4: ' on a Pi 4', exact: '' };

/** With digits enough to be typed back. */
export const describeSpi = (hz: number, controller: SpiController): string =>
  `${Number((hz / 1e6).toPrecision(3))} MHz${NAMES[controller]}`;
