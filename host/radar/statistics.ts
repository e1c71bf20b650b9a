/**
 * False alarms and detections of the match function (the report's Eqs. 2.24 to 2.49). A threshold is an MF/σ.
 * `pulses` is the M of a non-coherent sum; a coherent integration of any length has M = 1.
 */

/** The search whose false alarms are counted. */
export interface SearchExtent {
  readonly gates: number;
  readonly dutyCycle: number;
  readonly maxVelocityMS: number;
  readonly wavelengthM: number;
  readonly pulses?: number;
}

/** ln Γ(x) for x > 0: Stirling's series, after moving x up to where that is exact to rounding. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x < 16; x++) product *= x;
  const q = 1 / (x * x);
  const series = (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q * (1 / 1680 - q / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series - Math.log(product);
}

/** ln Q(m, x): the log of the chance that a sum of m unit noise powers exceeds x. It never underflows. */
export function logGammaTail(x: number, m: number): number {
  if (x <= 0) return 0;
  if (x === Infinity) return -Infinity;
  if (m === 1) return -x;
  const logLead = m * Math.log(x) - x - logGamma(m);
  if (x < m + 1) {
    let sum = 1 / m;
    for (let n = 1, term = sum; term > sum * 1e-17; n++) sum += term *= x / (m + n);
    return Math.log1p(-Math.exp(logLead) * sum);
  }
  // Legendre's continued fraction, by Lentz's method.
  let denominator = x + 1 - m;
  let upper = Infinity;
  let lower = 1 / denominator;
  let fraction = lower;
  for (let n = 1, step = 0; Math.abs(step - 1) > 1e-15; n++) {
    const numerator = n * (m - n);
    denominator += 2;
    lower = 1 / (denominator + numerator * lower);
    upper = denominator + numerator / upper;
    fraction *= step = upper * lower;
  }
  return logLead + Math.log(fraction);
}

/** Where a rising function passes `value`, for arguments above zero. */
function solveRising(rising: (x: number) => number, value: number): number {
  let low = 0;
  let high = 1;
  while (rising(high) < value && high < 1e300) {
    low = high;
    high = 2 * high;
  }
  for (let step = 0; step < 52; step++) {
    const middle = (low + high) / 2;
    if (rising(middle) < value) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

/** The x at which `logGammaTail(x, m)` equals `logChance`. */
export function gammaTailInverse(logChance: number, m: number): number {
  if (logChance >= 0) return 0;
  return m === 1 ? -logChance : solveRising((x) => -logGammaTail(x, m), -logChance);
}

/** Eqs. 2.24, 2.25, 2.43 and 2.44: the chance that noise crosses the threshold in any of `cells`. `scale` is a. */
export function falseAlarmProbability(threshold: number, cells: number, pulses = 1, scale = 1): number {
  const each = Math.exp(logGammaTail(pulses * (threshold / scale) ** 2, pulses));
  return -Math.expm1(cells * Math.log1p(-each));
}

function cellsPerSecond({ gates, dutyCycle, maxVelocityMS, wavelengthM, pulses = 1 }: SearchExtent): number {
  // The report prints Eq. 2.45 without this division by M, although its own thresholds need it.
  return (gates * dutyCycle * 4 * maxVelocityMS) / wavelengthM / pulses;
}

/** Eqs. 2.27 and 2.45: the mean time between false alarms. */
export function falseAlarmTimeS(search: SearchExtent & { readonly threshold: number }): number {
  const { threshold, pulses = 1 } = search;
  return Math.exp(-logGammaTail(pulses * threshold ** 2, pulses)) / cellsPerSecond(search);
}

/** The threshold that gives a false alarm time: the inverse of `falseAlarmTimeS`. */
export function thresholdFor(search: SearchExtent & { readonly falseAlarmS: number }): number {
  const { falseAlarmS, pulses = 1 } = search;
  return Math.sqrt(gammaTailInverse(-Math.log(falseAlarmS * cellsPerSecond(search)), pulses) / pulses);
}

/**
 * Eqs. 2.33 and 2.49, for the total ENR of the integration. The report integrates a Bessel function; the same
 * distribution is a Poisson mixture of gamma tails, whose terms are all positive and cannot overflow.
 */
export function detectionProbability(enr: number, threshold: number, pulses = 1): number {
  const x = pulses * threshold ** 2;
  if (enr <= 0) return Math.exp(logGammaTail(x, pulses));
  if (Math.sqrt(enr) > Math.sqrt(x) + 7) return 1;
  const spread = 9 * Math.sqrt(enr) + 30;
  const first = Math.max(0, Math.floor(enr - spread));
  let tail = Math.exp(logGammaTail(x, pulses + first));
  let sum = 0;
  for (let k = first; k <= enr + spread; k++) {
    sum += tail * poisson(k, enr);
    tail += poisson(pulses + k, x);
  }
  return Math.min(1, sum);
}

function poisson(count: number, mean: number): number {
  return Math.exp(count * Math.log(mean) - mean - logGamma(count + 1));
}

/** The total ENR that is detected with a given probability. */
export function enrForDetection(probability: number, threshold: number, pulses = 1): number {
  return solveRising((enr) => detectionProbability(enr, threshold, pulses), probability);
}

/** Eqs. 2.13 and 2.37: the total ENR that a peak MF/σ stands for, once the noise is taken off. */
export function enrFromRatio(ratio: number, pulses = 1): number {
  return pulses * (ratio ** 2 - 1);
}

/** Eqs. 2.35 and 2.38: the MF/σ to expect of a total ENR. */
export function ratioFromEnr(enr: number, pulses = 1): number {
  return Math.sqrt(1 + enr / pulses);
}
