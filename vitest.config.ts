import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Many tests run a C compiler. The limits only catch hangs, so a busy machine must not reach them.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
