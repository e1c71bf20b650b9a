import { readFileSync } from 'node:fs';
import type { SpiController } from '../spi-clock.js';

/** A computer with no device tree is only checking a configuration, and so answers for the usual one. */
export function ownSpiController(): SpiController {
  try {
    const chips = readFileSync('/sys/firmware/devicetree/base/compatible', 'utf8');
    return chips.includes('bcm2712') ? 'pi5' : chips.includes('bcm2711') ? 'pi4' : 'exact';
  } catch {
    return 'pi5';
  }
}
