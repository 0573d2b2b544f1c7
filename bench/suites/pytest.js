// Suites that ship in Debian's Python packages, and pytest's own CLI for them.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { parseXml } from '@rgrove/parse-xml';
import { installSystemPackages, SYSTEM_PYTHON } from '../../scripts/system-packages.js';

export const DEBIAN_PYTHON = {
  unpack({ name, source }, folder) {
    const quietly = { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] };
    execFileSync('apt-get', ['download', `${source.package}=${source.version}*`], quietly);
    const [archive] = fs.readdirSync(folder);
    execFileSync('dpkg-deb', ['--extract', archive, '.'], quietly);
    fs.renameSync(join(folder, 'usr/lib/python3/dist-packages', name), join(folder, name));
    for (const path of [archive, 'usr']) fs.rmSync(join(folder, path), { recursive: true });
  },
  install: () => installSystemPackages(['python3-pytest', 'python3-pytest-xdist']),
};

const withWorkers = (count) => [SYSTEM_PYTHON, '-m', 'pytest', '-n', String(count)];
const PYTEST = withWorkers(2);

export const PYTEST_CLI = {
  async reference(rig) {
    const path = rig.pathOf('native.xml');
    const { exitCode } = await rig.run('native', [...PYTEST, `--junitxml=${path}`]);
    const cases = elements(parseXml(fs.readFileSync(path, 'utf8')).root).flatMap(elements);
    return { passed: exitCode === 0, tests: cases.map((element) => testOf(element, rig.cwd)) };
  },
  timed: () => ({ '2 workers': PYTEST }),
  withWorkers,
};

const elements = (parent) => parent.children.filter(({ type }) => type === 'element');

/** The report joins a test's folders, module and classes with dots. A skipped module has only a name. */
function testOf(element, cwd) {
  const { classname, name } = element.attributes;
  const parts = classname ? [...classname.split('.'), name] : name.split('.');
  const fileAt = (index) => `${parts.slice(0, index + 1).join('/')}.py`;
  const module = parts.findIndex((_, index) => fs.existsSync(join(cwd, fileAt(index))));
  const has = (...kinds) => elements(element).some((child) => kinds.includes(child.name));
  return {
    file: fileAt(module),
    name: parts.slice(module + 1).join(' ') || fileAt(module),
    status: has('failure', 'error') ? 'failed' : has('skipped') ? 'skipped' : 'passed',
  };
}
