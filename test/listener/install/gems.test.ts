import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ProjectFiles } from '../../../src/listener/install/project-files.ts';
import { stepsFor } from '../../../src/listener/install/steps.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder } from '../../support/project.ts';

test('only a Ruby suite installs gems, from the Gemfile nearest to it', (t) => {
  const { dir } = project(t, { Gemfile: '', 'engine/Gemfile': '' });
  const folders = (runner, cwd) =>
    stepsFor(new ProjectFiles(dir, new Set()), undefined, [cwd], [{ runner, cwd }]).map(
      ({ folder }) => folder,
    );

  assert.deepEqual(folders('jest', '.'), []);
  assert.deepEqual(folders('rspec', 'engine/spec'), ['engine']);
  assert.deepEqual(folders('ruby', 'other'), ['.']);
});

test('a listener installs gems when the lockfile changes, and only then', async (t) => {
  const pool = cluster(t);
  const box = await pool.listener('box-1', { env: { GEM_HOME: tempFolder(t) } });
  const p = project(t, {
    'test/a_test.rb': `require 'minitest/autorun'\nrequire 'tiny'\ndescribe(TINY) { it('is there') {} }`,
  });
  // The gem comes from a git folder, so no gem server is needed.
  const release = async (version) => {
    const gem = project(t, {
      'lib/tiny.rb': `TINY = '${version}'`,
      'tiny.gemspec': `Gem::Specification.new('tiny', '${version}') { |s| s.summary = s.author = 'x' }`,
    });
    const git = 'git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false';
    assertExit(await gem.run(['sh', '-c', `git init -b master && git add . && ${git} commit -m All`]), 0);
    p.write({ Gemfile: `gem 'minitest'\ngem 'tiny', git: '${gem.dir}'` });
    assertExit(await p.run(['bundle', 'install'], { env: { GEM_HOME: tempFolder(t) } }), 0);
  };
  const job = async () => {
    const run = await p.start(pool.flags);
    assertExit(run, 0);
    const installs = box.log().filter(({ detail }) => detail === 'bundle install');
    return [run.report.files[0].tests[0].name.split('#')[0], installs.length];
  };

  await release('1.0');
  assert.deepEqual(await job(), ['1.0', 1]);
  assert.deepEqual(await job(), ['1.0', 1]);
  await release('2.0');
  assert.deepEqual(await job(), ['2.0', 2]);
});
