import { defineConfig } from "vitest/config";

const setupFiles = ["test/support/setup.ts"];

export default defineConfig({
  test: {
    // By default one core is left idle, which on a machine of two doubles the time.
    maxWorkers: "100%",
    projects: [
      {
        test: {
          name: "unit",
          setupFiles,
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**"],
          testTimeout: 60_000,
        },
      },
      // One file at a time: the peers keep real timers, and some use fixed ports.
      {
        test: {
          name: "interop",
          setupFiles,
          include: ["test/interop/**/*.test.ts"],
          testTimeout: 180_000,
          hookTimeout: 180_000,
          fileParallelism: false,
        },
      },
    ],
  },
});
