export interface BackOff {
  readonly firstMs: number;
  readonly longestMs: number;
}

/** The wait before another try. It doubles with each earlier failure in a row. */
export const backOffMs = ({ firstMs, longestMs }: BackOff, earlierFailures: number): number =>
  Math.min(longestMs, firstMs * 2 ** earlierFailures);
