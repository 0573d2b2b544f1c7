import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';
import { RUNS_ALL } from '../../support/tier.ts';

// The rest of the contract needs what no report format tells, such as a load error from a failure.
runnerContract({
  ...javascript({ header: `const { test } = require('node:test');` }),
  label: 'command',
  brief: true,
  bisects: RUNS_ALL,
  config: {
    runner: 'command',
    command: [process.execPath, '--test-reporter=junit', '--test-reporter-destination={junit}', '{file}'],
    files: ['test/**/*.test.js'],
  },
});
