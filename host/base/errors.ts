/** Bad input or usage. Commands print it without a stack and exit with status 2. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(problem: string, remedy: string) {
    super(`${problem.replace(/\.$/, '')}. ${remedy}`);
  }
}

/** For `catch`: a file that is not there gives `value`, and any other error stands. */
export const ifMissing =
  <Value>(value: Value) =>
  (error: unknown): Value => {
    if (/^(ENOENT|ENOTDIR)$/.test((error as { code?: string }).code ?? '')) return value;
    throw error;
  };

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function warnOnStderr(message: string): void {
  process.stderr.write(`shardwatch: warning: ${message}\n`);
}
