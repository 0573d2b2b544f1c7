import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import fg from 'fast-glob';
import { ROOT } from '../../scripts/root.js';
import { DEBIAN_PYTHON } from './pytest.js';
import { DEBIAN_RUBY } from './ruby.js';

/** The suites' own npm cache. It lets listeners install them with no network. */
export const NPM_CACHE = join(ROOT, '.cache', 'npm');

const SOURCES = {
  'debian-ruby': DEBIAN_RUBY,
  npm: { unpack: unpackFromNpm, install: installWithNpm },
  'debian-python': DEBIAN_PYTHON,
};

export const folderOf = (suite) => join(ROOT, '.cache', 'suites', suite.name);

/** Makes the suite a project of its own, unless that was already done from the same entry. */
export function layOut(suite) {
  const folder = folderOf(suite);
  const stamp = `${folder}.json`;
  const recipe = JSON.stringify(suite);
  if ([folder, stamp, NPM_CACHE].every(fs.existsSync) && fs.readFileSync(stamp, 'utf8') === recipe) return;

  console.error(`Fetching ${suite.name} ${suite.source.version}`);
  for (const path of [stamp, folder]) fs.rmSync(path, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  const { unpack, install } = SOURCES[suite.source.from];
  unpack(suite, folder);
  adapt(suite, folder);
  install(suite, folder);
  fs.writeFileSync(stamp, recipe);
}

function adapt({ framework, args, files, env, write = {}, link = {}, remove }, folder) {
  for (const path of fg.sync(remove?.globs ?? [], { cwd: folder, absolute: true })) {
    if (fs.readFileSync(path, 'utf8').includes(remove.containing ?? '')) fs.rmSync(path);
  }
  for (const [path, text] of Object.entries(write)) fs.writeFileSync(join(folder, path), text);
  for (const [path, target] of Object.entries(link)) fs.symlinkSync(target, join(folder, path));
  writeJson(join(folder, 'gorgon.json'), { runner: framework, args, files, env });
}

function unpackFromNpm({ name, source }, folder) {
  const tarball = npm(['pack', '--silent', `${name}@${source.version}`], folder).trim();
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1'], { cwd: folder });
  fs.rmSync(join(folder, tarball));
}

function installWithNpm({ dependencies, devDependencies }, folder) {
  const path = join(folder, 'package.json');
  const { scripts: _scripts, ...manifest } = JSON.parse(fs.readFileSync(path, 'utf8'));
  writeJson(path, {
    ...manifest,
    dependencies: { ...manifest.dependencies, ...dependencies },
    devDependencies,
  });
  // Without download addresses in the lockfile, `npm ci` asks the registry even when all is cached.
  npm(
    ['install', '--omit-lockfile-registry-resolved=false', '--no-audit', '--no-fund', '--loglevel=error'],
    folder,
  );
}

function npm(args, cwd) {
  const options = { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] };
  return execFileSync('npm', [...args, '--cache', NPM_CACHE], options);
}

function writeJson(path, value) {
  fs.writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`);
}
