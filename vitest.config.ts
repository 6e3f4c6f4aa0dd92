import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The default leaves one core idle, which on two cores doubles the run.
    maxWorkers: '100%',
    setupFiles: ['test/support/setup.ts'],
    // Many tests run a C compiler. The limits only catch hangs, so a busy machine must not reach them.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
