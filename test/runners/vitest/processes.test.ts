// How Vitest's processes are shared among workers, and who is blamed when one dies.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { laterNode } from '../../../scripts/later-nodes.js';
import { assertExit, project } from '../../support/project.ts';
import { config, lines, manifest } from './suite.ts';

test('a module is transformed once, however many workers import it', async (t) => {
  const uses = `import { one } from './one.js'; test('one', () => expect(one).toBe(1));`;
  const app = project(
    t,
    {
      'package.json': manifest,
      'vitest.config.js': `
        import { appendFileSync } from 'node:fs';
        const transform = (_, id) => void (id.endsWith('/one.js') && appendFileSync('transforms', 'one\\n'));
        export default { plugins: [{ name: 'count', transform }], test: { globals: true } };`,
      'one.js': 'export const one = 1;',
      'a.test.js': uses,
      'b.test.js': uses,
    },
    { framework: 'vitest-4' },
  );
  const run = await app.start(['--workers', '2']);

  assertExit(run, 0);
  assert.equal(new Set(run.report.files.map((file) => file.attempts[0].worker)).size, 2);
  assert.deepEqual(lines(app.read('transforms')), ['one']);
});

test('an unknown version runs through the public API, says so, and still blames a crash exactly', async (t) => {
  const app = project(
    t,
    {
      'package.json': manifest,
      'vitest.config.js': `
        const configureVitest = ({ vitest }) => void (vitest.version = '99.0.0');
        export default { plugins: [{ name: 'from-the-future', configureVitest }], test: { globals: true } };`,
      'fine.test.js': `test('passes', () => {});`,
      'killed.test.js': `test('dies before its end', () => process.kill(process.pid, 'SIGKILL'));`,
    },
    { framework: 'vitest-4' },
  );
  const run = await app.start(['--workers', '1']);

  assertExit(run, 1);
  assert.match(run.output, /does not know the inside of Vitest 99\.0\.0/);
  assert.equal(run.file('fine.test.js').status, 'passed');
  assert.equal(run.file('killed.test.js').status, 'crashed');
  assert.match(run.output, /SIGKILL/);
});

test('a project with fileParallelism off takes turns, though another project does not', async (t) => {
  const holds = `
        import { mkdirSync, rmdirSync } from 'node:fs';
        test('has the database to itself', async () => {
          mkdirSync('lock');
          await new Promise((resolve) => setTimeout(resolve, 1000));
          rmdirSync('lock');
        });`;
  const app = project(
    t,
    {
      'package.json': manifest,
      'vitest.config.js': config({
        projects: [
          { extends: true, test: { name: 'db', fileParallelism: false } },
          { extends: true, test: { name: 'unit', include: ['unit.js'] } },
        ],
      }),
      'unit.js': `test('passes', () => {});`,
      'a.test.js': holds,
      'b.test.js': holds,
    },
    { framework: 'vitest-4' },
  );
  const run = await app.start(['--workers', '2']);

  assertExit(run, 0);
  assert.match(run.output, /"db" asks for one file at a time/);
});

test('a file that kills its process as it loads is blamed each time, and not the set-up file', async (t) => {
  const app = project(
    t,
    {
      'package.json': manifest,
      'vitest.config.js': config({ setupFiles: './setup.js' }),
      'setup.js': '',
      'a.test.js': `process.kill(process.pid, 'SIGKILL');`,
    },
    { framework: 'vitest-5', node: laterNode(24) },
  );
  const run = await app.start(['--workers', '1', '--retries', '1']);

  assertExit(run, 1);
  assert.deepEqual(
    run.file('a.test.js').attempts.map(({ status }) => status),
    ['crashed', 'crashed'],
  );
});
