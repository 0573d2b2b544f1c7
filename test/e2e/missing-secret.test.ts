import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

const TRIVIAL = { command: ['sh', '{file}'], files: ['*.sh'] };
const MISSING = /gorgon_secret\.json is missing.*Get a copy from a teammate/;

const eachCommand = (p, ...flags) => Promise.all([p.start(flags), p.gorgon(['ping']), p.gorgon(['doctor'])]);

describe('a fresh clone without gorgon_secret.json', { concurrency: true }, () => {
  test('is told so when the whole connection is in that file, and still runs here', async (t) => {
    const p = project(t, { 'gorgon.json': TRIVIAL, 'a.sh': '' });
    assert.deepEqual((await p.start()).report.warnings, []);
    assertExit(await p.gorgon(['init', ...cluster(t).flags]), 0);
    fs.rmSync(join(p.dir, 'gorgon_secret.json'));

    const [run, ...others] = await eachCommand(p);
    assertExit(run, 0);
    assert.match(run.output, MISSING);
    assert.match(run.report.warnings.join(), /the tests run on this machine/);
    for (const result of others) {
      assertExit(result, 3);
      assert.match(result.output, MISSING);
    }
    assert.deepEqual((await p.start(['--local'])).report.warnings, []);
  });

  test('is told so when the login is refused for want of the password, but not for a wrong one', async (t) => {
    const { hostname: host, port, username: user } = new URL(cluster(t).url);
    const withLogin = (login) => ({ 'gorgon.json': { ...TRIVIAL, connection: { host, port, ...login } } });
    const p = project(t, { 'a.sh': '' });
    for (const login of [{ user }, {}]) {
      p.write(withLogin(login));
      for (const result of await eachCommand(p)) {
        assertExit(result, 3);
        assert.match(result.output, MISSING);
      }
    }
    p.write(withLogin({ user, password: 'not-this-one' }));
    assert.match((await p.gorgon(['ping'])).stderr, /Check the user and password/);
  });

  test('is told so when listeners ignore its unsigned messages', async (t) => {
    const pool = cluster(t);
    await pool.listener('box', { config: { secret: '5d1c9e07ab34f8626c0e9b7d41a3' } });
    const config = { ...TRIVIAL, connection: pool.url, cluster_id: pool.id };
    for (const result of await eachCommand(
      project(t, { 'gorgon.json': config, 'a.sh': '' }),
      '--wait',
      '3',
    )) {
      assertExit(result, 3);
      assert.match(result.output, /box needs the cluster's secret.*Get a copy of gorgon_secret\.json/);
    }
  });
});
