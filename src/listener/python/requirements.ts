// A folder's requirements files, with all that they refer to.
import { dirname, isAbsolute, join } from 'node:path';
import { namesIn, textOf } from '../../base/fs/read-or-empty.ts';

const MAIN = /^(?:requirements|requirements\/(?:base|common|main|default|requirements))\.txt$/;
const FOR_TESTS = '(?:dev|develop|development|tests?|testing)';
const OTHERS = new RegExp(
  String.raw`^(?:(?:requirements/)?(?:requirements[-_.]${FOR_TESTS}|${FOR_TESTS}[-_.]requirements)|requirements/(?:${FOR_TESTS}|local)|tests?/requirements)\.txt$`,
);

export interface Requirements {
  /** Those to give pip, relative to the folder. */
  files: string[];
  /** The files, and folders of wheels, that pip will read. Relative to the workspace, as is `local`. */
  inputs: string[];
  /** The packages that every platform needs. */
  names: string[];
  /** Packages that are installed from a path. */
  local: { path: string; editable: boolean }[];
}

export function requirementsIn(workspace: string, folder: string): Requirements {
  const present = ['.', 'requirements', 'test', 'tests']
    .flatMap((inner) => namesIn(join(workspace, folder, inner)).map((name) => join(inner, name)))
    .toSorted();
  const files = [MAIN, OTHERS].flatMap((kind) => present.filter((path) => kind.test(path)));
  const found: Requirements = { files, inputs: [], names: [], local: [] };

  // A Map's iterator also visits what is added on the way. The value says whether a file only constrains.
  const toRead = new Map(files.map((file) => [join(folder, file), false]));
  const included = new Set<string>();
  for (const [file, constrains] of toRead) {
    for (const line of linesOf(textOf(join(workspace, file)))) {
      const [, option = '', quoted = ''] = /^(?:(--[\w-]+|-\w)[\s=]*)?(.*)/.exec(line) ?? [];
      const value = quoted.replace(/^(["'])(.*)\1$/, '$2');
      const isRequirements = option === '-r' || option === '--requirement';
      if (isRequirements || option === '-c' || option === '--constraint') {
        const [target] = inWorkspace(dirname(file), value);
        if (target && isRequirements) included.add(target);
        if (target && !toRead.has(target)) toRead.set(target, !isRequirements);
      } else if (option === '-f' || option === '--find-links') {
        // pip tries both.
        const places = [dirname(file), folder].flatMap((from) => inWorkspace(from, value));
        found.inputs.push(...places.filter((place) => place !== folder));
      } else if (!constrains && /^(?:|-e|--editable)$/.test(option)) {
        const path = /^(?:[\w.-]+(?:\[.*\])?\s*@\s*)?(?:file:)?([^\s;[#]+)/.exec(value)?.[1] ?? '';
        if (option || /^\.|\/|\.(?:whl|zip|tar\.gz)$/.test(path))
          found.local.push(
            ...inWorkspace(folder, path).map((one) => ({ path: one, editable: option !== '' })),
          );
        else found.names.push(...namesOf([value]));
      }
    }
  }
  found.inputs.push(...toRead.keys());
  const outermost = files.filter((file) => !included.has(join(folder, file)));
  return { ...found, files: outermost.length > 0 ? outermost : files };
}

/** The packages of specifications such as `django>=5`, but for those with a condition. */
export function namesOf(specifications: string[]): string[] {
  return specifications.flatMap((text) => (text.includes(';') ? [] : (/^\w[\w.-]*/.exec(text)?.[0] ?? [])));
}

/** Empty for a URL, and for a path that did not travel. */
export function inWorkspace(from: string, path: string): string[] {
  const joined = join(from, path, '.');
  return isAbsolute(path) || /^[\w+]+:/.test(path) || joined.split('/')[0] === '..' ? [] : [joined];
}

function linesOf(text: string): string[] {
  return text
    .replaceAll(/\\\r?\n/g, '')
    .split('\n')
    .map((line) => line.replace(/(?:^|\s)#[^]*/, '').trim())
    .filter(Boolean);
}
