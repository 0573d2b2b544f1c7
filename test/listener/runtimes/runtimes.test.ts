import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { currentBin } from '../../../scripts/conda.js';
import { laterNode } from '../../../scripts/later-nodes.js';
import { SYSTEM_PYTHON } from '../../../scripts/system-packages.js';
import { py } from '../../runners/pytest/python.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder, writeFiles } from '../../support/project.ts';

const names = (run) => run.report.files.map((file) => file.tests[0].name);
const NODE_TEST = `const { execSync } = require('node:child_process');
const majors = [process.version, execSync('node -v').toString(), process.env.MORE ?? ''].join().match(/(?<=v)\\d+/g);
require('node:test')(majors.join(' '), () => {});`;
const PYTHON_TEST = py`
  import subprocess, sys, pytest
  @pytest.mark.parametrize("version", [".".join(map(str, sys.version_info[:2]))])
  def test_on(version): assert version in subprocess.getoutput("python3 -V")`;

test('a listener runs the versions that a project pins', async (t) => {
  const home = tempFolder(t, 'home');
  const lay = (place, bin) => {
    fs.mkdirSync(dirname(join(home, place)), { recursive: true });
    fs.symlinkSync(dirname(bin), join(home, place));
  };
  lay('.nvm/versions/node/v22.9.0', dirname(laterNode(22)));
  lay('.asdf/installs/nodejs/24.1.0', dirname(laterNode(24)));
  lay('.rbenv/versions/4.0.0', currentBin('ruby-4'));
  const python = join(currentBin('pytest-9'), 'python3');
  lay('.pyenv/versions/3.14.0', dirname(python));
  execFileSync(python, ['-m', 'venv', '--without-pip', join(home, '.pyenv/versions/bare')]);
  writeFiles(home, { '.nvm/versions/node/v16.20.2/bin/node': 'too old to start' });

  const env = {
    HOME: home,
    PATH: `${dirname(process.execPath)}:/usr/bin:/bin`,
    NVM_DIR: undefined,
    PYENV_ROOT: undefined,
    VIRTUAL_ENV: undefined,
  };
  const pool = cluster(t);
  await pool.listener('box', { slots: 2, env });
  const job = async (p, cwd) => {
    const run = await p.start(pool.flags, { cwd, env: { GORGON_PYTHON: SYSTEM_PYTHON } });
    assertExit(run, 0);
    return run;
  };
  const own = Number.parseInt(process.versions.node, 10);

  await t.test(
    'Node, for the install, callbacks, workers and their children, and installs again for another',
    async (t) => {
      const p = project(t, {
        '.nvmrc': 'v22\n',
        'package.json': { scripts: { postinstall: 'node -v > installed.txt' } },
        'gorgon.json': {
          runner: 'node',
          job: { callbacks: { after_sync: 'after.cjs', before_start: 'before.cjs' } },
        },
        'after.cjs': `module.exports = () => { process.env.MORE = require('fs').readFileSync('installed.txt') + process.version; };`,
        'before.cjs': 'module.exports = () => { process.env.MORE += process.version; };',
        'a.test.js': NODE_TEST,
      });
      const first = await job(p);
      assert.deepEqual([names(first), first.report.notes], [['22 22 22 22 22'], []]);
      p.write({ '.nvmrc': 'lts/*' });
      assert.deepEqual(names(await job(p)), ['24 24 24 24 24']);
    },
  );

  await t.test(
    'each suite its nearest, and the summary names what the listener lacks or cannot use',
    async (t) => {
      const folders = ['missing', 'near', 'old', 'top'];
      const p = project(t, {
        'gorgon.json': {
          suites: [
            ...folders.map((cwd) => ({ name: cwd, cwd, runner: 'node' })),
            { name: 'ruby', cwd: 'x', runner: 'minitest' },
            { name: 'other ruby', cwd: 'y', runner: 'minitest' },
            { name: 'python', cwd: 'z', runner: 'pytest' },
          ],
        },
        '.tool-versions': 'nodejs 24.1.0\nruby 3.99.0\npython 3.14\n',
        'missing/.nvmrc': '99',
        'near/.node-version': '22.9',
        'old/.nvmrc': 'lts/gallium',
        ...Object.fromEntries(folders.map((folder) => [`${folder}/a.test.js`, NODE_TEST])),
        'x/.ruby-version': 'ruby-4.0.0',
        'x/test/a_test.rb': `require 'minitest/autorun'\ndescribe(RUBY_VERSION[0, 3]) { it('runs') {} }`,
        'y/test/a_test.rb': `require 'minitest/autorun'\ndescribe('own') { it('runs') {} }`,
        'z/test_a.py': PYTHON_TEST,
      });
      const run = await job(p);
      const nameIn = (folder) =>
        run.report.files.find(({ path }) => path.startsWith(folder)).tests[0].name.split('#')[0];
      assert.deepEqual([...folders, 'x', 'z'].map(nameIn), [
        `${own} ${own}`,
        '22 22',
        `${own} ${own}`,
        '24 24',
        '4.0',
        'test_on[3.14]',
      ]);
      const summary = run.stdout.slice(run.stdout.lastIndexOf('\nFiles '));
      assert.match(
        summary,
        new RegExp(`Node ${process.versions.node} on box: not what the project asks for`),
      );
      assert.match(summary, /missing\/\.nvmrc asks for Node 99\. Install that/);
      assert.match(summary, /old\/\.nvmrc asks for Node lts\/gallium\. Gorgon needs 20 or later\./);
      assert.match(summary, /Ruby \d\S+ on box: .*\n +\.tool-versions asks for Ruby 3\.99\.0\./);
      assert.equal(run.report.notes.length, 3);
    },
  );

  await t.test('but keeps to its own Python where only that has pytest', async (t) => {
    const run = await job(project(t, { '.python-version': 'bare', 'test_a.py': PYTHON_TEST }));
    assert.notDeepEqual(names(run), ['test_on[3.14]']);
    assert.match(run.report.notes[0].advice, /asks for Python bare\. .*python3 lacks packages/);
  });

  await t.test(
    'and makes the virtualenv from the Python that the checkout pins above the project',
    async (t) => {
      const p = project(t, {
        '.git/HEAD': '',
        '.python-version': '3.14',
        'api/gorgon.json': {},
        'api/requirements.txt': '--no-index\npytest>=9',
        'api/test_a.py': `${PYTHON_TEST}assert sys.prefix != sys.base_prefix`,
      });
      const run = await job(p, 'api');
      assert.deepEqual([names(run), run.report.notes], [['test_on[3.14]'], []]);
    },
  );
});
