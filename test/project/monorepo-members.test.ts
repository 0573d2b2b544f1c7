import assert from 'node:assert/strict';
import { test } from 'node:test';
import { membersOf, parsePnpmWorkspace } from '../../src/project/monorepo-members.ts';
import { project } from '../support/project.ts';

const FORMS = {
  'an anchor': 'shared: &all [apps/*, 2024]\npackages: *all\n',
  'one flow mapping': '{ "packages": ["apps/*", "2024"] }',
  'a folded scalar': 'packages:\n  - >-\n    apps/*\n  - 2024\n',
  'an indented document': '---\n  packages:\n    - apps/*\n    - 2024 # the archive\n',
  'a byte order mark and CRLF': '\uFEFFpackages:\r\n  - apps/*\r\n  - 2024\r\n',
};

for (const [form, text] of Object.entries(FORMS)) {
  test(`pnpm's packages are found in YAML with ${form}`, (t) => {
    const { dir } = project(t, {
      'apps/web/package.json': {},
      '2024/package.json': {},
      'old/package.json': {},
    });
    const members = membersOf(dir, undefined, parsePnpmWorkspace(text, 'pnpm-workspace.yaml'));
    assert.deepEqual(members.toSorted(), ['2024', 'apps/web']);
  });
}

test('YAML that cannot be read is refused with its file and line', () => {
  assert.throws(() => parsePnpmWorkspace('packages:\n  - a\n b: [', 'web/pnpm-workspace.yaml'), {
    name: 'GorgonError',
    message: /^Cannot read web\/pnpm-workspace.yaml: .* at line 3, column \d+\.$/,
  });
});
