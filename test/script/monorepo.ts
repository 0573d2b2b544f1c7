import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { packageManagerEnv } from '../support/install.ts';
import { frameworkModules, project, tempFolder } from '../support/project.ts';

/** No telemetry, daemon, cloud or update check. */
const QUIET = {
  DO_NOT_TRACK: '1',
  TURBO_TELEMETRY_DISABLED: '1',
  TURBO_NO_UPDATE_NOTIFIER: '1',
  NX_DAEMON: 'false',
  NX_NO_CLOUD: 'true',
  NX_ISOLATE_PLUGINS: 'false',
};

/** A passing test file. `body` may throw. */
export const nodeTest = (body = '') => `require('node:test')('works', async () => { ${body} });`;

/**
 * A git checkout, installed with `install`. `tools` maps a package's name to its place in test/frameworks/, from
 * where it is linked in. `log` is a file outside the project, and `logged()` empties it and returns its words.
 */
export async function monorepo(t, makeFiles, { install, yarn, tools = {} }) {
  const log = join(tempFolder(t, 'log'), 'log');
  const ignored = 'node_modules\ndist\n.turbo\n.nx\n.wireit\n';
  const app = project(t, { '.gitignore': ignored, ...makeFiles(log) });
  const env = { ...packageManagerEnv(t, yarn), ...QUIET };
  const run = (line, more) => app.run(['sh', '-c', line], { env: { ...env, ...more } });
  for (const command of [['git', 'init', '-q'], install]) {
    const result = await app.run(command, { env });
    assert.equal(result.exitCode, 0, result.output);
  }
  for (const [name, place] of Object.entries(tools)) link(app.dir, name, place);
  const logged = () => {
    const words = fs.existsSync(log) ? fs.readFileSync(log, 'utf8').trim().split(/\s+/) : [];
    fs.rmSync(log, { force: true });
    return words.toSorted();
  };
  const start = (args = [], options = {}) => app.start(args, { ...options, env: { ...env, ...options.env } });
  return { ...app, env, run, start, logged };
}

function link(dir, name, [framework, installed = name]) {
  const folder = join(frameworkModules(framework), installed);
  const { bin } = JSON.parse(fs.readFileSync(join(folder, 'package.json'), 'utf8'));
  const links = { [name]: folder, [`.bin/${name}`]: join(folder, bin[name] ?? bin) };
  for (const [path, target] of Object.entries(links)) {
    fs.mkdirSync(dirname(join(dir, 'node_modules', path)), { recursive: true });
    fs.symlinkSync(target, join(dir, 'node_modules', path));
  }
}

/** `path status` for each file of a run. */
export const filesOf = ({ report }) => report.files.map(({ path, status }) => `${path} ${status}`).toSorted();
