import assert from 'node:assert/strict';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { managedInstallations } from '../../../src/listener/runtimes/managers.ts';
import { pinAt, satisfies } from '../../../src/listener/runtimes/pins.ts';
import { tempFolder, writeFiles } from '../../support/project.ts';

test('the nearest pin counts, without its comments', (t) => {
  const folder = tempFolder(t);
  writeFiles(folder, {
    '.tool-versions': '# tools\r\nnodejs 20.1.0 # old\r\npython 3.12.1 3.11.7\r\nruby 3.2.0\r\n',
    'web/.nvmrc': '\uFEFF# why\nlts/jod # now\nsetting=1\n',
    'web/.ruby-version': 'system\n',
    'web/.python-version': '\n',
  });
  assert.deepEqual(pinAt(folder, 'web/app', 'node'), { file: 'web/.nvmrc', versions: ['lts/jod'] });
  assert.deepEqual(pinAt(folder, '.', 'node'), { file: '.tool-versions', versions: ['20.1.0'] });
  assert.deepEqual(pinAt(folder, 'web', 'python').versions, ['3.12.1', '3.11.7']);
  assert.equal(pinAt(folder, 'web', 'ruby'), undefined);
});

test('a pin is satisfied by the versions that it begins, or that its alias stands for', () => {
  const versions = [
    '3.1.4',
    '3.12.1',
    '3.13.0rc1',
    '3.13.0t',
    'pypy3.10-7.3.1',
    '22.1.0',
    '22.11.0',
    '23.0.0',
  ];
  for (const [pin, expected] of Object.entries({
    3.1: '3.1.4',
    'ruby-3.1.4-p223@shop': '3.1.4',
    'cpython@3.12': '3.12.1',
    3.13: '',
    '3.13.0t': '3.13.0t',
    'pypy3.10': 'pypy3.10-7.3.1',
    'v22.1': '22.1.0',
    '22.x': '22.1.0 22.11.0',
    'lts/Jod': '22.1.0 22.11.0',
    'lts/*': '22.1.0 22.11.0',
    '../../x': '',
  }))
    assert.equal(versions.filter((version) => satisfies(version, pin)).join(' '), expected, pin);
});

test("each version manager's folder is searched", (t) => {
  const HOME = tempFolder(t);
  const programs = [
    '.nvm/versions/node/v1.0.0/bin/node',
    '.local/share/fnm/node-versions/v2.0.0/installation/bin/node',
    '.volta/tools/image/node/3.0.0/bin/node',
    '.nodenv/versions/4.0.0/bin/node',
    'prefix/n/versions/node/5.0.0/bin/node',
    '.asdf/installs/nodejs/6.0.0/bin/node',
    '.local/share/mise/installs/node/7.0.0/bin/node',
    '.rbenv/versions/8.0.0/bin/ruby',
    '.rvm/rubies/ruby-9.0.0/bin/ruby',
    '.rubies/ruby-10.0.0/bin/ruby',
    '.pyenv/versions/11.0.0/bin/python3',
    '.local/share/uv/python/cpython-12.0.0-linux-x86_64-gnu/bin/python3',
  ];
  writeFiles(
    HOME,
    Object.fromEntries(
      [...programs, '.rvm/gems/ruby-9.0.0/x', '.nvm/versions/node/v0.1.0/x'].map((path) => [path, '']),
    ),
  );
  const found = ['node', 'ruby', 'python']
    .flatMap((tool) => managedInstallations(tool, { HOME, N_PREFIX: join(HOME, 'prefix') }))
    .filter(({ program }) => program.startsWith(HOME));
  assert.deepEqual(
    found.map(({ version, program }) => [version, program]),
    programs.map((path, index) => [`${index + 1}.0.0`, join(HOME, path)]),
  );
  assert.deepEqual(
    found.flatMap(({ variables }) => (variables ? basename(variables.GEM_HOME) : [])),
    ['ruby-9.0.0', '10.0.0'],
  );
});
