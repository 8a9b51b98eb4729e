import { defineConfig } from 'vitest/config';

/** What would take `npm test` past ten minutes, by the command that runs it. CI runs them all. */
const APART = {
  'test:long': 'test/{aws/deployed,console/console,survival/kills}.test.ts',
  // They install from a registry.
  'test:package': 'test/e2e/{package,first-run}.test.ts',
};
const command = process.env.npm_lifecycle_event;
const only = APART[command];

export default defineConfig({
  test: {
    include: [only ?? 'test/**/*.test.ts'],
    exclude: only ? [] : Object.values(APART),
    setupFiles: ['test/support/xsd-setup.ts'],
    globalSetup: command === 'test:package' ? [] : ['test/support/moto.ts'],
    // Tests wait for conditions and time nothing, so these only bound a hang.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 90_000, interval: 25 } },
    // Most tests wait on sockets and disks, so a third worker pays even on two cores.
    maxWorkers: 3,
    // Loading and warming the modules again for each file would take longer than most of the tests.
    isolate: false,
    env: { AWS_EC2_METADATA_DISABLED: 'true', CDK_DISABLE_CLI_TELEMETRY: 'true', WRANGLER_SEND_METRICS: 'false' },
  },
});
