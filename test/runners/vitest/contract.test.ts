import { laterNode } from '../../../scripts/later-nodes.js';
import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';

function dialect(framework, options = {}, node = process.execPath) {
  const config = (more) => ({
    'vitest.config.mjs': `export default { test: ${JSON.stringify({ ...options, ...more })} };`,
  });
  return {
    ...javascript({ header: `import { test } from 'vitest';`, esm: true }),
    label: [framework, options.pool].filter(Boolean).join(' '),
    framework,
    node,
    config: { runner: 'vitest' },
    files: { 'package.json': {}, ...config({ testTimeout: 60_000 }) },
    syntaxError: /invalid JS syntax|Parse failure|Expected/,
    native: [node, 'node_modules/vitest/vitest.mjs', 'run'],
    setupFile: (source) => ({ 'setup.mjs': source, ...config({ setupFiles: ['./setup.mjs'] }) }),
    around: (up, down) => ({
      ...config({ globalSetup: './global.mjs', testTimeout: 60_000 }),
      'global.mjs': `export function setup() { ${up} }\nexport function teardown() { ${down} }`,
    }),
    globalSetup: (marks) => ({
      ...config({ globalSetup: './global.mjs' }),
      'global.mjs': `
        import fs from 'node:fs';
        const mark = (word) => fs.appendFileSync('${marks}/events', word + ' ' + process.env.GORGON_LISTENER + '\\n');
        export function setup() { process.env.FROM_SETUP = 'yes'; mark('up'); }
        export function teardown() { mark('down'); }`,
    }),
  };
}

runnerContract(dialect('vitest-4'));
runnerContract({ ...dialect('vitest-5', {}, laterNode(24)), brief: true });
runnerContract({ ...dialect('vitest-3'), brief: true });
runnerContract({ ...dialect('vitest-4', { pool: 'threads' }), brief: true });
