/** Prints a figure beside its target. A miss fails the benchmark, after the rest has been measured. */
export function check(what: string, value: number, relation: '≥' | '≤', target: number, unit = '') {
  const met = relation === '≥' ? value >= target : value <= target;
  console.log(
    `${what}: ${Number(value.toPrecision(3))}${unit} (target ${relation} ${target}${unit})${met ? '' : '  MISSED'}`,
  );
  if (!met) process.exitCode = 1;
}

export const rms = (values: number[]) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);

/** A size that the environment may change, for a quicker or a surer run. */
export const sizeFrom = (name: string, usual: number) => Number(process.env[name] ?? usual);

export function cpuMs(work: () => unknown) {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}
