import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, ROOT } from '../support/project.ts';

/** Returns each finding as `file rule`. */
async function lint(t, files) {
  const copied = ['.oxlintrc.json', 'scripts/lint-rules.js'];
  const { run } = project(t, {
    ...Object.fromEntries(copied.map((path) => [path, fs.readFileSync(join(ROOT, path))])),
    'package.json': { type: 'module' },
    ...files,
  });
  const result = await run([join(ROOT, 'node_modules/.bin/oxlint'), '--format=json', 'src']);
  assertExit(result, 1);
  return JSON.parse(result.stdout).diagnostics.map(({ filename, code }) => `${filename} ${code}`);
}

test('the linter refuses imports outside the table, cycles and unknown folders, and nothing else', async (t) => {
  const found = await lint(t, {
    'src/base/shared.ts': 'export const shared = 1;',
    'src/broker/allowed.ts': "export { shared } from '../base/shared.ts';",
    'src/listener/role.ts': "export { shared } from '../broker/allowed.ts'; export type Role = 1;",
    'src/originator/plan/static.ts': "import '../../listener/role.ts';",
    'src/report/dynamic.ts': "export const later = import('../broker/allowed.ts');",
    'src/protocol/type.ts': "export type Alias = import('../listener/role.ts').Role;",
    'src/sync/egg.ts': "import './hen.ts';",
    'src/sync/hen.ts': "import './egg.ts';",
    'src/utils/unknown.ts': 'export const unknown = 1;',
  });

  assert.deepEqual(found.toSorted(), [
    'src/originator/plan/static.ts gorgon(import-table)',
    'src/protocol/type.ts gorgon(import-table)',
    'src/report/dynamic.ts gorgon(import-table)',
    'src/sync/egg.ts import(no-cycle)',
    'src/sync/hen.ts import(no-cycle)',
    'src/utils/unknown.ts gorgon(import-table)',
  ]);
});

test('the linter refuses an ignored error that no comment explains', async (t) => {
  const declared = 'export declare const work: Promise<void>, ignore: () => void;\n';
  const found = await lint(t, {
    'src/base/caught.ts': `${declared}await work.catch(ignore);`,
    'src/base/defaulted.ts': `${declared}export const list = await work.catch(() => []);`,
    'src/base/second.ts': `${declared}await work.then(console.log, ignore);`,
    'src/base/event.ts': `${declared}process.stdout.on('error', ignore);`,
    'src/base/explained.ts': `${declared}// It fails only after an abort.\nawait work.catch(ignore);`,
    'src/base/handled.ts': `${declared}await work.catch((error) => console.error(error));`,
  });
  const refused = ['caught', 'defaulted', 'event', 'second'];
  assert.deepEqual(
    found.toSorted(),
    refused.map((name) => `src/base/${name}.ts gorgon(explain-ignored-errors)`),
  );
});
