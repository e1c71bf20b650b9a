// The receiver's arithmetic as docs/reference/registers.md states it: plain sums, with none of the Verilog's structure.
export interface Setup {
  decimation: number;
  shift: number;
  /** Null bypasses the mixer. */
  step: number | null;
  swap: boolean;
  txInvert: boolean;
}

const TAPS = [1, 4, 7, 8, 7, 4, 1];
const roundToEven = (x: number) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));
const sine = (index: number) => Math.round(16384 * Math.sin((2 * Math.PI * index) / 2048));
const clamp = (x: number, most: number) => Math.max(-32768, Math.min(most, x));

function demodulate(codes: number[], centre: number) {
  let [i, q] = [0, 0];
  TAPS.forEach((tap, n) => {
    const angle = (Math.PI / 2) * (n - 3);
    i += tap * Math.round(Math.cos(angle)) * (codes[centre + n - 3] ?? 0);
    q += tap * Math.round(Math.sin(angle)) * (codes[centre + n - 3] ?? 0);
  });
  return [roundToEven(i / 4), roundToEven(q / 4)];
}

/** Output sample `index` of a run whose first sample begins at `origin` of the ADC's codes. */
export function modelSample(codes: number[], tx: boolean[], origin: number, index: number, setup: Setup) {
  let [sumI, sumQ, transmitting] = [0, 0, false];
  for (let m = index * setup.decimation; m < (index + 1) * setup.decimation; m++) {
    const pair = demodulate(codes, origin + 4 * m + 2);
    const [i, q] = setup.swap ? pair.reverse() : pair;
    const turn = Math.floor((m * (setup.step ?? 0)) / 2 ** 13);
    const cut = (product: number) => Math.floor(product / 256) / 64;
    sumI += cut(i * sine(turn + 512)) - cut(q * sine(turn));
    sumQ += cut(i * sine(turn)) + cut(q * sine(turn + 512));
    for (let n = 0; n < 4; n++) transmitting ||= (tx[origin + 4 * m + n] ?? false) !== setup.txInvert;
  }
  const [i, q] = [Math.round(sumI / 2 ** setup.shift), 2 * Math.round(sumQ / 2 ** setup.shift / 2)];
  const saturated = i !== clamp(i, 32767) || q !== clamp(q, 32766);
  return { i: clamp(i, 32767) + 0, q: clamp(q, 32766) + Number(transmitting), saturated };
}
