import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { laterNode } from '../../../scripts/later-nodes.js';
import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';
import { RUNS_ALL } from '../../support/tier.ts';

const dialect = javascript({ header: `const { test } = require('@playwright/test');` });
const configWith = (more = {}) => ({
  'playwright.config.js': `module.exports = ${JSON.stringify({ timeout: 0, ...more })};`,
});
const withSetup = (source) => ({ ...configWith({ globalSetup: './setup.js' }), 'setup.js': source });

// Playwright starts a process after each failure. Node 24's compile cache makes each start much cheaper.
const NODE_COMPILE_CACHE = fs.mkdtempSync(join(tmpdir(), 'gt-compiled-'));
process.once('exit', () => fs.rmSync(NODE_COMPILE_CACHE, { recursive: true }));

for (const [framework, node] of [
  ['playwright', laterNode(24)],
  ['playwright-oldest', process.execPath],
]) {
  runnerContract({
    ...dialect,
    label: framework,
    framework,
    node,
    sharesProcess: true,
    config: { env: { NODE_COMPILE_CACHE } },
    brief: framework !== 'playwright' || !RUNS_ALL,
    // Playwright refuses a file in which two tests have one title.
    source: (tests) => dialect.source(tests.map(([name, body], at) => [`${name} ${at}`, body])),
    files: configWith(),
    native: ['env', `NODE_COMPILE_CACHE=${NODE_COMPILE_CACHE}`, node, 'node_modules/.bin/playwright', 'test'],
    setupFile: withSetup,
    around: (up, down) => withSetup(`module.exports = () => { ${up}; return () => { ${down} }; };`),
    globalSetup: (marks) =>
      withSetup(`
        const note = (what) =>
          require('node:fs').appendFileSync('${marks}/events', what + ' ' + process.env.GORGON_LISTENER + '\\n');
        module.exports = () => { process.env.FROM_SETUP = 'yes'; note('up'); return () => note('down'); };`),
  });
}
