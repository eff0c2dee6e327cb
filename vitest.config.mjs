import { defineConfig } from 'vitest/config';

// `npm run verify` runs the checks at their full size.
const isLong = process.env.SCANLENS_VERIFY === '1';

export default defineConfig({
  test: {
    include: ['server/src/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: ['**/node_modules/**'],
    testTimeout: isLong ? 3_600_000 : 240_000,
    hookTimeout: 240_000,
    isolate: false,
    maxWorkers: 2,
  },
});
