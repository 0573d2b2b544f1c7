import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';

const dialect = javascript({ header: `const { test } = require('@playwright/test');` });
const configWith = (more = {}) => ({
  'playwright.config.js': `module.exports = ${JSON.stringify({ timeout: 0, ...more })};`,
});
const withSetup = (source) => ({ ...configWith({ globalSetup: './setup.js' }), 'setup.js': source });

for (const framework of ['playwright', 'playwright-oldest']) {
  runnerContract({
    ...dialect,
    label: framework,
    framework,
    brief: framework !== 'playwright',
    // Playwright refuses a file in which two tests have one title.
    source: (tests) => dialect.source(tests.map(([name, body], at) => [`${name} ${at}`, body])),
    files: configWith(),
    native: [process.execPath, 'node_modules/.bin/playwright', 'test'],
    setupFile: withSetup,
    around: (up, down) => withSetup(`module.exports = () => { ${up}; return () => { ${down} }; };`),
    globalSetup: (marks) =>
      withSetup(`
        const note = (what) =>
          require('node:fs').appendFileSync('${marks}/events', what + ' ' + process.env.GORGON_LISTENER + '\\n');
        module.exports = () => { process.env.FROM_SETUP = 'yes'; note('up'); return () => note('down'); };`),
  });
}
