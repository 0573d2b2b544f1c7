// Which importable names a Python project has, and where their source is, as each build backend would find it.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { entriesOf } from '../../sync/tree.ts';
import { listOf, parseToml, stringsOf, tableOf, valueAt, type Table } from './toml.ts';

export const PROJECT_FILES = ['pyproject.toml', 'setup.py', 'setup.cfg'];

/** Keys that name a folder of packages. */
const ROOT_KEYS = [
  'setuptools.packages.find.where',
  'pdm.build.package-dir',
  'maturin.python-source',
  'uv.build-backend.module-root',
  'hatch.build.sources',
  'hatch.build.targets.wheel.sources',
];
/** Keys that name the packages' own folders. */
const PACKAGE_KEYS = [
  'hatch.build.packages',
  'hatch.build.targets.wheel.packages',
  'scikit-build.wheel.packages',
];
/** Keys that name modules beside pyproject.toml. */
const MODULE_KEYS = [
  'setuptools.py-modules',
  'setuptools.packages',
  'setuptools.packages.find.include',
  'flit.module.name',
];
/** Packages beside the project's own that it does not install. */
const NOT_INSTALLED = /^(?:tests?|testing|docs?|examples?|scripts|tools|benchmarks?|build|dist|src)$/;

/** From each name to the absolute path of its folder, or of its module without `.py`. */
export function packagesOf(folder: string): Map<string, string> {
  if (!PROJECT_FILES.some((name) => existsSync(join(folder, name)))) return new Map();
  const [toml = '', script = '', config = ''] = PROJECT_FILES.map((name) => textOf(join(folder, name)));
  const pyproject = parseToml(toml);
  const tool = (keys: string[]): string[] =>
    keys.flatMap((key) => stringsOf(valueAt(pyproject, `tool.${key}`)));
  const mapped = [...packageDirs(pyproject, script, config), ...poetryPackages(pyproject)];
  mapped.push(...tool(PACKAGE_KEYS).map((path): [string, string] => [basename(path), path]));

  const roots = [...mapped.flatMap(([name, path]) => (name === '' ? [path] : [])), ...tool(ROOT_KEYS)];
  if (mapped.length + roots.length === 0 && !existsSync(join(folder, 'src/__init__.py'))) roots.push('src');
  // What is no regular package counts at the top only if the project names it, as `acme-tax` does `acme`.
  const named = [
    ...tool([...MODULE_KEYS, 'poetry.name']),
    ...stringsOf(valueAt(pyproject, 'project.name')),
    ...[
      ...`${script}\n${config}`.matchAll(/\b(?:name|py_modules)\s*=\s*(\[[^\]]*|.*(?:\n[ \t]+\w+$)*)/gm),
    ].flatMap(([, value = '']) => value.match(/[\w.-]+/g) ?? []),
  ].flatMap((name) => [name.replaceAll('-', '_'), name.split(/[.*-]/)[0]].map((form) => form?.toLowerCase()));
  const flat = modulesIn(folder).filter(
    (name) =>
      named.includes(name.toLowerCase()) ||
      (!NOT_INSTALLED.test(name) && existsSync(join(folder, name, '__init__.py'))),
  );

  const inRoots = roots
    .filter((root) => join(root, '.') !== '.')
    .flatMap((root) =>
      modulesIn(join(folder, root)).map((name): [string, string] => [name, join(root, name)]),
    );
  // Of two with one name, the later stands.
  const all = [...flat.map((name): [string, string] => [name, name]), ...inRoots, ...mapped];
  return new Map(all.filter(([name]) => name !== '').map(([name, path]) => [name, join(folder, path)]));
}

/** setuptools' `package_dir`, in which the empty name stands for all packages. */
function packageDirs(pyproject: Table, script: string, config: string): [string, string][] {
  const inToml = Object.entries(tableOf(valueAt(pyproject, 'tool.setuptools.package-dir')));
  const inScript = /\bpackage_dir\s*=\s*\{([^}]*)/.exec(script)?.[1] ?? '';
  const inConfig = /^package_dir\s*=(.*(?:\n[ \t]+\S.*)*)/m.exec(config.replaceAll('\r', ''))?.[1] ?? '';
  return [
    ...inToml.flatMap(([name, path]) => stringsOf(path).map((one): [string, string] => [name, one])),
    ...[
      ...inScript.matchAll(/["']([\w.]*)["']\s*:\s*["']([^"']*)/g),
      ...inConfig.matchAll(/([\w.]*)[ \t]*=[ \t]*([^\s,]+)/g),
    ].map(([, name = '', path = '']): [string, string] => [name, path]),
  ];
}

function poetryPackages(pyproject: Table): [string, string][] {
  return listOf(valueAt(pyproject, 'tool.poetry.packages')).map((entry) => {
    const [[include = ''], [from = '.']] = [
      stringsOf(tableOf(entry).include),
      stringsOf(tableOf(entry).from),
    ];
    const top = include.split('/')[0]?.replace(/\.py$/, '') ?? '';
    return top.includes('*') ? ['', from] : [top, join(from, top)];
  });
}

function modulesIn(folder: string): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const name = (entry.isFile() ? /^(\w+)\.py$/ : /^(\w+)(?:\.py)?$/).exec(entry.name)?.[1];
    return name && !/^(?:__\w+__|conftest|setup)$/.test(name) ? [name] : [];
  });
}
