import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { laterNode } from '../../../scripts/later-nodes.js';
import { findProgram } from '../../../scripts/system-packages.js';
import { cluster } from '../../support/cluster.ts';
import { assertExit, processesOf, project, tempFolder, until } from '../../support/project.ts';
import { RUNS_ALL } from '../../support/tier.ts';

const OFFLINE = ['background-networking', 'component-update', 'sync', 'quic'];
const VERSIONS = [
  { framework: 'vitest-3-browser', node: process.execPath },
  { framework: 'vitest-4-browser', node: process.execPath },
  { framework: 'vitest-5', node: laterNode(24) },
];
const latest = VERSIONS.at(-1);

/** `settings` is the source of the config's `test`, in which `browser` is defined. */
function browserProject(t, version, settings, files, executablePath = findProgram('chromium')) {
  assert.ok(executablePath, 'chromium is missing: npm test installs it');
  const launch = JSON.stringify({ executablePath, args: OFFLINE.map((part) => `--disable-${part}`) });
  const provider =
    version.framework === 'vitest-3-browser'
      ? `const provider = 'playwright', instances = [{ browser: 'chromium', launch: ${launch} }];`
      : `import { playwright } from '@vitest/browser-playwright';
         const provider = playwright({ launchOptions: ${launch} }), instances = [{ browser: 'chromium' }];`;
  const config = `${provider}
    const browser = { enabled: true, headless: true, provider, instances };
    // The linked node_modules is outside the project, and shared with other tests.
    export default { cacheDir: 'cache/node_modules', server: { fs: { strict: false } }, test: ${settings} };`;
  const common = {
    'package.json': { type: 'module' },
    'gorgon.json': { runner: 'vitest', job: { install: false } },
  };
  const app = project(t, { ...common, 'vitest.config.js': config, ...files }, version);
  return {
    ...app,
    native: (...args) => app.run([version.node, 'node_modules/vitest/vitest.mjs', 'run', ...args]),
  };
}

const spec = (body, head = '') =>
  `import { expect, inject, test } from 'vitest';\n${head}\ntest('it', async () => { ${body} }, 90_000);`;
const statuses = ({ report }) => report.files.map((file) => `${file.path} ${file.status}`).toSorted();

for (const version of RUNS_ALL ? VERSIONS : [latest]) {
  test(`${version.framework}: browser and Node projects run on a listener, with Vitest's own results and coverage`, async (t) => {
    const events = join(tempFolder(t), 'events');
    const sign = `import { sign } from './src/sign.ts';`;
    const app = browserProject(
      t,
      version,
      `{
        coverage: { enabled: true, include: ['src/**'], reporter: ['json-summary'], reportOnFailure: true },
        projects: [
          { extends: true, test: { name: 'server', include: ['*.node.js'] } },
          { extends: true, test: { name: 'client', include: ['*.web.js'], globalSetup: './up.js', browser } },
        ],
      }`,
      {
        'up.js': `import fs from 'node:fs';
          export default ({ provide }) => { fs.appendFileSync('${events}', 'up\\n'); provide('port', 7); };`,
        'src/sign.ts': `import { assert } from 'vitest';
          export function sign(n: number): string {
            assert(n);
            if (n > 0) {
              return 'plus';
            }
            return n < 0 ? 'minus' : 'zero';
          }
          export const unused = () => 1;`,
        'src/untested.js': 'export const never = (a) => a || 1;',
        'a.node.js': spec(`expect(typeof document).toBe('undefined');`),
        'passes.web.js': spec(
          `expect(navigator.userAgent).toMatch(/Chrome/); expect(inject('port')).toBe(7); expect(sign(1)).toMatchSnapshot();`,
          sign,
        ),
        'fails.web.js': spec(`console.log('said in the page'); expect(sign(-1)).toBe('plus');`, sign),
        'broken.web.js': `throw new Error('cannot load');`,
      },
    );
    const pool = cluster(t);
    await pool.listener('box', { slots: 2, node: version.node });
    const run = await app.start(pool.flags);

    assertExit(run, 1);
    assert.deepEqual(
      statuses(run),
      ['a.node.js passed', 'broken.web.js failed', 'fails.web.js failed', 'passes.web.js passed'],
      run.output,
    );
    for (const text of [/cannot load/, /said in the page/, /expected 'minus' to be 'plus'/])
      assert.match(run.output, text);
    assert.equal(fs.readFileSync(events, 'utf8'), 'up\n');
    assert.match(app.read('__snapshots__/passes.web.js.snap'), /"plus"/);
    const covered = JSON.parse(app.read('coverage/coverage-summary.json'));
    assertExit(await app.native(), 1);
    assert.deepEqual(covered, JSON.parse(app.read('coverage/coverage-summary.json')));
  });

  test(`${version.framework}: a browser that cannot start fails the run`, async (t) => {
    const app = browserProject(t, version, '{ browser }', { 'a.test.js': spec('') }, '/bin/false');
    const run = await app.start();

    assertExit(run, 1);
    assert.match(run.output, /browserType\.launch/);
  });
}

test('a first screenshot fails without a retry, and the next run passes', async (t) => {
  const shot = `document.body.innerHTML = '<p>Hello</p>'; await expect(document.querySelector('p')).toMatchScreenshot();`;
  const app = browserProject(t, latest, '{ browser }', { 'a.test.js': spec(shot) });

  const first = await app.start(['--retries', '1']);
  assertExit(first, 1);
  assert.equal(first.file('a.test.js').attempts.length, 1);
  assertExit(await app.start(), 0);
});

test('Ctrl-C ends a browser whose page spins', async (t) => {
  const body = `await commands.writeFile('begun', ''); for (;;);`;
  const app = browserProject(t, latest, '{ browser }', {
    'a.test.js': spec(body, `import { commands } from 'vitest/browser';`),
  });
  const run = app.begin();
  await until(() => app.exists('begun'), 'the test to begin');
  run.child.kill('SIGINT');

  assertExit(await run.finished, 130);
  assert.deepEqual(
    processesOf(t).filter(({ command }) => !command.includes('gorgon-reaper')),
    [],
  );
});
