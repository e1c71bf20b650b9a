import { z } from 'zod';

/** The `[update]` table. The helper that runs as root reads it too. */
export const updateSchema = z
  .strictObject({
    public_key: z
      .string()
      .trim()
      .regex(/^RW[A-Za-z0-9+/]{54}$/, 'must be the last line of a minisign.pub: 56 characters that begin with RW')
      .optional()
      .describe('The last line of the `minisign.pub` whose signed packages may be installed'),
    window_s: z.number().min(1).max(86_400).default(900).describe('How long a new version has to prove itself'),
  })
  .prefault({});
