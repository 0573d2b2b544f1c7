import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { npm12Path } from '../support/npm-12.ts';
import { assertExit, BINARY, launch, onEnd, project, tempFolder, writeFiles } from '../support/project.ts';
import { release, supervise } from '../support/releases.ts';

function withScripts({ root }, scripts) {
  const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
  writeFiles(root, { 'package.json': { ...manifest, scripts } });
}

/** As in Gorgon's own repository, only `prepare` makes dist/. */
async function gitUrl(t) {
  const source = release(t, '1.1.0');
  fs.renameSync(join(source.root, 'dist'), join(source.root, 'source'));
  withScripts(source, { prepare: 'cp -r source dist' });
  const commit =
    'git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -m All';
  const command = ['sh', '-c', `git init && git add --all && ${commit} && git branch v1.1.0`];
  assertExit(await launch(t, command, { cwd: source.root }).exited, 0);
  return `git+file://${source.root}#v{version}`;
}

async function tarballUrl(t) {
  const source = release(t, '1.1.0');
  withScripts(source, { postinstall: 'true' });
  const tarball = fs.readFileSync(await source.pack());
  const server = createServer((_, response) => response.end(tarball)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onEnd(t, () => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/gorgon-{version}.tgz`;
}

test('with npm 12, gem install --version takes git and tarball URLs, and says which scripts were skipped', async (t) => {
  const pool = cluster(t);
  const [git, url] = await Promise.all([gitUrl(t), tarballUrl(t)]);
  const boxes = { git: [git], url: [url], strict: [git, { npm_config_ignore_scripts: 'true' }] };
  await Promise.all(
    Object.entries(boxes).map(([name, [source, more]]) => {
      const cwd = tempFolder(t, name);
      writeFiles(cwd, { 'gorgon_listener.json': { name, workspace_root: 'work', package: source } });
      const npm = { npm_config_cache: join(cwd, 'npm'), npm_config_update_notifier: 'false' };
      const env = { PATH: npm12Path(t), ...npm, ...more };
      return supervise(t, [process.execPath, BINARY, 'listen', ...pool.flags], { cwd, env });
    }),
  );

  const args = ['gem', 'install', '--version', '1.1.0', '--expect', '3', ...pool.flags];
  const result = await project(t, {}).gorgon(args);
  assertExit(result, 1);
  assert.match(result.stdout, /git: completed\n {2}Switched from \S+ to 1.1.0.\n(?! )/);
  assert.match(
    result.stdout,
    /url: completed\n {2}Switched .*\n {2}npm skipped the install scripts of gorgon/,
  );
  assert.match(result.stdout, /strict: failed\n.*skipped its "prepare" script.\n.*Turn off ignore-scripts/);
  assert.match(result.stdout, /^3 started · 2 completed · 1 failed · 2 restarted$/m);
});
