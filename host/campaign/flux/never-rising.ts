/** Isotonic regression: neighbours that rise are pooled into their weighted mean, until none does. */
export function neverRising(values: readonly number[], weights: readonly number[]): number[] {
  const pools: { value: number; weight: number; length: number }[] = [];
  values.forEach((value, n) => {
    let pool = { value, weight: weights[n], length: 1 };
    while (pools.length > 0 && pools.at(-1)!.value < pool.value) {
      const last = pools.pop()!;
      const weight = last.weight + pool.weight;
      pool = {
        value: (last.value * last.weight + pool.value * pool.weight) / weight,
        weight,
        length: last.length + pool.length,
      };
    }
    pools.push(pool);
  });
  return pools.flatMap(({ value, length }) => new Array<number>(length).fill(value));
}
