import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAsNative } from '../as-native.ts';

const asNative = (t, globalTimeout, body, more) =>
  assertAsNative(t, {
    files: {
      'playwright.config.mjs': `export default { globalTimeout: ${globalTimeout}, timeout: 0 };`,
      'a.spec.mjs': `import { test } from '@playwright/test';\ntest('waits', async () => { ${body} });`,
    },
    framework: 'playwright',
    native: [process.execPath, 'node_modules/.bin/playwright', 'test'],
    workers: [1],
    ...more,
  });

test('a suite that outlasts its globalTimeout fails', async (t) => {
  const check = ({ output }) => assert.match(output, /longer than Playwright's globalTimeout of 2 s/);
  await asNative(t, 2000, 'await new Promise((done) => setTimeout(done, 3000));', {
    passes: false,
    check,
  });
});

test('a suite within its globalTimeout passes', async (t) => {
  await asNative(t, 600_000, '', { passes: true });
});
